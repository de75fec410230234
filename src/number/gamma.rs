//! The logarithm of the gamma function, at any precision.

use dashu_int::IBig;

use super::{Rational, Real, Scalar, Wide};

/// The shift to a large argument subtracts logarithms of up to this many bits before the point.
const GUARD_BITS: usize = 40;

/// ln Γ(x) for x > 0. Its error is a few roundings of the result, or of 1 if that is larger.
pub(crate) fn ln_gamma<S: Real>(x: &S) -> S {
    if S::BOUNDED_RANGE && S::bits() == f64::bits() {
        return S::from_f64(libm::lgamma(x.to_f64()));
    }
    S::from_wide(&Wide::with_bits(S::bits() + GUARD_BITS, || {
        let (mut x, mut product, large) = (x.to_wide(), Wide::one(), Wide::from_usize(Wide::bits()));
        while x.is_positive() && x < large {
            product *= &x;
            x += Wide::one();
        }
        Stirling::new().at(&x) - product.ln()
    }))
}

/// Stirling's series (Abramowitz and Stegun 1964, 6.1.40), for many arguments at one precision.
pub(crate) struct Stirling<S> {
    /// ln √(2π).
    constant: S,
    /// B₂ₙ / (2n (2n − 1)), but for its sign.
    coefficients: Vec<S>,
}

impl<S: Real> Stirling<S> {
    pub fn new() -> Self {
        let coefficient = |(tangent, n): (IBig, usize)| {
            let divisor = (((IBig::ONE << (2 * n)) - 1) * (2 * n - 1)) << (2 * n);
            S::from_rational(&Rational::from_parts(tangent, divisor))
        };
        let coefficients = tangent_numbers(S::bits() / 12 + 2).into_iter().zip(1..).map(coefficient).collect();
        Self { constant: S::pi().scaled(1).ln().scaled(-1), coefficients }
    }

    /// ln Γ(x) for an x of at least the number of bits, where the terms gain 12 bits each.
    fn at(&self, x: &S) -> S {
        let inverse_square = S::one() / x / x;
        let series = self.coefficients.iter().rev().fold(S::zero(), |later, own| -later * &inverse_square + own);
        (x.clone() - S::from_f64(0.5)) * x.ln() - x + &self.constant + series / x
    }

    pub fn ln_factorial(&self, n: usize) -> S {
        if n < S::bits() {
            return (2..=n).fold(S::one(), |product, factor| product * S::from_usize(factor)).ln();
        }
        self.at(&S::from_usize(n + 1))
    }
}

/// 1, 2, 16, 272, …: the odd derivatives of the tangent at 0.
fn tangent_numbers(count: usize) -> Vec<IBig> {
    let mut numbers = vec![IBig::ONE; count];
    for k in 1..count {
        numbers[k] = &numbers[k - 1] * k;
    }
    for k in 1..count {
        for j in k..count {
            numbers[j] = &numbers[j - 1] * (j - k) + &numbers[j] * (j - k + 2);
        }
    }
    numbers
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn halves_and_whole_numbers_have_their_closed_forms() {
        for bits in [64, 200, 2000] {
            Wide::with_bits(bits, || {
                let factorial = (1..3000).fold(Wide::one(), |product, n| product * Wide::from_usize(n));
                for (x, known) in [(0.5, Wide::pi().sqrt()), (3.0, Wide::from_f64(2.0)), (3000.0, factorial)] {
                    let error = ln_gamma(&Wide::from_f64(x)) / known.ln() - Wide::one();
                    assert!(error.log2() < 4.0 - bits as f64, "{x} at {bits} bits");
                }
            });
        }
    }
}
