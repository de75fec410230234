//! One solve of the chain, dense or by sweeps, at any precision and with its error.

use super::cost::boundary_operations;
use super::rounding::{self, with_imbalance};
use super::stencil::Stencil;
use super::times::Times;
use super::waiting::Waiting;
use super::{Blocks, Rates, measures};
use crate::budget::keep_freed_memory;
use crate::error::Result;
use crate::markov::{self, Matrix, Qbd, QbdSolution, SweepPlan};
use crate::model::Context;
use crate::model::finite_skip::chain::Chain;
use crate::number::{Computation, Estimate, Rational, Real, Scalar, Scaled, Work, twin_pace};
use crate::solution::Request;

/// Up to this many operations a chain is solved in a wider type, and above twice in doubles.
const MAX_OPERATIONS_FOR_WIDER: f64 = 2e6;
/// With `--digits`, a wider type is needed anyway, unless it is out of reach.
const MAX_OPERATIONS_FOR_DIGITS: f64 = 1e10;
/// Pairs of doubles have 19 digits to spare beyond the default goal. A claim that no twin tests spends four of them.
const SPARE_FACTOR: f64 = 1e4;
/// Over more levels, one rounding can be compounded in a way that only a twin shows.
const MAX_LEVELS_WITHOUT_TWIN: usize = 40;
/// A boundary that takes more operations than this is solved only once.
const MAX_BOUNDARY_FOR_TWIN: f64 = 2e10;

pub(super) struct Route<'a> {
    pub chain: &'a Chain<'a>,
    pub context: &'a Context<'a>,
    /// Without sweeps, the blocks are dense.
    pub sweeps: Option<SweepPlan>,
    pub cost: Work,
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
        let pace = if is_twin { twin_pace() } else { Rational::one() };
        let rates = Rates::<S>::new(chain, &pace);
        let (listed, has_times) = (Request::Distribution.count(context.options), context.options.asks_for_times());
        let (values, levels, method_error, times) = if let Some(plan) = self.sweeps {
            // The means magnify the error of a level's shape a few times.
            let (goal, plan) = (context.accuracy.tolerance::<S>().scaled(-3).log2(), SweepPlan { is_twin, ..plan });
            let swept = markov::sweep_levels(&Stencil::new(chain, &rates, is_twin), &plan, goal, context.budget)?;
            let mut values = measures::measure(chain, &rates, &swept.occupancy);
            values.extend(swept.level_probabilities().take(listed));
            let times = has_times.then(|| Times::drained(chain, &rates, &swept, plan.patience, context));
            (values, swept.occupancy.levels.len(), swept.relative_error, times)
        } else {
            let solve = |qbd: &Qbd<S>| match g {
                Some(g) if is_twin => qbd.solve_from(Some(&qbd.stepped(g)?)),
                g => qbd.solve_from(g),
            };
            let (values, solution) = solve_dense(chain, &rates, context, &solve)?;
            let waiting = has_times.then(|| Waiting::new(chain, &rates, &solution)).transpose()?;
            (values, chain.space.largest(), S::zero(), waiting.map(|waiting| waiting.times()))
        };
        let times = times.map(|times| times.measure(&rates.pace, chain, context)).transpose()?;
        let likely_level = values[measures::MEAN_NUMBER].plain().to_f64().min(levels as f64);
        let roundings = |level: usize| rounding::at_level(level, likely_level, levels);
        let metrics = values.len() - listed;
        let output = |(index, value): (usize, Scaled<S>)| {
            let of_metric = if index == measures::PROB_EMPTY { 0 } else { chain.space.largest() };
            let level = index.checked_sub(metrics).unwrap_or(of_metric);
            // Above the top, the error of one ratio is compounded.
            let beyond = level.saturating_sub(levels) as f64;
            let error = value.value.clone() * &method_error * S::from_f64(1.0 + beyond / 4.0);
            (value.estimate().with_method_error(error), roundings(level) + 3.0 * beyond)
        };
        let times = times.into_iter().flatten().map(|(time, own)| (time, own + roundings(chain.space.largest())));
        Ok(values.into_iter().enumerate().map(output).chain(times).collect())
    }

    fn g<S: Real>(&self) -> Result<Matrix<S>> {
        keep_freed_memory();
        let rates = Rates::new(self.chain, &Rational::one());
        let repeating = Blocks::new(&self.chain.space, &rates).level(self.chain.space.largest() + 1);
        Ok(markov::first_passage(&repeating, &repeating.phase_classes())?.g)
    }

    fn needs_twin<S: Real>(&self) -> bool {
        let is_demanded = self.context.accuracy.demanded.is_some();
        let limit = if is_demanded { MAX_OPERATIONS_FOR_DIGITS } else { MAX_OPERATIONS_FOR_WIDER };
        S::IS_DOUBLE && (self.cost.operations > limit || self.sweeps.is_some())
    }
}

impl Computation for Route<'_> {
    fn run<S: Real>(&self) -> Result<Vec<Estimate<S>>> {
        let load = || self.chain.queue.flow.load.to_real();
        if S::BOUNDED_RANGE && self.skips_doubles() {
            let generous = |(estimate, roundings): (Estimate<S>, f64)| (estimate, roundings * SPARE_FACTOR);
            return Ok(with_imbalance(self.solve(false, None)?.into_iter().map(generous).collect(), &load()));
        }
        if !self.needs_twin::<S>() {
            return Ok(self.solve(false, None)?.into_iter().map(|(estimate, _)| estimate).collect());
        }
        let (is_dense, options) = (self.sweeps.is_none(), self.context.options);
        let levels = self.chain.space.largest().max(options.distribution.unwrap_or(0));
        let is_plain = levels <= MAX_LEVELS_WITHOUT_TWIN && !options.asks_for_times();
        if is_dense && (is_plain || boundary_operations(self.chain) > MAX_BOUNDARY_FOR_TWIN) {
            keep_freed_memory();
            return Ok(with_imbalance(self.solve(false, None)?, &load()));
        }
        // The two solves share the costly matrix G, and the twin tests it by one more step of its equation.
        let g = is_dense.then(|| self.g::<S>()).transpose()?;
        let solve = |is_twin: bool| self.context.budget.watching(|| self.solve(is_twin, g.as_ref()));
        let (own, twin) = if self.context.budget.fits(2.0 * size_of::<S>() as f64 * self.cost.stored_scalars) {
            rayon::join(|| solve(false), || solve(true))
        } else {
            (solve(false), solve(true))
        };
        Ok(own?
            .into_iter()
            .zip(&twin?)
            .map(|((own, roundings), (twin, _))| own.with_twin(twin, roundings, false))
            .collect())
    }

    fn skips_doubles(&self) -> bool {
        let is_small = self.sweeps.is_none() && self.cost.operations <= MAX_OPERATIONS_FOR_WIDER;
        is_small && self.context.accuracy.demanded.is_none() && !self.context.options.asks_for_times()
    }

    fn cost(&self) -> Work {
        self.cost
    }
}
