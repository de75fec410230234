//! Partial moments of a mixture of Erlang laws with one rate.
//!
//! With N the number of phases completed by x, which is Poisson, E[Sⁿ; S ≤ x] is E[Sⁿ] P(N ≥ k + n) for k phases. So
//! every partial moment is a sum of Poisson probabilities with positive coefficients. Where k + n is not positive,
//! an exponential integral takes the sum's place.

use super::incomplete::{Pole, series_limit, upper_fraction, with_spare_bits};
use super::{Partials, zeros};
use crate::number::{Rational, Real, Scalar};

/// Beyond this many mean phases, e^−z leaves the range of doubles and needs an exponent of its own.
const RANGE_LIMIT: f64 = 500.0;
/// Beyond this many, no job is left at any precision.
const FAR_LIMIT: f64 = 1e7;
/// The exponent is given back in steps that keep the mantissa well within the range of doubles.
const RESCALE_BITS: i64 = 200;
/// A tail of at least this probability may be taken as 1 minus the rest.
const LARGE_TAIL: f64 = 1.0 / 256.0;

/// What the probability of j completed phases is multiplied by.
struct Coefficients<S> {
    mass_below: S,
    below: [S; 2],
    density: S,
    above: [S; 2],
}

/// What the negative moments need.
struct Inverses<S> {
    /// For each j, the coefficients of E[1/S; S > x] / rate and of E[1/S²; S > x] / rate².
    rows: Vec<[S; 2]>,
    /// The probabilities of one phase and of two, unless both are zero.
    short: Option<([S; 2], Pole<S>)>,
}

pub(super) struct Erlangs<S> {
    rate: S,
    /// For j from 0 to one more than the most phases.
    rows: Vec<Coefficients<S>>,
    moments: [S; 2],
    inverses: Option<Inverses<S>>,
}

impl<S: Real> Erlangs<S> {
    /// `probs[k − 1]` is the probability of k phases.
    pub fn new(weight: &Rational, rate: &Rational, probs: &[Rational], with_inverses: bool) -> Self {
        let (weight, rate) = (S::from_rational(weight), S::from_rational(rate));
        let probs: Vec<S> = probs.iter().map(|prob| S::from_rational(prob) * &weight).collect();
        let prob = |k: usize| probs.get(k.wrapping_sub(1)).cloned().unwrap_or_else(S::zero);
        let work = |k: usize| prob(k) * S::from_usize(k) / &rate;
        let mut moments = zeros::<S>();
        let (mut rows, mut mass) = (Vec::new(), S::zero());
        for j in 0..probs.len() + 2 {
            let (density, above) = (prob(j) * S::from_usize(j), zeros());
            mass += prob(j);
            rows.push(Coefficients { mass_below: mass.clone(), below: moments.clone(), density, above });
            moments[0] += work(j);
            moments[1] += work(j.saturating_sub(1)) * S::from_usize(j) / &rate;
        }
        for j in (0..=probs.len()).rev() {
            let [later_work, later_prob] = rows[j + 1].above.clone();
            rows[j].above = [later_work + work(j), later_prob + prob(j + 1)];
        }
        let inverses = with_inverses.then(|| {
            let mut rows = vec![zeros::<S>(); rows.len()];
            for j in (0..probs.len()).rev() {
                let [inverse, inverse_square] = rows[j + 1].clone();
                let (once, twice) = (S::from_usize(j + 1), S::from_usize((j + 1) * (j + 2)));
                rows[j] = [inverse + prob(j + 2) / once, inverse_square + prob(j + 3) / twice];
            }
            let short = Some([prob(1), prob(2)]).filter(|probs| probs.iter().any(S::is_positive));
            let pole =
                || with_spare_bits::<S, _>(series_limit::<S>(), || Pole::new(&Rational::zero(), series_limit::<S>()));
            Inverses { rows, short: short.map(|probs| (probs, pole())) }
        });
        Self { rate, rows, moments, inverses }
    }

    pub fn add_at(&self, x: &S, partials: &mut Partials<S>) {
        let z = x.clone() * &self.rate;
        let mut poisson = Poisson::new(z.clone());
        let [mut head, mut square, mut density, mut survival, mut mass] = std::array::from_fn(|_| S::zero());
        let mut inverse_sums = zeros();
        for (j, row) in self.rows.iter().enumerate() {
            let prob = poisson.advance();
            if prob.is_zero() {
                continue;
            }
            partials.below[0].add_product(&prob, &row.below[0]);
            mass.add_product(&prob, &row.mass_below);
            square.add_product(&prob, &row.below[1]);
            density.add_product(&prob, &row.density);
            partials.above[0].add_product(&prob, &row.above[0]);
            survival.add_product(&prob, &row.above[1]);
            if let Some(inverses) = &self.inverses {
                inverses.add_term(j, &prob, &z, &mut inverse_sums);
            }
            head += prob;
        }
        if self.inverses.is_some() && !head.is_zero() {
            let [inverse, inverse_square] = inverse_sums;
            partials.inverse_above[0] += inverse * &z * x;
            partials.inverse_above[1] += inverse_square * &z * &z * x;
        }
        let mut tail = S::one() - head;
        if tail.to_f64() < LARGE_TAIL {
            tail = poisson.rest();
        }
        mass.add_product(&tail, &self.rows[self.rows.len() - 1].mass_below);
        partials.mass_below.add_product(&mass, x);
        partials.below[0].add_product(&tail, &self.moments[0]);
        partials.below[1] += (square + tail * &self.moments[1]) / x;
        partials.density.add_product(&density, x);
        partials.above[1].add_product(&survival, x);
    }
}

impl<S: Real> Inverses<S> {
    /// `prob` is the Poisson probability of j at the mean z.
    fn add_term(&self, j: usize, prob: &S, z: &S, sums: &mut [S; 2]) {
        crate::markov::add_scaled(sums, prob, &self.rows[j]);
        if let (0, Some(([one_phase, two_phases], pole))) = (j, &self.short) {
            // The exponential integral is Γ(0, z).
            let integral = match z.to_f64() {
                rough if rough > series_limit::<S>() => upper_fraction(&S::zero(), z) * prob,
                rough => with_spare_bits::<S, _>(rough, || pole.upper(z, &z.ln(), &S::one(), &S::one())),
            };
            sums[0].add_product(one_phase, &integral);
            sums[1].add_product(two_phases, &integral);
            sums[1].add_product(one_phase, &(prob.clone() / z - integral));
        }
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
