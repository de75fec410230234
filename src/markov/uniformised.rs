//! Tails of absorption times in chains too large for a matrix exponential (Jensen 1953).
//!
//! The chain is watched at the ticks of a Poisson clock. A tail is then a Poisson mixture of the tails in ticks.

use crate::error::{Error, Result};
use crate::number::Real;

/// Each call gives the N tails after one more tick, the first call those at the start.
pub(crate) type Ticks<'a, S, const N: usize> = Box<dyn FnMut() -> [S; N] + 'a>;

pub(crate) struct Uniformised<'a, S, const N: usize> {
    /// The rate of the ticks.
    pub clock: S,
    ticks: Ticks<'a, S, N>,
    max_ticks: f64,
    tails: Vec<[S; N]>,
}

impl<'a, S: Real, const N: usize> Uniformised<'a, S, N> {
    pub fn new(clock: S, ticks: Ticks<'a, S, N>, max_ticks: f64) -> Self {
        Self { clock, ticks, max_ticks, tails: Vec::new() }
    }

    /// How many ticks have been needed.
    pub fn depth(&self) -> usize {
        self.tails.len()
    }

    fn tick_to(&mut self, last: f64) -> Result<usize> {
        if last > self.max_ticks {
            return Err(Error::limit("the tail reaches too far for a chain of this size")
                .with_cure("ask for a shorter time or a lower quantile, use fewer phases, or try `exactq verify`"));
        }
        while self.tails.len() <= last as usize {
            self.tails.push((self.ticks)());
        }
        Ok(last as usize)
    }

    pub fn at(&mut self, time: &S, which: usize) -> Result<S> {
        let mean = self.clock.clone() * time;
        // By Bernstein's inequality, more ticks than this are less likely than a rounding error.
        let (likeliest, log_odds) = (mean.to_f64(), S::bits() as f64 * std::f64::consts::LN_2);
        let mut spare = (2.0 * log_odds * likeliest).sqrt() + log_odds;
        loop {
            let last = self.tick_to(likeliest + spare)?;
            // Weights are taken relative to the largest, so that none overflows (Fox and Glynn 1988).
            let (mode, mut weights) = (likeliest as usize, vec![S::one(); last + 1]);
            for ticks in mode + 1..=last {
                weights[ticks] = weights[ticks - 1].clone() * &mean / S::from_usize(ticks);
            }
            for ticks in (0..mode).rev() {
                weights[ticks] = weights[ticks + 1].clone() * S::from_usize(ticks + 1) / &mean;
            }
            let tails: Vec<S> = self.tails[..=last].iter().map(|tails| tails[which].clone()).collect();
            let sum = super::dot(&weights, &tails);
            // A function that rises from a tiny value can make unlikely numbers of ticks count.
            let still_counts = tails[last].abs() * &weights[last] > sum.abs() * S::epsilon();
            if !still_counts {
                return Ok(sum / super::total(&weights));
            }
            spare *= 2.0;
        }
    }

    /// The time at which a tail falls to `level`, which it must start above. Beside it is the factor by which a
    /// relative error of the tail grows in that time.
    pub fn crossing(&mut self, level: &S, which: usize) -> Result<(S, f64)> {
        let mut width = S::one() / &self.clock;
        while self.at(&width, which)? > *level {
            width *= S::from_f64(1.0625);
        }
        let mut time = S::zero();
        for _ in 0..2 * S::bits() {
            width = width.scaled(-1);
            if self.at(&(time.clone() + &width), which)? > *level {
                time += &width;
            }
        }
        let rise = self.at(&(time.clone() - time.scaled(-10)), which)? / level - S::one();
        Ok((time, 1.0 / rise.scaled(10).to_f64().abs()))
    }
}
