//! An iterative solver for chains whose elimination would fill too much.
//!
//! BiCGSTAB (van der Vorst 1992), preconditioned by an incomplete factorization that changes only the diagonal, and
//! applied at the cost of one product (Eisenstat 1981). faer's has no weighted norm, which small probabilities need.

use std::cell::Cell;

use super::bicgstab::Bicgstab;
use super::certificate::Solver;
use super::rooted::Rooted;
use super::rows::Rows;
use crate::budget::Budget;

/// About a minute's worth of matrix entries visited, over all solves.
const MAX_WORK: f64 = 6e10;
const MAX_ITERATIONS: usize = 50_000;
/// A pivot that cancels below this share of its diagonal is raised to it.
const LEAST_PIVOT: f64 = 1e-8;
/// Below this cosine the stabilizing step is lengthened (Sleijpen and van der Vorst 1995).
const LEAST_COSINE: f64 = 0.7;

/// With y = x × pivots, the system is (K − L − U)y = b, and its preconditioner is (I − L)(I − U).
pub(super) struct Krylov<'a> {
    lower: Rows<f64>,
    upper: Rows<f64>,
    pivots: Vec<f64>,
    /// K − 2.
    excess: Vec<f64>,
    /// How many iterations without a new least residual end a solve.
    patience: usize,
    iterations_left: &'a Cell<usize>,
    budget: &'a Budget,
}

impl<'a> Krylov<'a> {
    pub fn bytes_needed(states: usize, transitions: usize) -> f64 {
        32.0 * transitions as f64 + 130.0 * states as f64
    }

    pub fn iterations_allowed(states: usize, transitions: usize) -> usize {
        ((MAX_WORK / (2 * transitions + 24 * states) as f64) as usize).clamp(2000, MAX_ITERATIONS)
    }

    pub fn new(system: &Rooted<f64>, depth: u32, iterations_left: &'a Cell<usize>, budget: &'a Budget) -> Self {
        let (size, root) = (system.states(), system.root);
        let mut pivots = system.rate_out.clone();
        let mut rate_to = vec![0.0; size];
        for state in (0..size).filter(|&state| state != root) {
            system.moves_from(state).for_each(|(to, rate)| rate_to[to] = *rate);
            let earlier = system.moves_into(state).filter(|&(from, _)| from < state && from != root);
            let returning: f64 = earlier.map(|(from, rate)| rate_to[from] * (*rate / pivots[from])).sum();
            pivots[state] = (pivots[state] - returning).max(LEAST_PIVOT * pivots[state]);
            system.moves_from(state).for_each(|(to, _)| rate_to[to] = 0.0);
        }
        let (mut lower, mut upper) = (Rows::new(), Rows::new());
        for state in 0..size {
            for (from, rate) in system.moves_into(state).filter(|&(from, _)| from != root && state != root) {
                let triangle = if from < state { &mut lower } else { &mut upper };
                triangle.push(from, *rate / pivots[from]);
            }
            lower.end_row();
            upper.end_row();
        }
        let excess = system.rate_out.iter().zip(&pivots).map(|(rate, pivot)| rate / pivot - 2.0).collect();
        Self { lower, upper, pivots, excess, patience: 300 + 4 * depth as usize, iterations_left, budget }
    }

    /// `result` = (I − U)⁻¹ `vector`.
    fn sweep_down(&self, vector: &[f64], result: &mut [f64]) {
        for row in (0..vector.len()).rev() {
            result[row] = vector[row] + self.upper.dot(row, result);
        }
    }

    /// `result` = (I − L)⁻¹ (K − L − U) (I − U)⁻¹ `vector`.
    fn apply(&self, vector: &[f64], result: &mut [f64], scratch: &mut [f64]) {
        self.sweep_down(vector, result);
        for row in 0..vector.len() {
            scratch[row] = vector[row] + self.excess[row] * result[row] + self.lower.dot(row, scratch);
            result[row] += scratch[row];
        }
    }

    /// The iterate of the preconditioned system with the least residual.
    fn iterate(&self, residual: Vec<f64>, weights: &[f64], reduction: f64) -> Vec<f64> {
        let size = residual.len();
        let (mut best, mut scratch) = (vec![0.0; size], vec![0.0; size]);
        let dot = |a: &[f64], b: &[f64]| weighted_dot(a, b, weights);
        let first_norm = dot(&residual, &residual).sqrt();
        // A shadow vector without structure: the residual itself is zero nearly everywhere at the start.
        let shadow: Vec<f64> =
            (0..size).map(|row| (1.0 + (row as f64 * 0.618_033_988_749_895).fract()) / weights[row]).collect();
        let (mut search, mut least_norm, mut idle) = (Bicgstab::new(residual, shadow, dot), f64::INFINITY, 0);
        while first_norm > 0.0 && least_norm > reduction * first_norm && idle < self.patience {
            let Some(left) = self.iterations_left.get().checked_sub(1) else { break };
            self.iterations_left.set(left);
            let apply = |vector: &[f64], image: &mut [f64]| self.apply(vector, image, &mut scratch);
            search.advance(apply, |residual, image| smoothing_step(residual, image, weights));
            let norm = dot(&search.residual, &search.residual).sqrt();
            if !norm.is_finite() || self.budget.check().is_err() {
                break;
            }
            idle += 1;
            if norm < 0.8 * least_norm {
                (least_norm, idle) = (norm, 0);
                best.copy_from_slice(&search.solution);
            }
            if size > 50_000 && left % 50 == 0 {
                self.budget.report(|| format!("iterating on {size} states: residual {:.0e}", least_norm / first_norm));
            }
        }
        best
    }
}

impl Solver for Krylov<'_> {
    fn solve(&self, right: &[f64], scale: &[f64], reduction: f64) -> Vec<f64> {
        let mut vector = right.to_vec();
        for row in 0..vector.len() {
            vector[row] += self.lower.dot(row, &vector);
        }
        let weights: Vec<f64> = scale.iter().map(|scale| 1.0 / scale).collect();
        let preconditioned = self.iterate(vector, &weights, reduction.max(1e-11));
        let mut solution = vec![0.0; right.len()];
        self.sweep_down(&preconditioned, &mut solution);
        solution.iter_mut().zip(&self.pivots).for_each(|(value, pivot)| *value /= pivot);
        solution
    }

    fn is_entrywise(&self) -> bool {
        false
    }
}

/// The multiple of `image` to take from `residual`.
fn smoothing_step(residual: &[f64], image: &[f64], weights: &[f64]) -> f64 {
    let lengths = [residual, image].map(|vector| weighted_dot(vector, vector, weights).sqrt());
    let cosine = weighted_dot(residual, image, weights) / (lengths[0] * lengths[1]);
    cosine.abs().max(LEAST_COSINE).copysign(cosine) * lengths[0] / lengths[1]
}

/// Several running sums, so that the additions need not wait for each other.
fn weighted_dot(a: &[f64], b: &[f64], weights: &[f64]) -> f64 {
    const LANES: usize = 8;
    let [(a, a_rest), (b, b_rest), (weights, rest)] = [a, b, weights].map(<[f64]>::as_chunks::<LANES>);
    let mut sums = [0.0; LANES];
    for ((a, b), weights) in a.iter().zip(b).zip(weights) {
        for lane in 0..LANES {
            sums[lane] += (a[lane] * weights[lane]) * (b[lane] * weights[lane]);
        }
    }
    let tail = a_rest.iter().zip(b_rest).zip(rest).map(|((a, b), weight)| (a * weight) * (b * weight));
    sums.into_iter().chain(tail).sum()
}
