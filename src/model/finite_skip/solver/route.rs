//! One solve of the chain, dense or by sweeps, at any precision and with its error.

use super::stencil::Stencil;
use super::waiting::{self, Waiting};
use super::{Blocks, Rates, asks_for_times, measures, times};
use crate::error::Result;
use crate::markov::{self, DenseCost, Scaled, SweepPlan};
use crate::model::Context;
use crate::model::finite_skip::chain::Chain;
use crate::number::{Computation, Estimate, Rational, Real, Scalar};

/// Up to this many operations the error is measured in a wider type, and above by a second solve in doubles.
const MAX_OPERATIONS_FOR_WIDER: f64 = 2e6;
/// With `--digits`, a wider type is needed anyway, unless it is out of reach.
const MAX_OPERATIONS_FOR_DIGITS: f64 = 1e10;
/// The second solve runs this much faster, so that it has the same answer and other roundings.
const TWIN_PACE: (i64, i64) = (1_134_903_170, 701_408_733);
/// Each level's ratio to the next is off by the rounding of the same rates, so these add up.
const ROUNDINGS_PER_LEVEL: f64 = 1.5;
const BASE_ROUNDINGS: f64 = 64.0;
/// The matrices of the tails: powers of the exponential, and the products that form them.
pub(super) const TAIL_MATRICES: f64 = 45.0;
/// The three sparse blocks of a level take this many scalars' room even when they are nearly empty.
const LEVEL_OVERHEAD: f64 = 150.0;

#[derive(Clone, Copy)]
pub(super) enum Method {
    Dense,
    /// Giving up after so many visits to states.
    Sweeps {
        patience: f64,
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
        let order = phases(space.full()) + waiting::stage_count(chain) as f64;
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
) -> Result<(Vec<Scaled<S>>, markov::QbdSolution<S>)> {
    let qbd = Blocks::new(&chain.space, rates).qbd();
    let solution = qbd.solve()?;
    let mut values = measures::measure(chain, rates, &solution);
    if let Some(last) = context.options.distribution {
        values.extend(solution.all_levels(&qbd).take(last + 1).map(|level| level.total()));
    }
    Ok((values, solution))
}

impl Route<'_> {
    /// Each output, with the number of roundings that can add up in it.
    fn solve<S: Real>(&self, is_twin: bool) -> Result<Vec<(Estimate<S>, f64)>> {
        let (chain, context) = (self.chain, self.context);
        let pace = if is_twin { Rational::new(TWIN_PACE.0, TWIN_PACE.1) } else { Rational::one() };
        let rates = Rates::<S>::new(chain, &pace);
        let last = context.options.distribution;
        let (values, levels, method_error, times) = match self.method {
            Method::Dense => {
                let (values, solution) = solve_dense(chain, &rates, context)?;
                let waiting = asks_for_times(context.options).then(|| Waiting::new(chain, &rates, &solution));
                drop(solution);
                let times = waiting.map(|waiting| times::measure(waiting?, &rates.pace, chain, context));
                (values, chain.space.largest(), S::zero(), times.transpose()?)
            }
            Method::Sweeps { patience } => {
                let tolerance = context.accuracy.tolerance::<S>().scaled(-3);
                let plan = SweepPlan { tolerance, deepest: last.unwrap_or(0), patience, is_twin };
                let swept = markov::sweep_levels(&Stencil::new(chain, &rates), &plan, context.budget)?;
                let mut values = measures::measure(chain, &rates, &swept.occupancy);
                values.extend(swept.level_probabilities().take(last.map_or(0, |last| last + 1)));
                (values, swept.occupancy.levels.len(), swept.relative_error, None)
            }
        };
        let roundings = BASE_ROUNDINGS + ROUNDINGS_PER_LEVEL * levels as f64;
        let metrics = values.len() - last.map_or(0, |last| last + 1);
        let output = |(index, value): (usize, Scaled<S>)| {
            // The error of a far level is that of one ratio, compounded.
            let growth = 1.0 + index.saturating_sub(metrics + levels) as f64 / 16.0;
            let error = value.value.clone() * &method_error * S::from_f64(growth);
            (value.estimate().with_method_error(error), roundings + BASE_ROUNDINGS * (growth - 1.0))
        };
        let times = times.into_iter().flatten().map(|(time, own)| (time, own + roundings));
        Ok(values.into_iter().enumerate().map(output).chain(times).collect())
    }

    fn needs_twin<S: Real>(&self) -> bool {
        let is_demanded = self.context.accuracy.demanded.is_some();
        let limit = if is_demanded { MAX_OPERATIONS_FOR_DIGITS } else { MAX_OPERATIONS_FOR_WIDER };
        S::bits() == f64::MANTISSA_DIGITS as usize && self.cost.operations > limit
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

impl Computation for Route<'_> {
    fn run<S: Real>(&self) -> Result<Vec<Estimate<S>>> {
        if !self.needs_twin::<S>() {
            return Ok(self.solve(false)?.into_iter().map(|(estimate, _)| estimate).collect());
        }
        let (own, twin) = if self.context.budget.fits(2.0 * size_of::<S>() as f64 * self.cost.stored_scalars) {
            rayon::join(|| self.solve::<S>(false), || self.solve::<S>(true))
        } else {
            (self.solve(false), self.solve(true))
        };
        Ok(own?.into_iter().zip(&twin?).map(|(own, (twin, _))| with_measured_error(own, twin)).collect())
    }

    fn operations(&self) -> f64 {
        self.cost.operations
    }

    fn stored_scalars(&self) -> f64 {
        self.cost.stored_scalars
    }
}
