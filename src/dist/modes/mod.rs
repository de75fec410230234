//! A law as the modes in which the age of a job departs from its equilibrium.
//!
//! A server that is never idle is a renewal process. Its renewal density is μ + a·exp(Qt)·τ, and a queue needs to know
//! no more of the law. In an orthonormal basis Q is dissipative, so any subset of the modes is stable too.

mod balance;
mod projection;
mod ranking;
mod responses;
mod settling;
mod signed;

use std::sync::Arc;

pub(crate) use projection::Focus;
use ranking::Ranking;
pub(crate) use settling::{RECENT_CUTS, Roughness};

use super::partial::Spread;
use super::{Law, PhaseType};
use crate::error::Result;
use crate::markov::{Matrix, dot, occupation_times};
use crate::number::{Rational, Real, Scalar};

/// A law of more phases converges no faster than one that has none, and is projected like it.
const MAX_EXACT_PHASES: usize = 16;
/// Balancing suits neither a law of a smaller scv, whose modes swing for long, nor a queue that is gone so many times
/// sooner than the slow modes, which it would then overrate.
const BALANCED: (f64, f64) = (0.1, 8.0);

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

/// A law, ready to give its modes.
pub(crate) struct Renewal {
    source: Source,
    pub roughness: Roughness,
    scv: f64,
}

enum Source {
    /// The modes are exact. Beside the law is its mean.
    Phases(Arc<PhaseType>, Rational),
    Projected(Box<Spread>),
}

impl Renewal {
    /// A law that is known only by its moments means its stand-in.
    pub fn new(law: &Law, bits: usize) -> Result<Self> {
        let phases = law.has_phases().then(|| law.phase_type(bits).ok()).flatten();
        let (source, roughness) = match phases.filter(|phases| phases.order() <= MAX_EXACT_PHASES) {
            Some(phases) => {
                let roughness = if phases.order() <= 2 { Roughness::OneMode } else { Roughness::Phases };
                (Source::Phases(phases, law.mean(bits).middle()), roughness)
            }
            None => (Source::Projected(Spread::new(law)?.into()), Roughness::of(law)),
        };
        Ok(Self { source, roughness, scv: law.rough_scv() })
    }

    /// From now on the modes are those of the positive sizes alone. Gives the probability of such a size.
    pub fn drop_zeros(&mut self) -> f64 {
        match &mut self.source {
            Source::Projected(spread) if spread.points[0].0 == 0.0 => 1.0 - spread.points.remove(0).1,
            _ => 1.0,
        }
    }

    /// The law as points, unless its phases serve.
    pub fn spread(&self) -> Option<&Spread> {
        if let Source::Projected(spread) = &self.source { Some(spread) } else { None }
    }

    /// The modes of the law when it is rescaled to the mean 1 / `rate`.
    pub fn modes<S: Real>(&self, rate: &Rational, focus: &Focus) -> Result<Modes<S>> {
        self.ranked_modes(rate, focus, true)
    }

    /// The modes at the mean 1, in a basis that stays orthonormal.
    pub fn orthonormal_modes(&self, focus: &Focus) -> Result<Modes<f64>> {
        self.ranked_modes(&Rational::one(), focus, false)
    }

    fn ranked_modes<S: Real>(&self, rate: &Rational, focus: &Focus, may_balance: bool) -> Result<Modes<S>> {
        let unranked = match &self.source {
            Source::Phases(law, mean) => of_phases(&MatrixExponential::of_phases(law, &(rate * mean)))?,
            Source::Projected(spread) => projection::project(spread, focus, &S::from_rational(rate))?,
        };
        let is_balanced = match self.roughness {
            Roughness::OneMode | Roughness::Phases => self.scv >= BALANCED.0,
            Roughness::Smooth => self.scv >= BALANCED.0 && self.scv * focus.relaxation <= BALANCED.1,
            Roughness::Kinks | Roughness::Atoms => false,
        };
        let ranking = if is_balanced && may_balance {
            Ranking::Balanced
        } else {
            Ranking::Orthogonal { has_variance: self.scv.is_finite() }
        };
        let mut modes = ranking::ranked(unranked, focus, ranking)?;
        modes.exit[0] = S::from_rational(rate);
        Ok(modes)
    }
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
    fn transformed(&self, basis: &Matrix<S>, inverse: &Matrix<S>, costs: Vec<f64>) -> Self {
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
fn of_phases<S: Real>(law: &MatrixExponential<S>) -> Result<Modes<S>> {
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
