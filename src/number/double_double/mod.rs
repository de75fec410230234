//! Pairs of doubles: 31 digits at a few times the cost of a double.

mod product;

use std::cmp::Ordering;

use qd::Quad;

use super::{Rational, Real, Scalar, Wide, arithmetic};

/// Enough to hold both halves of a rounded value.
const CONVERSION_BITS: usize = 128;

/// From this order on, matrix products gain from their own kernel.
const KERNEL_ORDER: usize = 3;

/// The unevaluated sum of two doubles. Unlike `qd`'s operators, its sums stay accurate under cancellation.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DoubleDouble(Quad);

/// The rounded sum and its error (Knuth, TAOCP 2, 4.2.2).
#[inline(always)]
fn two_sum(a: f64, b: f64) -> (f64, f64) {
    let sum = a + b;
    let from_b = sum - a;
    (sum, (a - (sum - from_b)) + (b - from_b))
}

// Written out so that they inline, and reach the caller's vector instructions and fused multiply-add.
impl DoubleDouble {
    #[inline(always)]
    fn plus(&self, other: &Self) -> Self {
        let (high, low) = (two_sum(self.0.0, other.0.0), two_sum(self.0.1, other.0.1));
        let Self(sum) = Self::normalised(high.0, high.1 + low.0);
        Self::normalised(sum.0, sum.1 + low.1)
    }

    #[inline(always)]
    fn minus(&self, other: &Self) -> Self {
        self.plus(&other.negated())
    }

    #[inline(always)]
    fn times(&self, other: &Self) -> Self {
        let (product, rest) = self.raw_product(other);
        Self::normalised(product, rest)
    }

    #[inline(always)]
    fn raw_product(&self, other: &Self) -> (f64, f64) {
        let (Quad(a, a_low), Quad(b, b_low)) = (self.0, other.0);
        let product = a * b;
        (product, a.mul_add(b, -product) + (a * b_low + a_low * b))
    }

    /// `small` must not have a larger exponent than `large`, unless that is zero.
    #[inline(always)]
    fn normalised(large: f64, small: f64) -> Self {
        let high = large + small;
        Self(Quad(high, small - (high - large)))
    }

    #[inline]
    fn over(&self, other: &Self) -> Self {
        let first = self.0.0 / other.0.0;
        let rest = self.minus(&other.times(&Self::from_f64(first)));
        Self::normalised(first, rest.0.0 / other.0.0)
    }

    #[inline(always)]
    fn negated(&self) -> Self {
        Self(Quad(-self.0.0, -self.0.1))
    }

    /// e^x − 1 for |x| ≤ 1: a short series at x / 2^8, then (e^y − 1)(e^y + 1) eight times.
    fn small_exp_m1(&self) -> Self {
        let reduced = self.scaled(-8);
        let series = (2..=12).rev().fold(Self::one(), |sum, n| Self::one() + reduced * sum / Self::from_usize(n));
        (0..8).fold(reduced * series, |value, _| value * (value + Self::from_f64(2.0)))
    }
}

arithmetic!(
    #[inline]
    DoubleDouble,
    Self::zero()
);

impl PartialEq for DoubleDouble {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.0.eq(other.0)
    }
}

impl PartialOrd for DoubleDouble {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.0.partial_cmp(other.0)
    }
}

impl Scalar for DoubleDouble {
    const BOUNDED_RANGE: bool = true;

    fn add_product_by_kernel(sum: &mut [Self], left: &[Self], right: &[Self], [rows, inner, cols]: [usize; 3]) -> bool {
        let gains = rows.min(cols) >= KERNEL_ORDER;
        if gains {
            product::add_product(sum, left, right, [inner, cols]);
        }
        gains
    }

    #[inline(always)]
    fn zero() -> Self {
        Self(Quad::ZERO)
    }
    #[inline(always)]
    fn one() -> Self {
        Self(Quad::ONE)
    }
    fn from_rational(value: &Rational) -> Self {
        if value.bit_length() <= 53 {
            let (top, bottom) = (value.numerator().to_f64().value(), value.denominator().to_f64().value());
            let high = top / bottom;
            return Self(Quad(high, (-high).mul_add(bottom, top) / bottom));
        }
        Self::from_wide(&Wide::with_bits(CONVERSION_BITS, || Wide::from_rational(value)))
    }
    #[inline]
    fn from_f64(value: f64) -> Self {
        Self(Quad::from_f64(value))
    }
    #[inline]
    fn to_f64(&self) -> f64 {
        self.0.0
    }
    fn is_finite(&self) -> bool {
        self.0.0.is_finite() && self.0.1.is_finite()
    }
    fn epsilon() -> Self {
        Self(Quad::EPSILON)
    }
    fn scaled(&self, exponent: i64) -> Self {
        Self(Quad(self.0.0.scaled(exponent), self.0.1.scaled(exponent)))
    }
    fn log2(&self) -> f64 {
        self.0.0.abs().log2()
    }
    /// The low parts are added plainly, which loses no more than the product's own rounding.
    #[inline(always)]
    fn add_product(&mut self, a: &Self, b: &Self) {
        let (product, rest) = a.raw_product(b);
        let (high, low) = two_sum(self.0.0, product);
        let (high, low) = two_sum(high, low + (self.0.1 + rest));
        *self = Self(Quad(high, low));
    }
}

impl Real for DoubleDouble {
    fn bits() -> usize {
        104
    }
    fn from_wide(value: &Wide) -> Self {
        let high = value.to_f64();
        let low = Wide::with_bits(CONVERSION_BITS, || value - Wide::from_f64(high)).to_f64();
        Self::from_f64(high) + Self::from_f64(low)
    }
    fn to_wide(&self) -> Wide {
        Wide::with_bits(CONVERSION_BITS, || Wide::from_f64(self.0.0) + Wide::from_f64(self.0.1))
    }
    fn sqrt(&self) -> Self {
        Self(self.0.sqrt())
    }
    fn exp(&self) -> Self {
        if self.0.0.abs() > 750.0 {
            return Self::from_f64(self.0.0.exp());
        }
        let doublings = (self.0.0 / std::f64::consts::LN_2).round();
        let reduced = self - Self(Quad::LN_2) * Self::from_f64(doublings);
        (reduced.small_exp_m1() + Self::one()).scaled(doublings as i64)
    }
    fn exp_m1(&self) -> Self {
        if self.0.0.abs() <= 1.0 { self.small_exp_m1() } else { self.exp() - Self::one() }
    }
    fn ln(&self) -> Self {
        let (_, exponent) = libm::frexp(self.0.0 * std::f64::consts::FRAC_1_SQRT_2);
        let near_one = self.scaled(-i64::from(exponent)) - Self::one();
        if !self.is_positive() || !near_one.is_finite() {
            return Self::from_f64(self.0.0.ln());
        }
        near_one.ln_1p() + Self(Quad::LN_2) * Self::from_f64(exponent.into())
    }
    fn ln_1p(&self) -> Self {
        if self.0.0.abs() > 0.5 {
            return (self + Self::one()).ln();
        }
        // One Newton step doubles the digits of the double's logarithm.
        let guess = Self::from_f64(self.0.0.ln_1p());
        let grown = guess.small_exp_m1();
        guess + (self - grown) / (grown + Self::one())
    }
    fn pi() -> Self {
        Self(Quad::PI)
    }
}
