//! The mean queue length and the chances of a queue, from the roots in the unit disc or from Spitzer's series.

use std::f64::consts::TAU;

use super::complex::Complex;
use super::walk::Walk;
use crate::budget::check_watched;
use crate::error::{Error, Result};
use crate::number::{Real, Scaled};

/// Logarithms. Q is the number of jobs that wait, and N the number present.
pub(super) struct Means<S> {
    /// E[Q].
    pub log_queue_length: S,
    /// Var(Q) − E[Q], which is the variance of the wait in mean times between arrivals (Haji and Newell 1971).
    pub log_wait_variance: S,
    /// P(N ≥ k).
    pub log_prob_queue: S,
    /// P(Q = 0).
    pub log_no_queue: S,
}

impl<S: Real> Means<S> {
    /// Crommelin (1932). The terms cancel as far as a queue is rare.
    pub fn from_roots(walk: &Walk<S>) -> Result<Self> {
        let (servers, turn) = (S::from_usize(walk.servers), S::pi().scaled(1));
        // Over the roots z other than 1: Σ 1/(1 − z), Σ 1/(1 − z)², Σ (z − 1) and Π (1 − z).
        let [mut inverses, mut squares, mut offsets] = [(); 3].map(|()| S::zero());
        let mut product = Scaled::new(S::one(), 0);
        for index in 1..=walk.servers / 2 {
            check_watched()?;
            let offset = root_offset(walk, index, &(turn.clone() * S::from_usize(index) / &servers))?;
            let norm = offset.squared_norm();
            let is_real = 2 * index == walk.servers;
            let with_conjugate = offset.re.scaled(i64::from(!is_real));
            inverses -= with_conjugate.clone() / &norm;
            squares += offset.times(&offset).re.scaled(i64::from(!is_real)) / &norm / &norm;
            product = product * &if is_real { -offset.re } else { norm };
            offsets += with_conjugate;
        }
        let exponent = product.rough_exponent();
        let log_product = product.over_power(exponent).ln() + S::from_f64(2.0).ln() * S::from_f64(exponent as f64);
        let log_free_server = (servers.clone() * &walk.slack).ln() - log_product;
        // The first two derivatives of (zᵏ − exp(kρ(z − 1))) / (z − 1) at 1, over its value there.
        let (three, sum) = (S::from_f64(3.0), servers.clone() + &walk.arrivals);
        let first = (sum.clone() - S::one() / &walk.slack).scaled(-1);
        let powers = sum * &walk.arrivals + servers.clone() * &servers;
        let second = (powers - (servers * &three - S::from_f64(2.0)) / &walk.slack) / three;
        Ok(Self {
            log_queue_length: (inverses - &first).ln(),
            log_wait_variance: (first.clone() * first - second - squares).ln(),
            log_prob_queue: (-log_free_server.exp_m1()).ln(),
            log_no_queue: log_free_server + &walk.arrivals + offsets * &walk.load,
        })
    }

    /// Spitzer (1956): with Sₙ the walk after n steps, E[Q] = Σ E[Sₙ⁺]/n and ln P(N < k) = −Σ P(Sₙ ≥ 0)/n.
    pub fn from_series(walk: &Walk<S>) -> Result<Self> {
        let (log_unit, negligible) = (walk.log_poisson(walk.servers, &walk.arrivals), walk.negligible());
        let [mut at_zero, mut above, mut heights, mut pairs] = [(); 4].map(|()| S::zero());
        for steps in 1..=1 + (walk.reach / walk.decay) as usize {
            check_watched()?;
            let (level, mean) = (steps * walk.servers, walk.arrivals.clone() * S::from_usize(steps));
            let mut term = (walk.log_poisson(level, &mean) - &log_unit).exp() / S::from_usize(steps);
            at_zero += &term;
            for height in 1.. {
                term *= mean.clone() / S::from_usize(level + height);
                above += &term;
                heights.add_product(&term, &S::from_usize(height));
                pairs.add_product(&term, &S::from_usize(height * (height - 1)));
                let weighted = term.clone() * S::from_usize(height * height);
                if !term.is_finite() || weighted <= above.clone().smaller(pairs.clone()) * &negligible {
                    break;
                }
            }
        }
        let log_full = (at_zero + &above).ln() + &log_unit;
        let is_rare = log_full.to_f64() < -walk.reach;
        Ok(Self {
            log_queue_length: heights.ln() + &log_unit,
            log_wait_variance: pairs.ln() + &log_unit,
            log_prob_queue: if is_rare { log_full } else { (-(-log_full.exp()).exp_m1()).ln() },
            log_no_queue: -log_unit.exp() * above,
        })
    }
}

/// z − 1 for the root z = eᵘ with u = ρ(eᵘ − 1) + i × `angle`.
fn root_offset<S: Real>(walk: &Walk<S>, index: usize, angle: &S) -> Result<Complex<S>> {
    let (load, rough_angle) = (walk.load.to_f64(), TAU * index as f64 / walk.servers as f64);
    let (rough, _) = polish(Complex::new(-load, rough_angle), &load, &rough_angle)?;
    Ok(polish(Complex::new(S::from_f64(rough.re), S::from_f64(rough.im)), &walk.load, angle)?.1)
}

/// Newton's method, for u and eᵘ − 1. The left half-plane holds just one root.
fn polish<S: Real>(mut log: Complex<S>, load: &S, angle: &S) -> Result<(Complex<S>, Complex<S>)> {
    /// Near the root each step doubles the bits, so only a search that has failed takes this many.
    const MAX_STEPS: usize = 60;
    for _ in 0..MAX_STEPS {
        let offset = log.exp_m1();
        let pulled = offset.stretched(load);
        let residual = log.minus(&Complex::new(pulled.re.clone(), pulled.im.clone() + angle));
        let step = residual.over(&Complex::new(S::one() - load, S::zero()).minus(&pulled));
        log = log.minus(&step);
        if step.log2_norm() - log.log2_norm() < -(S::bits() as f64) / 2.0 - 2.0 && log.re < S::zero() {
            return Ok((log, offset.minus(&offset.shifted(&S::one()).times(&step))));
        }
    }
    Err(Error::accuracy("a root of Crommelin's equation was not found"))
}
