//! The long-run probabilities of a finite chain, which need not be irreducible.

use super::{describe_classes, with_stationary};
use crate::budget::describe_count;
use crate::error::{Error, Result};
use crate::markov::{Generator, Stationary};
use crate::model::Context;
use crate::model::export::{CutChain, StateRow};
use crate::number::{Number, Rational, Scalar};
use crate::solution::{Field, Solution};
use crate::spec::system::Ctmc;

/// A state's probability with its path, twice while the table of results grows.
const RESULT_BYTES: f64 = 500.0;

pub(in crate::model) fn solve(chain: &Ctmc, context: &Context) -> Result<Solution> {
    let generator = generator(chain, context)?;
    let mut classes = generator.closed_classes();
    let (class_count, mut note) = (classes.len(), None);
    // With one closed class, any start will do.
    let mut initial = 0;
    if class_count > 1 {
        initial = start(chain).ok_or_else(|| needs_start(&classes))?;
        note = Some(format!(
            "The chain has {class_count} closed classes. The result is for a start in state {initial}{}.",
            if chain.initial.is_some() { "" } else { ", which has the label init" }
        ));
        let reached = generator.reached_from(initial);
        classes.retain(|class| reached[class[0]]);
    }
    with_stationary(context, |stationary| {
        let mut probabilities = vec![Number::zero(); chain.states];
        let mut method = "gth";
        for (class, share) in classes.iter().zip(absorption(&generator, &classes, initial, stationary)?) {
            if let [state] = class[..] {
                probabilities[state] = share;
                continue;
            }
            let within = if class.len() == chain.states {
                stationary(&generator)
            } else {
                stationary(&generator.restricted(class))
            }?;
            method = within.method();
            for (place, &state) in class.iter().enumerate() {
                let probability = within.probability(place);
                probabilities[state] = if classes.len() == 1 { probability } else { probability * &share };
            }
        }
        let mut solution = Solution::by_method(method);
        solution.set_count(Field::Method("states"), chain.states);
        solution.set_count(Field::Method("transitions"), generator.transition_count());
        solution.notes.extend(note.clone());
        for (name, states) in &chain.labels {
            solution.set(Field::Label(name), states.iter().map(|&state| &probabilities[state]).sum());
        }
        solution.items.reserve(chain.states);
        for (state, probability) in probabilities.into_iter().enumerate() {
            solution.set(Field::Distribution(state), probability);
        }
        Ok(solution)
    })
}

/// The chain as it is: there is nothing to cut.
pub(in crate::model) fn whole_chain(chain: &Ctmc, context: &Context) -> Result<CutChain> {
    let generator = generator(chain, context)?;
    let mut states = vec![StateRow::default(); chain.states];
    for (name, members) in &chain.labels {
        for &state in members {
            let description = &mut states[state].description;
            description.extend([if description.is_empty() { "" } else { " " }, name]);
        }
    }
    Ok(CutChain { generator, job_columns: Vec::new(), states, notes: Vec::new() })
}

/// The key `initial`, or else the one state with the label `init`.
fn start(chain: &Ctmc) -> Option<usize> {
    let labelled = chain.labels.iter().find(|(name, states)| name == "init" && states.len() == 1);
    chain.initial.or(labelled.map(|(_, states)| states[0]))
}

fn generator(chain: &Ctmc, context: &Context) -> Result<Generator> {
    let digit_bytes = context.options.digits.unwrap_or(0) as f64;
    let bytes = (RESULT_BYTES + digit_bytes) * chain.states as f64 + 24.0 * chain.transitions.len() as f64;
    context.budget.require(bytes, || format!("a chain of {} states", describe_count(chain.states as f64)))?;
    Ok(Generator::from_transitions(chain.states, &chain.transitions))
}

fn needs_start(classes: &[Vec<usize>]) -> Error {
    Error::bad_input(format!(
        "the chain has {} closed classes, so its long run depends on where it starts: {}",
        classes.len(),
        describe_classes(classes, |state| state.to_string())
    ))
    .with_cure("give `initial`, the state that it starts in, counted from 0")
}

/// The probability of ending in each of the closed `classes` that `initial` leads to.
///
/// If each class is made one state that returns to `initial`, all at one rate, they share their time in those odds.
fn absorption(
    generator: &Generator,
    classes: &[Vec<usize>],
    initial: usize,
    stationary: &dyn Fn(&Generator) -> Result<Stationary>,
) -> Result<Vec<Number>> {
    if classes.len() == 1 {
        return Ok(vec![Number::one()]);
    }
    let mut merged: Vec<Option<usize>> = vec![None; generator.states()];
    for (index, class) in classes.iter().enumerate() {
        class.iter().for_each(|&state| merged[state] = Some(index));
    }
    let reached = generator.reached_from(initial);
    let transient: Vec<usize> = (0..merged.len()).filter(|&state| reached[state] && merged[state].is_none()).collect();
    let node = |state: usize| {
        merged[state].map_or_else(|| transient.partition_point(|&other| other < state), |class| transient.len() + class)
    };
    let moves = |&from: &usize| generator.moves(from).map(move |(to, rate)| (node(from), node(to), rate.clone()));
    let mut transitions: Vec<_> = transient.iter().flat_map(moves).collect();
    let restart_rate = transitions.first().map_or_else(Rational::one, |(_, _, rate)| rate.clone());
    transitions.extend(classes.iter().map(|class| (node(class[0]), node(initial), restart_rate.clone())));
    let restarted = stationary(&Generator::from_transitions(transient.len() + classes.len(), &transitions))?;
    let total = restarted.mean(|node| f64::from(node >= transient.len()));
    Ok(classes.iter().map(|class| restarted.probability(node(class[0])) / &total).collect())
}
