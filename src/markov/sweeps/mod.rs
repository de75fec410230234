//! Sparse sweeps over the levels of a quasi-birth–death process (Takahashi and Takami 1976).
//!
//! Each level keeps only its shape: its stationary vector, scaled to sum to 1. A sweep solves each level in turn from
//! its neighbours, weighted so that the flows between levels balance. Above the top the shape no longer changes.

mod band;
mod levels;
mod pace;
mod shapes;

pub(crate) use levels::{Neighbour, SweepPlan, Swept, SweptLevels, lane_sums};
use pace::Pace;
use shapes::Shapes;

use crate::budget::{Budget, describe_count};
use crate::error::{Error, Result};
use crate::number::Real;

/// The levels above the boundary at the start, in the first solve and in its twin.
const FIRST_LEVELS: [usize; 2] = [16, 20];
/// The top is raised when the sweeps are within so many bits of what it allows. Later, that would set them back.
const LEAD_BITS: f64 = 4.0;
/// So many doubles fill a vector.
const LANES: usize = 4;
/// Some tenths of a second.
const REPORT_VISITS: f64 = 1e8;

/// Fails with a limit as soon as convergence is seen to need more than the plan's patience or the budget's memory.
/// `goal` is log₂ of the tolerance.
pub(crate) fn sweep_levels<S: Real>(
    chain: &impl SweptLevels<S>,
    plan: &SweepPlan,
    goal: f64,
    budget: &Budget,
) -> Result<Swept<S>> {
    if S::IS_DOUBLE { sweep::<S, LANES>(chain, plan, goal, budget) } else { sweep::<S, 1>(chain, plan, goal, budget) }
}

fn sweep<S: Real, const N: usize>(
    chain: &impl SweptLevels<S>,
    plan: &SweepPlan,
    goal: f64,
    budget: &Budget,
) -> Result<Swept<S>> {
    let mut state = Shapes::<S, _, N>::new(chain, FIRST_LEVELS[usize::from(plan.is_twin)], plan, budget)?;
    let mut pace = Pace::new(plan.expected_gap, plan.allows_momentum);
    let (mut visits, mut next_report) = (0.0, REPORT_VISITS);
    loop {
        budget.check()?;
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
        if closure > goal.max(noise - 1.0).max(remaining.min(change + 1.0) - LEAD_BITS) {
            state.extend(plan, budget)?;
            pace.disturb(closure);
        }
        if plan.allows_momentum {
            state.carry_on(&S::from_f64(pace.momentum()));
        }
        if visits + 2.0 * state.stored() * pace.sweeps_at_least(goal) > plan.patience {
            let phases = describe_count(chain.phases(state.top()) as f64);
            let cause = format!("the sweeps over levels of {phases} phases converge too slowly");
            let cure =
                "use fewer phases or servers, raise Options::max_memory for a dense solve, or try `exactq verify`";
            return Err(Error::limit(cause).with_cure(cure));
        }
        if visits > next_report && !plan.is_twin {
            next_report = visits + REPORT_VISITS;
            let digits = (-change * std::f64::consts::LOG10_2).max(0.0);
            budget.report(|| format!("sweeping {} levels: {digits:.0} digits have settled", state.top()));
        }
    }
}
