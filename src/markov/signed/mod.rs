//! Chains in levels whose blocks may have entries of both signs, may differ from level to level, and may end.
//!
//! Such a chain is a Markov chain in another basis. Only some of its coordinates carry probability: the vector u that
//! marks them plays the part of the vector of ones. Where all do, no step here subtracts. Elsewhere one column of each
//! matrix is rebuilt from the conservation of mass, as GTH rebuilds a diagonal. The names are those of [`super::Qbd`].

mod endless;
mod stretch;

pub(crate) use endless::{Endless, fluid_returns};
pub(crate) use stretch::{Stretch, StretchSums};

use super::elimination::Elimination;
use super::inverse::negated_inverse;
use super::{Block, Matrix, ScaledVector, gth};
use crate::error::Result;
use crate::number::Scalar;

/// The rates out of one level. Unlike that of a [`super::Level`], `local` has its diagonal.
#[derive(Clone, Debug)]
pub(crate) struct SignedLevel<S> {
    pub down: Block<S>,
    pub local: Block<S>,
    pub up: Block<S>,
    pub mass: Mass,
}

/// Which coordinates of a level carry probability. At least one does.
#[derive(Clone, Debug)]
pub(crate) struct Mass(pub Vec<bool>);

impl Mass {
    /// u.
    pub fn column<S: Scalar>(&self) -> Vec<S> {
        self.0.iter().map(|&carries| if carries { S::one() } else { S::zero() }).collect()
    }

    /// `vector` × u.
    pub fn of<S: Scalar>(&self, vector: &[S]) -> S {
        vector.iter().zip(&self.0).filter(|(_, carries)| **carries).map(|(value, _)| value).sum()
    }

    /// `block` × u: the rate of its moves from each coordinate.
    pub fn flows<S: Scalar>(&self, block: &Block<S>) -> Vec<S> {
        let flow = |row: usize| block.row(row).filter(|(col, _)| self.0[*col]).map(|(_, rate)| rate).sum();
        (0..block.rows()).map(flow).collect()
    }

    fn carriers(&self) -> impl Iterator<Item = usize> {
        (0..self.0.len()).filter(|&index| self.0[index])
    }

    fn anchor(&self) -> usize {
        self.carriers().next().unwrap_or(0)
    }

    /// −`rates`⁻¹: the time in each coordinate before the chain leaves at the rates `exits`, which are −`rates` × u.
    pub fn sojourn<S: Scalar>(&self, rates: Matrix<S>, exits: Vec<S>) -> Result<Matrix<S>> {
        if !self.0.contains(&false) {
            return gth::occupation_times(rates, exits);
        }
        let mut times = self.inverse_with_column(rates, exits)?;
        for carrier in self.carriers().skip(1) {
            let (target, source) = times.row_pair(carrier, self.anchor());
            target.iter_mut().zip(source).for_each(|(time, more)| *time += more);
        }
        Ok(times)
    }

    /// The vector of mass 1 that `generator` leaves as it is.
    pub fn stationary<S: Scalar>(&self, generator: Matrix<S>) -> Result<Vec<S>> {
        if !self.0.contains(&false) {
            return Ok(gth::stationary(generator));
        }
        Ok(self.inverse_with_column(generator, self.column())?.row(self.anchor()).to_vec())
    }

    /// The inverse of −`rates`, with `column` in place of the first that carries mass.
    fn inverse_with_column<S: Scalar>(&self, mut rates: Matrix<S>, column: Vec<S>) -> Result<Matrix<S>> {
        let anchor = self.anchor();
        column.into_iter().enumerate().for_each(|(row, entry)| rates[(row, anchor)] = -entry);
        negated_inverse(rates)
    }
}

/// The levels below the top, eliminated. The matrix that each keeps takes the π above to its own.
pub(crate) struct Below<'a, S>(Elimination<S, Rise<'a, S>>);

type Rise<'a, S> = Box<dyn FnMut(usize, Matrix<S>) -> Result<[Matrix<S>; 2]> + Send + 'a>;

impl<'a, S: Scalar> Below<'a, S> {
    /// As [`Elimination::new`].
    pub fn new(
        level: impl Fn(usize) -> SignedLevel<S> + Send + 'a,
        top: usize,
        max_scalars: f64,
    ) -> Result<(Self, Matrix<S>)> {
        let mut latest = (0, level(0));
        let bottom = latest.1.local.to_dense();
        let rise: Rise<S> = Box::new(move |at, censored| {
            let (known, below) = std::mem::replace(&mut latest, (at + 1, level(at + 1)));
            let (below, own) = (if known == at { below } else { level(at) }, &latest.1);
            let descent = own.down.times(&below.mass.sojourn(censored, own.mass.flows(&below.up))?);
            let mut censored = below.up.premultiplied(&descent);
            own.local.add_to(&mut censored);
            Ok([descent, censored])
        });
        Elimination::new(bottom, top, max_scalars, rise).map(|(below, censored)| (Self(below), censored))
    }

    /// π₀ to π at the top, from the latter.
    pub fn levels(self, top: ScaledVector<S>) -> Result<Vec<ScaledVector<S>>> {
        self.0.levels(top, |_, descent, above| descent.left_product(above))
    }
}

/// log₂ of the largest entry.
fn log2_size<S: Scalar>(matrix: &Matrix<S>) -> f64 {
    let mut largest = vec![S::zero(); matrix.cols()];
    for row in 0..matrix.rows() {
        largest.iter_mut().zip(matrix.row(row)).for_each(|(most, entry)| *most = entry.abs().larger(most.clone()));
    }
    largest.into_iter().fold(S::zero(), S::larger).log2()
}
