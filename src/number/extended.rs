//! Pairs of doubles with an exponent of their own, so that nothing overflows or underflows.

use std::cmp::Ordering;

use super::{DoubleDouble, Rational, Real, Scalar, Wide, arithmetic};

/// The exponent moves in steps of this many bits, so that most operations leave it alone.
const STEP: i64 = 256;
/// 2^(`STEP` / 2).
const HALF_STEP: f64 = u128::MAX as f64;
/// Far below any other exponent, yet safe to add to one.
const ZERO_EXPONENT: i64 = i64::MIN / 4;

/// `significand` × 2^`exponent`, with a significand between 2^−128 and 2^128 (Fukushima 2012).
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Extended {
    significand: DoubleDouble,
    exponent: i64,
}

impl Extended {
    /// `value` × 2^`exponent`.
    pub fn new(value: DoubleDouble, exponent: i64) -> Self {
        let own = i64::from(libm::frexp(value.to_f64()).1);
        let steps = (own + exponent + STEP / 2).div_euclid(STEP) * STEP;
        Self::normalized(value.scaled(exponent - steps), steps)
    }

    /// An exponent within 128 of the value's own; very negative for zero.
    pub fn rough_exponent(&self) -> i64 {
        self.exponent
    }

    /// The value over 2^`exponent`, which may underflow.
    pub fn over_power(&self, exponent: i64) -> DoubleDouble {
        if exponent == self.exponent { self.significand } else { self.significand.scaled(self.exponent - exponent) }
    }

    pub fn to_wide(self) -> Wide {
        self.significand.to_wide().scaled(self.exponent)
    }

    /// The significand must be within one step of its range.
    #[inline]
    fn normalized(significand: DoubleDouble, exponent: i64) -> Self {
        let size = significand.to_f64().abs();
        if size >= HALF_STEP {
            Self { significand: significand.scaled(-STEP), exponent: exponent + STEP }
        } else if size == 0.0 {
            Self::zero()
        } else if size < 1.0 / HALF_STEP {
            Self { significand: significand.scaled(STEP), exponent: exponent - STEP }
        } else {
            Self { significand, exponent }
        }
    }

    #[inline]
    fn plus(&self, other: &Self) -> Self {
        let (high, low) = if self.exponent >= other.exponent { (self, other) } else { (other, self) };
        if high.exponent - low.exponent > STEP {
            return *high;
        }
        Self::normalized(high.significand + low.over_power(high.exponent), high.exponent)
    }

    fn minus(&self, other: &Self) -> Self {
        self.plus(&other.negated())
    }

    #[inline]
    fn times(&self, other: &Self) -> Self {
        Self::normalized(self.significand * other.significand, self.exponent + other.exponent)
    }

    fn over(&self, other: &Self) -> Self {
        Self::normalized(self.significand / other.significand, self.exponent - other.exponent)
    }

    fn negated(&self) -> Self {
        Self { significand: -self.significand, ..*self }
    }
}

arithmetic!(Extended);

impl PartialOrd for Extended {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.minus(other).significand.partial_cmp(&DoubleDouble::zero())
    }
}

impl Scalar for Extended {
    #[inline]
    fn zero() -> Self {
        Self { significand: DoubleDouble::zero(), exponent: ZERO_EXPONENT }
    }
    fn one() -> Self {
        Self { significand: DoubleDouble::one(), exponent: 0 }
    }
    fn from_rational(value: &Rational) -> Self {
        let exponent = if value.bit_length() <= STEP as usize { 0 } else { value.log2() as i64 };
        Self::new(DoubleDouble::from_rational(&value.scaled(-exponent)), exponent)
    }
    fn from_f64(value: f64) -> Self {
        Self::new(DoubleDouble::from_f64(value), 0)
    }
    fn to_f64(&self) -> f64 {
        self.over_power(0).to_f64()
    }
    fn is_finite(&self) -> bool {
        self.significand.is_finite()
    }
    fn epsilon() -> Self {
        Self::new(DoubleDouble::epsilon(), 0)
    }
    fn scaled(&self, exponent: i64) -> Self {
        Self::new(self.significand, self.exponent + exponent)
    }
    fn log2(&self) -> f64 {
        self.significand.log2() + self.exponent as f64
    }
    #[inline]
    fn is_zero(&self) -> bool {
        self.exponent == ZERO_EXPONENT
    }
}
