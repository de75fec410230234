//! The long run of a finite chain, which need not be irreducible.

use super::{Stationaries, describe_classes};
use crate::error::Result;
use crate::markov::{Generator, Stationary};
use crate::number::{Number, Rational};
use crate::solution::{Field, Solution};
use crate::spec::system::Ctmc;

/// The result without the states' own probabilities, and those.
pub(super) fn long_run(
    chain: &Ctmc,
    generator: &Generator,
    stationary: Stationaries,
) -> Result<(Solution, Vec<Number>)> {
    let classes = generator.closed_classes();
    let shares = if classes.len() == 1 { vec![Number::one()] } else { shares(chain, generator, &classes, stationary)? };
    let mut probabilities = vec![Number::zero(); chain.states];
    let (mut method, mut whole) = ("gth", None::<Stationary>);
    for (class, share) in classes.iter().zip(&shares).filter(|(_, share)| !share.is_zero()) {
        if let [state] = class[..] {
            probabilities[state] = share.clone();
            continue;
        }
        let is_whole = class.len() == chain.states;
        let within = if is_whole { stationary(generator) } else { stationary(&generator.restricted(class)) }?;
        method = within.method();
        for (place, &state) in class.iter().enumerate() {
            let probability = within.probability(place);
            probabilities[state] = if classes.len() == 1 { probability } else { probability * share };
        }
        whole = is_whole.then_some(within);
    }
    let mut solution = Solution::by_method(method);
    for (name, states) in &chain.labels {
        // The solver's own floats add up many times faster than numbers with their errors.
        let probability = match &whole {
            Some(whole) => whole.probability_of(states),
            None => states.iter().map(|&state| &probabilities[state]).sum(),
        };
        solution.set(Field::Label(name), probability);
    }
    for (name, reward) in &chain.rewards {
        let earned = |(state, rate): &(usize, Rational)| &probabilities[*state] * Number::from(rate);
        solution.set(Field::Reward(name), reward.iter().map(earned).sum());
    }
    if classes.len() > 1 {
        add_classes(&mut solution, chain, &classes, shares);
    }
    Ok((solution, probabilities))
}

/// The closed classes, each with the probability of ending there.
fn add_classes(solution: &mut Solution, chain: &Ctmc, classes: &[Vec<usize>], shares: Vec<Number>) {
    for (index, (states, share)) in classes.iter().zip(shares).enumerate() {
        for (place, &state) in states.iter().enumerate() {
            solution.set_count(Field::Member(index, place), state);
        }
        solution.set(Field::ClosedClass(index), share);
    }
    let start = match chain.start().as_deref() {
        Some([(state, _)]) if chain.initial.is_some() => format!("a start in state {}", chain.name_of(*state)),
        Some([(state, _)]) => format!("a start in state {}, which has the label init", chain.name_of(*state)),
        _ => "the start that `initial` gives".into(),
    };
    solution.note(format!("The chain has {} closed classes. The result is for {start}.", classes.len()));
}

/// The probability of ending in each of the closed `classes`.
fn shares(
    chain: &Ctmc,
    generator: &Generator,
    classes: &[Vec<usize>],
    stationary: Stationaries,
) -> Result<Vec<Number>> {
    let start = chain.require_start(|| {
        let listed = describe_classes(classes, |state| chain.name_of(state));
        format!("the chain has {} closed classes, so its long run depends on where it starts: {listed}", classes.len())
    })?;
    let mut class_of = vec![None; chain.states];
    for (index, class) in classes.iter().enumerate() {
        class.iter().for_each(|&state| class_of[state] = Some(index));
    }
    let stopped = generator.absorbing(&start, &class_of, classes.len());
    match stopped.reached() {
        reached if reached.iter().filter(|&&is_reached| is_reached).count() == 1 => {
            Ok(reached.into_iter().map(|is_reached| Number::exact(u32::from(is_reached))).collect())
        }
        _ => Ok(stopped.ends(stationary)?.shares),
    }
}
