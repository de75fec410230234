//! Vectors with one exponent of their own, for probabilities far beyond the range of a double.

use crate::number::{Scalar, Scaled};

/// Values within 2^±this of 1 are left as they are.
const SLACK_BITS: f64 = 64.0;

/// `values` × 2^`exponent`.
#[derive(Clone, Debug)]
pub(crate) struct ScaledVector<S> {
    pub values: Vec<S>,
    pub exponent: i64,
}

impl<S: Scalar> ScaledVector<S> {
    /// The values must not be negative.
    pub fn new(mut values: Vec<S>, exponent: i64) -> Self {
        let bits = values.iter().sum::<S>().log2();
        let excess = if bits.is_finite() && bits.abs() > SLACK_BITS { bits as i64 } else { 0 };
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
        self.values
            .iter()
            .map(|value| if self.exponent == 0 { value.clone() } else { value.scaled(self.exponent) })
            .collect()
    }
}
