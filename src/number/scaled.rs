//! Values with an exponent of their own, so that nothing overflows or underflows (Fukushima 2012).

use std::cmp::Ordering;

use super::{DoubleDouble, Rational, Real, Scalar, Wide, arithmetic};

/// The exponent moves in steps of this many bits, so that most operations leave it alone.
const STEP: i64 = 256;

/// 2^(`STEP` / 2).
const HALF_STEP: f64 = u128::MAX as f64;

/// `value` × 2^`exponent`, where the value is zero or between 2^−128 and 2^128.
///
/// A zero keeps the exponent that it was made with, which says how much may have underflowed in it. A type of
/// unbounded range needs no exponent, and has 0.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scaled<S> {
    pub value: S,
    pub exponent: i64,
}

/// The 31 digits of a pair of doubles, at any size.
pub(crate) type Extended = Scaled<DoubleDouble>;

impl<S: Scalar> Scaled<S> {
    /// `value` × 2^`exponent`.
    pub fn new(value: S, exponent: i64) -> Self {
        let own = if S::BOUNDED_RANGE { i64::from(libm::frexp(value.to_f64()).1) } else { -exponent };
        let steps = (own + exponent + STEP / 2).div_euclid(STEP) * STEP;
        Self::normalized(Self { value, exponent }.over_power(steps), steps)
    }

    /// An exponent within 128 of the value's own. That of zero is far below any other, yet safe to add to one.
    pub fn rough_exponent(&self) -> i64 {
        if self.value.is_zero() { i64::MIN / 4 } else { self.exponent }
    }

    /// The value over 2^`exponent`, which may underflow.
    #[inline]
    pub fn over_power(&self, exponent: i64) -> S {
        if exponent == self.exponent { self.value.clone() } else { self.value.scaled(self.exponent - exponent) }
    }

    /// Without the exponent, and so perhaps underflowed.
    pub fn plain(&self) -> S {
        self.over_power(0)
    }

    /// The value must be within one step of its range.
    #[inline]
    fn normalized(value: S, exponent: i64) -> Self {
        let size = if S::BOUNDED_RANGE { value.to_f64().abs() } else { 1.0 };
        if (1.0 / HALF_STEP..HALF_STEP).contains(&size) || size == 0.0 {
            return Self { value, exponent };
        }
        let step = if size < 1.0 { -STEP } else { STEP };
        Self { value: value.scaled(-step), exponent: exponent + step }
    }

    #[inline]
    fn plus(&self, other: &Self) -> Self {
        if self.exponent == other.exponent {
            return Self::normalized(self.value.clone() + &other.value, self.exponent);
        }
        let (high, low) = if self.rough_exponent() >= other.rough_exponent() { (self, other) } else { (other, self) };
        if high.exponent - low.rough_exponent() > STEP {
            return high.clone();
        }
        Self::normalized(low.over_power(high.exponent) + &high.value, high.exponent)
    }

    fn minus(&self, other: &Self) -> Self {
        self.plus(&other.negated())
    }

    #[inline]
    fn times(&self, other: &Self) -> Self {
        Self::normalized(self.value.clone() * &other.value, self.exponent + other.exponent)
    }

    #[inline]
    fn over(&self, other: &Self) -> Self {
        Self::normalized(self.value.clone() / &other.value, self.exponent - other.exponent)
    }

    fn negated(&self) -> Self {
        Self { value: -self.value.clone(), exponent: self.exponent }
    }
}

impl Scaled<f64> {
    /// |`value`|, which must be finite, to the precision of a double.
    pub(super) fn size_of(value: &Wide) -> Self {
        let (mantissa, exponent) = value.leading();
        Self::new(mantissa.abs(), exponent)
    }
}

impl<S: Real> Scaled<S> {
    pub fn to_wide(&self) -> Wide {
        self.value.to_wide().scaled(self.exponent)
    }
}

arithmetic!(#[inline] Scaled<S>, Self::zero(), for S);

impl<S: Scalar> std::ops::Mul<&S> for Scaled<S> {
    type Output = Self;

    fn mul(self, factor: &S) -> Self {
        Self::new(self.value * factor, self.exponent)
    }
}

impl<S: Scalar> PartialEq for Scaled<S> {
    fn eq(&self, other: &Self) -> bool {
        self.minus(other).is_zero()
    }
}

impl<S: Scalar> PartialOrd for Scaled<S> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.minus(other).value.partial_cmp(&S::zero())
    }
}

impl<S: Scalar> Scalar for Scaled<S> {
    #[inline]
    fn zero() -> Self {
        Self { value: S::zero(), exponent: 0 }
    }

    fn one() -> Self {
        Self { value: S::one(), exponent: 0 }
    }

    fn from_rational(value: &Rational) -> Self {
        if !S::BOUNDED_RANGE || value.bit_length() <= STEP as usize {
            return Self::normalized(S::from_rational(value), 0);
        }
        let exponent = value.log2() as i64;
        Self::new(S::from_rational(&value.scaled(-exponent)), exponent)
    }

    fn from_f64(value: f64) -> Self {
        Self::new(S::from_f64(value), 0)
    }

    fn to_f64(&self) -> f64 {
        self.plain().to_f64()
    }

    fn is_finite(&self) -> bool {
        self.value.is_finite()
    }

    fn epsilon() -> Self {
        Self::new(S::epsilon(), 0)
    }

    fn scaled(&self, exponent: i64) -> Self {
        Self::new(self.value.clone(), self.exponent + exponent)
    }

    fn log2(&self) -> f64 {
        self.value.log2() + self.exponent as f64
    }

    #[inline]
    fn is_zero(&self) -> bool {
        self.value.is_zero()
    }
}

/// A float that is filled from wide floats, and read back as one.
pub(crate) trait Float: Scalar {
    fn of(value: &Wide) -> Self;
    fn wide(&self) -> Wide;
}

impl<S: Real> Float for S {
    fn of(value: &Wide) -> Self {
        Self::from_wide(value)
    }
    fn wide(&self) -> Wide {
        self.to_wide()
    }
}

impl Float for Extended {
    fn of(value: &Wide) -> Self {
        let exponent = if value.is_zero() { 0 } else { value.log2() as i64 };
        Self::new(DoubleDouble::from_wide(&value.scaled(-exponent)), exponent)
    }
    fn wide(&self) -> Wide {
        self.to_wide()
    }
}
