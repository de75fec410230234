//! Partial moments of the lognormal law, through Mills' ratio of the normal law.

use super::Partials;
use crate::number::{Rational, Real, Wide};

/// In a type of fixed precision the series loses 8 bits at this argument, and the continued fraction takes over.
const FIXED_SERIES_LIMIT: f64 = 3.0;

pub(super) struct Lognormal<S> {
    /// The mean, times the part's probability.
    work: S,
    /// The standard deviation of ln S.
    sigma: S,
    variance: S,
    /// √(π/2), with the spare bits that the series needs.
    root_half_pi: S,
}

impl<S: Real> Lognormal<S> {
    pub fn new(work: &Rational, scv: &Rational) -> Self {
        let variance = S::from_rational(scv).ln_1p();
        let root_half_pi = Wide::with_bits(2 * S::bits(), || S::pi().scaled(-1).sqrt());
        Self { work: S::from_rational(work), sigma: variance.sqrt(), variance, root_half_pi }
    }

    /// `distance` is ln(x / mean).
    pub fn add_at(&self, distance: &S, with_inverses: bool, partials: &mut Partials<S>) {
        // Weighted by Sⁿ the law is lognormal again, and x has this standard score in it.
        let score = |n: i32| (S::from_f64(0.5 - f64::from(n)) * &self.variance + distance) / &self.sigma;
        let work_score = score(1);
        let bell = (-work_score.clone() * &work_score).scaled(-1).exp() * &self.work / self.root_half_pi.scaled(1);
        let outer = |score: &S| self.mills_ratio(&score.abs()) * &bell;
        let side = |n: i32, score: S| {
            if score.is_positive() {
                return outer(&score);
            }
            let exponent =
                S::from_f64((1 - n).into()) * distance + S::from_f64((n * (n - 1) / 2).into()) * &self.variance;
            exponent.exp() * &self.work - outer(&score)
        };
        let outer_work = outer(&work_score);
        let mut works = [self.work.clone() - &outer_work, outer_work];
        if !work_score.is_positive() {
            works.reverse();
        }
        partials.below[0] += &works[0];
        partials.above[0] += &works[1];
        partials.below[1] += side(2, -score(2));
        let outer_mass = outer(&score(0));
        let mut masses = [distance.exp() * &self.work - &outer_mass, outer_mass];
        if !score(0).is_positive() {
            masses.reverse();
        }
        partials.mass_below += &masses[0];
        partials.above[1] += &masses[1];
        for (sum, n) in partials.inverse_above.iter_mut().zip([-1, -2]).filter(|_| with_inverses) {
            *sum += side(n, score(n));
        }
        partials.density += bell / &self.sigma;
    }

    /// P(Z > a) / φ(a) for a ≥ 0 (Abramowitz and Stegun 1964, 26.2.11 and 26.2.14).
    fn mills_ratio(&self, a: &S) -> S {
        let rough = a.to_f64();
        let series_limit = if S::BOUNDED_RANGE { FIXED_SERIES_LIMIT } else { (S::bits() as f64 / 2.0).sqrt() };
        if rough <= series_limit {
            let cancelled_bits = (0.73 * rough * rough) as usize + 8;
            return Wide::with_bits(S::bits() + cancelled_bits, || self.mills_series(a));
        }
        let depth = fraction_depth(rough, S::bits());
        S::one() / (1..=depth).rev().fold(a.clone(), |rest, k| S::from_usize(k) / rest + a)
    }

    fn mills_series(&self, a: &S) -> S {
        let square = a.clone() * a;
        let whole = square.scaled(-1).exp() * &self.root_half_pi;
        let negligible = S::epsilon() * &whole * a.clone().smaller(S::one());
        let (mut sum, mut term, mut divisor) = (S::zero(), a.clone(), 1);
        while term > negligible {
            sum += &term;
            divisor += 2;
            term = term * &square / S::from_usize(divisor);
        }
        whole - sum
    }
}

/// The depth at which 1/(a + 1/(a + 2/(a + …))) has `bits` bits. Its convergents lie on either side of it in turn.
fn fraction_depth(a: f64, bits: usize) -> usize {
    let (mut depth, mut ratio, mut log2_gap) = (0, 1.0 / a, 0.0);
    while log2_gap > -(bits as f64) {
        depth += 1;
        let carried = depth as f64 * ratio;
        ratio = 1.0 / (a + carried);
        log2_gap += (carried * ratio).log2();
    }
    depth
}
