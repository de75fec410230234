//! The distributions of the number of jobs and of the wait, as logarithms.
//!
//! The jobs present are those that waited one service time ago, Q, and the arrivals since. A job waits longer than x
//! if Q and the arrivals of m − x service times number mk or more, where m is the next whole number above x (Franx
//! 2001). Every sum here has positive terms, so that the rarest event keeps its digits.

use super::heights;
use super::walk::Walk;
use crate::budget::check_watched;
use crate::error::Result;
use crate::markov::dot;
use crate::model::finite_skip::log_tail::LOG_FLOOR;
use crate::number::Real;

/// From this `decay` on, series over the steps of the walk are short. Below it, Q soon becomes geometric.
const LEAST_SERIES_DECAY: f64 = 0.5;
/// Heights beyond those that the sums need are listed while exp(−`decay` × steps) stays above e^−this.
const MAX_LISTED_DECAY: f64 = 150.0;

pub(super) struct Backlog<'a, S> {
    walk: &'a Walk<S>,
    log_no_queue: S,
    /// P(Q = j) z₀ʲ / P(Q = 0).
    heights: Vec<S>,
    /// How many of those have all their digits.
    trusted: usize,
    sums: Sums<S>,
    /// The limit of P(Q ≥ j) z₀ʲ.
    log_limit: S,
}

enum Sums<S> {
    /// P(Q ≥ j) z₀ʲ, until it has reached its limit.
    Tails(Vec<S>),
    /// P(N < k − d) for d from 0.
    FreeServers(Vec<S>),
}

/// How many heights the series need, and how many are worth listing for the probabilities of up to `last` jobs.
fn series_heights<S: Real>(walk: &Walk<S>, last: usize) -> (usize, usize) {
    let (servers, drift) = (walk.servers as f64, walk.tilted_drift.to_f64());
    let spread = servers * walk.slack.to_f64() + (2.0 * servers * walk.reach).sqrt();
    let needed = servers.min(spread).min(walk.reach / drift.ln_1p()).ceil() as usize;
    let in_range = (MAX_LISTED_DECAY / walk.decay).floor() * servers * drift;
    (needed, last.saturating_sub(walk.servers).min(in_range.min(walk.reach / walk.gap) as usize))
}

/// About how many multiply-adds it takes to list the heights, and to find one probability.
pub(super) fn operations(walk: &Walk<f64>, last: usize) -> [f64; 2] {
    let window = (walk.servers as f64 * walk.reach).sqrt() + walk.reach;
    if walk.decay < LEAST_SERIES_DECAY {
        let count = walk.reach / walk.gap;
        return [count * (count / 2.0 + 6.0 * count.min(walk.reach.powf(1.5) / 4.0)), 8.0 * window];
    }
    let ((needed, listed), steps) = (series_heights(walk, last), 1.0 + walk.reach / walk.decay);
    let count = needed.max(listed) as f64;
    [count * (count + 6.0 * steps), steps * (2.0 * needed as f64 + walk.reach)]
}

impl<'a, S: Real> Backlog<'a, S> {
    /// `last` is the most jobs whose probability will be asked for.
    pub fn new(walk: &'a Walk<S>, log_no_queue: &S, last: usize) -> Result<Self> {
        let (no_queue, ratio) = (log_no_queue.exp(), (-walk.log_root.clone()).exp());
        let (heights, trusted, sums, limit);
        if walk.decay < LEAST_SERIES_DECAY {
            heights = heights::from_jumps(heights::jumps_from_contour(walk)?)?;
            trusted = usize::MAX;
            let mut tails: Vec<S> = heights.iter().map(|height| height.clone() * &no_queue).collect();
            let top = tails.len() - 1;
            tails[top] /= -(-walk.log_root.clone()).exp_m1();
            for height in (0..top).rev() {
                let later = tails[height + 1].clone();
                tails[height].add_product(&later, &ratio);
            }
            limit = tails[top].clone();
            sums = Sums::Tails(tails);
        } else {
            let (needed, listed) = series_heights(walk, last);
            heights = heights::from_jumps(heights::jumps_from_series(walk, needed.max(listed))?)?;
            trusted = listed;
            let free = free_servers(walk, &heights[..=needed], no_queue, &ratio);
            // The residue at z₀.
            let weighted = free.iter().rev().fold(S::zero(), |later, prob| later * &ratio + prob);
            limit = weighted / &walk.tilted_drift / S::from_usize(walk.servers);
            sums = Sums::FreeServers(free);
        }
        Ok(Self { walk, log_no_queue: log_no_queue.clone(), heights, trusted, sums, log_limit: limit.ln() })
    }

    /// ln P(N = `jobs`).
    pub fn log_probability(&self, jobs: usize) -> Result<S> {
        let walk = self.walk;
        let height = |j: usize| &self.heights[j.min(self.heights.len() - 1)];
        if jobs <= walk.servers {
            let (mut sum, mut factor) = (S::one(), S::one());
            let (inverse, negligible) = (S::one() / walk.tilted_arrivals(), walk.negligible());
            for waited in 1..=jobs {
                factor *= S::from_usize(jobs + 1 - waited) * &inverse;
                sum.add_product(&factor, height(waited));
                if factor < negligible {
                    break;
                }
            }
            return Ok(sum.ln() + &self.log_no_queue + walk.log_poisson(jobs, &walk.arrivals));
        }
        let waiting = jobs - walk.servers;
        if waiting <= self.trusted {
            return Ok(height(waiting).ln() + &self.log_no_queue - S::from_usize(waiting) * &walk.log_root);
        }
        let (from_here, beyond) = (self.log_excess(waiting, &S::zero())?, self.log_excess(waiting + 1, &S::zero())?);
        Ok((-(beyond - &from_here).exp_m1()).ln() + from_here)
    }

    /// ln P(wait > `time`), in service times.
    pub fn log_wait_tail(&self, time: &S) -> Result<S> {
        let depth = time.clone() * S::from_usize(self.walk.servers);
        if let Some(far) = self.log_far(&depth) {
            return Ok(far);
        }
        let near = time.to_f64() as usize;
        let whole = if S::from_usize(near) > *time { near } else { near + 1 };
        self.log_excess(whole * self.walk.servers, &(S::from_usize(whole) - time))
    }

    /// The geometric tail, if it has taken over at this many jobs. It is never above z₀^−`depth`.
    fn log_far(&self, depth: &S) -> Option<S> {
        let fall = depth.clone() * &self.walk.log_root;
        let is_far = depth.to_f64() * self.walk.gap > self.walk.reach || -fall.to_f64() < 2.0 * LOG_FLOOR;
        is_far.then(|| self.log_limit.clone() - fall)
    }

    /// ln P(Q + A ≥ `count`), where A counts the arrivals in this `share` of a service time.
    fn log_excess(&self, count: usize, share: &S) -> Result<S> {
        check_watched()?;
        let walk = self.walk;
        let depth = S::from_usize(count) - S::from_usize(walk.servers) * share;
        match (self.log_far(&depth), &self.sums) {
            (Some(far), _) => Ok(far),
            (None, Sums::FreeServers(free)) => Ok(log_series(walk, free, count, share)),
            (None, Sums::Tails(tails)) => {
                let (first, window) = walk.poisson_window(&(walk.tilted_arrivals() * share));
                let ratio = (-walk.log_root.clone()).exp();
                let (mut sum, mut certain) = (S::zero(), ratio.powi(first.saturating_sub(count) as i64));
                for (prob, arrived) in window.iter().zip(first..) {
                    if arrived < count {
                        sum.add_product(prob, &tails[(count - arrived).min(tails.len() - 1)]);
                    } else {
                        sum.add_product(prob, &certain);
                        certain *= &ratio;
                    }
                }
                Ok(sum.ln() - depth * &walk.log_root)
            }
        }
    }
}

/// P(N < k − d), for as many d as count when each weighs ρ times the last.
fn free_servers<S: Real>(walk: &Walk<S>, heights: &[S], no_queue: S, ratio: &S) -> Vec<S> {
    let untilt = |factor: &mut S, height: &S| Some(std::mem::replace(factor, factor.clone() * ratio) * height);
    let probs: Vec<S> = heights.iter().scan(no_queue, untilt).collect();
    let (first, window) = walk.poisson_window(&walk.arrivals);
    let accumulate = |sum: &mut S, prob: S| {
        *sum += prob;
        Some(sum.clone())
    };
    let at_most: Vec<S> = window.into_iter().scan(S::zero(), accumulate).collect();
    let span = walk.servers - first;
    let count = span.min(1 + (walk.reach / -walk.load.log2() / std::f64::consts::LN_2) as usize);
    // P(A < k − d), from d = 0.
    let fewer: Vec<S> =
        (0..span).rev().take(count + probs.len()).map(|index| at_most[index.min(at_most.len() - 1)].clone()).collect();
    let length = |d: usize| probs.len().min(fewer.len() - d);
    (0..count).map(|d| dot(&probs[..length(d)], &fewer[d..d + length(d)])).collect()
}

/// Crommelin's (1934) form: the sum over n and d of P(N < k − d) P(the arrivals in n + `share` service times number
/// `count` + nk + d). It is taken both ways from the n whose term is the largest.
fn log_series<S: Real>(walk: &Walk<S>, free: &[S], count: usize, share: &S) -> S {
    let start = |steps: usize| {
        let (level, mean) = (count + steps * walk.servers, (S::from_usize(steps) + share) * &walk.arrivals);
        (walk.log_poisson(level, &mean), level, mean)
    };
    let (fewest, drift) = (usize::from(share.is_zero()), walk.tilted_drift.to_f64());
    let peak = (((count as f64 / walk.servers as f64 - share.to_f64() * (1.0 + drift)) / drift) as usize).max(fewest);
    let (log_unit, negligible) = (start(peak).0.larger(start(peak + 1).0), walk.negligible());
    let mut sum = S::zero();
    let mut add = |steps: usize| {
        let (log, level, mean) = start(steps);
        let mut term = (log - &log_unit).exp();
        let matters = term > negligible;
        for (prob, arrived) in free.iter().zip(level + 1..) {
            sum.add_product(prob, &term);
            term *= mean.clone() / S::from_usize(arrived);
            if term < negligible {
                break;
            }
        }
        matters
    };
    (fewest..=peak).rev().all(&mut add);
    (peak + 1..).all(&mut add);
    sum.ln() + log_unit
}
