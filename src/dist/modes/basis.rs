//! The modes of a law in one basis, and the law that some of them make.

use crate::dist::PhaseType;
use crate::error::Result;
use crate::markov::{Matrix, dot, occupation_times};
use crate::number::{Rational, Real, Scalar};

/// The equilibrium is direction 0, and the modes follow from the most important down.
#[derive(Clone, Debug)]
pub(crate) struct Modes<S> {
    /// (1, a): a job that starts.
    pub initial: Vec<S>,
    /// diag(0, Q).
    pub relaxation: Matrix<S>,
    /// (μ, τ): the rate at which a job ends.
    pub exit: Vec<S>,
    /// Ascending from 0. A term in which a job has this mode matters about e^(−cost) times as much as one without.
    pub costs: Vec<f64>,
}

/// The law with the tail `initial` × exp(`generator` × t) × u, where u marks the directions of cost 0.
pub(crate) struct MatrixExponential<S> {
    pub initial: Vec<S>,
    pub generator: Matrix<S>,
    pub exit: Vec<S>,
    pub costs: Vec<f64>,
}

impl<S: Scalar> MatrixExponential<S> {
    /// The law of a job that is served at this speed.
    pub fn of_phases(law: &PhaseType, speed: &Rational) -> Self {
        let (order, at_speed) = (law.order(), |rate: &Rational| S::from_rational(&(rate * speed)));
        let mut generator = Matrix::zeros(order, order);
        for (phase, moves) in law.moves.iter().enumerate() {
            generator[(phase, phase)] = -at_speed(&law.rate_out(phase));
            moves.iter().for_each(|(to, rate)| generator[(phase, *to)] += at_speed(rate));
        }
        let (initial, exit) =
            (law.initial.iter().map(S::from_rational).collect(), law.exit.iter().map(at_speed).collect());
        Self { initial, generator, exit, costs: vec![0.0; order] }
    }
}

impl<S: Scalar> Modes<S> {
    /// The law of the modes whose cost is at most `budget`.
    pub fn law(&self, budget: f64) -> MatrixExponential<S> {
        let order = self.costs.partition_point(|&cost| cost <= budget);
        let entry =
            |row: usize, col: usize| self.relaxation[(row, col)].clone() - self.exit[row].clone() * &self.initial[col];
        MatrixExponential {
            initial: self.initial[..order].to_vec(),
            generator: Matrix::from_fn(order, order, entry),
            exit: self.exit[..order].to_vec(),
            costs: self.costs[..order].to_vec(),
        }
    }

    /// In the basis whose vectors are the rows of `basis`.
    pub(super) fn transformed(&self, basis: &Matrix<S>, inverse: &Matrix<S>, costs: Vec<f64>) -> Self {
        let (mut initial, mut relaxation) =
            (inverse.left_product(&self.initial), basis.times(&self.relaxation).times(inverse));
        // Mass is conserved, and the equilibrium is at rest, whatever the rounding.
        initial[0] = S::one();
        for mode in 0..initial.len() {
            (relaxation[(mode, 0)], relaxation[(0, mode)]) = (S::zero(), S::zero());
        }
        Self { initial, relaxation, exit: basis.times_column(&self.exit), costs }
    }
}

/// The phases in a basis that is orthonormal under their equilibrium π, and begins with it.
pub(super) fn of_phases<S: Real>(law: &MatrixExponential<S>) -> Result<Modes<S>> {
    let order = law.initial.len();
    let times = occupation_times(law.generator.clone(), law.exit.clone())?.left_product(&law.initial);
    let mean: S = times.iter().sum();
    let roots: Vec<S> = times.into_iter().map(|time| (time / &mean).sqrt()).collect();
    // Householder's reflection that takes the first unit vector to √π.
    let mut normal = roots.clone();
    normal[0] += S::one();
    let scale = S::from_f64(2.0) / dot(&normal, &normal);
    let reflection =
        |row: usize, col: usize| normal[row].clone() * &normal[col] * &scale - S::from_f64(f64::from(row == col));
    let basis = Matrix::from_fn(order, order, |row, col| reflection(row, col) * &roots[col]);
    let inverse = Matrix::from_fn(order, order, |row, col| reflection(row, col) / &roots[row]);
    let renewing = |row: usize, col: usize| law.exit[row].clone() * &law.initial[col] + &law.generator[(row, col)];
    let relaxation = Matrix::from_fn(order, order, renewing);
    let phases = Modes { initial: law.initial.clone(), relaxation, exit: law.exit.clone(), costs: Vec::new() };
    Ok(phases.transformed(&basis, &inverse, vec![0.0; order]))
}
