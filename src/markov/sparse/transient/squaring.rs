//! Small chains at any time, however stiff: the matrix of a short time is squared until it spans the long one.
//!
//! The first matrix is a Poisson mixture of ticks, so nothing is subtracted. Given where a path of n states starts
//! and ends, its ticks are at most n − 1 more than a Poisson count. That bounds the relative error which cutting
//! the mixture leaves in each entry, however small the entry is (as in Shao, Gao and Xue 2014).

use std::sync::Arc;

use super::masses::{Errors, Mass, Snapshot};
use super::ticks::{Count, Ticks, most_ticks};
use crate::budget::Budget;
use crate::error::Result;
use crate::markov::sparse::elimination::Entry;
use crate::markov::sparse::generator::line;
use crate::markov::{Matrix, add_scaled};
use crate::number::{DoubleDouble, Extended, Number, Rational, Scalar, Wide};

/// Entries below 2^this are dropped, before their exponents overflow. No number of squarings brings them back in sight.
const DROPPED: f64 = 2.0 * Number::VANISHING_LOG2;

/// A few more terms cost little, and make all the digits of a double right.
const SPARE_BITS: f64 = 20.0;

/// The distribution after some time, and the ticks spent in each state until then.
type Span<S> = [Vec<S>; 2];

pub(super) struct Squaring<'a> {
    ticks: &'a Arc<Ticks>,
    /// The mean number of ticks in each time.
    means: Vec<Rational>,
    /// That of the first matrix.
    unit: Rational,
    goal_bits: f64,
    squarings: usize,
    /// The most ticks that the first matrix allows for.
    order: usize,
}

impl<'a> Squaring<'a> {
    pub fn new(ticks: &'a Arc<Ticks>, times: &[Rational], goal_bits: f64) -> Self {
        let means: Vec<Rational> = times.iter().map(|time| time * &ticks.rate).collect();
        let unit = if ticks.is_discrete { Rational::one() } else { Rational::new(1, 2) };
        let mut plan = Self { ticks, means, unit, goal_bits: goal_bits + SPARE_BITS, squarings: 0, order: 1 };
        let most_units = plan.means.iter().map(|mean| plan.units(mean)).max().unwrap_or_else(Rational::zero);
        plan.squarings = most_units.bit_length() - 1;
        // Of c = n + mean ticks, more than m fall in one unit with a probability below c / (m + 1)!, as c ≤ the units.
        let mut log2_cut = plan.squarings as f64 + 1.0;
        while !ticks.is_discrete && log2_cut > -plan.goal_bits {
            plan.order += 1;
            log2_cut -= (plan.order as f64).log2();
        }
        plan
    }

    /// How many times the first matrix is applied for a time. A short time is left to the series for a vector.
    fn units(&self, mean: &Rational) -> Rational {
        let is_short = !self.ticks.is_discrete && *mean <= Rational::from(self.ticks.len() + 1);
        if is_short { Rational::zero() } else { (mean / &self.unit).floor() }
    }

    /// The terms of the series for a vector.
    fn terms(&self) -> usize {
        let states = self.ticks.len() as f64;
        if self.ticks.is_discrete { 1 } else { (states + most_ticks(states + 1.0, self.goal_bits)) as usize + 1 }
    }

    /// log₂ of the roundings in a result. A squaring doubles the relative error of its matrix.
    fn log2_roundings(&self) -> f64 {
        let (states, ticks) = (self.ticks.len() as f64, self.ticks);
        let per_unit = self.order as f64 * ticks.roundings(&ticks.outgoing) + 3.0 * (states + 1.0);
        let of_series = self.terms() as f64 * ticks.roundings(&ticks.incoming);
        self.squarings as f64 + 1.0 + (per_unit + of_series * (-(self.squarings as f64)).exp2()).log2()
    }

    /// The bits of the wide floats, if pairs of doubles have too few.
    fn wide_bits(&self) -> Option<usize> {
        let bits = self.goal_bits - SPARE_BITS + 1.0 + self.log2_roundings();
        (bits > -DoubleDouble::round_off()).then_some(bits as usize + 40)
    }

    /// The nominal time and the memory.
    pub fn cost(&self) -> (f64, f64) {
        let (states, times) = (self.ticks.len() as f64, self.means.len() as f64);
        let (single, in_product, bytes) = match self.wide_bits() {
            None => (Extended::seconds(), 2e-9, Extended::bytes()),
            Some(bits) => Wide::with_bits(bits, || (Wide::seconds(), Wide::seconds() / 6.0, Wide::bytes())),
        };
        let product = states * states * (states * in_product + 8.0 * single);
        let first = self.order as f64 * product.min(states * self.ticks.work() * single);
        let series = self.terms() as f64 * (self.ticks.work() + 2.0 * (times + 1.0) * states) * single;
        let each = product + (times + 1.0) * states * states * single;
        (first + series + self.squarings as f64 * each, (5.0 * states + 6.0 * times) * states * bytes)
    }

    pub fn run(&self, budget: &Budget) -> Result<Vec<Snapshot>> {
        budget.expect(self.cost().0, || format!("a chain of {} states over time", self.ticks.len()));
        match self.wide_bits() {
            None => Wide::with_bits(160, || self.run_in::<Extended>(budget)),
            Some(bits) => Wide::with_bits(bits, || self.run_in::<Wide>(budget)),
        }
    }

    fn run_in<S: Mass + Entry>(&self, budget: &Budget) -> Result<Vec<Snapshot>> {
        let mut units: Vec<Rational> = self.means.iter().map(|mean| self.units(mean)).collect();
        let rests = self.means.iter().zip(&units).map(|(mean, units)| mean - units * &self.unit);
        let mut spans = self.series::<S>([self.unit.clone()].into_iter().chain(rests));
        let [_, mut visits] = spans.remove(0);
        let (mut power, mut has_dropped) = (self.first_matrix::<S>(), false);
        // The visits in the span of `power`, and then those after it.
        let extended = |power: &Matrix<S>, first: &[S], later: &[S]| {
            let mut sum = power.left_product(later);
            add_scaled(&mut sum, &S::one(), first);
            sum
        };
        for squaring in 0..=self.squarings {
            for (units, span) in units.iter_mut().zip(&mut spans) {
                let half = units.scaled(-1);
                if !half.is_integer() {
                    *span = [power.left_product(&span[0]), extended(&power, &visits, &span[1])];
                }
                *units = half.floor();
            }
            if squaring < self.squarings {
                budget.check()?;
                if power.rows() > 200 {
                    budget.report(|| {
                        format!("squaring a matrix of {} states: {squaring} of {}", power.rows(), self.squarings)
                    });
                }
                visits = extended(&power, &visits, &visits);
                let mut square = Matrix::zeros(power.rows(), power.rows());
                S::add_matrix_product(&mut square, &power, &power);
                for entry in square.entries_mut().iter_mut().filter(|entry| !entry.is_zero() && entry.log2() < DROPPED)
                {
                    (*entry, has_dropped) = (S::zero(), true);
                }
                power = square;
            }
        }
        let errors = Errors {
            relative: Wide::exp2(self.log2_roundings() + S::round_off()) + Wide::exp2(1.0 - self.goal_bits),
            absolute: if has_dropped { Wide::exp2(0.75 * DROPPED) } else { Wide::zero() },
        };
        let snapshot = |(span, mean): (Span<S>, &Rational)| {
            let span = span.map(|vector| vector.iter().map(S::wide).collect());
            Snapshot::rounded(self.ticks, &Wide::from_rational(mean), span, errors.clone())
        };
        Ok(spans.into_iter().zip(&self.means).map(snapshot).collect())
    }

    /// The spans from the start with these mean numbers of ticks.
    fn series<S: Mass>(&self, means: impl Iterator<Item = Rational>) -> Vec<Span<S>> {
        let (ticks, zeros) = (self.ticks, vec![S::zero(); self.ticks.len()]);
        let mut counts: Vec<Count> = means.map(|mean| Count::new(mean, ticks.is_discrete)).collect();
        let mut spans = vec![[zeros.clone(), zeros.clone()]; counts.len()];
        let (rows, mut now, mut visits) = (ticks.rows::<S>(&ticks.incoming), ticks.start::<S>(), zeros);
        for _ in 0..=self.terms() {
            for (count, span) in counts.iter_mut().zip(&mut spans) {
                let weight = S::of(&count.weight);
                span.iter_mut().zip([&now, &visits]).for_each(|(sum, vector)| add_scaled(sum, &weight, vector));
                count.advance();
            }
            add_scaled(&mut visits, &S::one(), &now);
            now = (0..now.len()).map(|position| rows.dot(position, &now)).collect();
        }
        spans
    }

    /// By Horner's rule.
    fn first_matrix<S: Mass + Entry>(&self) -> Matrix<S> {
        let (ticks, states) = (self.ticks, self.ticks.len());
        let probabilities: Vec<S> = ticks.probabilities.iter().map(S::from_rational).collect();
        let mut tick = Matrix::zeros(states, states);
        for from in 0..states {
            line(&ticks.outgoing, from).for_each(|(to, place)| tick[(from, to)] = probabilities[place].clone());
        }
        let mut count = Count::new(self.unit.clone(), ticks.is_discrete);
        let next_weight = |_| {
            let weight = S::of(&count.weight);
            count.advance();
            weight
        };
        let weights: Vec<S> = (0..=self.order).map(next_weight).collect();
        let is_sparse = 8 * ticks.outgoing.nnz() < states * states;
        weights.into_iter().rev().fold(Matrix::zeros(states, states), |later, weight| {
            let mut sum =
                Matrix::from_fn(states, states, |from, to| if from == to { weight.clone() } else { S::zero() });
            if is_sparse {
                for from in 0..states {
                    for (to, _) in line(&ticks.outgoing, from) {
                        add_scaled(sum.row_mut(from), &tick[(from, to)], later.row(to));
                    }
                }
            } else {
                S::add_matrix_product(&mut sum, &tick, &later);
            }
            sum
        })
    }
}
