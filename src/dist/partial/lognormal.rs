//! Partial moments of the lognormal law, through Mills' ratio of the normal law.

use super::Partials;
use super::incomplete::{lower_series, upper_fraction};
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
        // The moment below x and that above it, of which the smaller is the outer one.
        let sides = |whole: S, score: S| {
            let outer = outer(&score);
            if score.is_positive() { [whole - &outer, outer] } else { [outer.clone(), whole - outer] }
        };
        let (works, masses) = (sides(self.work.clone(), work_score), sides(distance.exp() * &self.work, score(0)));
        partials.below[0] += &works[0];
        partials.above[0] += &works[1];
        partials.below[1] += side(2, -score(2));
        partials.mass_below += &masses[0];
        partials.above[1] += &masses[1];
        for (sum, n) in partials.inverse_above.iter_mut().zip([-1, -2]).filter(|_| with_inverses) {
            *sum += side(n, score(n));
        }
        partials.density += bell / &self.sigma;
    }

    /// P(Z > a) / φ(a) for a ≥ 0. It is Γ(½, a²/2) over 2√π φ(a).
    fn mills_ratio(&self, a: &S) -> S {
        let rough = a.to_f64();
        let series_limit = if S::BOUNDED_RANGE { FIXED_SERIES_LIMIT } else { (S::bits() as f64 / 2.0).sqrt() };
        let (half, square) = (S::from_f64(0.5), || (a.clone() * a).scaled(-1));
        if rough > series_limit {
            return upper_fraction(&half, &square()) * a.scaled(-1);
        }
        let cancelled_bits = (0.73 * rough * rough) as usize + 8;
        Wide::with_bits(S::bits() + cancelled_bits, || {
            square().exp() * &self.root_half_pi - lower_series(&half, &square()) * a.scaled(-1)
        })
    }
}
