//! Each mean as that of balanced fairness, which is known exactly, times their ratio.
//!
//! The ratio has no pole at `max_load` and changes slowly, so about ten terms of its series give it far into heavy load.
//!
//! A law of many phases, or none, allows too few terms. Its projections then make a ladder, and the ratio is a product:
//! from balanced fairness to the coarsest projection, and from each to the next. The later factors have fewer terms,
//! but are nearer to 1.

use super::pade::{self, LEAST_TERMS, Sum, quotient};
use super::terms::Terms;
use crate::error::{ErrorKind, Result};
use crate::markov::truncation::Allowance;
use crate::model::cluster::balanced;
use crate::model::cluster::chain::laws::{Laws, Projections};
use crate::number::{Number, Rational, Scalar, Wide};

/// The phases of the projections. A law of no more than the first is never projected.
const RUNGS: [usize; 9] = [3, 4, 6, 8, 11, 16, 24, 40, 200];
const PROJECTION_DEPTH: usize = 8;
const MAX_ORDER: usize = 24;
/// The error of a sum is this times its spread, over the share of `max_load` that is left. In random models the true
/// error came to less than half of that.
const SAFETY: f64 = 2.0;
/// The projections to come are taken to change so many times what the last did, and the one before it.
const PROJECTION_SAFETY: [f64; 2] = [2.0, 1.0];
/// The relative error that projections in doubles leave in any case.
const PROJECTION_FLOOR: f64 = 1e-10;
/// At best a term divides the error by this, over the share of `max_load` that is taken.
const BEST_GAIN: f64 = 4.0;

pub(super) struct Ladder<'a> {
    laws: &'a Laws<'a>,
    projections: Projections<'a>,
    /// The product form, the main series, and then those of finer projections.
    rungs: Vec<Terms>,
    /// The outputs of balanced fairness, with the jobs in place of the waiting jobs.
    balanced: Vec<Number>,
    /// Where the series are summed. Their unit of load keeps the terms near 1.
    x: Rational,
    /// The load over `max_load`.
    nearness: Rational,
    gathered: f64,
}

impl<'a> Ladder<'a> {
    pub fn new(laws: &'a Laws<'a>, max_load: &Number, allowance: &mut Allowance) -> Result<Self> {
        let demand = laws.demand;
        // Without interruptions a waiting job has no phase, and the series of a heavy tail would diverge.
        let is_interrupted = laws.exponential()?.hazard.is_positive();
        let projections = if is_interrupted { laws.projections(RUNGS[0])? } else { laws.unprojected() };
        let streams = projections.streams(RUNGS[0], PROJECTION_DEPTH, allowance)?;
        let (gathered, nearness) = (laws.gathered(&streams), (&demand.flow.load / max_load).middle());
        let outcome = balanced::means(laws.cluster, demand, laws.levels(), laws.context)?;
        let jobs = outcome.visited(demand).map(|(times, visits)| &times.response * &demand.flow.arrival_rate * visits);
        let balanced = jobs.flat_map(|jobs| [jobs.clone(), jobs]).chain(outcome.distribution.clone()).collect();
        let x = nearness.clone().larger(Rational::from_f64(gathered));
        let rungs = [laws.product_form()?, streams].map(|streams| Terms::new(streams, &x, laws)).into();
        Ok(Self { laws, projections, rungs, balanced, x, nearness, gathered })
    }

    pub fn main(&self) -> &Terms {
        &self.rungs[1]
    }

    /// Of the main series. The waits begin at the second power, and rare long jobs show only in long queues.
    pub fn least_order(&self) -> usize {
        (LEAST_TERMS + 1).max(self.laws.levels() + LEAST_TERMS - 2).max(self.gathered as usize + 1)
    }

    fn least_order_at(&self, rung: usize) -> usize {
        self.least_order() - usize::from(rung > 1)
    }

    /// log₁₀ of the least share of the error that these seconds could leave.
    pub fn log10_gain_within(&self, seconds: f64) -> f64 {
        let terms = (self.main().order() + 1..=MAX_ORDER).take_while(|&order| self.main().fits(order, seconds));
        (terms.count() + 1) as f64 * (self.nearness.log2() - BEST_GAIN.log2()) * std::f64::consts::LOG10_2
    }

    /// Gives each rung the terms that fit into these seconds, and tells whether any is new.
    pub fn grow(&mut self, seconds: f64, allowance: &mut Allowance) -> Result<bool> {
        let mut has_grown = false;
        for rung in 1..=RUNGS.len() {
            if rung == self.rungs.len() {
                if self.projections.are_whole(RUNGS[rung - 2]) || !self.is_ready(rung - 1) {
                    break;
                }
                let Ok(streams) = self.projections.streams(RUNGS[rung - 1], PROJECTION_DEPTH, allowance) else { break };
                self.rungs.push(Terms::new(streams, &self.x, self.laws));
            }
            while self.has_room(rung, seconds) {
                // The product form keeps step with the main series.
                let first = if rung == 1 { 0 } else { rung };
                match self.rungs[first..=rung].iter_mut().try_for_each(|terms| terms.extend(allowance)) {
                    Ok(()) => has_grown = true,
                    Err(error) if matches!(error.kind(), ErrorKind::Limit | ErrorKind::Accuracy) => {
                        self.rungs[rung].has_failed = true;
                    }
                    Err(error) => return Err(error),
                }
            }
        }
        Ok(has_grown)
    }

    fn is_ready(&self, rung: usize) -> bool {
        self.rungs[rung].order() >= self.least_order_at(rung)
    }

    fn has_room(&self, rung: usize, seconds: f64) -> bool {
        let terms = &self.rungs[rung];
        let order = (terms.order() + 1).max(self.least_order_at(rung));
        let others = self.rungs.iter().map(|terms| terms.bytes).sum::<f64>() - terms.bytes;
        let of_product_form = || if rung == 1 { self.rungs[0].cost(order).1 - self.rungs[0].bytes } else { 0.0 };
        order <= if rung == 1 { MAX_ORDER } else { self.rungs[rung - 1].order() }
            && terms.fits(order, seconds)
            && self.laws.context.budget.fits(others + terms.cost(order).1 + of_product_form())
    }

    /// The outputs before the levels.
    fn means(&self) -> usize {
        self.balanced.len() - self.laws.levels()
    }

    fn is_wait(&self, output: usize) -> bool {
        output < self.means() && output % 2 == 1
    }

    /// The series of one output at a rung, from its first term other than 0.
    fn series(&self, rung: usize, output: usize) -> Vec<Wide> {
        let first = output.checked_sub(self.means()).unwrap_or(1);
        let (output, first) = match self.is_wait(output) {
            true if rung == 0 => (output - 1, first),
            is_wait => (output, first + usize::from(is_wait)),
        };
        quotient(&self.rungs[rung].series(Some(output))[first..], &self.rungs[rung].series(None))
    }

    /// One series can seem to have settled by chance, but hardly all at once. So no relative size is left below that of
    /// any mean, or of the probability of an empty cluster.
    fn pooled(&self, sizes: Vec<Wide>) -> impl Iterator<Item = Wide> {
        let largest = sizes[..=self.means()].iter().cloned().fold(Wide::zero(), Wide::larger);
        sizes.into_iter().map(move |size| size.larger(largest.clone()))
    }

    /// The outputs, once there are terms and rungs enough to tell their errors.
    pub fn numbers(&self) -> Option<Vec<Number>> {
        let top = (1..self.rungs.len()).take_while(|&rung| self.is_ready(rung)).last()?;
        let is_whole = self.projections.are_whole(RUNGS[top - 1]);
        if !is_whole && top < 3 {
            return None;
        }
        let [x, nearness] = [&self.x, &self.nearness].map(Wide::from_rational);
        let safety = Wide::from_f64(SAFETY) / Wide::from_rational(&(Rational::one() - &self.nearness));
        let outputs = 0..self.balanced.len();
        let mut values: Vec<Wide> = outputs.clone().map(|output| x.powi(self.is_wait(output).into())).collect();
        let mut errors = vec![self.rungs[..=top].iter().map(Terms::rounding).sum::<Wide>(); values.len()];
        for rung in 1..=top {
            let factor = |output: usize| {
                let terms = quotient(&self.series(rung, output), &self.series(rung - 1, output));
                let sum = match rung {
                    1 => pade::by_approximants(&terms, &x, &nearness),
                    _ => pade::by_terms(&terms, &x, &x.clone().smaller(Wide::one())),
                };
                (sum.value.is_positive() && sum.value.is_finite() && sum.spread.is_finite()).then_some(sum)
            };
            let factors: Vec<Sum> = outputs.clone().map(factor).collect::<Option<_>>()?;
            let spreads = factors.iter().map(|factor| &factor.spread / &factor.value * &safety).collect();
            errors.iter_mut().zip(self.pooled(spreads)).for_each(|(error, spread)| *error += spread);
            if let Some(&weight) = PROJECTION_SAFETY.get(top - rung).filter(|_| !is_whole) {
                let steps =
                    factors.iter().map(|factor| (&factor.value - Wide::one()).abs() * Wide::from_f64(weight)).collect();
                let floor = Wide::from_f64(PROJECTION_FLOOR);
                errors.iter_mut().zip(self.pooled(steps)).for_each(|(error, step)| *error += step + &floor);
            }
            values.iter_mut().zip(factors).for_each(|(value, factor)| *value *= factor.value);
        }
        let ratios = values.iter().zip(errors).map(|(value, error)| Number::with_error(value, &(error * value)));
        Some(ratios.zip(&self.balanced).map(|(ratio, balanced)| ratio * balanced).collect())
    }
}
