//! Values with an exponent of their own, for probabilities far beyond the range of a double.

use std::iter::Sum;
use std::ops::{Add, Div, Mul};

use crate::number::{Estimate, Real, Scalar};

/// Values within 2^±this of 1 are left as they are.
const SLACK_BITS: f64 = 64.0;

/// `value` × 2^`exponent`.
#[derive(Clone, Debug)]
pub(crate) struct Scaled<S> {
    pub value: S,
    pub exponent: i64,
}

/// `values` × 2^`exponent`.
#[derive(Clone, Debug)]
pub(crate) struct ScaledVector<S> {
    pub values: Vec<S>,
    pub exponent: i64,
}

/// The power of two to move from a value of this size into its exponent.
fn excess<S: Scalar>(size: &S) -> i64 {
    let bits = size.log2();
    if bits.is_finite() && bits.abs() > SLACK_BITS { bits as i64 } else { 0 }
}

fn shifted<S: Scalar>(value: S, bits: i64) -> S {
    if bits == 0 { value } else { value.scaled(bits) }
}

impl<S: Scalar> Scaled<S> {
    pub fn new(value: S, exponent: i64) -> Self {
        let excess = excess(&value);
        Self { value: shifted(value, -excess), exponent: exponent + excess }
    }

    /// Without the exponent, and so perhaps underflowed.
    pub fn plain(&self) -> S {
        shifted(self.value.clone(), self.exponent)
    }

    pub fn estimate(self) -> Estimate<S>
    where
        S: Real,
    {
        Estimate { exponent: self.exponent, ..Estimate::new(self.value) }
    }
}

impl<S: Scalar> Add for Scaled<S> {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let leads = other.value.is_zero() || (!self.value.is_zero() && self.exponent >= other.exponent);
        let (large, small) = if leads { (self, other) } else { (other, self) };
        Self { value: large.value + shifted(small.value, small.exponent - large.exponent), exponent: large.exponent }
    }
}

impl<S: Scalar> Sum for Scaled<S> {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self { value: S::zero(), exponent: 0 }, Add::add)
    }
}

impl<S: Scalar> Mul<&S> for Scaled<S> {
    type Output = Self;

    fn mul(self, factor: &S) -> Self {
        Self::new(self.value * factor, self.exponent)
    }
}

impl<S: Scalar> Div<&Self> for Scaled<S> {
    type Output = Self;

    fn div(self, divisor: &Self) -> Self {
        Self::new(self.value / &divisor.value, self.exponent - divisor.exponent)
    }
}

impl<S: Scalar> ScaledVector<S> {
    /// The values must not be negative.
    pub fn new(mut values: Vec<S>, exponent: i64) -> Self {
        let excess = excess::<S>(&values.iter().sum());
        if excess != 0 {
            values.iter_mut().for_each(|value| *value = value.scaled(-excess));
        }
        Self { values, exponent: exponent + excess }
    }

    /// The image under a linear map.
    pub fn mapped(&self, map: impl FnOnce(&[S]) -> Vec<S>) -> Self {
        Self::new(map(&self.values), self.exponent)
    }

    /// The value of a linear function.
    pub fn measured(&self, measure: impl FnOnce(&[S]) -> S) -> Scaled<S> {
        Scaled::new(measure(&self.values), self.exponent)
    }

    pub fn total(&self) -> Scaled<S> {
        self.measured(|values| values.iter().sum())
    }

    pub fn divide(&mut self, divisor: &Scaled<S>) {
        let factor = S::one() / &divisor.value;
        self.values.iter_mut().for_each(|value| *value *= &factor);
        self.exponent -= divisor.exponent;
    }

    /// Without the exponent, and so perhaps underflowed.
    pub fn plain(&self) -> Vec<S> {
        self.values.iter().map(|value| shifted(value.clone(), self.exponent)).collect()
    }
}
