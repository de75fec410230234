//! One solve of the chain, dense or by sweeps, at any precision and with its error.

use super::drain::Drained;
use super::stages::Stages;
use super::stencil::Stencil;
use super::waiting::{self, Waiting};
use super::{Blocks, Rates, asks_for_times, measures, times};
use crate::error::Result;
use crate::markov::{self, DenseCost, Matrix, Qbd, QbdSolution, SweepPlan};
use crate::model::Context;
use crate::model::finite_skip::chain::Chain;
use crate::number::{Computation, Estimate, Rational, Real, Scalar, Scaled};

/// Up to this many operations a chain is solved in a wider type, and above twice in doubles.
const MAX_OPERATIONS_FOR_WIDER: f64 = 2e6;
/// With `--digits`, a wider type is needed anyway, unless it is out of reach.
const MAX_OPERATIONS_FOR_DIGITS: f64 = 1e10;
/// The second solve runs this much faster, so that it has the same answer and other roundings.
const TWIN_PACE: (i64, i64) = (1_134_903_170, 701_408_733);
const SPARE_FACTOR: f64 = 1e4;
/// A boundary that takes more operations than this is solved only once.
const MAX_BOUNDARY_FOR_TWIN: f64 = 2e10;
/// How often the twin puts G through its equation.
const TWIN_STEPS: usize = 2;
/// Each level's ratio to the next is off by the rounding of the same rates, so these add up from the likely levels out.
const ROUNDINGS_PER_LEVEL: f64 = 1.5;
pub(super) const BASE_ROUNDINGS: f64 = 64.0;
/// The matrices of the tails: powers of the exponential, and the products that form them.
pub(super) const TAIL_MATRICES: f64 = 45.0;
/// The three sparse blocks of a level take this many scalars' room even when they are nearly empty.
const LEVEL_OVERHEAD: f64 = 150.0;

#[derive(Clone, Copy)]
pub(super) enum Method {
    Dense,
    Sweeps {
        /// How many visits to states may be spent.
        patience: f64,
        /// About how many departures the front takes to forget its state.
        memory: f64,
        /// Whether a job in some phase has more work left than a new one.
        has_slow_phases: bool,
    },
}

pub(super) struct Route<'a> {
    pub chain: &'a Chain<'a>,
    pub context: &'a Context<'a>,
    pub method: Method,
    pub cost: DenseCost,
}

pub(super) fn dense_cost(chain: &Chain, context: &Context) -> DenseCost {
    let space = &chain.space;
    let phases = |fronts: usize| (fronts * chain.queue.arrival_phases()) as f64;
    let mut cost =
        DenseCost::new((0..=space.largest()).map(|level| phases(space.count_at(level))), phases(space.full()));
    let edges: f64 = (0..=space.largest()).map(|level| phases(space.edges_at(level) + space.count_at(level))).sum();
    cost.stored_scalars += 3.0 * edges + LEVEL_OVERHEAD * space.largest() as f64;
    cost.operations += context.options.distribution.map_or(0.0, |last| last as f64 * phases(space.full()).powi(2));
    if asks_for_times(context.options) {
        let order = phases(space.full()) + Stages::new(chain).count() as f64;
        cost.operations += TAIL_MATRICES * order.powi(3);
        cost.stored_scalars += TAIL_MATRICES * order.powi(2);
        if !waiting::refills_at_once(chain) {
            let fluid = DenseCost::new([], phases(space.full() + space.refilling.len()));
            cost.operations += fluid.operations;
            cost.stored_scalars += fluid.stored_scalars;
        }
    }
    cost
}

/// The metrics, and then the distribution.
pub(super) fn solve_dense<S: Scalar>(
    chain: &Chain,
    rates: &Rates<S>,
    context: &Context,
    solve: &dyn Fn(&Qbd<S>) -> Result<QbdSolution<S>>,
) -> Result<(Vec<Scaled<S>>, QbdSolution<S>)> {
    let qbd = Blocks::new(&chain.space, rates).qbd();
    let solution = solve(&qbd)?;
    let mut values = measures::measure(chain, rates, &solution);
    if let Some(last) = context.options.distribution {
        values.extend(solution.all_levels(&qbd).take(last + 1).map(|level| level.total()));
    }
    Ok((values, solution))
}

impl Route<'_> {
    /// Each output, with the number of roundings that can add up in it.
    fn solve<S: Real>(&self, is_twin: bool, g: Option<&Matrix<S>>) -> Result<Vec<(Estimate<S>, f64)>> {
        let (chain, context) = (self.chain, self.context);
        let pace = if is_twin { Rational::new(TWIN_PACE.0, TWIN_PACE.1) } else { Rational::one() };
        let rates = Rates::<S>::new(chain, &pace);
        let last = context.options.distribution;
        let (values, levels, method_error, times) = match self.method {
            Method::Dense => {
                let steps = if is_twin { TWIN_STEPS } else { 1 };
                let solve = |qbd: &Qbd<S>| g.map_or_else(|| qbd.solve(), |g| qbd.solve_from(g, steps));
                let (values, solution) = solve_dense(chain, &rates, context, &solve)?;
                let waiting = asks_for_times(context.options).then(|| Waiting::new(chain, &rates, &solution));
                drop(solution);
                let times = waiting.map(|waiting| times::measure(&mut waiting?, &rates.pace, chain, context));
                (values, chain.space.largest(), S::zero(), times.transpose()?)
            }
            Method::Sweeps { patience, memory, has_slow_phases } => {
                let tolerance = context.accuracy.tolerance::<S>().scaled(-3);
                let plan = SweepPlan {
                    tolerance,
                    deepest: last.unwrap_or(0),
                    log2_rarest: times::log2_rarest(context.options),
                    patience,
                    expected_gap: 8.0 / memory,
                    allows_momentum: has_slow_phases,
                    is_twin,
                };
                let swept = markov::sweep_levels(&Stencil::new(chain, &rates, is_twin), &plan, context.budget)?;
                let mut values = measures::measure(chain, &rates, &swept.occupancy);
                values.extend(swept.level_probabilities().take(last.map_or(0, |last| last + 1)));
                let drained =
                    asks_for_times(context.options).then(|| Drained::new(chain, &rates, &swept, patience, context));
                let times = drained.map(|mut drained| times::measure(&mut drained, &rates.pace, chain, context));
                (values, swept.occupancy.levels.len(), swept.relative_error, times.transpose()?)
            }
        };
        let likely_level = values[measures::MEAN_NUMBER].plain().to_f64().min(levels as f64);
        let roundings = |level: usize| {
            let spread = 2.0 * (levels as f64).sqrt();
            BASE_ROUNDINGS + ROUNDINGS_PER_LEVEL * ((level as f64 - likely_level).abs() + spread)
        };
        let metrics = values.len() - last.map_or(0, |last| last + 1);
        let output = |(index, value): (usize, Scaled<S>)| {
            let of_metric = if index == measures::PROB_EMPTY { 0 } else { chain.space.largest() };
            let level = index.checked_sub(metrics).unwrap_or(of_metric);
            // Above the top, the error of one ratio is compounded.
            let beyond = level.saturating_sub(levels) as f64;
            let error = value.value.clone() * &method_error * S::from_f64(1.0 + beyond / 4.0);
            (value.estimate().with_method_error(error), roundings(level) + 2.0 * beyond)
        };
        let times = times.into_iter().flatten().map(|(time, own)| (time, own + roundings(chain.space.largest())));
        Ok(values.into_iter().enumerate().map(output).chain(times).collect())
    }

    fn g<S: Real>(&self) -> Result<Matrix<S>> {
        // Once glibc has freed a block this large, it keeps freed matrices for reuse and spares their page faults.
        drop(std::hint::black_box(Vec::<u8>::with_capacity(30 << 20)));
        let rates = Rates::new(self.chain, &Rational::one());
        let repeating = Blocks::new(&self.chain.space, &rates).level(self.chain.space.largest() + 1);
        Ok(markov::first_passage(&repeating, &repeating.phase_classes())?.g)
    }

    fn needs_twin<S: Real>(&self) -> bool {
        let is_demanded = self.context.accuracy.demanded.is_some();
        let limit = if is_demanded { MAX_OPERATIONS_FOR_DIGITS } else { MAX_OPERATIONS_FOR_WIDER };
        S::IS_DOUBLE && (self.cost.operations > limit || matches!(self.method, Method::Sweeps { .. }))
    }
}

/// No step of a solve subtracts, so its error is a modest number of roundings, and a second solve tests that claim.
/// A difference that the claim does not explain may be the luckily small difference of two larger errors.
fn with_measured_error<S: Real>((own, roundings): (Estimate<S>, f64), twin: &Estimate<S>) -> Estimate<S> {
    let difference = (twin.value.scaled(twin.exponent - own.exponent) - &own.value).abs();
    let claim = own.value.abs() * S::epsilon() * S::from_f64(roundings);
    let unexplained = difference.clone() - claim.scaled(-1) - &own.method_error;
    own.with_rounding_error((claim + difference.scaled(1)).larger(unexplained.scaled(6)))
}

/// Without a twin, the claim is tested by an identity that no step has used: busy capacity equals the load.
fn with_imbalance<S: Real>(outputs: Vec<(Estimate<S>, f64)>, load: &S) -> Vec<Estimate<S>> {
    let utilization = &outputs[measures::UTILIZATION].0;
    let imbalance = (utilization.value.scaled(utilization.exponent) / load - S::one()).abs();
    let with_error = |(own, roundings): (Estimate<S>, f64)| {
        let error = own.value.abs() * (S::epsilon() + imbalance.scaled(-3)) * S::from_f64(roundings);
        own.with_rounding_error(error)
    };
    outputs.into_iter().map(with_error).collect()
}

fn boundary_operations(chain: &Chain) -> f64 {
    (0..chain.space.largest())
        .map(|level| ((chain.space.count_at(level) * chain.queue.arrival_phases()) as f64).powi(3))
        .sum()
}

impl Computation for Route<'_> {
    fn run<S: Real>(&self) -> Result<Vec<Estimate<S>>> {
        let load = || self.chain.queue.flow.load.to_real();
        if S::BOUNDED_RANGE && self.skips_doubles() {
            // With so many digits to spare, the claim can be far wider than it need be.
            let generous = |(estimate, roundings): (Estimate<S>, f64)| (estimate, roundings * SPARE_FACTOR);
            return Ok(with_imbalance(self.solve(false, None)?.into_iter().map(generous).collect(), &load()));
        }
        if !self.needs_twin::<S>() {
            return Ok(self.solve(false, None)?.into_iter().map(|(estimate, _)| estimate).collect());
        }
        // The two solves share the costly matrix G, and the twin tests it against its equation.
        let g = matches!(self.method, Method::Dense).then(|| self.g::<S>()).transpose()?;
        let solve = |is_twin: bool| self.solve(is_twin, g.as_ref());
        if g.is_some() && boundary_operations(self.chain) > MAX_BOUNDARY_FOR_TWIN {
            return Ok(with_imbalance(solve(false)?, &load()));
        }
        let (own, twin) = if self.context.budget.fits(2.0 * size_of::<S>() as f64 * self.cost.stored_scalars) {
            rayon::join(|| solve(false), || solve(true))
        } else {
            (solve(false), solve(true))
        };
        Ok(own?.into_iter().zip(&twin?).map(|(own, (twin, _))| with_measured_error(own, twin)).collect())
    }

    fn skips_doubles(&self) -> bool {
        let is_small = matches!(self.method, Method::Dense) && self.cost.operations <= MAX_OPERATIONS_FOR_WIDER;
        is_small && self.context.accuracy.demanded.is_none() && !asks_for_times(self.context.options)
    }

    fn operations(&self) -> f64 {
        self.cost.operations
    }

    fn stored_scalars(&self) -> f64 {
        self.cost.stored_scalars
    }
}
