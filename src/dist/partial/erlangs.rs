//! Partial moments of a mixture of Erlang laws with one rate.
//!
//! With N the number of phases completed by x, which is Poisson, E[Sⁿ; S ≤ x] is E[Sⁿ] P(N ≥ k + n) for k phases. So
//! every partial moment is a sum of Poisson probabilities with positive coefficients.

use super::Partials;
use crate::number::{Rational, Real};

/// Beyond this many mean phases, e^−z leaves the range of doubles and needs an exponent of its own.
const RANGE_LIMIT: f64 = 500.0;
/// Beyond this many, no job is left at any precision.
const FAR_LIMIT: f64 = 1e7;
const RESCALE_BITS: i64 = 200;
/// A tail of at least this probability may be taken as 1 minus the rest.
const LARGE_TAIL: f64 = 1.0 / 256.0;

/// What the probability of j completed phases is multiplied by.
struct Coefficients<S> {
    below: [S; 2],
    density: S,
    above: [S; 2],
}

pub(super) struct Erlangs<S> {
    rate: S,
    /// For j from 0 to one more than the most phases.
    rows: Vec<Coefficients<S>>,
    moments: [S; 2],
}

impl<S: Real> Erlangs<S> {
    /// `probs[k − 1]` is the probability of k phases.
    pub fn new(weight: &Rational, rate: &Rational, probs: &[Rational]) -> Self {
        let (weight, rate) = (S::from_rational(weight), S::from_rational(rate));
        let probs: Vec<S> = probs.iter().map(|prob| S::from_rational(prob) * &weight).collect();
        let prob = |k: usize| probs.get(k.wrapping_sub(1)).cloned().unwrap_or_else(S::zero);
        let work = |k: usize| prob(k) * S::from_usize(k) / &rate;
        let mut moments = [S::zero(), S::zero()];
        let mut rows = Vec::new();
        for j in 0..probs.len() + 2 {
            let density = prob(j) * S::from_usize(j);
            rows.push(Coefficients { below: moments.clone(), density, above: [S::zero(), S::zero()] });
            moments[0] += work(j);
            moments[1] += work(j.saturating_sub(1)) * S::from_usize(j) / &rate;
        }
        for j in (0..=probs.len()).rev() {
            let [later_work, later_prob] = rows[j + 1].above.clone();
            rows[j].above = [later_work + work(j), later_prob + prob(j + 1)];
        }
        Self { rate, rows, moments }
    }

    pub fn add_at(&self, x: &S, partials: &mut Partials<S>) {
        let mut poisson = Poisson::new(x.clone() * &self.rate);
        let [mut head, mut square, mut density, mut survival] = std::array::from_fn(|_| S::zero());
        for row in &self.rows {
            let prob = poisson.advance();
            if prob.is_zero() {
                continue;
            }
            partials.below[0].add_product(&prob, &row.below[0]);
            square.add_product(&prob, &row.below[1]);
            density.add_product(&prob, &row.density);
            partials.above[0].add_product(&prob, &row.above[0]);
            survival.add_product(&prob, &row.above[1]);
            head += prob;
        }
        let mut tail = S::one() - head;
        if tail.to_f64() < LARGE_TAIL {
            tail = poisson.rest();
        }
        partials.below[0].add_product(&tail, &self.moments[0]);
        partials.below[1] += (square + tail * &self.moments[1]) / x;
        partials.density.add_product(&density, x);
        partials.above[1].add_product(&survival, x);
    }
}

/// The Poisson probabilities of 0, 1, 2, … in turn.
struct Poisson<S> {
    mean: S,
    count: usize,
    /// The probability of `count` is `mantissa` × 2^`exponent`.
    mantissa: S,
    exponent: i64,
}

impl<S: Real> Poisson<S> {
    fn new(mean: S) -> Self {
        let rough = mean.to_f64();
        if rough > FAR_LIMIT || rough.is_nan() {
            return Self { mean: S::one(), count: 0, mantissa: S::zero(), exponent: 0 };
        }
        if !S::BOUNDED_RANGE || rough < RANGE_LIMIT {
            return Self { mantissa: (-mean.clone()).exp(), mean, count: 0, exponent: 0 };
        }
        let halvings = (rough * std::f64::consts::LOG2_E).floor();
        let mantissa = (S::from_f64(2.0).ln() * S::from_f64(halvings) - &mean).exp();
        Self { mean, count: 0, mantissa, exponent: -(halvings as i64) }
    }

    fn advance(&mut self) -> S {
        let prob = if self.exponent == 0 { self.mantissa.clone() } else { self.mantissa.scaled(self.exponent) };
        self.count += 1;
        self.mantissa *= self.mean.clone() / S::from_usize(self.count);
        if self.exponent < 0 && self.mantissa.to_f64() > 1.0 {
            let shift = RESCALE_BITS.min(-self.exponent);
            self.mantissa = self.mantissa.scaled(-shift);
            self.exponent += shift;
        }
        prob
    }

    /// The sum of all the probabilities to come, which must be falling.
    fn rest(&mut self) -> S {
        let mut sum = self.advance();
        let negligible = sum.clone() * S::epsilon();
        loop {
            let prob = self.advance();
            if prob <= negligible || !prob.is_finite() {
                return sum + prob;
            }
            sum += prob;
        }
    }
}
