//! Cyclic reduction at half the cost, for a large level in doubles whose phases are reversible, as they are under
//! hyperexponential sizes.
//!
//! With each row times its phase's weight, all three blocks are symmetric, and G is the same. Then N = (FᵀF)⁻¹ with F
//! triangular, and with X = F⁻ᵀU and Y = F⁻ᵀD a step needs only XᵀX, XᵀY and YᵀY. F's pivots are found as in GTH.

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, MatMut, MatRef, Par};

use super::Level;
use super::remainder::{MAX_STEPS_IN_DOUBLES, Remainder};
use crate::budget::{address_limit, check_watched};
use crate::error::{Error, Result};
use crate::markov::matrix::added;
use crate::markov::{Block, Matrix, add_scaled, both, total};
use crate::number::Scalar;

/// Smaller levels gain too little.
const MIN_PHASES: usize = 64;
/// The flows between two phases may differ by this share, which is what the rounding of the weights leaves.
const IMBALANCE: f64 = 64.0 * f64::EPSILON;
/// The product of two weights, and a small chance, must still be a normal double.
const MAX_WEIGHT_RANGE: f64 = 1e100;
/// So many rows are eliminated entry by entry.
const PANEL: usize = 8;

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
    let (mut returns, mut rows) = (Matrix::zeros(order, order), (Vec::new(), Vec::new()));
    if local.entries().iter().all(|&flow| flow == 0.0) {
        [returns, up, down] = first_step(&up, &down);
    }
    let mut sums = (up.row_sums(), down.row_sums());
    for _ in 0..MAX_STEPS_IN_DOUBLES {
        check_watched()?;
        // Each thread finds F for itself, which is quicker than waiting for it.
        let (rising, falling) = both::<f64, _, _>(
            order,
            || double(&mut up, [&local, &returns], &sums.1, &mut rows.0),
            || double(&mut down, [&local, &returns], &sums.0, &mut rows.1),
        );
        let ((x, unreturned), (y, falls)) = (rising?, falling?);
        let (halves, xs) = (view(&mut returns).split_at_row_mut(order / 2), x.transpose().split_at_row(order / 2));
        let add = |half: MatMut<f64>, x: MatRef<f64>| matmul(half, Accum::Add, x, y, 1.0, Par::Seq);
        both::<f64, _, _>(order, || add(halves.0, xs.0), || add(halves.1, xs.1));
        let remainder = Remainder { unreturned: &unreturned, falls: &down, is_squared: false };
        if remainder.ends(&mut returns, floors, classes) {
            return Ok(returns);
        }
        sums = (unreturned, falls);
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

fn view(matrix: &mut Matrix<f64>) -> MatMut<'_, f64> {
    let order = matrix.rows();
    MatMut::from_row_major_slice_mut(matrix.entries_mut(), order, order)
}

/// Makes `jumps` twice as long. Gives X = F⁻ᵀ × the old ones, which is held in `rows`, and the sums of the new ones.
///
/// `others` are the sums of the jumps the other way. The returns from below are those from above, transposed.
fn double<'a>(
    jumps: &mut Matrix<f64>,
    [local, returns]: [&Matrix<f64>; 2],
    others: &[f64],
    rows: &'a mut Vec<f64>,
) -> Result<(MatRef<'a, f64>, Vec<f64>)> {
    let (order, width) = (local.rows(), 2 * local.rows() + 1);
    rows.resize(order * width, 0.0);
    for (index, row) in rows.chunks_exact_mut(width).enumerate() {
        // The elimination reads only what is above the diagonal.
        let from_below = returns.entries()[index * (order + 1)..].chunks(order).map(|rest| rest[0]);
        let moves = local.row(index)[index..].iter().zip(&returns.row(index)[index..]).zip(from_below);
        row[index..].iter_mut().zip(moves).for_each(|(flow, ((local, above), below))| *flow = local + (above + below));
        row[order..2 * order].copy_from_slice(jumps.row(index));
        row[2 * order] = others[index];
    }
    eliminate(rows, width, 0)?;
    let x = MatRef::from_row_major_slice(rows, order, width).get(.., order..2 * order);
    let (half, whole) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    triangular::matmul(view(jumps), half, Accum::Replace, x.transpose(), whole, x, whole, 1.0, Par::Seq);
    for row in 0..order {
        (row + 1..order).for_each(|col| jumps[(row, col)] = jumps[(col, row)]);
    }
    Ok((x, jumps.row_sums()))
}

/// Cholesky's elimination of these rows among themselves. The first is row `first`, and each has all its state's flows.
fn eliminate(rows: &mut [f64], width: usize, first: usize) -> Result<()> {
    let count = rows.len() / width;
    if count <= PANEL {
        return eliminate_by_entries(rows, width, first);
    }
    let half = (count / 2).next_multiple_of(PANEL);
    let (upper, lower) = rows.split_at_mut(half * width);
    eliminate(upper, width, first)?;
    let known = MatRef::from_row_major_slice(upper, half, width).get(.., first + half..);
    let rest = MatMut::from_row_major_slice_mut(lower, count - half, width).get_mut(.., first + half..);
    matmul(rest, Accum::Add, known.get(.., ..count - half).transpose(), known, 1.0, Par::Seq);
    eliminate(lower, width, first + half)
}

fn eliminate_by_entries(rows: &mut [f64], width: usize, first: usize) -> Result<()> {
    f64::vectorised(
        #[inline(always)]
        || {
            for pivot in first..first + rows.len() / width {
                let (row, later) = rows[(pivot - first) * width..].split_at_mut(width);
                let row = &mut row[pivot + 1..];
                let scale = total(row).sqrt().recip();
                if !scale.is_finite() {
                    return Err(Error::accuracy("a set of states could not be left, to the working precision"));
                }
                for flow in row.iter_mut() {
                    *flow *= scale;
                }
                for (target, through) in later.chunks_exact_mut(width).zip(&*row) {
                    add_scaled(&mut target[pivot + 1..], through, row);
                }
            }
            Ok(())
        },
    )
}
