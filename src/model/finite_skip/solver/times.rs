//! The quantiles and tails that were asked for.

use itertools::iproduct;

use super::rounding::BASE_ROUNDINGS;
use crate::error::{Error, Result};
use crate::markov::Tails;
use crate::model::Context;
use crate::model::finite_skip::chain::Chain;
use crate::number::{Estimate, Rational, Real, Scalar};
use crate::solution::{Field, Options, Path, TIMES};

/// Within this many bits of the working precision, a probability cannot be told from the chance of not waiting.
const TIE_BITS: i64 = 16;

/// The size of a tail is not known beforehand, so the sweeps resolve those down to 2^this of the chance of waiting.
const RAREST_TAIL: f64 = -16.0;

pub(super) struct Times<'a, S> {
    /// Tail 0 is that of the queue time, and tail 1 that of the response.
    pub tails: Tails<'a, S, 2>,
    /// After sweeps: their relative error, and the least tail that they resolved. Smaller ones have its absolute error.
    pub swept: Option<[S; 2]>,
}

/// log₂ of the tail at the highest quantile.
pub(super) fn log2_rarest_quantile(options: &Options) -> f64 {
    options.quantiles.iter().map(|probability| (Rational::one() - probability).log2()).fold(0.0, f64::min)
}

/// log₂ of the smallest tail that should have all its digits.
pub(in super::super) fn log2_rarest(options: &Options) -> f64 {
    log2_rarest_quantile(options).min(if options.tails.is_empty() { 0.0 } else { RAREST_TAIL })
}

/// The [`TIMES`] that the chain gives.
pub(super) fn names(chain: &Chain) -> &'static [&'static str] {
    if chain.runs_undisturbed() { &TIMES } else { &TIMES[..1] }
}

/// The quantiles and then the tails of these times, in the order of [`Times::measure`].
pub(in super::super) fn time_paths(names: &[&'static str], options: &Options) -> Vec<Path<'static>> {
    let quantiles = iproduct!(0..options.quantiles.len(), names).map(|(index, name)| Field::Quantile(index, name));
    let tails = iproduct!(0..options.tails.len(), names).map(|(index, name)| Field::Tail(index, name));
    quantiles.chain(tails).map(Path::from).collect()
}

impl<S: Real> Times<'_, S> {
    fn sweep_error(&self, tail: &S) -> Option<S> {
        self.swept.as_ref().map(|[relative_error, resolved]| tail.clone().larger(resolved.clone()) * relative_error)
    }

    fn at(&mut self, time: &S, which: usize) -> Result<(Estimate<S>, f64)> {
        if matches!(&self.tails, Tails::Dense(_, weights) if weights[which].iter().all(S::is_zero)) {
            return Ok((Estimate::structural_zero(), 0.0));
        }
        let mut tail = self.tails.at(time, which)?;
        tail.method_error = self.sweep_error(&tail.value).unwrap_or(tail.method_error);
        Ok((tail, self.tails.roundings(time)))
    }

    /// Each value, with the number of roundings that can add up in it.
    pub fn measure(mut self, pace: &S, chain: &Chain, context: &Context) -> Result<Vec<(Estimate<S>, f64)>> {
        let mut values = Vec::new();
        for (probability, which) in iproduct!(&context.options.quantiles, 0..names(chain).len()) {
            let tail = S::from_rational(&(Rational::one() - probability));
            let at_zero = self.at(&S::zero(), which)?.0.value;
            let is_tie = (at_zero.clone() - &tail).abs() <= tail.scaled(TIE_BITS - S::bits() as i64);
            // Fractions of few digits that agree to many more are equal.
            if is_tie && S::bits() < 2 * (context.accuracy.input_bits + probability.bit_length()) + 64 {
                return Err(Error::accuracy("a quantile cannot be told from zero at the working precision"));
            }
            values.push(if is_tie || at_zero < tail {
                (Estimate::structural_zero(), 0.0)
            } else {
                let (time, sensitivity) = self.tails.crossing(&tail, which)?;
                let error = self.sweep_error(&tail).map(|error| error / &tail * S::from_f64(sensitivity) * &time);
                let roundings = (self.tails.roundings(&time) + BASE_ROUNDINGS) * sensitivity;
                (Estimate::new(time * pace).with_method_error(error.unwrap_or_else(S::zero) * pace), roundings)
            });
        }
        for (time, which) in iproduct!(&context.options.tails, 0..names(chain).len()) {
            values.push(self.at(&(S::from_rational(time) / pace), which)?);
        }
        Ok(values)
    }
}
