//! Cyclic reduction at half the cost, for a large level in doubles whose phases are reversible, as they are under
//! hyperexponential sizes.
//!
//! With each row times its phase's weight, all three blocks are symmetric, and G is the same. Then N = (FᵀF)⁻¹ with F
//! triangular, and with X = F⁻ᵀU and Y = F⁻ᵀD a step needs only XᵀX, XᵀY and YᵀY.

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, MatMut, Par};

use super::Level;
use super::cholesky::{Cholesky, view};
use super::remainder::{MAX_STEPS_IN_DOUBLES, Remainder};
use crate::budget::{address_limit, check_watched};
use crate::error::{Error, Result};
use crate::markov::matrix::added;
use crate::markov::{Block, Matrix, add_scaled, both};
use crate::number::Scalar;

/// Smaller levels gain too little.
const MIN_PHASES: usize = 64;
/// The flows between two phases may differ by this share, which is what the rounding of the weights leaves.
const IMBALANCE: f64 = 64.0 * f64::EPSILON;
/// The product of two weights, and a small chance, must still be a normal double.
const MAX_WEIGHT_RANGE: f64 = 1e100;

/// UG, if the level is such a one. `floors` and `classes` are as for [`Remainder::ends`].
pub(super) fn returns_from_above<S: Scalar>(
    level: &Level<S>,
    floors: &[S],
    classes: &[Vec<usize>],
) -> Option<Result<Matrix<S>>> {
    let phases = level.phases();
    // faer's kernels cannot run under a limit on addresses.
    let weights = (S::IS_DOUBLE && phases >= MIN_PHASES && address_limit().is_none()).then(|| weights(level))??;
    let blocks = [&level.local, &level.up, &level.down].map(|block| {
        let mut flows = Matrix::zeros(phases, phases);
        block.triplets().for_each(|(from, to, rate)| flows[(from, to)] = weights[from] * rate.to_f64());
        flows
    });
    let floors: Vec<f64> = floors.iter().zip(&weights).map(|(floor, weight)| floor.to_f64() * weight).collect();
    let rates =
        |flows: Matrix<f64>| Matrix::from_fn(phases, phases, |from, to| S::from_f64(flows[(from, to)] / weights[from]));
    Some(reduce(blocks, &floors, classes).map(rates))
}

/// Those that balance every transition of each block with its reverse. The largest is 1.
fn weights<S: Scalar>(level: &Level<S>) -> Option<Vec<f64>> {
    let reverse = |block: &Block<S>, from: usize, to: usize| {
        block.row(to).find(|(back, _)| *back == from).map(|(_, rate)| rate.to_f64())
    };
    let (mut weights, mut reached) = (vec![0.0; level.phases()], vec![0]);
    weights[0] = 1.0;
    for index in 0..weights.len() {
        let from = *reached.get(index)?;
        for block in [&level.local, &level.up, &level.down] {
            for (to, rate) in block.row(from) {
                let weight = weights[from] * rate.to_f64() / reverse(block, from, to)?;
                if weights[to] == 0.0 {
                    weights[to] = weight;
                    reached.push(to);
                }
                ((weight / weights[to] - 1.0).abs() <= IMBALANCE && rate.is_positive()).then_some(())?;
            }
        }
    }
    let unit = weights.iter().copied().fold(0.0, f64::max);
    weights.iter().map(|weight| Some(weight / unit).filter(|weight| weight * MAX_WEIGHT_RANGE > 1.0)).collect()
}

fn reduce([local, mut up, mut down]: [Matrix<f64>; 3], floors: &[f64], classes: &[Vec<usize>]) -> Result<Matrix<f64>> {
    let order = local.rows();
    let mut returns = Matrix::zeros(order, order);
    if local.entries().iter().all(|&flow| flow == 0.0) {
        [returns, up, down] = first_step(&up, &down);
    }
    let mut factor = factorised(&local, &returns, added(up.row_sums(), &down.row_sums()));
    for _ in 0..MAX_STEPS_IN_DOUBLES {
        check_watched()?;
        let f = &factor?;
        let (x, y) = both::<f64, _, _>(order, || Root::new(f, up), || Root::new(f, down));
        // The next F needs only the sums of the next jumps, so it is found beside them. Both sides take about as long.
        let next_factor = || {
            matmul(view_mut(&mut returns), Accum::Add, view(&x.transposed), view(&y.matrix), 1.0, Par::Seq);
            factorised(&local, &returns, added(x.sums.clone(), &y.sums))
        };
        (factor, (up, down)) = both::<f64, _, _>(order, next_factor, || (x.squared(), y.squared()));
        if (Remainder { unreturned: &x.sums, falls: &down, is_squared: false }).ends(&mut returns, floors, classes) {
            return Ok(returns);
        }
    }
    Err(Error::accuracy("cyclic reduction did not converge"))
}

/// UND, UNU and DND where nothing moves within a level, so that N is diagonal and the rest are still sparse.
fn first_step(up: &Matrix<f64>, down: &Matrix<f64>) -> [Matrix<f64>; 3] {
    let leaving = added(up.row_sums(), &down.row_sums());
    [(up, down), (up, up), (down, down)].map(|(there, onward)| {
        let mut flows = Matrix::zeros(up.rows(), up.rows());
        for (through, leaving) in leaving.iter().enumerate() {
            for (from, flow) in there.row(through).iter().enumerate().filter(|(_, flow)| **flow != 0.0) {
                add_scaled(flows.row_mut(from), &(flow / leaving), onward.row(through));
            }
        }
        flows
    })
}

/// The returns from below are those from above, transposed.
fn factorised(local: &Matrix<f64>, returns: &Matrix<f64>, exits: Vec<f64>) -> Result<Cholesky> {
    let order = local.rows();
    let mut flows = Matrix::zeros(order, order + 1);
    for (index, exit) in exits.into_iter().enumerate() {
        let from_below = returns.entries()[index * order..].chunks_exact(order).map(|row| row[index]);
        let moves = local.row(index)[index..].iter().zip(&returns.row(index)[index..]).zip(from_below);
        let row = &mut flows.row_mut(index)[index..];
        row.iter_mut().zip(moves).for_each(|(flow, ((local, above), below))| *flow = local + (above + below));
        row[order - index] = exit;
    }
    Cholesky::new(flows)
}

/// X or Y, whose square is the jumps of the next step.
struct Root {
    matrix: Matrix<f64>,
    /// faer's kernels are a quarter slower on a transposed view.
    transposed: Matrix<f64>,
    /// Of the rows of the square.
    sums: Vec<f64>,
}

impl Root {
    fn new(factor: &Cholesky, jumps: Matrix<f64>) -> Self {
        let matrix = factor.solve(jumps);
        Self { transposed: matrix.transposed(), sums: matrix.left_product(&matrix.row_sums()), matrix }
    }

    fn squared(&self) -> Matrix<f64> {
        let (order, [left, right]) = (self.matrix.rows(), [&self.transposed, &self.matrix].map(view));
        let (mut jumps, half, whole) =
            (Matrix::zeros(order, order), BlockStructure::TriangularLower, BlockStructure::Rectangular);
        triangular::matmul(view_mut(&mut jumps), half, Accum::Replace, left, whole, right, whole, 1.0, Par::Seq);
        for row in 0..order {
            let (own, later) = jumps.entries_mut()[row * order..].split_at_mut(order);
            own[row + 1..].iter_mut().zip(later.chunks_exact(order)).for_each(|(flow, other)| *flow = other[row]);
        }
        jumps
    }
}

fn view_mut(matrix: &mut Matrix<f64>) -> MatMut<'_, f64> {
    let order = matrix.rows();
    MatMut::from_row_major_slice_mut(matrix.entries_mut(), order, order)
}
