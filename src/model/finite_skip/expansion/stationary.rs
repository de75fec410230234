//! The stationary distribution of one cut, and what lies above the levels that are listed.

use super::cut::Cut;
use super::plan::Plan;
use super::service::Change;
use crate::budget::describe_count;
use crate::dist::Roughness;
use crate::error::{Error, Result};
use crate::markov::signed::{Below, Endless, Stretch, StretchSums};
use crate::markov::{ScaledVector, both};
use crate::number::{Cost, Rational, Scalar, Scaled};

/// The multiply-adds of one step of cyclic reduction, and of all else for the repeating levels, in cubes of the order.
const REPEATING_CUBES: [f64; 2] = [7.0, 8.0];
/// Smaller cuts are quick anyway, and show which stride the reduction should take.
const STRIDING_ORDER: usize = 80;
/// A stretch takes about as long as walking so many levels.
const STRETCH_LEVELS: usize = 300;
/// The seconds that one cut may spend on levels that a stretch could cross: without tails, and with them.
const WALK_SECONDS: [f64; 2] = [0.05, 10.0];
/// And on levels of no weight, to learn how seldom a room is full.
const BLOCKING_SECONDS: f64 = 0.5;
/// The matrices of the levels are kept up to this, so that a large model stays within a gigabyte.
const MAX_KEPT_BYTES: f64 = 5e8;
/// A vector takes this much beside its entries.
const VECTOR_BYTES: f64 = 64.0;

pub(super) enum Above<S> {
    /// No more jobs can be present.
    Nothing,
    /// Arrivals were turned away at the top, which is all but never reached.
    Neglected,
    Endless(Box<Endless<S>>),
    /// The rest of a long room. The sums have the rates of arrivals and of departures as their other columns.
    Stretch {
        sums: StretchSums<S>,
        full: ScaledVector<S>,
    },
}

pub(super) struct Stationary<S> {
    /// Up to a factor.
    pub levels: Vec<ScaledVector<S>>,
    pub above: Above<S>,
    /// A bound on the share of the waiting jobs, and of their second moment, that the listed levels miss.
    pub missed: f64,
    pub seconds: f64,
}

/// What a cut is solved with.
#[derive(Clone, Copy)]
pub(super) struct Means {
    pub cost: Cost,
    pub max_seconds: f64,
    /// log₂ of the share that may be missed.
    pub log2_tolerance: f64,
}

fn require(plan: &Plan, means: &Means, seconds: f64, levels: usize, order: usize) -> Result<f64> {
    let what = || format!("{} levels of {order} terms", describe_count(levels as f64));
    let (budget, order) = (plan.context.budget, order as f64);
    let vectors = levels as f64 * (VECTOR_BYTES + order * means.cost.bytes);
    let bytes = vectors + (20.0 + (levels as f64).sqrt()) * order * order * means.cost.bytes;
    budget.require(bytes, what)?;
    if seconds > means.max_seconds {
        return Err(Error::limit(format!("{} would take about {} s", what(), describe_count(seconds)))
            .with_cure("make the model smaller, or simulate it with `exactq verify`"));
    }
    budget.expect(seconds, what);
    Ok(((budget.memory_bytes as f64 - bytes) / 2.0).min(MAX_KEPT_BYTES) / means.cost.bytes)
}

/// `drift` is the rate of departures from a full system less that of arrivals, `rate`.
pub(super) fn endless<S: Scalar>(
    plan: &Plan,
    cut: &Cut<S>,
    rate: &S,
    drift: &S,
    means: &Means,
) -> Result<Stationary<S>> {
    let level = cut.level(cut.servers + 1, false);
    let (order, boundary) = (level.mass.0.len(), cut.boundary_seconds(&means.cost));
    let seconds = |steps: usize| {
        boundary
            + (REPEATING_CUBES[0] * steps as f64 + REPEATING_CUBES[1]) * (order as f64).powi(3) * means.cost.in_product
    };
    let max_scalars = require(plan, means, seconds(8), cut.servers + 1, order)?;
    let is_smooth = plan.roughness() == Roughness::Smooth && plan.queue.is_poisson();
    let stride = if is_smooth && order >= STRIDING_ORDER { Endless::<S>::best_stride(plan.steps.get()) } else { 1.0 };
    let (endless, below) = both::<S, _, _>(
        order,
        || Endless::new(level, rate, drift, stride),
        || Below::new(|jobs| cut.level(jobs, false), cut.servers, max_scalars),
    );
    let (endless, (below, mut censored)) = (endless?, below?);
    if stride == 1.0 {
        plan.steps.set(endless.steps);
    }
    censored += &endless.returns;
    let levels = below.levels(ScaledVector::new(endless.level.mass.stationary(censored)?, 0))?;
    Ok(Stationary { levels, seconds: seconds(endless.steps), above: Above::Endless(endless.into()), missed: 0.0 })
}

/// With a room, patience or a population. Levels are added until the rest cannot matter, or can be crossed at once.
pub(super) fn ending<S: Scalar>(plan: &Plan, cut: &Cut<S>, means: &Means) -> Result<Stationary<S>> {
    let (servers, last, options) = (cut.servers, plan.last_level, plan.context.options);
    let (per_level, mut seconds) = (cut.level_seconds(servers, &means.cost), 0.0);
    let is_even = plan.impatience.is_zero() && plan.queue.users().is_none();
    let walkable = servers + 1 + (WALK_SECONDS[usize::from(options.asks_for_times())] / per_level) as usize;
    let worth_adding = match plan.queue.layout.room().places {
        _ if S::IS_EXACT => usize::MAX,
        Some(_) if is_even => STRETCH_LEVELS,
        Some(_) => (BLOCKING_SECONDS / per_level) as usize,
        None => 0,
    };
    let mut top = Some(plan.reach.get()).filter(|&reach| reach > 0).unwrap_or_else(|| first_reach(plan, means));
    loop {
        let is_final = is_even && top > walkable;
        top = if is_final { servers + 1 } else { top }.max(options.distribution.map_or(0, |last| last + last / 4 + 16));
        top = last.filter(|&last| last.saturating_sub(top) <= worth_adding).unwrap_or(top);
        let rest = last.filter(|_| is_even).map_or(0, |last| last - top);
        let levels = top.saturating_sub(servers) + if rest > 0 { STRETCH_LEVELS } else { 0 };
        // With patience, the moments of the wait take as long again.
        seconds += cut.boundary_seconds(&means.cost)
            + per_level * levels as f64 * if plan.impatience.is_zero() { 1.0 } else { 2.0 };
        let max_scalars = require(plan, means, seconds, top + 1, cut.selection(top).len())?;
        let stationary = up_to(cut, top, rest, Some(top) == last, max_scalars)?;
        let (missed, reach) = reach_of(cut, &stationary, rest, means);
        if is_final || missed.log2() <= means.log2_tolerance {
            plan.reach.set(if is_final { usize::MAX } else { reach });
            return Ok(Stationary { missed, seconds, ..stationary });
        }
        top += top - servers;
    }
}

/// What it misses and how long it took are left for the caller to fill in.
fn up_to<S: Scalar>(cut: &Cut<S>, top: usize, rest: usize, is_last: bool, max_scalars: f64) -> Result<Stationary<S>> {
    let (below, censored) = Below::new(|jobs| cut.level(jobs, jobs == top && rest == 0), top, max_scalars)?;
    let selection = cut.selection(top);
    let (at_top, above) = if rest == 0 {
        let at_top = ScaledVector::new(selection.mass.stationary(censored)?, 0);
        (at_top, if is_last { Above::Nothing } else { Above::Neglected })
    } else {
        let (level, ends) = (cut.level(top + 1, false), cut.service_block(&selection, top + 1, Change::End));
        let stretch = Stretch::new(&level, rest, &[level.mass.flows(&level.up), level.mass.flows(&ends)])?;
        let [low, full] = stretch.close([censored, cut.level(top + 1, true).local.to_dense()])?;
        let sums = stretch.sums([&low, &full]);
        (low, Above::Stretch { sums, full })
    };
    Ok(Stationary { levels: below.levels(at_top)?, above, missed: 0.0, seconds: 0.0 })
}

/// The share that is missed, and a level that would have been high enough.
fn reach_of<S: Scalar>(cut: &Cut<S>, stationary: &Stationary<S>, rest: usize, means: &Means) -> (f64, usize) {
    let Stationary { levels, above, .. } = stationary;
    let (mass, waiting) = (cut.selection(cut.servers).mass, levels.get(cut.servers + 1..).unwrap_or_default());
    let masses: Vec<Scaled<S>> = waiting.iter().map(|level| level.measured(|level| mass.of(level))).collect();
    let total = masses.iter().sum::<Scaled<S>>().log2();
    // A queue that is cut off at j jobs would have lasted for about j steps.
    let log2_share = |mass: &Scaled<S>, jobs: usize| mass.log2() + 3.0 * (jobs as f64).log2() - total;
    let missed = match above {
        Above::Neglected => log2_share(&masses[masses.len() - 1], masses.len()),
        Above::Stretch { sums, .. } => {
            log2_share(&sums.mass, masses.len() + rest) - ((masses.len() + rest) as f64).log2()
        }
        Above::Nothing | Above::Endless(_) => f64::NEG_INFINITY,
    };
    let matters = |&index: &usize| log2_share(&masses[index], index + 1) > means.log2_tolerance - 8.0;
    let reach = (0..masses.len()).rev().find(matters).unwrap_or(0);
    (missed.exp2(), cut.servers + reach + reach / 8 + 8)
}

/// How far the queue would reach under exponential sizes and Poisson arrivals.
fn first_reach(plan: &Plan, means: &Means) -> usize {
    /// No cut can walk so many levels.
    const MOST: usize = 1 << 25;
    let per_departure = |rate: &Rational| (rate / plan.queue.full_rate()).to_f64();
    let (load, impatience) = (plan.queue.flow.load.value(), per_departure(&plan.impatience));
    let (mut log2_weight, most) =
        (0.0f64, plan.last_level.map_or(MOST, |last| last.saturating_sub(plan.servers).min(MOST)));
    let is_beyond = |&waiting: &usize| {
        let thinking = plan.queue.users().map_or(1.0, |users| 1.0 - (plan.servers + waiting - 1) as f64 / users as f64);
        // The weight is that of the likeliest level so far, until it falls.
        log2_weight = (log2_weight + (load * thinking / (1.0 + waiting as f64 * impatience)).log2()).min(0.0);
        log2_weight + 3.0 * (waiting as f64).log2() < means.log2_tolerance
    };
    plan.servers + (1..most).find(is_beyond).unwrap_or(most) + 8
}
