//! One number of one cut, with what is known of its error without looking at other cuts.

use crate::number::{Real, Scalar, Scaled, Wide};

#[derive(Clone)]
pub(super) struct Reading<S> {
    pub value: Scaled<S>,
    /// How many roundings can add up in it.
    pub roundings: f64,
    /// What may have been lost below the range of the scalar.
    pub underflow: Scaled<S>,
    /// Error that neither more terms nor more precision would show.
    pub doubt: Scaled<S>,
}

/// A reading in the model's own unit of time. Its errors are absolute.
#[derive(Clone, Debug)]
pub(super) struct Sample {
    pub value: Wide,
    pub rounding: Wide,
    pub doubt: Wide,
}

impl<S: Scalar> Reading<S> {
    pub fn new(value: Scaled<S>) -> Self {
        Self { value, roundings: 0.0, underflow: Scaled::zero(), doubt: Scaled::zero() }
    }

    /// With so many more roundings.
    pub fn rounded(self, roundings: f64) -> Self {
        Self { roundings: self.roundings + roundings, ..self }
    }
}

impl<S: Real> Reading<S> {
    /// Times `factor`. More precision is not worth seeking for an underflow unless the law is exact.
    pub fn sample(self, factor: &Scaled<S>, is_exact: bool) -> Sample {
        let rounding = self.value.abs() * &(S::epsilon() * S::from_f64(self.roundings.min(1e300)));
        let (rounding, doubt) =
            if is_exact { (rounding + self.underflow, self.doubt) } else { (rounding, self.doubt + self.underflow) };
        let [value, rounding, doubt] = [self.value, rounding, doubt].map(|part| (part * factor).to_wide());
        Sample { value, rounding, doubt }
    }
}
