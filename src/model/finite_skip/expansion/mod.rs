//! Any size law on any number of servers, by an expansion around the product form; and queues that lose jobs.
//!
//! Without a queue, the ages of the jobs in service are independent and in equilibrium. A queue disturbs that only a
//! little, so each level is that product form plus terms in which one, two, … jobs are in one of the law's modes. The
//! largest terms are kept, and finer cuts show the error. `docs/expansion.md` derives it.

mod arrivals;
mod curves;
mod cut;
mod effort;
mod fractions;
mod fronts;
mod locking;
mod measures;
mod outcome;
mod paths;
mod plan;
mod reading;
mod refinement;
mod service;
mod stationary;
mod sums;
mod terms;
mod times;
mod waiting;

use effort::BEARABLE_SECONDS;
use plan::{Basis, Plan};

use super::policies;
use super::queue::Queue;
use crate::error::{Error, Result};
use crate::model::{Context, require_stable};
use crate::number::{Cost, Number};
use crate::solution::Solution;

/// An exact chain of fewer phases is not worth a contest: for a law of two phases, and for one of more, where P(empty)
/// needs some hundreds of terms for its twelve digits.
const FEW_PHASES: [f64; 2] = [60.0, 1200.0];
/// Sweeps take about this long for each phase, and for each departure that the front takes to forget its state.
const SWEEP_SECONDS: f64 = 4e-6;
/// A small chain that takes less than this is not worth a search for anything quicker.
const QUICK_SECONDS: f64 = 1.0;
/// Beyond this, an exact chain is no choice.
const HOPELESS_SECONDS: f64 = 3000.0;

/// The solution for the laws of `queue` as they are, unless its quasi-birth–death chain is the better way.
pub(super) fn solve(queue: &Queue, context: &Context) -> Result<Option<Solution>> {
    if queue.layout.room().patience.as_ref().is_some_and(|patience| !patience.is_exponential()) {
        return Err(Error::no_method("patience that is not exponential is solved only with exponential sizes on equal servers, and Poisson arrivals")
            .at("patience")
            .with_cure("simulate the model with `exactq verify`, or make the patience exponential"));
    }
    let (is_equal, has_chain) = (queue.layout.equal_servers().is_some(), queue.has_endless_chain());
    let exact = ExactChain::of(queue, context);
    if has_chain && exact.is_some_and(|exact| exact.is_small || !is_equal) {
        return Ok(None);
    }
    if queue.can_grow() {
        let subject = if queue.layout.can_block() { "any policy" } else { "this queue" };
        require_stable(&queue.flow.load, &Number::one(), subject)?;
    }
    let rival = exact.map(|exact| exact.seconds).filter(|&seconds| seconds < HOPELESS_SECONDS);
    if !exact.is_some_and(ExactChain::is_quick) {
        let plan = Plan::new(queue, context, if is_equal { Basis::Terms } else { Basis::Fronts })?;
        // A law with too many phases for its own modes would get fewer digits than its chain gives.
        if (rival.is_none() || !plan.is_projected())
            && let Some(solution) = outcome::solve(&plan, rival)?
        {
            return Ok(Some(solution));
        }
    }
    if has_chain { Ok(None) } else { outcome::solve(&Plan::new(queue, context, Basis::Phases)?, None) }
}

/// The chain of all phases.
#[derive(Clone, Copy)]
struct ExactChain {
    seconds: f64,
    is_small: bool,
}

impl ExactChain {
    fn is_quick(self) -> bool {
        self.is_small && self.seconds < QUICK_SECONDS
    }

    /// There is none unless every law has phases.
    fn of(queue: &Queue, context: &Context) -> Option<Self> {
        if queue.traffic.general_gaps().is_some() || !queue.occurring().all(|class| class.law.has_phases()) {
            return None;
        }
        let law = if queue.layout.has_classes() { None } else { queue.classes[0].law.own_phases(context.law_bits()) };
        let Some(law) = law else { return Some(Self { seconds: f64::INFINITY, is_small: false }) };
        let census = policies::choose(queue.layout, &[law.order()]).census(&[law.order()]);
        let (phases, servers) =
            (census.full * queue.arrival_phases() as f64, (census.open / census.full * law.order() as f64).max(1.0));
        let cost = Cost::of_floats(match context.accuracy.goal_bits() {
            0..=48 => 53,
            49..=76 => 104,
            more => more + 64,
        });
        // The repeating levels, or those of a room, cost as much as this many of full size; the boundary's grow to that size.
        let levels = if queue.has_endless_chain() { 60.0 } else { 200.0 } + servers / (3 * law.order() - 2) as f64;
        let dense = levels * phases * phases * (phases * cost.in_product + 120.0 * cost.in_general);
        let fits = context.budget.fits((20.0 + servers.sqrt()) * phases * phases * cost.bytes);
        let taking = |seconds: f64| {
            let has_few_phases = phases <= FEW_PHASES[usize::from(law.order() > 2)];
            Self { seconds, is_small: law.order() == 1 || (has_few_phases && seconds < BEARABLE_SECONDS) }
        };
        let can_sweep = !(fits && taking(dense).is_quick())
            && queue.has_endless_chain()
            && queue.is_poisson()
            && context.budget.fits(1000.0 * (census.full + census.open));
        let sweeps = can_sweep.then(|| {
            let stiffness = queue.classes[0].law.longest_remaining(context.law_bits()) / &queue.mean_work;
            SWEEP_SECONDS * phases * servers * stiffness.value().powi(2) * cost.in_general
                / Cost::of_floats(53).in_general
        });
        Some(taking(sweeps.into_iter().chain(fits.then_some(dense)).fold(f64::INFINITY, f64::min)))
    }
}
