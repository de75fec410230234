//! How many roundings add up in an output. No step of a solve subtracts, so their number is a claim on its error.

use super::measures;
use crate::model::finite_skip::chain::Chain;
use crate::number::{Estimate, Number, Real, Scalar, Wide};

/// Those that do not grow with the levels: the rates, the matrix G, and the sums over a level.
pub(super) const BASE_ROUNDINGS: f64 = 64.0;
/// Each level's ratio to the next is off by the rounding of the same rates, so these add up from the likely levels out.
const ROUNDINGS_PER_LEVEL: f64 = 1.5;

/// For the probability of `level`, among so many that were solved. Beside the drift from the likely level, the
/// roundings that differ between levels add up as a random walk.
pub(in super::super) fn at_level(level: usize, likely_level: f64, levels: usize) -> f64 {
    let spread = 2.0 * (levels as f64).sqrt();
    BASE_ROUNDINGS + ROUNDINGS_PER_LEVEL * ((level as f64 - likely_level).abs() + spread)
}

/// Without a twin, the claim is tested by an identity that no step has used: busy capacity equals the load.
pub(super) fn with_imbalance<S: Real>(outputs: Vec<(Estimate<S>, f64)>, load: &S) -> Vec<Estimate<S>> {
    let utilization = &outputs[measures::UTILIZATION].0;
    let imbalance = (utilization.value.scaled(utilization.exponent) / load - S::one()).abs();
    // Each claim is of 64 roundings or more, so an eighth of the imbalance in each covers it eight times.
    let with_error = |(own, roundings): (Estimate<S>, f64)| {
        let error = own.value.abs() * (S::epsilon() + imbalance.scaled(-3)) * S::from_f64(roundings);
        own.with_rounding_error(error)
    };
    outputs.into_iter().map(with_error).collect()
}

/// Means grow as 1 / drift, and the logarithms of far probabilities as the drift.
pub(super) fn with_drift_error(number: Number, chain: &Chain) -> Number {
    if chain.conserves_work || chain.drift.fraction().is_some() || number.is_zero() {
        return number;
    }
    let value: Wide = number.to_real();
    let sensitivity = Wide::from_f64(4.0 + value.log2().abs().min(1e9));
    number.widened(&(value * sensitivity * chain.drift.radius() / chain.drift.to_real::<Wide>()))
}
