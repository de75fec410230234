//! Turns a rough solver in doubles into weights of any precision, with a proven error.
//!
//! A⁻¹ has no negative entry. So if vA ≥ f for a positive f, and the residual of x is at most ηf in every state, then x
//! is within ηv of the solution in every state. Here f is each state's flow, which makes the bound a relative one.

use super::rooted::Rooted;
use super::stationary::{Bounded, Weights};
use crate::number::{DoubleDouble, Real, Scalar, Wide};

/// Flows below this are known only to an absolute error, since their residuals would underflow.
pub(super) const LEAST_FLOW: f64 = 1e-250;
/// A scaled rate may underflow. That is far below a residual's rounding while weights and flows span less than this.
const WIDEST_SPAN: f64 = 1e270;
/// How much smaller are the flows that each further solve of an iterative solver resolves.
const FLOOR_STEP: f64 = 1e-7;
/// A root with less than this share of the greatest flow makes the system needlessly ill-conditioned.
const LEAST_ROOT_SHARE: f64 = 1e-4;

/// Solves xA = `right` roughly. Both vectors are 0 at the root.
pub(super) trait Solver {
    /// It aims for a residual of `reduction` times `right`, where each state's is measured against its `scale`.
    fn solve(&self, right: &[f64], scale: &[f64], reduction: f64) -> Vec<f64>;

    /// Whether a solution for a positive right side has relative accuracy in every entry.
    fn is_entrywise(&self) -> bool {
        true
    }
}

/// Weights in doubles, on their way to being proven.
pub(super) struct Draft<'a> {
    system: &'a Rooted<'a, f64>,
    solver: &'a dyn Solver,
    weights: Vec<f64>,
}

/// The vectors f and v, with vA ≥ f.
struct Certificate {
    scale: Vec<f64>,
    spread: Vec<f64>,
}

impl<'a> Draft<'a> {
    pub fn new(system: &'a Rooted<'a, f64>, solver: &'a dyn Solver) -> Self {
        let mut weights = solver.solve(&system.source(), &vec![1.0; system.states()], 1e-9);
        weights[system.root] = 1.0;
        Self::of(system, solver, weights)
    }

    /// The root's weight must be 1.
    pub fn of(system: &'a Rooted<'a, f64>, solver: &'a dyn Solver, weights: Vec<f64>) -> Self {
        Self { system, solver, weights }
    }

    /// Whether doubles hold every flow, so that each can be proven to a relative error.
    pub fn is_in_range(&self) -> bool {
        let greatest = self.weights.iter().copied().fold(0.0, f64::max);
        let least = if self.system.exponents.is_empty() { LEAST_FLOW } else { LEAST_FLOW.max(greatest / WIDEST_SPAN) };
        self.weights
            .iter()
            .zip(&self.system.rate_out)
            .all(|(weight, rate)| (least..f64::MAX).contains(&(weight * rate)))
    }

    /// Exponents that bring the flows in range, or as much nearer to it as the range is wide.
    pub fn better_exponents(&self) -> Vec<i32> {
        let flows = self.flows(LEAST_FLOW).into_iter().zip(&self.system.rate_out);
        self.system.exponents_for(flows.map(|(flow, rate)| (flow / rate).log2()))
    }

    /// The state with the greatest flow, if the root's is far less.
    pub fn better_root(&self) -> Option<usize> {
        if !self.system.exponents.is_empty() {
            return None;
        }
        let (busiest, flow) = self.flows(0.0).into_iter().enumerate().max_by(|a, b| a.1.total_cmp(&b.1))?;
        (self.system.rate_out[self.system.root] < LEAST_ROOT_SHARE * flow).then_some(busiest)
    }

    /// Weights whose relative error is 2^−`goal_bits` where that can be reached: that of each, or that of their sum.
    pub fn prove(mut self, goal_bits: f64, each_state: bool) -> Option<Weights> {
        let floor = self.resolve_small_flows(each_state);
        let certificate = self.certificate(floor)?;
        // The relative error of the answer is η times this.
        let amplification = if each_state {
            let relative =
                |state: usize| certificate.spread[state] * self.system.rate_out[state] / certificate.scale[state];
            (0..self.weights.len()).map(relative).fold(1.0, f64::max)
        } else {
            (certificate.spread.iter().sum::<f64>() / self.total()).max(1.0)
        };
        // A step of refinement costs little beside the first solve, so there all of a double's digits are made right.
        let goal_bits = if self.solver.is_entrywise() { goal_bits.max(58.0) } else { goal_bits };
        let residual_bits = goal_bits + amplification.log2() + 2.0;
        let rounding = self.rounding_of_residual(&certificate.scale);
        let bits = (residual_bits + rounding.log2()).ceil() as usize + 4;
        if !amplification.is_finite() || !rounding.is_finite() {
            None
        } else if bits <= DoubleDouble::bits() {
            self.refine(&certificate, rounding, residual_bits).map(Weights::Narrow)
        } else {
            Wide::with_bits(bits, || self.refine(&certificate, rounding, residual_bits))
                .map(|weights| Weights::Wide(weights, bits))
        }
    }

    fn total(&self) -> f64 {
        self.weights.iter().map(|weight| weight.abs()).sum()
    }

    fn flows(&self, floor: f64) -> Vec<f64> {
        self.weights.iter().zip(&self.system.rate_out).map(|(weight, rate)| (weight.abs() * rate).max(floor)).collect()
    }

    /// Gives the flows a few right digits each, down to the floor that it returns.
    fn resolve_small_flows(&mut self, each_state: bool) -> f64 {
        if self.solver.is_entrywise() {
            return LEAST_FLOW;
        }
        // States at this floor weigh a small part of the whole.
        let enough = 1e-3 * self.total() / self.system.rate_out.iter().map(|rate| 1.0 / rate).sum::<f64>();
        let last = if each_state { LEAST_FLOW } else { enough.max(LEAST_FLOW) };
        let mut floor = self.system.rate_out[self.system.root] * FLOOR_STEP;
        while floor > last && self.flows(0.0).iter().any(|&flow| flow < floor) {
            let scale = self.flows(floor);
            let residual = self.system.imbalance(&self.weights);
            // Most of the way down is enough for the last step.
            let step = FLOOR_STEP.max(last / floor);
            let correction = self.solver.solve(&residual, &scale, step * 1e-3);
            self.weights.iter_mut().zip(correction).for_each(|(weight, correction)| *weight += correction);
            let worst = |residual: &[f64]| largest_ratio(residual, &scale);
            if worst(&self.system.imbalance(&self.weights)) > (1e-2 * worst(&residual)).max(1e-10) {
                break;
            }
            floor = (floor * step * 0.999).max(last);
        }
        floor.max(last)
    }

    fn certificate(&self, floor: f64) -> Option<Certificate> {
        let (system, scale) = (self.system, self.flows(floor));
        let mut shortfall: Vec<f64> = scale.iter().map(|scale| 2.0 * scale).collect();
        shortfall[system.root] = 0.0;
        let mut spread = vec![0.0; scale.len()];
        for _ in 0..4 {
            let reduction = 0.25 / (largest_ratio(&shortfall, &scale) * (scale.len() as f64).sqrt());
            let correction = self.solver.solve(&shortfall, &scale, reduction);
            spread.iter_mut().zip(correction).for_each(|(spread, correction)| *spread += correction);
            let mut holds = true;
            for (state, imbalance) in system.imbalance(&spread).into_iter().enumerate() {
                if state != system.root {
                    let terms = (system.chain.degree(state) + 4) as f64;
                    let rounding = 2.0 * terms * f64::EPSILON * spread[state] * system.rate_out[state];
                    holds &= spread[state] > 0.0 && -imbalance - rounding >= scale[state];
                    shortfall[state] = 2.0 * scale[state] + imbalance;
                }
            }
            if holds {
                return Some(Certificate { scale, spread });
            }
        }
        None
    }

    /// A bound on the rounding error of η, in units of the round-off, for weights whose flows are within twice `scale`.
    fn rounding_of_residual(&self, scale: &[f64]) -> f64 {
        let system = self.system;
        let weights: Vec<f64> = scale.iter().zip(&system.rate_out).map(|(scale, rate)| scale / rate).collect();
        let rounding = |state: usize| {
            4.0 * (system.chain.degree(state) + 4) as f64 * (1.0 + system.inflow(&weights, state) / scale[state])
        };
        (0..scale.len()).map(rounding).fold(1.0, f64::max)
    }

    /// Iterative refinement with residuals in `S`, until η is 2^−`goal_bits` or stops falling.
    fn refine<S: Real>(&self, certificate: &Certificate, rounding: f64, goal_bits: f64) -> Option<Bounded<S>> {
        let Certificate { scale, spread } = certificate;
        let system = Rooted::<S>::new(self.system.chain, self.system.root, self.system.exponents);
        let mut weights: Vec<S> = self.weights.iter().map(|&weight| S::from_f64(weight)).collect();
        // The residual is scaled by 2^shift on its way to the solver, to stay within the range of doubles.
        let mut shift = 0;
        let mut last_bits = f64::NEG_INFINITY;
        loop {
            let residual: Vec<f64> = system.imbalance(&weights).iter().map(|net| net.scaled(shift).to_f64()).collect();
            let size = largest_ratio(&residual, scale);
            let bits = shift as f64 - size.log2();
            let is_bounded =
                |state: usize| weights[state].to_f64().abs() * self.system.rate_out[state] <= 2.0 * scale[state];
            if !size.is_finite() || !(0..weights.len()).all(is_bounded) {
                return None;
            }
            if bits >= goal_bits || bits < last_bits + 2.0 {
                let eta = S::from_f64(size * (1.0 + 1e-9)).scaled(-shift) + S::from_f64(rounding) * S::epsilon();
                let errors = spread.iter().map(|&spread| S::from_f64(spread) * &eta).collect();
                return Some(Bounded { values: weights, errors, exponents: system.exponents.to_vec() });
            }
            let rescale = -size.log2().round() as i64;
            let residual: Vec<f64> = residual.iter().map(|net| net.scaled(rescale)).collect();
            (shift, last_bits) = (shift + rescale, bits);
            let correction = self.solver.solve(&residual, scale, (bits - goal_bits - 4.0).exp2().min(1e-3));
            for (weight, correction) in weights.iter_mut().zip(correction) {
                *weight += S::from_f64(correction).scaled(-shift);
            }
        }
    }
}

/// Infinite if some value is not a number.
pub(super) fn largest_ratio(values: &[f64], scale: &[f64]) -> f64 {
    let ratios = values.iter().zip(scale).map(|(value, scale)| f64::abs(value / scale));
    ratios.fold(0.0, |largest, ratio| if ratio.is_nan() { f64::INFINITY } else { largest.max(ratio) })
}
