//! The wait and the response on one server with Poisson arrivals, for sizes that are multiples of one step.
//!
//! The tail T of the wait has a kink at every sum of sizes. Between two steps it is smooth, and its Taylor series
//! follows from T′(x) = λ(T(x) − E[T(x − S)]), where T is 1 below 0 (Takács 1962). Far out it is Ce^−θx (Cramér and
//! Lundberg). From the largest size on, T(x)e^θx is an average of its earlier values, so once it has stayed near C
//! for that long it stays there.

use num_integer::Integer;

use super::log_tail::{LOG_FLOOR, exponential, falling_root, log_level};
use super::queue::Queue;
use crate::budget::check_watched;
use crate::error::{Error, Result};
use crate::markov::{add_scaled, dot};
use crate::model::Context;
use crate::number::{Computation, Estimate, Number, Rational, Real, Scalar, Wide, Work};
use crate::solution::{Field, Request, Solution, TIMES};

/// Every step of the tail visits each size, so the work grows with their number.
const MAX_ATOMS: usize = 2000;
/// The most steps in the largest size.
const MAX_SPAN: usize = 1_000_000;
/// The tail is mostly exponential within so many of the largest size, for each bit.
const SPANS_PER_BIT: f64 = 0.5;
/// The most multiply-adds of a default solve: about a second.
const MAX_OPERATIONS: f64 = 1e8;
/// A run may go this many times as far as was foreseen, and `--digits` may take this many times the work.
const ALLOWANCE: f64 = 30.0;
/// The tail may have lost this many bits to rounding when it is compared with its limit.
const NOISE_BITS: i64 = 22;

pub(super) struct Lattice<'a> {
    context: &'a Context<'a>,
    /// The time of one step.
    step: Rational,
    /// The sizes in steps, ascending, each with its probability.
    atoms: Vec<(usize, Rational)>,
    load: &'a Rational,
    /// Arrivals in each step.
    rate: Rational,
    /// About how many steps the requests reach, and how many terms each needs.
    cells: f64,
    terms: f64,
}

impl<'a> Lattice<'a> {
    /// For one server with Poisson arrivals. None if it is empty or unstable, or if the steps would be too many.
    pub fn of(queue: &'a Queue, context: &'a Context) -> Option<Self> {
        let [class] = queue.classes.as_slice() else { return None };
        let (sizes, load) = (
            class.law.atoms(MAX_ATOMS)?,
            queue.flow.load.fraction().filter(|&load| load.is_positive() && *load < Rational::one())?,
        );
        let common = sizes.iter().fold(Rational::zero(), |common, (size, _)| {
            Rational::from_parts(common.numerator().gcd(size.numerator()), common.denominator().lcm(size.denominator()))
        });
        let in_steps =
            |(size, prob): (Rational, _)| Some(((size / &common).to_usize().filter(|&size| size <= MAX_SPAN)?, prob));
        let atoms: Vec<(usize, Rational)> = sizes.into_iter().map(in_steps).collect::<Option<_>>()?;
        let rate = load / atoms.iter().map(|(size, prob)| prob * Rational::from(*size)).sum::<Rational>();
        let mut lattice = Self { context, step: common / &queue.capacity, atoms, load, rate, cells: 0.0, terms: 0.0 };

        let (options, span, rough) = (context.options, lattice.span() as f64, Tail::<f64>::new(&lattice));
        let quantiles = options.quantiles.iter().map(|p| span - log_level::<f64>(p) / rough.decay);
        let farthest =
            options.tails.iter().map(|time| (time / &lattice.step).to_f64()).chain(quantiles).fold(1.0, f64::max);
        let bits = context.accuracy.goal_bits() as f64;
        (lattice.cells, lattice.terms) =
            (farthest.min(SPANS_PER_BIT * bits * span), rough.terms as f64 * (bits / 53.0).max(2.0));
        let allowed = MAX_OPERATIONS * if context.accuracy.demanded.is_some() { ALLOWANCE } else { 1.0 };
        let Work { operations, stored_scalars } = lattice.cost();
        (operations <= allowed && context.budget.fits(16.0 * stored_scalars)).then_some(lattice)
    }

    fn span(&self) -> usize {
        self.atoms.last().map_or(0, |(size, _)| *size)
    }

    pub fn add_times(&self, solution: &mut Solution) -> Result<()> {
        let (options, step) = (self.context.options, Number::from(&self.step));
        let mut numbers = self.context.evaluate(self)?.into_iter();
        solution.set_givens(Request::Quantile, options);
        for (index, number) in (0..2 * options.quantiles.len()).zip(&mut numbers) {
            solution.set(Field::Quantile(index / 2, TIMES[index % 2]), number * &step);
        }
        solution.set_givens(Request::Tail, options);
        numbers.enumerate().for_each(|(index, number)| solution.set(Field::Tail(index / 2, TIMES[index % 2]), number));
        Ok(())
    }
}

impl Computation for Lattice<'_> {
    fn run<S: Real>(&self) -> Result<Vec<Estimate<S>>> {
        let (options, log_two) = (self.context.options, S::from_f64(2.0).ln());
        let (mut tail, mut values) = (Tail::<S>::new(self), Vec::new());
        // The wait is the response of a job of size 0.
        let own_sizes = [&[(0, Rational::one())][..], &self.atoms];
        for probability in &options.quantiles {
            for sizes in own_sizes {
                values.push(tail.quantile(probability, sizes)?);
            }
        }
        for time in options.tails.iter().map(|time| time / &self.step) {
            for sizes in own_sizes {
                let started = sizes.partition_point(|(size, _)| Rational::from(*size) <= time);
                let value = exponential(&tail.log_with(sizes, started, &S::from_rational(&time))?, &log_two);
                let error = tail.doubt() * &value.value + &value.method_error;
                values.push(value.with_method_error(error));
            }
        }
        Ok(values)
    }

    fn cost(&self) -> Work {
        let operations = self.cells * self.terms * (self.atoms.len() + 6) as f64;
        Work { operations, stored_scalars: self.cells * (self.terms + 1.0) }
    }
}

struct Tail<'a, S> {
    lattice: &'a Lattice<'a>,
    /// Each positive size, with the rate of its arrivals.
    rates: Vec<(usize, S)>,
    /// θ and ln C.
    decay: S,
    log_limit: S,
    terms: usize,
    /// The Taylor coefficients at the start of each step.
    series: Vec<S>,
    /// The integral of T over each step.
    integrals: Vec<S>,
    /// For how many steps T(x)e^θx has been within the `tolerance` of C.
    calm: usize,
    tolerance: S,
}

impl<'a, S: Real> Tail<'a, S> {
    fn new(lattice: &'a Lattice<'a>) -> Self {
        let positive =
            || lattice.atoms.iter().filter(|(size, _)| *size > 0).map(|(size, p)| (*size, p * &lattice.rate));
        let rates: Vec<(usize, S)> = positive().map(|(size, rate)| (size, S::from_rational(&rate))).collect();
        let (decay, log_limit) = lundberg::<S>(&positive().collect::<Vec<_>>(), lattice.load);
        let growth = 2.0 * rates.iter().map(|(_, rate)| rate.to_f64()).sum::<f64>() + decay.to_f64();
        let mut log2_term = 2.0 * decay.to_f64();
        let is_enough = |&term: &usize| {
            log2_term += (growth / term as f64).log2();
            log2_term < -(S::bits() as f64) || log2_term.is_nan()
        };
        let terms = 1 + (1..).find(is_enough).unwrap_or(1);
        let tolerance = lattice.context.accuracy.tolerance::<S>().scaled(-8).larger(S::epsilon().scaled(NOISE_BITS));
        Self { lattice, rates, decay, log_limit, terms, series: Vec::new(), integrals: Vec::new(), calm: 0, tolerance }
    }

    fn is_settled(&self) -> bool {
        self.calm > self.lattice.span() + 1
    }

    /// The relative error of taking the limit for the tail. Between steps it may be further off than at them.
    fn doubt(&self) -> S {
        if self.is_settled() { self.tolerance.scaled(2) } else { S::zero() }
    }

    /// T(x) = λ E[∫ T over (x − S, x)], at the next step. It has no negative term.
    fn renewed(&self) -> S {
        let mut earlier = self.integrals.iter().rev().cloned().chain(std::iter::repeat(S::one()));
        let (mut value, mut integral, mut covered) = (S::zero(), S::zero(), 0);
        for (size, rate) in &self.rates {
            integral += earlier.by_ref().take(size - covered).sum::<S>();
            value.add_product(rate, &integral);
            covered = *size;
        }
        value
    }

    fn extend_to(&mut self, time: f64) -> Result<()> {
        let (lattice, terms) = (self.lattice, self.terms);
        let total: S = self.rates.iter().map(|(_, rate)| rate).sum();
        let inverses: Vec<S> = (1..=terms).map(|n| S::one() / S::from_usize(n)).collect();
        // The differential equation keeps an absolute error while T falls, so T is renewed before it has fallen far.
        let period = (1.0 / self.decay.to_f64()).clamp(1.0, lattice.span() as f64) as usize;
        while self.integrals.len() as f64 <= time && !self.is_settled() {
            let (cell, start) = (self.integrals.len(), self.series.len());
            let value = if cell % period == 0 { self.renewed() } else { self.series[start - terms..].iter().sum() };
            if cell % period == 0 {
                check_watched()?;
                let bytes = 2.0 * (start * size_of::<S>()) as f64;
                lattice.context.budget.require(bytes, || format!("a tail of {cell} steps"))?;
            }
            if !value.is_positive() || (S::BOUNDED_RANGE && value.log2() < -800.0) {
                return Err(Error::accuracy("the tail of the wait is too small for the working precision"));
            }
            if cell as f64 > ALLOWANCE * lattice.cells + 1e4 {
                return Err(Error::limit("the tail of the wait takes too long to become exponential"));
            }
            let log_limit = self.log_limit.clone() - S::from_usize(cell) * &self.decay;
            let is_near = (value.log2() - log_limit.to_f64() * std::f64::consts::LOG2_E).abs() < 1e-6
                && (value.clone() / log_limit.exp() - S::one()).abs() <= self.tolerance;
            self.calm = if is_near { self.calm + 1 } else { 0 };

            let mut delayed = vec![S::zero(); terms - 1];
            for (size, rate) in &self.rates {
                match cell.checked_sub(*size) {
                    Some(earlier) => add_scaled(&mut delayed, rate, &self.series[earlier * terms..][..terms - 1]),
                    None => delayed[0] += rate,
                }
            }
            self.series.push(value);
            for (term, (delayed, inverse)) in delayed.into_iter().zip(&inverses).enumerate() {
                self.series.push((self.series[start + term].clone() * &total - delayed) * inverse);
            }
            self.integrals.push(dot(&self.series[start..], &inverses));
        }
        Ok(())
    }

    fn log_at(&mut self, time: &S) -> Result<S> {
        let rough = time.to_f64().max(0.0);
        let bound = -time.clone() * &self.decay;
        if bound.to_f64() < LOG_FLOOR {
            return Ok(bound);
        }
        if rough >= self.integrals.len() as f64 {
            self.extend_to(rough)?;
        }
        let mut cell = rough as usize;
        if cell >= self.integrals.len() {
            return Ok(bound + &self.log_limit);
        }
        cell -= usize::from(cell > 0 && S::from_usize(cell) > *time);
        let (within, series) = (time.clone() - S::from_usize(cell), &self.series[cell * self.terms..][..self.terms]);
        Ok(series.iter().rev().fold(S::zero(), |later, coefficient| later * &within + coefficient).ln())
    }

    /// ln P(wait + size > `time`), where only the first `started` of the `sizes` can be done by then.
    fn log_with(&mut self, sizes: &[(usize, Rational)], started: usize, time: &S) -> Result<S> {
        let mut terms = Vec::new();
        for (index, (size, prob)) in sizes.iter().enumerate().rev() {
            let log = if index < started { self.log_at(&(time.clone() - S::from_usize(*size)))? } else { S::zero() };
            terms.push((log, S::from_rational(prob)));
        }
        let largest = terms[0].0.clone();
        Ok(terms.into_iter().map(|(log, prob)| (log - &largest).exp() * prob).sum::<S>().ln() + largest)
    }

    /// Of the wait plus one of these sizes. Its tail jumps at each of them, since a job may not wait at all.
    fn quantile(&mut self, probability: &Rational, sizes: &[(usize, Rational)]) -> Result<Estimate<S>> {
        let (least, prob) = &sizes[0];
        let exactly = |size: usize| Estimate::new(S::from_usize(size));
        if *probability <= prob * (Rational::one() - self.lattice.load) {
            return Ok(exactly(*least).with_rounding_error(S::zero()));
        }
        let level = log_level::<S>(probability);
        let size = |index: usize| S::from_usize(sizes[index].0);
        // The last size at which the tail is still above the level.
        let (mut below, mut above) = (0, sizes.len());
        while above - below > 1 {
            let middle = (below + above) / 2;
            *if self.log_with(sizes, middle + 1, &size(middle))? > level { &mut below } else { &mut above } = middle;
        }
        // Lundberg's bound, and a step to spare.
        let end = if above < sizes.len() { size(above) } else { size(below) + S::one() - level.clone() / &self.decay };
        let mut excess = |time: &S| Ok(self.log_with(sizes, above, time)? - &level);
        let ends: [(S, S); 2] = [(size(below), excess(&size(below))?), (end.clone(), excess(&end)?)];
        if !ends[0].1.is_positive() && sizes[below].0 == 0 {
            return Err(Error::accuracy("a quantile cannot be told from zero at the working precision"));
        }
        if ends[1].1.is_positive() && above < sizes.len() {
            return Ok(exactly(sizes[above].0));
        }
        let time = if ends[0].1.is_positive() { falling_root(excess, ends)? } else { size(below) };
        let is_far = time.to_f64() >= self.integrals.len() as f64;
        Ok(Estimate::new(time).with_method_error(if is_far { self.doubt() / &self.decay } else { S::zero() }))
    }
}

/// The θ > 0 with λ(E[exp(θS)] − 1) = θ, and ln C = ln((1 − ρ) / (λE[S exp(θS)] − 1)).
fn lundberg<S: Real>(rates: &[(usize, Rational)], load: &Rational) -> (S, S) {
    let slack = Rational::one() - load;
    let (decay, log_limit) = Wide::with_bits(S::bits() + 64 + 2 * -slack.log2() as usize, || {
        let rates: Vec<_> =
            rates.iter().map(|(size, rate)| (Wide::from_usize(*size), Wide::from_rational(rate))).collect();
        // ln(λ(E[exp(θS)] − 1) / θ) is convex, so Newton's method converges from any start.
        let mut decay = Wide::from_rational(&slack) / rates.last().map_or_else(Wide::one, |(size, _)| size.clone());
        let mut is_last = false;
        loop {
            let (mut value, mut slope) = (Wide::zero(), Wide::zero());
            for (size, rate) in &rates {
                let grown = (size * &decay).exp_m1();
                value.add_product(rate, &grown);
                slope.add_product(rate, &((grown + Wide::one()) * size));
            }
            if is_last {
                return (decay, (Wide::from_rational(&slack) / (slope - Wide::one())).ln());
            }
            let step = (&value / &decay).ln() / (slope / value - Wide::one() / &decay);
            decay -= &step;
            is_last = !step.is_finite() || step.log2() - decay.log2() < -(Wide::bits() as f64) / 2.0;
        }
    });
    (S::from_wide(&decay), S::from_wide(&log_limit))
}
