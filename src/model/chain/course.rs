//! A finite chain from its start: at the times that are asked for, and until it reaches each target.

use super::{FRACTIONS_TOO_LONG, with_stationary};
use crate::error::Result;
use crate::formats::Reward;
use crate::markov::{Generator, Horizon, Masses, Snapshot};
use crate::model::Context;
use crate::number::{Accuracy, Kind, Number, Rational, Scalar};
use crate::solution::{Field, Notes, Owner, Request, Solution, Topic};
use crate::spec::system::{Clock, Ctmc, Journey};

struct Passage {
    probability: Number,
    mean_time: Number,
    /// One for each time.
    by: Vec<Number>,
}

#[derive(Default)]
pub(super) struct Course {
    snapshots: Vec<Snapshot>,
    passages: Vec<Passage>,
    method: Option<&'static str>,
}

impl Course {
    pub fn of(
        journey: &Journey,
        chain: &Ctmc,
        generator: &Generator,
        long_run: &[Number],
        times: &[Rational],
        notes: &mut Notes,
        context: &Context,
    ) -> Result<Self> {
        chain.check_times(times)?;
        let Context { options, accuracy, budget } = context;
        let horizon =
            Horizon { times, is_discrete: chain.clock == Clock::Steps, exact: options.exact, accuracy, budget };
        let (mut course, mut methods) = (Course::default(), Vec::new());
        if !times.is_empty() {
            let signs = |reward| [true, false].map(|sign| part(reward, sign).map(|(state, _)| *state).collect());
            let labels = chain.labels.iter().map(|(_, states)| states.clone());
            let watched: Vec<_> = labels.chain(chain.rewards.iter().flat_map(|(_, reward)| signs(reward))).collect();
            let found = horizon.snapshots(generator, &journey.start, long_run, &watched)?;
            (course.snapshots, course.method) = (found.at_times, Some(found.method));
            methods.push(found.method);
        }
        for target in &journey.targets {
            let stopped = generator.until(&journey.start, target);
            let [is_possible, is_avoidable] = stopped.reached()[..] else { unreachable!("there are two sinks") };
            if !is_possible {
                let by = vec![Number::zero(); times.len()];
                course.passages.push(Passage { probability: Number::zero(), mean_time: Number::infinite(), by });
                continue;
            }
            let ends = with_stationary(context, notes, |stationary| stopped.ends(stationary))?;
            let mut by = Vec::new();
            if !times.is_empty() {
                let found = horizon.reached(&stopped, &ends)?;
                by = found.at_times;
                methods.push(found.method);
            }
            let mean_time = if is_avoidable { Number::infinite() } else { ends.mean_time };
            course.passages.push(Passage { probability: ends.shares[0].clone(), mean_time, by });
        }
        if horizon.exact && horizon.is_discrete && methods.iter().any(|&method| method != Horizon::IN_FRACTIONS) {
            notes.add(Topic::NoFraction, FRACTIONS_TOO_LONG);
        }
        Ok(course)
    }

    /// `places` says where each time of the options stands among those of this course.
    pub fn publish(&self, chain: &Ctmc, places: &[usize], context: &Context, solution: &mut Solution) {
        for (index, (passage, target)) in self.passages.iter().zip(&context.options.targets).enumerate() {
            solution.set_text(Field::Passage(index, "target"), target);
            solution.set(Field::Passage(index, "probability"), passage.probability.clone());
            solution.set(Field::Passage(index, "mean_time"), passage.mean_time.clone());
            for (time, &place) in places.iter().enumerate() {
                solution.set(Field::ReachedBy(index, time), passage.by[place].clone());
            }
        }
        solution.set_givens(Request::AtTime, context.options);
        let (one, mut rough) = (Rational::one(), None);
        for (time, &place) in places.iter().enumerate() {
            let Snapshot { distribution, occupancy } = &self.snapshots[place];
            let labelled = |masses: &Masses, states: &[usize]| masses.sum(states.iter().map(|&state| (state, &one)));
            let mut set = |field: Field, number: Number| solution.set(Owner::Time(time).path(field), number);
            chain.labels.iter().for_each(|(name, states)| set(Field::Label(name), labelled(distribution, states)));
            chain.rewards.iter().for_each(|(name, reward)| set(Field::Reward(name), earned(distribution, reward)));
            chain.labels.iter().for_each(|(name, states)| set(Field::Accumulated(name), labelled(occupancy, states)));
            chain.rewards.iter().for_each(|(name, reward)| set(Field::Accumulated(name), earned(occupancy, reward)));
            for state in 0..chain.states {
                let probability = distribution.of(state);
                let is_rough = probability.kind() == Kind::Truncated && !probability.is_vanishing();
                if is_rough && probability.right_digits() == 0 && rough.is_none() {
                    rough = Some(probability.radius());
                }
                set(Field::Distribution(state), probability);
            }
        }
        if let Some(method) = self.method {
            solution.set_text(Field::Method("over_time"), method);
        }
        if let Some(error) = rough {
            solution.note(format!(
                "At a given time, the rarest states are known only to within {}; more would take long. \
                 Options::digits {} insists on their digits.",
                error.to_decimal(1),
                Accuracy::DEFAULT_DIGITS
            ));
        }
        if !places.is_empty() {
            solution.notes.extend(notes_on_time(chain));
        }
    }
}

/// The states that earn, or those that cost.
fn part(reward: &Reward, is_positive: bool) -> impl Iterator<Item = &(usize, Rational)> {
    reward.iter().filter(move |(_, rate)| rate.is_positive() == is_positive)
}

fn earned(masses: &Masses, reward: &Reward) -> Number {
    let costs: Reward = part(reward, false).map(|(state, rate)| (*state, -rate)).collect();
    let gains = masses.sum(part(reward, true).map(|(state, rate)| (*state, rate)));
    if costs.is_empty() { gains } else { gains - masses.sum(costs.iter().map(|(state, rate)| (*state, rate))) }
}

fn notes_on_time(chain: &Ctmc) -> impl Iterator<Item = String> {
    let clock = match chain.clock {
        Clock::Continuous => None,
        Clock::Steps => Some("Times count steps, and `accumulated` sums over those before the last."),
        Clock::PerhapsSteps => Some(
            "Each state's transitions sum to 1, and are taken as rates. If they are probabilities, give them as a \
             stochastic matrix, or in a file that says dtmc.",
        ),
    };
    let shared = chain.rewards.iter().filter(|(name, _)| chain.labels.iter().any(|(label, _)| label == name));
    let shared = shared.map(|(name, _)| format!("`{name}` is a label and a reward, and `accumulated` has the reward."));
    clock.map(String::from).into_iter().chain(shared)
}
