//! Probabilities kept as their logarithms, and the quantiles of such a tail.

use crate::error::{Error, Result};
use crate::number::{Estimate, Rational, Real, Scalar};

/// A probability below e^this is given as 0, with an error.
pub(super) const LOG_FLOOR: f64 = -1e8;

/// e^`log`, whatever the range of `S`.
pub(super) fn exponential<S: Real>(log: &S, log_two: &S) -> Estimate<S> {
    let exponent = (log.to_f64().max(LOG_FLOOR) * std::f64::consts::LOG2_E).ceil();
    let estimate = if log.to_f64() < LOG_FLOOR {
        Estimate::new(S::zero()).with_method_error(S::one())
    } else {
        Estimate::new((log.clone() - S::from_f64(exponent) * log_two).exp())
    };
    Estimate { exponent: exponent as i64, ..estimate }
}

/// ln(1 − `probability`).
pub(super) fn log_level<S: Real>(probability: &Rational) -> S {
    if probability.to_f64() < 0.5 {
        (-S::from_rational(probability)).ln_1p()
    } else {
        S::from_rational(&(Rational::one() - probability)).ln()
    }
}

/// The root of a continuous function that falls from above 0 at the first end to 0 or below at the second.
///
/// Secant steps are taken while they shrink, and else the bracket is halved (Dekker 1969; Brent 1971).
pub(super) fn falling_root<S: Real>(mut function: impl FnMut(&S) -> Result<S>, ends: [(S, S); 2]) -> Result<S> {
    let [mut before, mut last] = ends;
    let (mut low, mut high) = (before.0.clone(), last.0.clone());
    let mut steps = [(); 2].map(|()| (high.clone() - &low).scaled(1));
    let bits = S::bits() as i64;
    for _ in 0..8 * bits {
        if last.1.is_zero() || high.clone() - &low <= high.scaled(2 - bits) {
            return Ok(last.0);
        }
        let span = last.0.clone() - &before.0;
        let mut step = span.clone() * &last.1 / (before.1 - &last.1);
        // The error after a secant step is about the product of the last two.
        let least = last.0.scaled(-3 * bits / 5);
        if step.abs() <= least {
            if span.abs() <= last.0.scaled(-2 * bits / 5) {
                return Ok(last.0 + step);
            }
            step = if last.1.is_positive() { least } else { -least };
        }
        let mut next = last.0.clone() + &step;
        if !(low < next && next < high && step.abs() < steps[0].scaled(-1)) {
            next = (low.clone() + &high).scaled(-1);
        }
        steps = [steps[1].clone(), (next.clone() - &last.0).abs()];
        let value = function(&next)?;
        if !value.is_finite() {
            break;
        }
        *if value.is_positive() { &mut low } else { &mut high } = next.clone();
        (before, last) = (last, (next, value));
    }
    Err(Error::accuracy("a quantile could not be located at the working precision"))
}
