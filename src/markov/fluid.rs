//! Fluid queues whose height rises or falls at rate 1, as a Markov chain dictates.

use super::matrix::added;
use super::{Block, Level, Matrix, first_passage};
use crate::error::Result;
use crate::number::Scalar;

/// The rates among the rising and the falling phases. No block has a diagonal. The height must drift down.
pub(crate) struct Fluid<S> {
    pub rising: Block<S>,
    pub turning_down: Block<S>,
    pub turning_up: Block<S>,
    pub falling: Block<S>,
}

impl<S: Scalar> Fluid<S> {
    fn rates_out_of_rising(&self) -> Vec<S> {
        added(self.rising.row_sums(), &self.turning_down.row_sums())
    }

    /// Ψ: from each rising phase, the falling phase in which the height first comes back.
    ///
    /// It is a corner of the matrix G of a quasi-birth–death process (Ramaswami 1999).
    pub fn returns(&self) -> Result<Matrix<S>> {
        let (rising, phases) = (self.rising.rows(), self.rising.rows() + self.falling.rows());
        let leaving = self.rates_out_of_rising();
        // Twice the fastest rate, so that subtracting a rate from it loses nothing.
        let clock = leaving.iter().cloned().fold(S::zero(), S::larger).scaled(1);
        let placed = |block: &Block<S>, row: usize, col: usize| -> Vec<_> {
            block.triplets().map(|(from, to, rate)| (row + from, col + to, rate.clone())).collect()
        };
        let stays = leaving.into_iter().enumerate().map(|(phase, out)| (phase, phase, clock.clone() - out)).collect();
        let block = |parts: Vec<Vec<_>>| Block::from_triplets(phases, phases, parts.concat());
        let level = Level {
            down: block(vec![(rising..phases).map(|phase| (phase, phase, clock.clone())).collect()]),
            local: block(vec![placed(&self.turning_down, 0, rising), placed(&self.falling, rising, rising)]),
            up: block(vec![stays, placed(&self.rising, 0, 0), placed(&self.turning_up, rising, 0)]),
        };
        Ok(first_passage(&level, &level.phase_classes())?.g.submatrix(0..rising, rising..phases))
    }

    /// K, for which exp(Kx) counts the rises through the height x before the fluid empties.
    pub fn density_generator(&self, returns: &Matrix<S>) -> Matrix<S> {
        let mut generator = self.turning_up.premultiplied(returns);
        self.rising.add_to(&mut generator);
        self.rates_out_of_rising().into_iter().enumerate().for_each(|(phase, out)| generator[(phase, phase)] -= out);
        generator
    }
}
