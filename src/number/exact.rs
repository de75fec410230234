//! Fractions as scalars, and their rounding to floats.

use dashu_base::BitTest;
use dashu_int::IBig;

use super::{Rational, Real, Scalar, Wide};

impl Rational {
    /// The nearest double.
    ///
    /// ```
    /// assert_eq!(exactq::Rational::new(1, 10).to_f64(), 0.1);
    /// ```
    pub fn to_f64(&self) -> f64 {
        const EXACT_BITS: usize = 53;
        if self.numerator().bit_len() <= EXACT_BITS && self.denominator().bit_len() <= EXACT_BITS {
            return self.numerator().to_f64().value() / self.denominator().to_f64().value();
        }
        Wide::with_bits(EXACT_BITS, || Wide::from_rational(self)).to_f64()
    }

    /// The square root: exact if it is a fraction, and right to `bits` bits otherwise.
    pub(crate) fn sqrt_to(&self, bits: usize) -> Self {
        self.exact_sqrt()
            .unwrap_or_else(|| Wide::with_bits(bits + 2, || Wide::from_rational(self).sqrt()).to_rational())
    }

    /// The value itself while it is short, and else the nearest number with `bits` significant bits.
    pub(crate) fn rounded_to(&self, bits: usize) -> Self {
        if self.bit_length() <= bits {
            return self.clone();
        }
        Wide::with_bits(bits, || Wide::from_rational(self)).to_rational()
    }
}

impl Wide {
    /// The exact value; zero if it is invalid.
    pub fn to_rational(&self) -> Rational {
        if !self.is_finite() || self.is_zero() {
            return Rational::zero();
        }
        let (significand, exponent) = self.parts();
        Rational::from_parts(significand.clone(), IBig::ONE).scaled(exponent)
    }
}

impl Scalar for Rational {
    const IS_EXACT: bool = true;
    const IS_ON_HEAP: bool = true;

    fn zero() -> Self {
        Self::from(0)
    }
    fn one() -> Self {
        Self::from(1)
    }
    fn from_rational(value: &Rational) -> Self {
        value.clone()
    }
    /// The double's exact binary value; zero if it is not finite.
    fn from_f64(value: f64) -> Self {
        Wide::from_f64(value).to_rational()
    }
    fn from_usize(value: usize) -> Self {
        Self::from(value)
    }
    fn to_f64(&self) -> f64 {
        Rational::to_f64(self)
    }
    fn is_finite(&self) -> bool {
        true
    }
    fn epsilon() -> Self {
        Self::zero()
    }
    fn scaled(&self, exponent: i64) -> Self {
        self.times_power_of_two(exponent)
    }
    fn log2(&self) -> f64 {
        if self.bit_length() <= 53 {
            return self.to_f64().abs().log2();
        }
        Wide::with_bits(64, || Wide::from_rational(self)).log2()
    }
    fn is_zero(&self) -> bool {
        self.numerator().is_zero()
    }
    fn is_positive(&self) -> bool {
        *self.numerator() > IBig::ZERO
    }
}
