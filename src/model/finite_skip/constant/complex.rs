//! The little complex arithmetic that roots and contours need, over any scalar.

use crate::number::Real;

#[derive(Clone, Debug)]
pub(super) struct Complex<S> {
    pub re: S,
    pub im: S,
}

impl<S: Real> Complex<S> {
    pub fn new(re: S, im: S) -> Self {
        Self { re, im }
    }

    pub fn minus(&self, other: &Self) -> Self {
        Self::new(self.re.clone() - &other.re, self.im.clone() - &other.im)
    }

    pub fn shifted(&self, real: &S) -> Self {
        Self::new(self.re.clone() + real, self.im.clone())
    }

    pub fn stretched(&self, real: &S) -> Self {
        Self::new(self.re.clone() * real, self.im.clone() * real)
    }

    pub fn times(&self, other: &Self) -> Self {
        let (mut re, mut im) = (-self.im.clone() * &other.im, self.im.clone() * &other.re);
        re.add_product(&self.re, &other.re);
        im.add_product(&self.re, &other.im);
        Self { re, im }
    }

    pub fn over(&self, other: &Self) -> Self {
        self.times(&Self::new(other.re.clone(), -other.im.clone())).stretched(&(S::one() / other.squared_norm()))
    }

    pub fn squared_norm(&self) -> S {
        self.re.clone() * &self.re + self.im.clone() * &self.im
    }

    pub fn log2_norm(&self) -> f64 {
        self.re.log2().max(self.im.log2()) + 0.5
    }

    /// eᶻ − 1: Taylor's series at z / 2ʰ, doubled h times.
    pub fn exp_m1(&self) -> Self {
        let gain = (S::bits() as f64).sqrt();
        let halvings = (self.log2_norm() + gain).ceil().clamp(0.0, 1e4) as i64;
        let small = Self::new(self.re.scaled(-halvings), self.im.scaled(-halvings));
        let mut value = small.clone();
        for term in (2..=gain as usize + 1).rev() {
            let divisor = S::from_usize(term);
            value = Self::new(value.re / &divisor + S::one(), value.im / divisor).times(&small);
        }
        (0..halvings).fold(value, |value, _| value.shifted(&S::from_f64(2.0)).times(&value))
    }
}

impl Complex<f64> {
    /// ln(1 + z), with all the digits of a small real part.
    pub fn ln_1p(&self) -> Self {
        Self::new((2.0 * self.re + self.squared_norm()).ln_1p() / 2.0, self.im.atan2(1.0 + self.re))
    }
}
