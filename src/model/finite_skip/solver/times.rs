//! The quantiles and tails that were asked for.

use crate::error::{Error, Result};
use crate::model::Context;
use crate::model::finite_skip::chain::Chain;
use crate::number::{Estimate, Rational, Real, Scalar};
use crate::solution::{Field, Options, Path, TIMES};

/// Within this many bits of the working precision, a probability cannot be told from the chance of not waiting.
const TIE_BITS: i64 = 16;

/// The size of a tail is not known beforehand, so the sweeps resolve those down to 2^this of the chance of waiting.
const RAREST_TAIL: f64 = -16.0;

/// Tail 0 is that of the queue time, and tail 1 that of the response. Each value comes with the number of roundings
/// that can add up in it.
pub(super) trait Tails<S> {
    fn at(&mut self, time: &S, which: usize) -> Result<(Estimate<S>, f64)>;

    /// The time at which the tail falls to `level`, which it starts above.
    fn crossing(&mut self, level: &S, which: usize) -> Result<(Estimate<S>, f64)>;
}

/// log₂ of the tail at the highest quantile.
pub(super) fn log2_rarest_quantile(options: &Options) -> f64 {
    options.quantiles.iter().map(|probability| (Rational::one() - probability).log2()).fold(0.0, f64::min)
}

/// log₂ of the smallest tail that should have all its digits.
pub(in super::super) fn log2_rarest(options: &Options) -> f64 {
    log2_rarest_quantile(options).min(if options.tails.is_empty() { 0.0 } else { RAREST_TAIL })
}

pub(in super::super) fn asks_for_times(options: &Options) -> bool {
    !options.quantiles.is_empty() || !options.tails.is_empty()
}

fn names(chain: &Chain) -> &'static [&'static str] {
    if chain.runs_undisturbed() { &TIMES } else { &TIMES[..1] }
}

/// Where the values of [`measure`] go.
pub(super) fn paths(chain: &Chain, options: &Options) -> Vec<Path<'static>> {
    let each = |count: usize| (0..count).flat_map(|index| names(chain).iter().map(move |name| (index, *name)));
    let quantiles = each(options.quantiles.len()).map(|(index, name)| Field::Quantile(index, name));
    quantiles.chain(each(options.tails.len()).map(|(index, name)| Field::Tail(index, name))).map(Path::from).collect()
}

/// Each value, with the number of roundings that can add up in it.
pub(super) fn measure<S: Real>(
    tails: &mut dyn Tails<S>,
    pace: &S,
    chain: &Chain,
    context: &Context,
) -> Result<Vec<(Estimate<S>, f64)>> {
    let mut values = Vec::new();
    for probability in &context.options.quantiles {
        let tail = S::from_rational(&(Rational::one() - probability));
        for which in 0..names(chain).len() {
            let at_zero = tails.at(&S::zero(), which)?.0.value;
            let is_tie = (at_zero.clone() - &tail).abs() <= tail.scaled(TIE_BITS - S::bits() as i64);
            // Fractions of few digits that agree to many more are equal.
            if is_tie && S::bits() < 2 * (context.accuracy.input_bits + probability.bit_length()) + 64 {
                return Err(Error::accuracy("a quantile cannot be told from zero at the working precision"));
            }
            values.push(if is_tie || at_zero < tail {
                (Estimate::structural_zero(), 0.0)
            } else {
                let (time, roundings) = tails.crossing(&tail, which)?;
                (Estimate::new(time.value * pace).with_method_error(time.method_error * pace), roundings)
            });
        }
    }
    for time in &context.options.tails {
        let time = S::from_rational(time) / pace;
        for which in 0..names(chain).len() {
            values.push(tails.at(&time, which)?);
        }
    }
    Ok(values)
}
