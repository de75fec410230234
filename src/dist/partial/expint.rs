//! The exponential integral E₁(z) = ∫ e⁻ᵗ / t dt from z on, at any precision.

use crate::number::{Real, Wide};

/// In a type of fixed precision the series loses 6 bits at this argument, and the continued fraction takes over.
const FIXED_SERIES_LIMIT: f64 = 2.0;

pub(super) struct ExponentialIntegral<S> {
    series_limit: f64,
    /// Euler's constant, with the spare bits that the series needs.
    euler: S,
}

impl<S: Real> ExponentialIntegral<S> {
    pub fn new() -> Self {
        let series_limit = if S::BOUNDED_RANGE { FIXED_SERIES_LIMIT } else { S::bits() as f64 / 16.0 };
        // The constant is what makes the two methods agree where they meet.
        let z = S::from_f64(series_limit);
        let euler = with_spare_bits(series_limit, || series(&z) - (-z.clone()).exp() * continued_fraction(&z));
        Self { series_limit, euler }
    }

    /// E₁(z) for z > 0, given `decay` = e⁻ᶻ.
    pub fn at(&self, z: &S, decay: &S) -> S {
        match z.to_f64() {
            _ if decay.is_zero() => S::zero(),
            rough if rough > self.series_limit => continued_fraction(z) * decay,
            rough => with_spare_bits(rough, || series(z) - &self.euler),
        }
    }
}

/// The series has terms as large as eᶻ, and a sum near e⁻ᶻ.
fn with_spare_bits<S: Real>(z: f64, work: impl FnOnce() -> S) -> S {
    Wide::with_bits(S::bits() + (3.0 * z) as usize + 8, work)
}

/// E₁(z) plus Euler's constant (Abramowitz and Stegun 1964, 5.1.11).
fn series<S: Real>(z: &S) -> S {
    let (mut sum, mut power, mut n) = (-z.ln(), z.clone(), 1);
    let negligible = S::epsilon().scaled(-4);
    while power.abs() > negligible {
        sum += power.clone() / S::from_usize(n);
        n += 1;
        power = -power * z / S::from_usize(n);
    }
    sum
}

/// eᶻ E₁(z) = 1/(z + 1 − 1/(z + 3 − 4/(z + 5 − …))), the even part of their 5.1.22.
fn continued_fraction<S: Real>(z: &S) -> S {
    // Each convergent adds a positive gap. They fall slowly, so the last must be well below the precision.
    let rough = z.to_f64();
    let (mut depth, mut ratio, mut log2_gap) = (0, 1.0 / (rough + 1.0), 0.0);
    while log2_gap > -(S::bits() as f64 + 8.0) {
        depth += 1;
        let carried = (depth * depth) as f64 * ratio;
        ratio = 1.0 / (rough + (2 * depth + 1) as f64 - carried);
        log2_gap += (carried * ratio).log2();
    }
    let odd = |n: usize| S::from_usize(2 * n + 1) + z;
    S::one() / (1..=depth).rev().fold(odd(depth), |rest, n| odd(n - 1) - S::from_usize(n * n) / rest)
}
