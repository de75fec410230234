//! Floats of any precision, with an exponent that does not overflow, as scalars.

mod float;
mod product;

use dashu_base::BitTest;
use dashu_float::Repr;
use dashu_int::IBig;

pub(crate) use float::Wide;
use float::{BITS, Float};

use super::{Rational, Real, Scalar};

/// e^x counts as 0 or as an overflow beyond this |x|, so that exponents stay far inside an `isize`.
const MAX_EXP_ARGUMENT: f64 = 1e12;

/// From this order on, matrix products gain from their own kernel.
const KERNEL_ORDER: usize = 4;

impl Wide {
    /// 2^`log2` to the precision of a double, whatever its range.
    pub fn exp2(log2: f64) -> Self {
        if log2 == f64::NEG_INFINITY {
            return Self::zero();
        }
        Self::from_f64((log2 - log2.floor()).exp2()).scaled(log2.floor() as i64)
    }

    /// eˣ to more than `bits` bits: Taylor's series at x / 2ʰ in whole numbers, squared h times.
    ///
    /// Integrals spend their time here, and dashu's correctly rounded exponential is many times slower.
    fn guarded_exp(&self, bits: usize) -> Self {
        let halvings = (self.log2() + (bits as f64).sqrt()).max(0.0) as usize;
        let places = bits + halvings + 24;
        let shift = self.0.exponent() + (places - halvings) as isize;
        let whole = self.0.significand();
        let reduced = if shift < 0 { whole >> shift.unsigned_abs() } else { whole << shift.unsigned_abs() };
        let (mut sum, mut term, mut count) = (IBig::ONE << places, reduced.clone(), 1u64);
        while term.bit_len() > 1 {
            sum += &term;
            count += 1;
            term = ((term * &reduced) >> places) / count;
        }
        let mut exponent = -(places as isize);
        for _ in 0..halvings {
            let square = &sum * &sum;
            let dropped = square.bit_len() - places;
            (sum, exponent) = (square >> dropped, 2 * exponent + dropped as isize);
        }
        Self(Repr::new(sum, exponent))
    }

    /// The value as m × 2^e with |m| at most 2^63.
    pub(super) fn leading(&self) -> (f64, i64) {
        let dropped = self.0.significand().bit_len().saturating_sub(63);
        let whole = i64::try_from(self.0.significand() >> dropped).expect("63 bits and a sign");
        (whole as f64, self.0.exponent() as i64 + dropped as i64)
    }
}

impl Scalar for Wide {
    const IS_ON_HEAP: bool = true;
    /// Its kernel gains from [`KERNEL_ORDER`] on, which is half of this.
    const DIRECT_ORDER: usize = 8;

    fn add_product_by_kernel(sum: &mut [Self], left: &[Self], right: &[Self], shape: [usize; 3]) -> bool {
        let gains = shape.iter().all(|&order| order >= KERNEL_ORDER) && left.iter().chain(right).all(Self::is_finite);
        if gains {
            product::add_wide_product(sum, left, right, shape[1]);
        }
        gains
    }

    fn zero() -> Self {
        Self(Repr::zero())
    }
    fn one() -> Self {
        Self(Repr::one())
    }
    fn from_rational(value: &Rational) -> Self {
        Self(Repr::new(value.numerator().clone(), 0)) / Self(Repr::new(value.denominator().clone(), 0))
    }
    fn from_f64(value: f64) -> Self {
        if !value.is_finite() {
            return Self::INVALID;
        }
        let (fraction, exponent) = libm::frexp(value);
        Self(Repr::new(IBig::from(libm::scalbn(fraction, 53) as i64), exponent as isize - 53))
    }
    fn to_f64(&self) -> f64 {
        if !self.is_finite() {
            return f64::NAN;
        }
        let (mantissa, exponent) = self.leading();
        mantissa.scaled(exponent)
    }
    fn is_finite(&self) -> bool {
        self.0.is_finite()
    }
    fn epsilon() -> Self {
        Self::one().scaled(1 - BITS.get() as i64)
    }
    fn scaled(&self, exponent: i64) -> Self {
        if !self.is_finite() || self.is_zero() {
            return self.clone();
        }
        Self(Repr::new(self.0.significand().clone(), self.0.exponent() + exponent as isize))
    }
    fn log2(&self) -> f64 {
        if !self.is_finite() {
            return f64::NAN;
        }
        let (mantissa, exponent) = self.leading();
        mantissa.abs().log2() + exponent as f64
    }
    fn is_zero(&self) -> bool {
        self.0.is_pos_zero()
    }
}

impl Real for Wide {
    fn bits() -> usize {
        BITS.get()
    }
    fn from_wide(value: &Wide) -> Self {
        value * Self::one()
    }
    fn to_wide(&self) -> Wide {
        self.clone()
    }
    fn sqrt(&self) -> Self {
        if *self < Self::zero() {
            return Self::INVALID;
        }
        self.apply(self, |context| context.sqrt(&self.0))
    }
    fn exp(&self) -> Self {
        match self.to_f64() {
            x if x < -MAX_EXP_ARGUMENT => Self::zero(),
            x if x > MAX_EXP_ARGUMENT => Self::INVALID,
            _ if !self.is_finite() => Self::INVALID,
            _ => self.guarded_exp(BITS.get()) * Self::one(),
        }
    }
    fn exp_m1(&self) -> Self {
        if self.log2() > 0.0 {
            return self.exp() - Self::one();
        }
        let cancelled_bits = -self.log2();
        if !self.is_finite() || cancelled_bits > BITS.get() as f64 {
            return self * Self::one();
        }
        self.guarded_exp(BITS.get() + cancelled_bits as usize) - Self::one()
    }
    fn ln(&self) -> Self {
        if !self.is_positive() {
            return Self::INVALID;
        }
        self.apply(self, |context| context.ln(&self.0, None))
    }
    fn ln_1p(&self) -> Self {
        if *self <= -Self::one() {
            return Self::INVALID;
        }
        self.apply(self, |context| context.ln_1p(&self.0, None))
    }
    fn pi() -> Self {
        Self(Float::pi(BITS.get()).into_repr())
    }
}
