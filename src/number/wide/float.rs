//! The wide float and its four operations.

use std::cell::Cell;
use std::cmp::Ordering;

use dashu_float::round::mode::HalfEven;
use dashu_float::{Context, FpResult, Repr};
use dashu_int::IBig;

use crate::number::arithmetic;

pub(super) type Float = dashu_float::FBig<HalfEven, 2>;

thread_local! {
    pub(super) static BITS: Cell<usize> = const { Cell::new(128) };
}

/// A binary float whose operations round to this thread's precision.
///
/// Work on `Wide` values must stay on the thread that called [`Wide::with_bits`]. An invalid operation gives a value
/// that, like a NaN, spreads and compares with nothing.
#[derive(Clone, Debug)]
pub(crate) struct Wide(pub(super) Repr<2>);

impl Wide {
    pub(super) const INVALID: Self = Self(Repr::infinity());

    /// Runs `work` with operations rounded to `bits` bits.
    pub fn with_bits<T>(bits: usize, work: impl FnOnce() -> T) -> T {
        struct Restore(usize);
        impl Drop for Restore {
            fn drop(&mut self) {
                BITS.set(self.0);
            }
        }
        let _restore = Restore(BITS.replace(bits));
        work()
    }

    /// The value as m × 2^e.
    pub fn parts(&self) -> (&IBig, i64) {
        (self.0.significand(), self.0.exponent() as i64)
    }

    pub(super) fn from_parts(significand: IBig, exponent: i64) -> Self {
        Self(Repr::new(significand, exponent as isize))
    }

    fn context() -> Context<HalfEven> {
        Context::new(BITS.get())
    }

    pub(super) fn apply(&self, other: &Self, operation: impl FnOnce(Context<HalfEven>) -> FpResult<Float>) -> Self {
        if !self.0.is_finite() || !other.0.is_finite() {
            return Self::INVALID;
        }
        match operation(Self::context()).map(|rounded| rounded.value().into_repr()) {
            Ok(result) if result.is_neg_zero() => Self(Repr::zero()),
            Ok(result) => Self(result),
            Err(_) => Self::INVALID,
        }
    }

    fn plus(&self, other: &Self) -> Self {
        self.apply(other, |context| context.add(&self.0, &other.0))
    }

    fn minus(&self, other: &Self) -> Self {
        self.apply(other, |context| context.sub(&self.0, &other.0))
    }

    fn times(&self, other: &Self) -> Self {
        self.apply(other, |context| context.mul(&self.0, &other.0))
    }

    fn over(&self, other: &Self) -> Self {
        if other.0.is_pos_zero() {
            return Self::INVALID;
        }
        self.apply(other, |context| context.div(&self.0, &other.0))
    }

    fn negated(&self) -> Self {
        if !self.0.is_finite() || self.0.is_pos_zero() {
            return self.clone();
        }
        Self(-self.0.clone())
    }
}

arithmetic!(Wide, Self(Repr::zero()));

impl PartialEq for Wide {
    fn eq(&self, other: &Self) -> bool {
        self.0.is_finite() && self.0 == other.0
    }
}

impl PartialOrd for Wide {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        (self.0.is_finite() && other.0.is_finite()).then(|| self.0.cmp(&other.0))
    }
}
