//! The load at which a policy that wastes capacity becomes unstable.
//!
//! It is the share of the capacity that is in use when the queue never empties.

use std::collections::BTreeSet;

use super::phases::Phases;
use super::queue::Queue;
use super::space::{Edge, Space};
use crate::dist::Origin;
use crate::error::{Error, Result};
use crate::markov::{Aim, Generator, Stationary};
use crate::model::Context;
use crate::number::{Number, Rational};

/// The margin of stability is found with this many digits more than the answer needs.
const GUARD_DIGITS: f64 = 4.0;
/// Up to this many states, fractions are tried for `--exact` or to settle a tie.
const MAX_STATES_FOR_FRACTIONS: usize = 300;

/// Precise enough that its distance from the load has every digit that the answer needs.
pub(super) fn max_load(queue: &Queue, phases: &Phases, space: &Space, context: &Context) -> Result<Number> {
    let generator = saturated_chain(phases, space);
    let goal = context.accuracy.log10_goal() - GUARD_DIGITS;
    let solve = |aim: f64| Ok(used_share(&generator.stationary(Aim::Means(aim), context.budget)?, queue, space));
    let in_fractions = || {
        let is_rational = phases.origin == Origin::Written && generator.states() <= MAX_STATES_FOR_FRACTIONS;
        Some(used_share(&is_rational.then(|| generator.stationary_fractions(context.budget).ok())??, queue, space))
    };
    if let Some(exact) = context.options.exact.then(in_fractions).flatten() {
        return Ok(exact);
    }
    let doubt = |max_load: &Number| (max_load - &queue.flow.load).log10_relative_error();
    let is_plainly_unstable =
        |max_load: &Number| doubt(max_load) < -1.0 && max_load.middle() < queue.flow.load.middle();
    let mut max_load: Number = solve(goal - 2.0)?;
    if doubt(&max_load) > goal && !is_plainly_unstable(&max_load) {
        let input_digits = context.accuracy.input_bits as f64 * std::f64::consts::LOG10_2;
        max_load = in_fractions().map_or_else(|| solve(goal - input_digits - 10.0), Ok)?;
    }
    if doubt(&max_load) > -2.0 { Err(too_close(&max_load)) } else { Ok(max_load) }
}

pub(super) fn too_close(max_load: &Number) -> Error {
    Error::accuracy(format!("the load cannot be told from {max_load}, where the model becomes unstable"))
        .with_cure("lower the load a little")
}

/// The full fronts, and then the refilling ones. Time in those does not count, so their probabilities serve as rates.
fn saturated_chain(phases: &Phases, space: &Space) -> Generator {
    let value = |event: &super::space::Event| {
        &space.factors[event.factor as usize] * &phases.values[event.step as usize] * Rational::from(event.jobs)
    };
    let values: Vec<Rational> = space.events.iter().map(value).collect();
    let state = |front: usize| front.min(space.full()) + space.refilling.partition_point(|&other| other < front);
    let mut transitions = Vec::new();
    let mut add = |from: usize, edges: &[Edge]| {
        let transition = |edge: &Edge| (state(from), state(edge.to as usize), values[edge.event as usize].clone());
        transitions.extend(edges.iter().map(transition));
    };
    for front in 0..space.full() {
        add(front, &space.moves[front]);
        add(front, &space.departures[front]);
    }
    space.refilling.iter().for_each(|&front| add(front, &space.admissions[front]));
    Generator::from_transitions(space.full() + space.refilling.len(), &transitions)
}

fn used_share(stationary: &Stationary, queue: &Queue, space: &Space) -> Number {
    let speeds = &space.speeds[..space.full()];
    let (mut time, mut work) = (Number::zero(), Number::zero());
    for speed in speeds.iter().collect::<BTreeSet<_>>() {
        let share = stationary.mean(|state| f64::from(speeds.get(state) == Some(speed)));
        work += &share * Number::from(&space.factors[*speed as usize]);
        time += share;
    }
    work / time / Number::from(&queue.capacity)
}
