//! The incomplete gamma functions γ(s, y) and Γ(s, y), each over yˢ e⁻ʸ, at any precision.

use crate::number::{Rational, Real, Wide};

/// In a type of fixed precision a series for Γ(s, y) loses 6 bits at this argument.
const FIXED_SERIES_LIMIT: f64 = 2.0;

/// The y from which the continued fraction is quick. A series loses up to 3y bits below it.
pub(super) fn series_limit<S: Real>() -> f64 {
    if S::BOUNDED_RANGE { FIXED_SERIES_LIMIT } else { S::bits() as f64 / 16.0 }
}

/// The lower function for s > 0: Σ yᵏ / (s (s + 1) … (s + k)) (Abramowitz and Stegun 1964, 6.5.29).
pub(super) fn lower_series<S: Real>(s: &S, y: &S) -> S {
    let mut term = S::one() / s;
    let (mut sum, mut divisor) = (term.clone(), s.clone());
    // Under a large s the terms fall slowly.
    let negligible = S::epsilon() / (S::one() + s).sqrt();
    while term > sum.clone() * &negligible {
        divisor += S::one();
        term *= y.clone() / &divisor;
        sum += &term;
    }
    sum
}

/// The upper function for y > s: 1/(y + 1 − s − 1(1 − s)/(y + 3 − s − 2(2 − s)/…)), the even part of their 6.5.31.
pub(super) fn upper_fraction<S: Real>(s: &S, y: &S) -> S {
    // The gaps between convergents fall slowly, so the last must be well below the precision.
    let excess = y.clone() - s;
    let (rough_s, rough_excess) = (s.to_f64(), excess.to_f64());
    let (mut depth, mut ratio, mut log2_gap) = (0, 1.0 / (rough_excess + 1.0), 0.0);
    while log2_gap > -(S::bits() as f64 + 8.0) {
        depth += 1;
        // A whole s ends the fraction, but one that only rounds to a whole number does not.
        let distance = Some(depth as f64 - rough_s).filter(|&distance| distance != 0.0);
        let carried = depth as f64 * distance.unwrap_or(rough_s * f64::EPSILON) * ratio;
        ratio = 1.0 / (rough_excess + (2 * depth + 1) as f64 - carried);
        log2_gap += (carried * ratio).abs().log2();
    }
    let odd = |n: usize| S::from_usize(2 * n + 1) + &excess;
    let step = |rest: S, n: usize| odd(n - 1) - S::from_usize(n) * (S::from_usize(n) - s) / rest;
    S::one() / (1..=depth).rev().fold(odd(depth), step)
}

/// Γ(s) has poles at 0, −1, …, and so has one term of the series for γ(s, y). The two are taken together.
pub(super) struct Pole<S> {
    /// The term with the least |s + k|, and that s + k.
    term: usize,
    distance: S,
    /// Γ(s) without its pole.
    regular: S,
}

impl<S: Real> Pole<S> {
    pub fn new(s: &Rational, series_limit: f64) -> Self {
        let term = (Rational::new(1, 2) - s).floor();
        let distance = S::from_rational(&(s + &term));
        let mut pole = Self { term: term.to_usize().unwrap_or(0), distance, regular: S::zero() };
        // The constant is what makes the series and the continued fraction agree where they meet.
        let (s, y) = (S::from_rational(s), S::from_f64(series_limit));
        let raised = y.powf(&s);
        pole.regular =
            upper_fraction(&s, &y) * (-y.clone()).exp() * &raised - pole.upper(&y, &y.ln(), &S::one(), &raised);
        pole
    }

    /// Γ(s, y) × `factor`, from Γ(s) − Σ (−1)ᵏ yˢ⁺ᵏ / (k! (s + k)). `raised` is yˢ × `factor`.
    pub fn upper(&self, y: &S, log_y: &S, factor: &S, raised: &S) -> S {
        let (mut sum, mut power, mut coefficient) = (self.regular.clone() * factor, raised.clone(), S::one());
        let negligible = S::epsilon().scaled(-4) * raised;
        let growth = self.distance.clone() * log_y;
        for k in 0.. {
            if k != self.term {
                sum -= power.clone() / (S::from_f64(k as f64 - self.term as f64) + &self.distance);
            } else if growth.to_f64().abs() > 1.0 {
                sum += (coefficient.clone() * factor - &power) / &self.distance;
            } else {
                let quotient = if growth.is_zero() { log_y.clone() } else { growth.exp_m1() / &self.distance };
                sum -= quotient * &coefficient * factor;
            }
            if k >= self.term && (power.abs() <= negligible || !power.is_finite()) {
                break;
            }
            let divisor = -S::from_usize(k + 1);
            power *= y.clone() / &divisor;
            if k < self.term {
                coefficient /= divisor;
            }
        }
        sum
    }
}

/// Runs a series for Γ(s, y), whose terms are as large as eʸ and whose sum is near e⁻ʸ.
pub(super) fn with_spare_bits<S: Real, T>(y: f64, series: impl FnOnce() -> T) -> T {
    Wide::with_bits(S::bits() + (3.0 * y) as usize + 8, series)
}
