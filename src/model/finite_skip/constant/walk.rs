//! The random walk whose maximum is the queue length: each step is a Poisson count of mean kρ, less k.
//!
//! Its generating function is φ(z) = exp(kρ(z − 1)) / zᵏ. Of the roots of φ = 1, k lie in the unit disc. The nearest
//! one outside it, z₀, is real, and far out the queue length is geometric with the ratio 1/z₀.

use std::f64::consts::{LN_2, TAU};

use super::complex::Complex;
use crate::number::{Rational, Real, Scalar, Stirling, Wide};

pub(super) struct Walk<S> {
    pub servers: usize,
    pub load: S,
    /// 1 − ρ.
    pub slack: S,
    /// kρ.
    pub arrivals: S,
    /// ln z₀.
    pub log_root: S,
    /// ρz₀ − 1: the mean step for each server, once each path is weighted by z₀ to its height.
    pub tilted_drift: S,
    /// After n steps the walk is above 0 with a probability of about exp(−n × this).
    pub decay: f64,
    /// ln(|z₁| / z₀) for the next root z₁. At this rate the queue length becomes geometric.
    pub gap: f64,
    /// A term is negligible below e^−this of its sum.
    pub reach: f64,
    stirling: Stirling<S>,
}

impl<S: Real> Walk<S> {
    pub fn new(servers: usize, load: &Rational) -> Self {
        let slack = Rational::one() - load;
        let (log_root, tilted_drift, decay) = Wide::with_bits(S::bits() + 32 + 2 * -slack.log2() as usize, || {
            let (log_load, slack) = (Wide::from_rational(load).ln(), Wide::from_rational(&slack));
            let log_root = log_root(&log_load);
            (log_root.clone(), log_root - &slack, (-log_load - slack).to_f64())
        });
        Self {
            servers,
            load: S::from_rational(load),
            slack: S::from_rational(&slack),
            arrivals: S::from_rational(&(load * Rational::from(servers))),
            log_root: S::from_wide(&log_root),
            tilted_drift: S::from_wide(&tilted_drift),
            decay: decay * servers as f64,
            gap: gap(servers, 1.0 + tilted_drift.to_f64()),
            reach: (S::bits() + 4) as f64 * LN_2 + (servers as f64).ln(),
            stirling: Stirling::new(),
        }
    }

    /// kρz₀.
    pub fn tilted_arrivals(&self) -> S {
        (S::one() + &self.tilted_drift) * S::from_usize(self.servers)
    }

    pub fn negligible(&self) -> S {
        S::one().scaled(-(self.reach / LN_2) as i64)
    }

    /// ln P(N = `count`) for a Poisson N with this positive mean.
    pub fn log_poisson(&self, count: usize, mean: &S) -> S {
        mean.ln() * S::from_usize(count) - mean - self.stirling.ln_factorial(count)
    }

    /// The Poisson probabilities that are not negligible, and the count of the first.
    pub fn poisson_window(&self, mean: &S) -> (usize, Vec<S>) {
        let (mode, negligible) = (mean.to_f64() as usize, self.negligible());
        let (mut first, mut weights) = (mode, vec![S::one()]);
        while first > 0 && weights[mode - first] > negligible {
            weights.push(weights[mode - first].clone() * S::from_usize(first) / mean);
            first -= 1;
        }
        weights.reverse();
        while let Some(last) = weights.last().filter(|&last| *last > negligible) {
            weights.push(last.clone() * mean / S::from_usize(first + weights.len()));
        }
        let share = S::one() / weights.iter().sum::<S>();
        weights.iter_mut().for_each(|weight| *weight *= &share);
        (first, weights)
    }
}

/// The w > 0 with ρ(eʷ − 1) = w. In logarithms the equation is convex, and its slope lies between 1/2 and 1.
fn log_root(log_load: &Wide) -> Wide {
    let mut root = -log_load.scaled(1);
    loop {
        let spent = -(-&root).exp_m1();
        let step = ((&spent / &root).ln() + &root + log_load) / (Wide::one() / spent - Wide::one() / &root);
        root -= &step;
        if !step.is_finite() || step.log2() - root.log2() < -(Wide::bits() as f64) / 2.0 {
            return root;
        }
    }
}

/// The real part of u = ln(z₁/z₀), which solves u = ln(1 + (u + 2πi/k) / ρz₀).
fn gap(servers: usize, tilted_load: f64) -> f64 {
    /// Far more than Newton's method needs to fill a double, and cheap beside the rest.
    const STEPS: usize = 60;
    let newton = |u: Complex<f64>, _| {
        let moved = Complex::new(u.re, u.im + TAU / servers as f64);
        let slope = moved.shifted(&(tilted_load - 1.0)).over(&moved.shifted(&tilted_load));
        u.minus(&u.minus(&moved.stretched(&tilted_load.recip()).ln_1p()).over(&slope))
    };
    (0..STEPS).fold(Complex::new(1.0, 1.0), newton).re
}
