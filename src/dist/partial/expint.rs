//! The exponential integral E₁(z) = ∫ e⁻ᵗ / t dt from z on, at any precision.

use super::incomplete::{series_limit, upper_fraction};
use crate::number::{Real, Wide};

pub(super) struct ExponentialIntegral<S> {
    series_limit: f64,
    /// Euler's constant, with the spare bits that the series needs.
    euler: S,
}

impl<S: Real> ExponentialIntegral<S> {
    pub fn new() -> Self {
        let series_limit = series_limit::<S>();
        // The constant is what makes the two methods agree where they meet.
        let z = S::from_f64(series_limit);
        let euler = with_spare_bits(series_limit, || series(&z) - (-z.clone()).exp() * upper_fraction(&S::zero(), &z));
        Self { series_limit, euler }
    }

    /// E₁(z) for z > 0, given `decay` = e⁻ᶻ.
    pub fn at(&self, z: &S, decay: &S) -> S {
        match z.to_f64() {
            _ if decay.is_zero() => S::zero(),
            rough if rough > self.series_limit => upper_fraction(&S::zero(), z) * decay,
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
