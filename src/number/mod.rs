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

pub(crate) use cost::{Cost, Work};
pub(crate) use double_double::DoubleDouble;
pub(crate) use gamma::{Stirling, ln_gamma};
pub(crate) use ladder::{Accuracy, Computation, Estimate, evaluate};
pub use rational::Rational;
pub(crate) use scalar::{Real, Scalar};
pub(crate) use scaled::{Extended, Float, Scaled};
pub(crate) use twin::twin_pace;
pub use value::{Kind, Number};
pub(crate) use wide::Wide;

/// Derives every owned, borrowed and assigning operator from `plus`, `minus`, `times`, `over` and `negated`, and
/// sums from the type's zero. Those of a type on the heap are never inlined: each would bring the code that drops its operands.
macro_rules! arithmetic {
    (#[$inline:meta] $type:ty, $zero:expr $(, for $generic:ident)?) => {
        $crate::number::arithmetic!($inline, $type, Add, add, AddAssign, add_assign, plus $(, $generic)?);
        $crate::number::arithmetic!($inline, $type, Sub, sub, SubAssign, sub_assign, minus $(, $generic)?);
        $crate::number::arithmetic!($inline, $type, Mul, mul, MulAssign, mul_assign, times $(, $generic)?);
        $crate::number::arithmetic!($inline, $type, Div, div, DivAssign, div_assign, over $(, $generic)?);
        $crate::number::arithmetic!(@operand $inline, $type, $type, $zero $(, $generic)?);
        $crate::number::arithmetic!(@operand $inline, $type, &'a $type, $zero $(, $generic)?);
    };
    ($inline:meta, $type:ty, $($names:ident),*) => {
        $crate::number::arithmetic!(@right $inline, $type, $type, $($names),*);
        $crate::number::arithmetic!(@right $inline, $type, &$type, $($names),*);
    };
    (@operand $inline:meta, $type:ty, $operand:ty, $zero:expr $(, $generic:ident)?) => {
        impl<'a, $($generic: Scalar)?> std::ops::Neg for $operand {
            type Output = $type;
            #[$inline]
            fn neg(self) -> $type {
                self.negated()
            }
        }
        impl<'a, $($generic: Scalar)?> std::iter::Sum<$operand> for $type {
            fn sum<I: Iterator<Item = $operand>>(terms: I) -> $type {
                terms.fold($zero, |sum, term| sum + term)
            }
        }
    };
    (@right $inline:meta, $type:ty, $right:ty, $op:ident, $method:ident, $assign:ident, $assign_method:ident, $base:ident $(, $generic:ident)?) => {
        $crate::number::arithmetic!(@binary $inline, $type, $type, $right, $op, $method, $base $(, $generic)?);
        $crate::number::arithmetic!(@binary $inline, $type, &$type, $right, $op, $method, $base $(, $generic)?);
        impl<$($generic: Scalar)?> std::ops::$assign<$right> for $type {
            #[$inline]
            fn $assign_method(&mut self, other: $right) {
                *self = self.$base(&other);
            }
        }
    };
    (@binary $inline:meta, $type:ty, $left:ty, $right:ty, $op:ident, $method:ident, $base:ident $(, $generic:ident)?) => {
        impl<$($generic: Scalar)?> std::ops::$op<$right> for $left {
            type Output = $type;
            #[$inline]
            fn $method(self, other: $right) -> $type {
                self.$base(&other)
            }
        }
    };
}
pub(crate) use arithmetic;
