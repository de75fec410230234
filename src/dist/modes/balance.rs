//! Ranks the modes of a smooth and wide law by their Hankel singular values (Moore 1981).

use crate::error::{Error, Result};
use crate::markov::{Matrix, add_scaled, dot, inverse};
use crate::quadrature::symmetric_eigen;

/// This share of its trace is added to each Gramian's diagonal. That keeps the basis well conditioned, and since Q is
/// dissipative it keeps every cut stable.
const RIDGE: f64 = 1e-11;
/// Each step of the iteration halves the spread of the rates, until the last few double the digits.
const MAX_STEPS: usize = 200;

/// The singular values from the largest down, and the direction of each.
pub(super) fn balanced(initial: &[f64], relaxation: &Matrix<f64>, exit: &[f64]) -> Result<(Vec<f64>, Vec<Vec<f64>>)> {
    let count = initial.len();
    let (of_ends, of_starts) = (gramian(relaxation.clone(), exit)?, gramian(relaxation.transposed(), initial)?);
    let (squares, axes) = symmetric_eigen(count, |row, col| of_starts[(row, col)]);
    let root = Matrix::from_fn(count, count, |axis, mode| squares[axis].abs().sqrt() * axes[axis][mode]);
    let product = root.times(&of_ends).times(&root.transposed());
    let (squares, turns) = symmetric_eigen(count, |row, col| product[(row, col)]);
    let direction = |turn: &Vec<f64>| {
        let direction = root.left_product(turn);
        let length = dot(&direction, &direction).sqrt();
        direction.into_iter().map(|entry| entry / length).collect()
    };
    Ok((squares.into_iter().map(f64::sqrt).collect(), turns.iter().map(direction).collect()))
}

/// The P of QP + PQᵀ + vvᵀ = 0, up to a factor, by Newton's iteration for the sign of Q (Roberts 1980).
fn gramian(mut q: Matrix<f64>, vector: &[f64]) -> Result<Matrix<f64>> {
    let count = vector.len();
    let mut sum = Matrix::from_fn(count, count, |row, col| vector[row] * vector[col]);
    for _ in 0..MAX_STEPS {
        let distance = (0..count).map(|row| dot(q.row(row), q.row(row)) + 2.0 * q[(row, row)] + 1.0).sum::<f64>();
        let mut reciprocal = inverse(q.clone())?;
        sum += &reciprocal.times(&sum).times(&reciprocal.transposed());
        add_scaled(q.entries_mut(), &1.0, reciprocal.entries_mut());
        q.entries_mut().iter_mut().for_each(|entry| *entry /= 2.0);
        let trace: f64 = (0..count).map(|mode| sum[(mode, mode)]).sum();
        // The response is zero where the law is exponential in disguise.
        sum.entries_mut().iter_mut().for_each(|entry| *entry /= trace.max(f64::MIN_POSITIVE));
        if distance < RIDGE && trace.is_finite() {
            (0..count).for_each(|mode| sum[(mode, mode)] += RIDGE);
            return Ok(sum);
        }
    }
    Err(Error::accuracy("the modes of a law could not be balanced"))
}
