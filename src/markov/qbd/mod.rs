//! Quasi-birth–death processes, solved with dense blocks and without subtraction.
//!
//! The names are those of Latouche and Ramaswami (1999). D, L and U are the blocks down, local and up, and G solves
//! D + LG + UG² = 0. With N = −(L + UG)⁻¹, G = ND and R = UN, and πₙ₊₁ = πₙR. R is applied by its factors, as U is sparse.

mod boundary;
mod cholesky;
mod level;
mod passing;
mod reduction;
mod remainder;
mod reversible;
mod tail;
#[cfg(test)]
mod tests;

pub(crate) use level::Level;
pub(crate) use reduction::first_passage;

use super::matrix::added;
use super::{Block, Matrix, Occupancy, ScaledVector, both};
use crate::error::{Error, Result};
use crate::number::{Scalar, Work};

/// A positive recurrent chain whose levels repeat above the boundary.
///
/// Every state below the last boundary level must be able to reach the level above it; merge levels where that fails.
/// The last boundary level begins with the repeating phases, which `repeating.down` leads into, and may have more.
#[derive(Clone, Debug)]
pub(crate) struct Qbd<S> {
    /// Levels 0 to n. Level 0 has an empty `down`.
    pub boundary: Vec<Level<S>>,
    pub repeating: Level<S>,
    /// The mean rate down less the mean rate up, far above the boundary. Without it that difference is taken in `S`,
    /// which costs digits near instability.
    pub drift: Option<S>,
}

/// The stationary distribution π.
#[derive(Clone, Debug)]
pub(crate) struct QbdSolution<S> {
    occupancy: Occupancy<S>,
    /// N: the time in each phase of a repeating level before the level below is reached.
    pub sojourn: Matrix<S>,
}

impl<S> std::ops::Deref for QbdSolution<S> {
    type Target = Occupancy<S>;

    fn deref(&self) -> &Occupancy<S> {
        &self.occupancy
    }
}

impl<S: Scalar> Qbd<S> {
    /// Fractions work only where `repeating.down` has rank one. Elsewhere the answer is irrational in general.
    pub fn solve(&self) -> Result<QbdSolution<S>> {
        self.solve_from(None)
    }

    /// One step of G = −(L + UG)⁻¹D from `g`.
    pub fn stepped(&self, g: &Matrix<S>) -> Result<Matrix<S>> {
        Ok(reduction::with_returns(&self.repeating, self.repeating.up.times(g))?.g)
    }

    /// A matrix G that is known is first put through its equation, which changes nothing if it is right.
    pub fn solve_from(&self, g: Option<&Matrix<S>>) -> Result<QbdSolution<S>> {
        let (classes, phases) = (self.repeating.phase_classes(), self.repeating.phases());
        // The reduction keeps two threads busy, so the boundary waits for what follows it, which needs only one.
        let returns = match g {
            Some(g) => self.repeating.up.times(g),
            None => reduction::returns(&self.repeating, &classes)?,
        };
        let above = || {
            let passage = reduction::with_returns(&self.repeating, returns)?;
            Ok::<_, Error>((tail::Tail::new(&self.repeating, &classes, &passage, self.drift.as_ref())?, passage))
        };
        let (above, boundary) = both::<S, _, _>(phases, above, || boundary::eliminated(&self.boundary));
        let (tail, passage) = above?;
        let levels = boundary?(&passage.g)?;
        let last = levels.len() - 1;
        let beyond = levels[last].mapped(|top| tail.sum(&self.boundary[last].up.left_product(top)));
        let beyond_moment = beyond.mapped(|beyond| added(tail.sum(&self.repeating.up.left_product(beyond)), beyond));
        let beyond_pairs = beyond_moment.mapped(|moment| tail.sum(&self.repeating.up.left_product(moment)));
        let occupancy = Occupancy { levels, beyond, beyond_moment, beyond_pairs }.normalised();
        Ok(QbdSolution { occupancy, sojourn: passage.sojourn })
    }
}

impl<S: Scalar> QbdSolution<S> {
    /// π₀, π₁, … without end.
    pub fn all_levels<'a>(&'a self, qbd: &'a Qbd<S>) -> impl Iterator<Item = ScaledVector<S>> + 'a {
        let last = self.levels.len() - 1;
        let times_r = |below: &ScaledVector<S>, up: &Block<S>| {
            below.mapped(|below| self.sojourn.left_product(&up.left_product(below)))
        };
        let first = times_r(&self.levels[last], &qbd.boundary[last].up);
        let repeating = std::iter::successors(Some(first), move |below| Some(times_r(below, &qbd.repeating.up)));
        self.levels.iter().cloned().chain(repeating)
    }
}

/// Of a solve, from the number of phases of each boundary level and of a repeating one.
pub(crate) fn qbd_work(boundary: impl IntoIterator<Item = f64>, phases: f64) -> Work {
    let (squares, cubes, levels) = boundary.into_iter().fold((0.0, 0.0, 0.0), |(squares, cubes, levels), size| {
        (squares + size * size, cubes + size * size * size, levels + 1.0)
    });
    Work {
        // About eight steps of cyclic reduction, each an inverse and six products.
        operations: 60.0 * phases.powi(3) + cubes + 40.0 * levels,
        stored_scalars: 12.0 * phases * phases + boundary::stored_scalars(squares, levels),
    }
}
