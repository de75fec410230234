//! What each method would cost, and whether sweeps are worth trying before dense blocks.

use super::stages::Stages;
use super::times::log2_rarest;
use super::{drain, waiting};
use crate::markov::{SweepPlan, qbd_work};
use crate::model::Context;
use crate::model::finite_skip::chain::Chain;
use crate::model::finite_skip::estimates::longest_remaining;
use crate::number::{Accuracy, Number, Work};

/// In doubles, following one transition takes as long as this many multiply-adds of a matrix product.
const SPARSE_PENALTY: f64 = 25.0;
/// The same in wider types, whose products have no such kernel.
const WIDE_SPARSE_PENALTY: f64 = 3.0;
/// If the front forgets its state after n departures, sweeps take about so many passes, over so many levels above the
/// boundary, times √n.
const PASSES: f64 = 25.0;
const LEVELS: f64 = 18.0;
/// In fronts longer than this, errors drift across the phases as well as die away.
const LONG_FRONT: f64 = 80.0;
/// Beyond this n, sweeps could stall in their rounding and seem to have converged.
const MAX_MEMORY: f64 = 1e6;
/// Where there is no dense route to fall back on, sweeps may visit this many states: about half an hour.
const MAX_VISITS: f64 = 2e11;
/// Smaller dense blocks are solved before sweeps have set up their levels.
const MIN_SWEPT_PHASES: usize = 32;
/// A phase is slow if it has this many times a new job's work left. Less makes no error linger.
const SLOW_PHASE: f64 = 1.1;
/// The matrices of the tails: powers of the exponential, and the products that form them.
pub(super) const TAIL_MATRICES: f64 = 45.0;
/// The three sparse blocks of a level take this many scalars' room even when they are nearly empty.
const LEVEL_OVERHEAD: f64 = 150.0;

pub(super) fn dense_cost(chain: &Chain, context: &Context) -> Work {
    let space = &chain.space;
    let phases = |fronts: usize| (fronts * chain.queue.arrival_phases()) as f64;
    let mut cost = qbd_work((0..=space.largest()).map(|level| phases(space.count_at(level))), phases(space.full()));
    let edges: f64 = (0..=space.largest()).map(|level| phases(space.edges_at(level) + space.count_at(level))).sum();
    cost.stored_scalars += 3.0 * edges + LEVEL_OVERHEAD * space.largest() as f64;
    cost.operations += context.options.distribution.map_or(0.0, |last| last as f64 * phases(space.full()).powi(2));
    if context.options.asks_for_times() {
        let order = phases(space.full()) + Stages::new(chain).count() as f64;
        cost.operations += TAIL_MATRICES * order.powi(3);
        cost.stored_scalars += TAIL_MATRICES * order.powi(2);
        if !waiting::refills_at_once(chain) {
            let fluid = qbd_work([], phases(space.full() + space.refilling.len()));
            cost.operations += fluid.operations;
            cost.stored_scalars += fluid.stored_scalars;
        }
    }
    cost
}

pub(super) fn boundary_operations(chain: &Chain) -> f64 {
    (0..chain.space.largest())
        .map(|level| ((chain.space.count_at(level) * chain.queue.arrival_phases()) as f64).powi(3))
        .sum()
}

pub(super) fn sweeps_worth_trying(
    chain: &Chain,
    context: &Context,
    dense: &Work,
    bytes: f64,
) -> Option<(SweepPlan, Work)> {
    let space = &chain.space;
    if !chain.queue.is_poisson() || space.full() < MIN_SWEPT_PHASES {
        return None;
    }
    let mean_size = &chain.queue.mean_work / Number::from(&chain.queue.capacity);
    let stiffness = (longest_remaining(chain.queue, &chain.phases) / mean_size).value().max(1.0);
    // About how many departures the front takes to forget its state.
    let memory = stiffness * space.largest() as f64;
    if memory > MAX_MEMORY {
        return None;
    }
    // The passes and the levels were counted at the default goal, and grow with its bits.
    let reach = memory.sqrt() * context.accuracy.goal_bits() as f64 / Accuracy::default().goal_bits() as f64;
    let over_levels = |count: &dyn Fn(usize) -> usize| {
        let boundary: f64 = (0..=space.largest()).map(|level| count(level) as f64).sum();
        boundary + LEVELS * reach * count(space.largest()) as f64
    };
    let states = over_levels(&|level| space.count_at(level));
    let steps_per_pass = over_levels(&|level| space.edges_at(level)) + 2.0 * states;
    let mut passes = PASSES * reach * (space.largest() as f64 / LONG_FRONT).max(1.0);
    if context.options.asks_for_times() {
        passes += drain::expected_ticks(chain, context, stiffness / chain.drift.value() / 2.0);
    }
    let steps = steps_per_pass * passes;
    let dense_steps =
        dense.operations / if context.accuracy.demanded.is_some() { WIDE_SPARSE_PENALTY } else { SPARSE_PENALTY };
    let patience = match context.budget.fits(bytes) {
        true if steps > dense_steps => return None,
        true => dense_steps * states / steps_per_pass,
        false if passes * states > 10.0 * MAX_VISITS => return None,
        false => MAX_VISITS,
    };
    // A pass goes up and down and then extrapolates, over three copies of the shapes and the tables of each front.
    let cost = Work { operations: 3.0 * steps, stored_scalars: 3.0 * states + 12.0 * space.len() as f64 };
    let (deepest, log2_rarest) = (context.options.distribution.unwrap_or(0), log2_rarest(context.options));
    let (expected_gap, allows_momentum) = (8.0 / memory, stiffness > SLOW_PHASE);
    Some((SweepPlan { deepest, log2_rarest, patience, expected_gap, allows_momentum, is_twin: false }, cost))
}
