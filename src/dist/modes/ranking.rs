//! Turns the modes so that the first few carry most of what a queue responds to, and gives each its cost.

use super::basis::Modes;
use super::projection::Focus;
use super::{balance, responses};
use crate::error::Result;
use crate::markov::{Matrix, inverse};
use crate::number::Real;

/// What one more job in the first mode costs, when balanced and otherwise. From 1.5 to 3 it makes little difference.
const DEGREE_COSTS: [f64; 2] = [2.0, 2.4];
/// No mode costs more than this above the one before, so that one that is underrated still shows in the steps of the cuts.
const MAX_COST_STEP: f64 = 2.5;

/// Balancing needs the fewest terms, but is misled by modes that are barely damped.
pub(super) fn ranked<S: Real>(modes: Modes<S>, focus: &Focus, balances: bool, has_variance: bool) -> Result<Modes<S>> {
    let count = modes.initial.len() - 1;
    if count <= 1 {
        return Ok(Modes { costs: [0.0, DEGREE_COSTS[0]][..=count].to_vec(), ..modes });
    }
    let per_rate = |rate: &S| (rate.clone() / &modes.exit[0]).to_f64();
    let relaxation = Matrix::from_fn(count, count, |row, col| per_rate(&modes.relaxation[(row + 1, col + 1)]));
    let initial: Vec<f64> = modes.initial[1..].iter().map(S::to_f64).collect();
    let exit: Vec<f64> = modes.exit[1..].iter().map(per_rate).collect();
    let (degree_cost, (strengths, directions)) = if balances {
        (DEGREE_COSTS[0], balance::balanced(&initial, &relaxation, &exit)?)
    } else {
        (DEGREE_COSTS[1], responses::principal(&initial, &relaxation, &exit, focus, has_variance)?)
    };
    let basis = Matrix::from_fn(count + 1, count + 1, |row, col| {
        S::from_f64(if row == 0 || col == 0 { f64::from(row == col) } else { directions[row - 1][col - 1] })
    });
    let mut costs = vec![0.0];
    for strength in &strengths {
        // A strength that is lost in rounding gives NaN here, which `min` passes over.
        costs.push((degree_cost - (strength / strengths[0]).ln()).min(costs[costs.len() - 1] + MAX_COST_STEP));
    }
    // The directions need only be roughly right, since their inverse is found in full.
    Ok(modes.transformed(&basis, &inverse(basis.clone())?, costs))
}
