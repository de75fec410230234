//! N functions x·exp(Mt)·w of one chain, by a matrix exponential if it is small and by uniformisation if it is long.

use super::{Decay, Uniformised};
use crate::error::Result;
use crate::number::{Estimate, Real};

pub(crate) enum Tails<'a, S, const N: usize> {
    /// With the w of each function.
    Dense(Decay<S>, [Vec<S>; N]),
    Ticked(Uniformised<'a, S, N>),
}

impl<S: Real, const N: usize> Tails<'_, S, N> {
    pub fn at(&mut self, time: &S, which: usize) -> Result<Estimate<S>> {
        match self {
            Self::Dense(decay, weights) => decay.at(time, &weights[which]),
            Self::Ticked(ticked) => ticked.at(time, which).map(Estimate::new),
        }
    }

    /// As [`Decay::crossing`].
    pub fn crossing(&mut self, level: &S, which: usize) -> Result<(S, f64)> {
        match self {
            Self::Dense(decay, weights) => decay.crossing(level, &weights[which]),
            Self::Ticked(ticked) => ticked.crossing(level, which),
        }
    }

    /// About how many roundings add up in a value at this time.
    pub fn roundings(&self, time: &S) -> f64 {
        match self {
            Self::Dense(decay, _) => 2.0 * (time.clone() / decay.step()).to_f64().min(1e300),
            Self::Ticked(ticked) => (ticked.clock.clone() * time).to_f64(),
        }
    }
}
