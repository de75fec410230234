//! Symmetric Gauss–Seidel sweeps: the cheapest route, where they converge.
//!
//! They do not subtract, so the rarest state converges to as many digits as the likeliest.

use super::certificate::{LEAST_FLOW, Solver, largest_ratio};
use super::generator::breadth_first;
use super::rooted::Rooted;
use super::rows::Rows;
use crate::budget::check_watched;
use crate::number::Scalar;

/// A look at the changes costs about as much as a sweep, so it is taken after so many.
const SWEEPS_PER_LOOK: usize = 4;
/// From here one step of refinement reaches all the digits of a double.
const CONVERGED: f64 = 1e-12;
/// A state whose weight changes by less than this has found its order of magnitude and its first digits.
const SETTLED: f64 = 1e-3;

/// The balance equations of all states, each divided by its state's rate. Vectors are indexed by position.
///
/// The root's equation is swept too. Without it, an error would die only as fast as the chain finds the root.
pub(super) struct Seidel {
    /// By rising distance to state 0, so that one sweep carries a flow all the way down to it.
    states: Vec<usize>,
    earlier: Rows<f64>,
    later: Rows<f64>,
    rate_out: Vec<f64>,
    exponents: Vec<i32>,
    root: usize,
    weights: Vec<f64>,
    sweeps: usize,
}

/// An iterate, with each state's inflow from later positions. That spares half of each sweep (Conrad and Wallach 1979).
struct Iterate {
    values: Vec<f64>,
    inflows: Vec<f64>,
}

impl Seidel {
    pub fn bytes_needed(states: usize, transitions: usize) -> f64 {
        24.0 * transitions as f64 + 110.0 * states as f64
    }

    /// The nominal time of one sweep there and back.
    pub fn seconds_to_sweep(states: usize, transitions: usize) -> f64 {
        1e-9 * (transitions + 5 * states) as f64
    }

    pub fn new(system: &Rooted<f64>) -> Self {
        let states = breadth_first(&system.chain.incoming, [0]);
        let mut positions = vec![0; states.len()];
        states.iter().enumerate().for_each(|(position, &state)| positions[state] = position);
        let (mut earlier, mut later) = (Rows::new(), Rows::new());
        for (position, &state) in states.iter().enumerate() {
            for (from, rate) in system.moves_into(state) {
                let rows = if positions[from] < position { &mut earlier } else { &mut later };
                rows.push(positions[from], *rate / system.rate_out[state]);
            }
            earlier.end_row();
            later.end_row();
        }
        let rate_out = states.iter().map(|&state| system.rate_out[state]).collect();
        let exponents = states.iter().map(|&state| system.exponent(state)).collect();
        Self { states, earlier, later, rate_out, exponents, root: 0, weights: Vec::new(), sweeps: 0 }
    }

    /// The state with the greatest flow, and the weights with 1 there.
    ///
    /// `goes_on` is told the sweeps so far and the share of states that have settled, and may give up.
    pub fn converge(&mut self, mut goes_on: impl FnMut(usize, f64) -> bool) -> Option<(usize, Vec<f64>)> {
        let zeros = vec![0.0; self.states.len()];
        // From above, a weight of 1e-100 would take hundreds of sweeps to shrink. So the weights rise from zero.
        let mut iterate = Iterate { values: zeros.clone(), inflows: zeros.clone() };
        iterate.inflows[0] = 1.0 / self.rate_out[0];
        loop {
            let before = self.sweep_and_look(&mut iterate, &zeros);
            self.sweeps += SWEEPS_PER_LOOK;
            let (mut in_range, mut settled, mut converged) = (0, 0, 0);
            for ((now, before), rate) in iterate.values.iter().zip(before).zip(&self.rate_out) {
                if now * rate >= LEAST_FLOW {
                    in_range += 1;
                    settled += usize::from((now - before).abs() <= SETTLED * now);
                    converged += usize::from((now - before).abs() <= CONVERGED * now);
                }
            }
            if converged == in_range {
                break;
            }
            if check_watched().is_err() || !goes_on(self.sweeps, settled as f64 / in_range as f64) {
                return None;
            }
        }
        let flow = |position: usize| (iterate.values[position] * self.rate_out[position]).scaled(self.shift(position));
        (self.root, _) =
            (0..zeros.len()).map(|position| (position, flow(position))).max_by(|a, b| a.1.total_cmp(&b.1))?;
        self.weights = iterate.values.iter().map(|value| value / iterate.values[self.root]).collect();
        Some((self.states[self.root], self.by_state(self.weights.iter().copied())))
    }

    fn shift(&self, position: usize) -> i64 {
        (self.exponents[position] - self.exponents[self.root]).into()
    }

    /// Returns the values before the last sweep.
    fn sweep_and_look(&self, iterate: &mut Iterate, source: &[f64]) -> Vec<f64> {
        (1..SWEEPS_PER_LOOK).for_each(|_| self.sweep(iterate, source));
        let before = iterate.values.clone();
        self.sweep(iterate, source);
        before
    }

    fn sweep(&self, Iterate { values, inflows }: &mut Iterate, source: &[f64]) {
        let mut update = |rows: &Rows<f64>, row: usize| {
            let inflow = rows.dot(row, values);
            values[row] = source[row] + std::mem::replace(&mut inflows[row], inflow) + inflow;
        };
        (0..source.len()).for_each(|row| update(&self.earlier, row));
        (0..source.len()).rev().for_each(|row| update(&self.later, row));
    }

    fn by_state(&self, values: impl Iterator<Item = f64>) -> Vec<f64> {
        let mut vector = vec![0.0; self.states.len()];
        self.states.iter().zip(values).for_each(|(&state, value)| vector[state] = value);
        vector
    }
}

impl Solver for Seidel {
    /// The root takes out what the other states are given. Any multiple of the weights may then be added.
    fn solve(&self, right: &[f64], scale: &[f64], reduction: f64) -> Vec<f64> {
        let per_rate = |vector: &[f64]| -> Vec<f64> {
            self.states.iter().zip(&self.rate_out).map(|(&state, rate)| vector[state] / rate).collect()
        };
        let (mut source, scale) = (per_rate(right), per_rate(scale));
        let goal = reduction.max(CONVERGED) * largest_ratio(&source, &scale);
        let given = self.states.iter().enumerate().map(|(position, &state)| right[state].scaled(self.shift(position)));
        source[self.root] = -given.sum::<f64>() / self.rate_out[self.root];
        let mut iterate = Iterate { values: vec![0.0; source.len()], inflows: vec![0.0; source.len()] };
        // The rate of convergence is that of the weights, so more sweeps than twice theirs would not help.
        for _ in 0..2 * self.sweeps / SWEEPS_PER_LOOK + 2 {
            let mut changes = self.sweep_and_look(&mut iterate, &source);
            changes.iter_mut().zip(&iterate.values).for_each(|(change, now)| *change -= now);
            if largest_ratio(&changes, &scale) <= goal || check_watched().is_err() {
                break;
            }
        }
        let at_root = iterate.values[self.root];
        self.by_state(iterate.values.iter().zip(&self.weights).map(|(value, weight)| value - at_root * weight))
    }
}
