//! Sparse sweeps over the levels of a quasi-birth–death process (Takahashi and Takami 1976).
//!
//! Each level keeps only its shape: its stationary vector, scaled to sum to 1. A sweep solves each level in turn from
//! its neighbours, weighted so that the flows between levels balance. Above the top the shape no longer changes.

mod pace;
mod shapes;

use pace::Pace;
use shapes::Shapes;

use super::{Occupancy, ScaledVector};
use crate::budget::{Budget, describe_count};
use crate::error::{Error, Result};
use crate::number::{Real, Scaled};

/// The levels above the boundary at the start, in the first solve and in its twin.
const FIRST_LEVELS: [usize; 2] = [24, 29];
const REPORT_VISITS: f64 = 1e8;

/// A chain that rises at one rate from every state, and whose level 0 is one state.
pub(crate) trait SweptLevels<S> {
    /// The levels from this one on have the same phases, and those above it the same rates.
    fn last_boundary(&self) -> usize;

    fn phases(&self, level: usize) -> usize;

    /// Positive weights from which the level's shape starts.
    fn guess(&self, level: usize) -> Vec<f64>;

    fn scratch_len(&self) -> usize;

    fn rise_rate(&self) -> &S;

    fn fall_rate(&self, level: usize, shape: &[S]) -> S;

    /// One Gauss–Seidel pass for the time in each phase. The level below sends its weight in all, and the level above
    /// its weight times its rates. `scratch` is zero before and after.
    fn relax(&self, level: usize, neighbours: [Neighbour<S>; 2], old: &[S], scratch: &mut [S], new: &mut [S]);

    /// 1 − η for levels of this shape that shrink by η, if it can be found without subtracting η from 1.
    fn decay_margin(&self, shape: &[S]) -> Option<S>;
}

pub(crate) struct Neighbour<'a, S> {
    pub shape: &'a [S],
    pub weight: S,
}

pub(crate) struct SweepPlan<S> {
    pub tolerance: S,
    /// The levels up to this one must be right even if they are too unlikely to affect a mean.
    pub deepest: usize,
    /// So must the levels whose share of the queue is above 2^this.
    pub log2_rarest: f64,
    /// How many visits to states may be spent.
    pub patience: f64,
    /// A guess at the share of its error that one sweep removes.
    pub expected_gap: f64,
    /// Momentum speeds up errors that die away slowly, and slows down those that swing, as under Erlang sizes.
    pub allows_momentum: bool,
    /// Whether to start from another top, so that the two solves check each other.
    pub is_twin: bool,
}

pub(crate) struct Swept<S> {
    pub occupancy: Occupancy<S>,
    /// From stopping the sweeps and from closing the top.
    pub relative_error: S,
    /// Above the top, each level is this times the one below.
    pub ratio: S,
}

impl<S: Real> Swept<S> {
    /// The probabilities of levels 0, 1, … without end.
    pub fn level_probabilities(&self) -> impl Iterator<Item = Scaled<S>> {
        let levels = &self.occupancy.levels;
        let above =
            std::iter::successors(levels.last().map(ScaledVector::total), |below| Some(below.clone() * &self.ratio));
        levels.iter().map(ScaledVector::total).chain(above.skip(1))
    }
}

/// Fails with a limit as soon as convergence is seen to need more than the plan's patience or the budget's memory.
pub(crate) fn sweep_levels<S: Real>(
    chain: &impl SweptLevels<S>,
    plan: &SweepPlan<S>,
    budget: &Budget,
) -> Result<Swept<S>> {
    let mut state = Shapes::new(chain);
    state.extend_to(chain.last_boundary() + FIRST_LEVELS[usize::from(plan.is_twin)], plan, budget)?;
    let (goal, mut pace) = (plan.tolerance.log2(), Pace::new(plan.expected_gap, plan.allows_momentum));
    let (mut visits, mut next_report) = (0.0, REPORT_VISITS);
    loop {
        let weights = state.log2_weights(plan);
        let change = state.sweep(&weights);
        let noise = S::epsilon().log2() + (state.top() as f64).log2();
        if change.is_nan() || change == f64::INFINITY {
            return Err(Error::accuracy("the level sweeps overflowed"));
        }
        pace.record(change, noise);
        visits += 2.0 * state.stored();
        let closure = state.log2_closure_error(&weights);
        let remaining = pace.log2_remaining();
        if remaining <= goal && closure <= goal.max(noise - 1.0) {
            return Ok(state.finish(S::one().scaled(remaining.max(closure).max(goal - 4.0) as i64 + 2)));
        }
        // A higher top helps only once the sweeps have come closer than the present one allows.
        if closure > goal.max(noise - 1.0).max(remaining.min(change + 1.0)) {
            let above_boundary = state.top() - chain.last_boundary();
            state.extend_to(state.top() + above_boundary / 3, plan, budget)?;
            pace.disturb(closure);
        }
        if plan.allows_momentum {
            state.carry_on(S::from_f64(pace.momentum()));
        }
        if visits + 2.0 * state.stored() * pace.sweeps_at_least(goal) > plan.patience {
            let phases = describe_count(chain.phases(state.top()) as f64);
            return Err(Error::limit(format!("the sweeps over levels of {phases} phases converge too slowly"))
                .with_cure(
                    "use fewer phases or servers, raise Options::max_memory for a dense solve, or try `exactq verify`",
                ));
        }
        if visits > next_report && !plan.is_twin {
            next_report = visits + REPORT_VISITS;
            let digits = (-change * std::f64::consts::LOG10_2).max(0.0);
            budget.report(|| format!("sweeping {} levels: {digits:.0} digits have settled", state.top()));
        }
    }
}
