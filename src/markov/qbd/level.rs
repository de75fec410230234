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

    /// Together they are the phase process of a repeating level.
    pub fn blocks(&self) -> [&Block<S>; 3] {
        [&self.down, &self.local, &self.up]
    }

    /// The closed classes of the phase process.
    pub fn phase_classes(&self) -> Vec<Vec<usize>> {
        closed_classes(
            self.phases(),
            self.blocks().into_iter().flat_map(Block::triplets).map(|(from, to, _)| (from, to)),
        )
    }

    /// The stationary vector of the phase process on one of its closed classes.
    pub fn phase_distribution(&self, class: &[usize]) -> Vec<S> {
        let mut rates = Matrix::zeros(self.phases(), self.phases());
        self.blocks().iter().for_each(|block| block.add_to(&mut rates));
        stationary(if class.len() == self.phases() { rates } else { rates.select(class, class) })
    }
}
