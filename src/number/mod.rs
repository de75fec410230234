//! Exact inputs, the scalar types that solvers run on, and values that carry their error.

mod cost;
mod decimal;
mod double;
mod double_double;
mod double_product;
mod exact;
mod gamma;
mod ladder;
mod rational;
mod scalar;
mod scaled;
mod twin;
mod value;
mod wide;

pub(crate) use cost::Cost;
pub(crate) use double_double::DoubleDouble;
pub(crate) use gamma::{Stirling, ln_gamma};
pub(crate) use ladder::{Accuracy, Computation, Estimate, evaluate};
pub use rational::Rational;
pub(crate) use scalar::{Real, Scalar, vectorised};
pub(crate) use scaled::{Extended, Float, Scaled};
pub(crate) use twin::twin_pace;
pub use value::{Kind, Number};
pub(crate) use wide::Wide;

/// Derives every owned, borrowed and assigning operator from `plus`, `minus`, `times`, `over` and `negated`, and
/// sums from the type's zero.
macro_rules! arithmetic {
    ($type:ty, $zero:expr $(, for $generic:ident)?) => {
        $crate::number::arithmetic!($type, Add, add, AddAssign, add_assign, plus $(, $generic)?);
        $crate::number::arithmetic!($type, Sub, sub, SubAssign, sub_assign, minus $(, $generic)?);
        $crate::number::arithmetic!($type, Mul, mul, MulAssign, mul_assign, times $(, $generic)?);
        $crate::number::arithmetic!($type, Div, div, DivAssign, div_assign, over $(, $generic)?);
        impl<$($generic: Scalar)?> std::ops::Neg for $type {
            type Output = $type;
            #[inline]
            fn neg(self) -> $type {
                self.negated()
            }
        }
        impl<$($generic: Scalar)?> std::ops::Neg for &$type {
            type Output = $type;
            #[inline]
            fn neg(self) -> $type {
                self.negated()
            }
        }
        impl<$($generic: Scalar)?> std::iter::Sum for $type {
            fn sum<I: Iterator<Item = $type>>(terms: I) -> $type {
                terms.fold($zero, |sum, term| sum.plus(&term))
            }
        }
        impl<'a, $($generic: Scalar)?> std::iter::Sum<&'a $type> for $type {
            fn sum<I: Iterator<Item = &'a $type>>(terms: I) -> $type {
                terms.fold($zero, |sum, term| sum.plus(term))
            }
        }
    };
    ($type:ty, $op:ident, $method:ident, $assign:ident, $assign_method:ident, $base:ident $(, $generic:ident)?) => {
        $crate::number::arithmetic!(@binary $type, $type, $type, $op, $method, $base $(, $generic)?);
        $crate::number::arithmetic!(@binary $type, $type, &$type, $op, $method, $base $(, $generic)?);
        $crate::number::arithmetic!(@binary $type, &$type, $type, $op, $method, $base $(, $generic)?);
        $crate::number::arithmetic!(@binary $type, &$type, &$type, $op, $method, $base $(, $generic)?);
        impl<$($generic: Scalar)?> std::ops::$assign<$type> for $type {
            #[inline]
            fn $assign_method(&mut self, other: $type) {
                *self = self.$base(&other);
            }
        }
        impl<$($generic: Scalar)?> std::ops::$assign<&$type> for $type {
            #[inline]
            fn $assign_method(&mut self, other: &$type) {
                *self = self.$base(other);
            }
        }
    };
    (@binary $type:ty, $left:ty, $right:ty, $op:ident, $method:ident, $base:ident $(, $generic:ident)?) => {
        impl<$($generic: Scalar)?> std::ops::$op<$right> for $left {
            type Output = $type;
            #[inline]
            fn $method(self, other: $right) -> $type {
                self.$base(&other)
            }
        }
    };
}
pub(crate) use arithmetic;
