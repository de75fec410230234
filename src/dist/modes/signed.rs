//! The first few modes of a law as phases with rates of both signs, for the solvers that know only phases.

use super::Modes;
use crate::dist::{Origin, PhaseType};
use crate::error::Result;
use crate::markov::{Matrix, dot, inverse};
use crate::number::{Rational, Scalar};

impl Modes<f64> {
    /// A law of at most `order` ≥ 2 phases with the mean and the variance of all modes. Its rates may be negative.
    ///
    /// The modes must be orthonormal. So is the new basis, and the equilibrium is even over it. So the generator stays dissipative, which keeps
    /// the pivots of an elimination positive.
    pub fn signed_phases(&self, order: usize) -> Result<PhaseType> {
        let whole = self.law(f64::MAX);
        let (all, order) = (whole.initial.len(), order.min(whole.initial.len()));
        // The last direction is what the others lack of the mean time left, which holds the variance.
        let mut rest = inverse(whole.generator.clone())?.submatrix(order - 1..all, 0..1).row_sums();
        rest[0] += f64::EPSILON.copysign(rest[0]);
        let length = dot(&rest, &rest).sqrt();
        let kept = Matrix::from_fn(order, all, |row, col| match col.checked_sub(order - 1) {
            Some(at) if row == order - 1 => rest[at] / length,
            _ => f64::from(row == col),
        });
        // Householder's reflection that takes the first unit vector to the even one.
        let root = (order as f64).sqrt();
        let normal = |at: usize| 1.0 / root + f64::from(at == 0);
        let reflection = |row: usize, col: usize| normal(row) * normal(col) / normal(0) - f64::from(row == col);
        let basis = Matrix::from_fn(order, order, reflection).times(&kept);
        let generator = basis.times(&whole.generator).times(&basis.transposed());

        let scaled = |vector: &[f64], factor: f64| -> Vec<Rational> {
            basis.times_column(vector).into_iter().map(|entry| Rational::from_f64(entry * factor)).collect()
        };
        let mut initial = scaled(&whole.initial, 1.0 / root);
        initial[0] = Rational::one() - initial[1..].iter().sum::<Rational>();
        let moves = |from: usize| {
            (0..order).filter(|&to| to != from).map(|to| (to, Rational::from_f64(generator[(from, to)]))).collect()
        };
        let (moves, exit) = ((0..order).map(moves).collect(), scaled(&whole.exit, root));
        Ok(PhaseType { initial, moves, exit, origin: Origin::Rounded })
    }
}
