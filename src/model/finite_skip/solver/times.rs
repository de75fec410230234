//! The quantiles and tails that were asked for.

use super::waiting::Waiting;
use crate::error::{Error, Result};
use crate::model::Context;
use crate::model::finite_skip::chain::Chain;
use crate::number::{Estimate, Rational, Real, Scalar};
use crate::solution::Options;

/// Within this many bits of the working precision, a probability cannot be told from the chance of not waiting.
const TIE_BITS: i64 = 16;

pub(in super::super) fn asks_for_times(options: &Options) -> bool {
    !options.quantiles.is_empty() || !options.tails.is_empty()
}

fn names(chain: &Chain) -> &'static [&'static str] {
    if chain.runs_undisturbed() { &["queue_time", "response"] } else { &["queue_time"] }
}

/// Where the values of [`measure`] go.
pub(super) fn paths(chain: &Chain, options: &Options) -> Vec<String> {
    let quantiles = (0..options.quantiles.len()).map(|index| ("quantiles", index));
    let entries = quantiles.chain((0..options.tails.len()).map(|index| ("tails", index)));
    entries.flat_map(|(list, index)| names(chain).iter().map(move |name| format!("{list}.{index}.{name}"))).collect()
}

/// Each value, with the number of roundings that can add up in it.
pub(super) fn measure<S: Real>(
    mut waiting: Waiting<S>,
    pace: &S,
    chain: &Chain,
    context: &Context,
) -> Result<Vec<(Estimate<S>, f64)>> {
    let weights = [&waiting.queue_time, &waiting.response];
    let weights = &weights[..names(chain).len()];
    let never = |weights: &[S]| weights.iter().all(S::is_zero);
    let mut values = Vec::new();
    for probability in &context.options.quantiles {
        let tail = S::from_rational(&(Rational::one() - probability));
        for weights in weights {
            let at_zero = waiting.decay.at(&S::zero(), weights)?.value;
            let is_tie = (at_zero.clone() - &tail).abs() <= tail.scaled(TIE_BITS - S::bits() as i64);
            // Fractions of few digits that agree to many more are equal.
            if is_tie && S::bits() < 2 * (context.accuracy.input_bits + probability.bit_length()) + 64 {
                return Err(Error::accuracy("a quantile cannot be told from zero at the working precision"));
            }
            values.push(if is_tie || at_zero < tail {
                (Estimate::structural_zero(), 0.0)
            } else {
                let (time, sensitivity) = waiting.decay.crossing(&tail, weights)?;
                let roundings = waiting.decay.roundings(&time) * sensitivity;
                (Estimate::new(time * pace), roundings)
            });
        }
    }
    for time in &context.options.tails {
        let time = S::from_rational(time) / pace;
        for weights in weights {
            let tail = if never(weights) { Estimate::structural_zero() } else { waiting.decay.at(&time, weights)? };
            values.push((tail, waiting.decay.roundings(&time)));
        }
    }
    Ok(values)
}
