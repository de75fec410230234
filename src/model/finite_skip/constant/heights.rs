//! The first probabilities of the queue length Q, each times z₀ to its height.
//!
//! Q is compound Poisson (Spitzer 1956): jumps of height j come at the rate νⱼ = Σₙ P(Sₙ = j)/n. Both ways to find
//! them give j νⱼ z₀ʲ, which tends to 1.

use super::complex::Complex;
use super::walk::Walk;
use crate::budget::check_watched;
use crate::error::Result;
use crate::markov::dot;
use crate::number::Real;

/// P(Q = j) z₀ʲ / P(Q = 0) for j up to the number of `jumps`, by Panjer's (1981) recursion.
pub(super) fn from_jumps<S: Real>(mut jumps: Vec<S>) -> Result<Vec<S>> {
    jumps.reverse();
    let mut heights = vec![S::one()];
    for height in 1..=jumps.len() {
        check_watched()?;
        heights.push(dot(&heights, &jumps[jumps.len() - height..]) / S::from_usize(height));
    }
    Ok(heights)
}

/// The series itself, for a walk that soon falls for good. Weighted by z₀ʲ, its steps are Poisson again.
pub(super) fn jumps_from_series<S: Real>(walk: &Walk<S>, count: usize) -> Result<Vec<S>> {
    let (mut rates, negligible) = (vec![S::zero(); count], walk.negligible());
    for steps in 1.. {
        check_watched()?;
        let (level, mean) = (steps * walk.servers, walk.tilted_arrivals() * S::from_usize(steps));
        let mut term = walk.log_poisson(level, &mean).exp() / S::from_usize(steps);
        for (rate, height) in rates.iter_mut().zip(1..) {
            term *= mean.clone() / S::from_usize(level + height);
            *rate += &term;
        }
        // The highest jump is the last to settle. Before its peak, its terms may underflow.
        let is_past_peak = mean.to_f64() >= (level + count) as f64;
        if is_past_peak && !rates.last().is_some_and(|rate| term > negligible.clone() * rate) {
            break;
        }
    }
    Ok(rates.into_iter().zip(1..).map(|(rate, height)| rate * S::from_usize(height)).collect())
}

/// As many as differ from 1, however near the load is to 1.
///
/// The j νⱼ are the Laurent coefficients of zφ′/(1 − φ) just inside z₀. On a circle half way to the next root they
/// lack z₀⁻ʲ, and the trapezoidal rule converges geometrically. Only the arc on which φ matters is visited.
pub(super) fn jumps_from_contour<S: Real>(walk: &Walk<S>) -> Result<Vec<S>> {
    let count = (walk.reach / walk.gap).ceil() as usize;
    let (servers, beyond) = (S::from_usize(walk.servers), S::from_f64(walk.gap / 2.0));
    let (spacing, weight) = (S::pi() / S::from_usize(2 * count), -S::one() / S::from_usize(count));
    let (arrivals, drift) = (walk.tilted_arrivals(), walk.tilted_drift.clone() * &servers);
    let mut jumps = vec![S::one(); count];
    for node in 0..count {
        check_watched()?;
        // z = z₀ × exp(`place`).
        let place = Complex::new(beyond.clone(), spacing.clone() * S::from_usize(2 * node + 1));
        let offset = place.exp_m1();
        let log_phi = offset.stretched(&arrivals).minus(&place.stretched(&servers));
        if log_phi.re.to_f64() < -walk.reach {
            break;
        }
        let phi_m1 = log_phi.exp_m1();
        let slope = offset.stretched(&arrivals).shifted(&drift);
        let mut term = slope.times(&phi_m1.shifted(&S::one())).over(&phi_m1).stretched(&weight);
        let inverse = Complex::new(S::one(), S::zero()).over(&offset.shifted(&S::one()));
        for jump in &mut jumps {
            term = term.times(&inverse);
            *jump += &term.re;
        }
    }
    Ok(jumps)
}
