//! The wide float and its four operations.

use std::cell::Cell;
use std::cmp::Ordering;

use dashu_base::{BitTest, DivRem};
use dashu_float::round::mode::HalfEven;
use dashu_float::{Context, FpResult, Repr};
use dashu_int::IBig;

use crate::number::arithmetic;

pub(super) type Float = dashu_float::FBig<HalfEven, 2>;

/// Terms whose exponents are further apart than this and twice the precision are not lined up to be added.
const MAX_GAP: usize = 256;
/// Beyond this exponent, dashu watches for an overflow.
const MAX_EXPONENT: usize = usize::MAX / 8;

thread_local! {
    pub(super) static BITS: Cell<usize> = const { Cell::new(128) };
}

/// A binary float whose operations round to this thread's precision.
///
/// Work on `Wide` values must stay on the thread that called [`Wide::with_bits`]. An invalid operation gives a value
/// that, like a NaN, spreads and compares with nothing.
#[derive(Debug)]
pub(crate) struct Wide(pub(super) Repr<2>);

impl Clone for Wide {
    #[inline(never)]
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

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

    /// The nearest value to `whole` × 2^`exponent`, with a tie going to the even one.
    ///
    /// The four operations are exact in whole numbers and then round here. At a few words that is several times as fast
    /// as dashu's own, which serve any base.
    fn rounded(whole: IBig, exponent: isize) -> Self {
        let excess = whole.bit_len().saturating_sub(BITS.get());
        if excess == 0 {
            return Self(Repr::new(whole, exponent));
        }
        let (sign, size) = whole.into_parts();
        let rounds_up = size.bit(excess - 1) && (size.bit(excess) || size.trailing_zeros() < Some(excess - 1));
        let size = if rounds_up { (size >> excess) + 1u8 } else { size >> excess };
        Self(Repr::new(IBig::from_parts(sign, size), exponent + excess as isize))
    }

    fn plus(&self, other: &Self) -> Self {
        if !self.0.is_finite() || !other.0.is_finite() {
            return Self::INVALID;
        }
        let (high, low) =
            if self.0.exponent() > other.0.exponent() { (&self.0, &other.0) } else { (&other.0, &self.0) };
        match high.exponent().abs_diff(low.exponent()) {
            _ if low.significand().is_zero() => Self::rounded(high.significand().clone(), high.exponent()),
            // The low term is below a quarter of the last place.
            gap if gap > BITS.get() + low.significand().bit_len() + 1
                && !high.significand().is_zero()
                && high.significand().bit_len() <= BITS.get() =>
            {
                Self(high.clone())
            }
            gap if gap <= 2 * BITS.get() + MAX_GAP => {
                Self::rounded((high.significand() << gap) + low.significand(), low.exponent())
            }
            _ => self.apply(other, |context| context.add(high, low)),
        }
    }

    fn minus(&self, other: &Self) -> Self {
        self.plus(&other.negated())
    }

    fn times(&self, other: &Self) -> Self {
        match self
            .0
            .exponent()
            .checked_add(other.0.exponent())
            .filter(|exponent| exponent.unsigned_abs() < MAX_EXPONENT)
        {
            Some(exponent) if self.0.is_finite() && other.0.is_finite() => {
                Self::rounded(self.0.significand() * other.0.significand(), exponent)
            }
            _ => self.apply(other, |context| context.mul(&self.0, &other.0)),
        }
    }

    fn over(&self, other: &Self) -> Self {
        let (top, bottom) = (self.0.significand(), other.0.significand());
        if !self.0.is_finite() || bottom.is_zero() {
            return Self::INVALID;
        }
        let Some(exponent) =
            self.0.exponent().checked_sub(other.0.exponent()).filter(|power| power.unsigned_abs() < MAX_EXPONENT)
        else {
            return self.apply(other, |context| context.div(&self.0, &other.0));
        };
        let shift = (BITS.get() + 2 + bottom.bit_len()).saturating_sub(top.bit_len());
        let (quotient, rest) = (top << shift).div_rem(bottom);
        // One more bit says that the quotient is not exact, and so is no tie.
        Self::rounded((quotient << 1) + rest.signum() * bottom.signum(), exponent - shift as isize - 1)
    }

    fn negated(&self) -> Self {
        if !self.0.is_finite() || self.0.is_pos_zero() {
            return self.clone();
        }
        Self(-self.0.clone())
    }
}

arithmetic!(
    #[inline(never)]
    Wide,
    Self(Repr::zero())
);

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

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn the_four_operations_round_as_dashu_does() {
        let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        for _ in 0..5000 {
            // Few bits make ties and cancellation common.
            let bits = [3, 8, 53, 64, 114][random.random_range(0..5)];
            let [a, b] = [(); 2].map(|()| {
                let whole = random.random::<i128>() >> (127 - random.random_range(0..bits));
                Wide::from_parts(whole.into(), random.random_range(-3..3) * random.random_range(0..bits as i64 + 60))
            });
            // dashu may keep a bit too many after a cancellation, so it works in full and then rounds.
            let expected = |operation: fn(&Context<HalfEven>, &Repr<2>, &Repr<2>) -> FpResult<Float>| {
                let full = Wide::with_bits(4000, || a.apply(&b, |context| operation(&context, &a.0, &b.0)));
                full.apply(&full, |_| Ok(Float::from_repr(full.0.clone(), Context::new(4001)).with_precision(bits)))
            };
            Wide::with_bits(bits, || {
                assert_eq!(&a + &b, expected(Context::add));
                assert_eq!(&a - &b, expected(Context::sub));
                assert_eq!(&a * &b, expected(Context::mul));
                if !b.0.significand().is_zero() {
                    assert_eq!(&a / &b, expected(Context::div));
                }
            });
        }
    }
}
