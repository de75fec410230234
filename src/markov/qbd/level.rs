//! The three blocks of one level.

use crate::markov::{Block, Matrix, closed_classes, stationary};
use crate::number::Scalar;

/// The rates out of one level. The diagonal of `local` is ignored.
#[derive(Clone, Debug)]
pub(crate) struct Level<S> {
    pub down: Block<S>,
    pub local: Block<S>,
    pub up: Block<S>,
}

impl<S: Scalar> Level<S> {
    pub fn phases(&self) -> usize {
        self.local.rows()
    }

    /// The phase process of a repeating level: all three blocks together.
    pub fn phase_rates(&self) -> impl Iterator<Item = (usize, usize, &S)> {
        self.down.triplets().chain(self.local.triplets()).chain(self.up.triplets())
    }

    /// The closed classes of the phase process.
    pub fn phase_classes(&self) -> Vec<Vec<usize>> {
        closed_classes(self.phases(), self.phase_rates().map(|(from, to, _)| (from, to)))
    }

    /// The stationary vector of the phase process on one of its closed classes.
    pub fn phase_distribution(&self, class: &[usize]) -> Vec<S> {
        let mut rates = Matrix::zeros(self.phases(), self.phases());
        for block in [&self.down, &self.local, &self.up] {
            block.add_to(&mut rates);
        }
        stationary(if class.len() == self.phases() { rates } else { rates.select(class, class) })
    }
}
