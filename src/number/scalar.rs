//! The traits that solvers are generic over.

use std::fmt::Debug;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

use super::{Rational, Wide};

/// A field that a solver can run on: doubles, wider floats or fractions.
///
/// The right operand may be borrowed, so `a.clone() * &b` costs one clone.
pub(crate) trait Scalar:
    'static
    + Clone
    + Debug
    + Send
    + Sync
    + PartialOrd
    + Sum
    + for<'a> Sum<&'a Self>
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + for<'a> Add<&'a Self, Output = Self>
    + for<'a> Sub<&'a Self, Output = Self>
    + for<'a> Mul<&'a Self, Output = Self>
    + for<'a> Div<&'a Self, Output = Self>
    + AddAssign
    + SubAssign
    + MulAssign
    + DivAssign
    + for<'a> AddAssign<&'a Self>
    + for<'a> SubAssign<&'a Self>
    + for<'a> MulAssign<&'a Self>
    + for<'a> DivAssign<&'a Self>
{
    /// Whether no operation rounds.
    const IS_EXACT: bool = false;
    /// Whether it is the machine's own type, whose products are slow where they are subnormal.
    const IS_DOUBLE: bool = false;
    /// Whether the exponent is that of a double, so that values can underflow. Such a type may cross threads.
    const BOUNDED_RANGE: bool = false;
    /// Whether its digits are on the heap, so that its operations are calls, and no loop over it gains from vectors.
    const IS_ON_HEAP: bool = false;
    /// Up to this order an elimination goes entry by entry. Above it, halving into matrix products is faster.
    const DIRECT_ORDER: usize = 24;

    fn zero() -> Self;
    fn one() -> Self;
    /// The nearest value.
    fn from_rational(value: &Rational) -> Self;
    fn from_f64(value: f64) -> Self;
    /// The nearest double, which is 0 or infinite beyond the range of doubles.
    fn to_f64(&self) -> f64;
    /// False after an overflow or a division by zero.
    fn is_finite(&self) -> bool;
    /// The relative spacing of values; zero for fractions.
    fn epsilon() -> Self;
    /// Multiplies by 2^`exponent`, exactly while the result is in range.
    fn scaled(&self, exponent: i64) -> Self;
    /// log₂|x| to about a double's accuracy, whatever the range; −∞ at zero.
    fn log2(&self) -> f64;

    fn from_usize(value: usize) -> Self {
        Self::from_f64(value as f64)
    }

    fn is_zero(&self) -> bool {
        *self == Self::zero()
    }

    fn is_positive(&self) -> bool {
        *self > Self::zero()
    }

    fn abs(&self) -> Self {
        if *self < Self::zero() { -self.clone() } else { self.clone() }
    }

    fn larger(self, other: Self) -> Self {
        if other > self { other } else { self }
    }

    fn smaller(self, other: Self) -> Self {
        if other < self { other } else { self }
    }

    fn powi(&self, exponent: i64) -> Self {
        let (mut result, mut square, mut rest) = (Self::one(), self.clone(), exponent.unsigned_abs());
        while rest > 0 {
            if rest & 1 == 1 {
                result *= &square;
            }
            rest >>= 1;
            if rest > 0 {
                square = square.clone() * &square;
            }
        }
        if exponent < 0 { Self::one() / result } else { result }
    }

    /// Adds `a` × `b`.
    #[inline]
    fn add_product(&mut self, a: &Self, b: &Self) {
        *self += a.clone() * b;
    }

    /// Runs `work` compiled for the widest vector instructions of this processor. Only what is inlined into it gains.
    #[inline(always)]
    fn vectorised<T>(work: impl FnOnce() -> T) -> T {
        if Self::IS_ON_HEAP { work() } else { pulp::Arch::new().dispatch(work) }
    }

    /// Adds the product of two matrices to a third, if the type has a kernel that beats a plain loop at this shape:
    /// rows, inner order and columns. All are stored by rows.
    fn add_product_by_kernel(_sum: &mut [Self], _left: &[Self], _right: &[Self], _shape: [usize; 3]) -> bool {
        false
    }
}

/// A floating-point [`Scalar`], with the elementary functions.
pub(crate) trait Real: Scalar {
    /// Bits of the significand.
    fn bits() -> usize;
    fn from_wide(value: &Wide) -> Self;
    /// The same value, exactly.
    fn to_wide(&self) -> Wide;
    fn sqrt(&self) -> Self;
    fn exp(&self) -> Self;
    fn exp_m1(&self) -> Self;
    fn ln(&self) -> Self;
    fn ln_1p(&self) -> Self;

    fn powf(&self, exponent: &Self) -> Self {
        (self.ln() * exponent).exp()
    }

    fn pi() -> Self {
        Self::from_wide(&Wide::with_bits(Self::bits() + 8, Wide::pi))
    }
}
