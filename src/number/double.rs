//! Doubles as scalars.

use super::{Rational, Real, Scalar, Wide};

impl Scalar for f64 {
    const IS_DOUBLE: bool = true;
    const BOUNDED_RANGE: bool = true;

    fn add_product_by_kernel(sum: &mut [Self], left: &[Self], right: &[Self], shape: [usize; 3]) -> bool {
        super::double_product::add_product(sum, left, right, shape)
    }

    #[inline]
    fn zero() -> Self {
        0.0
    }
    #[inline]
    fn one() -> Self {
        1.0
    }
    fn from_rational(value: &Rational) -> Self {
        value.to_f64()
    }
    #[inline]
    fn from_f64(value: f64) -> Self {
        value
    }
    #[inline]
    fn to_f64(&self) -> f64 {
        *self
    }
    #[inline]
    fn is_finite(&self) -> bool {
        f64::is_finite(*self)
    }
    fn epsilon() -> Self {
        f64::EPSILON
    }
    fn scaled(&self, exponent: i64) -> Self {
        libm::scalbn(*self, exponent.clamp(-4096, 4096) as i32)
    }
    fn log2(&self) -> f64 {
        f64::log2(f64::abs(*self))
    }
}

impl Real for f64 {
    fn bits() -> usize {
        53
    }
    fn from_wide(value: &Wide) -> Self {
        value.to_f64()
    }
    fn to_wide(&self) -> Wide {
        Wide::from_f64(*self)
    }
    fn sqrt(&self) -> Self {
        f64::sqrt(*self)
    }
    fn exp(&self) -> Self {
        f64::exp(*self)
    }
    fn exp_m1(&self) -> Self {
        f64::exp_m1(*self)
    }
    fn ln(&self) -> Self {
        f64::ln(*self)
    }
    fn ln_1p(&self) -> Self {
        f64::ln_1p(*self)
    }
    fn powf(&self, exponent: &Self) -> Self {
        f64::powf(*self, *exponent)
    }
    fn pi() -> Self {
        std::f64::consts::PI
    }
}
