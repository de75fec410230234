//! Fluid queues whose height rises or falls at rate 1, as a Markov chain dictates.

use super::matrix::added;
use super::{Block, Level, Matrix, first_passage};
use crate::error::Result;
use crate::number::Scalar;

/// The rates among the rising and the falling phases. Only a signed one has diagonals. It must drift down.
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

    /// The quasi-birth–death process whose matrix G has Ψ as a corner (Ramaswami 1999). Its rising phases come first.
    ///
    /// `clock` exceeds every rate out of a rising phase, and `stays` is what `rising` lacks of it on its diagonal.
    pub(super) fn embedded(&self, clock: &S, stays: impl Iterator<Item = S>) -> Level<S> {
        let (rising, phases) = (self.rising.rows(), self.rising.rows() + self.falling.rows());
        let placed = |block: &Block<S>, row: usize, col: usize| -> Vec<_> {
            block.triplets().map(|(from, to, rate)| (row + from, col + to, rate.clone())).collect()
        };
        let diagonal = |first: usize, rate: S| (first..phases).map(|phase| (phase, phase, rate.clone())).collect();
        let stays = (0..rising).zip(stays).map(|(phase, rate)| (phase, phase, rate)).collect();
        let block = |parts: &[Vec<_>]| Block::from_triplets(phases, phases, parts.concat());
        let turning = placed(&self.turning_down, 0, rising);
        Level {
            down: block(&[diagonal(rising, clock.clone())]),
            local: block(&[diagonal(0, -clock.clone()), turning, placed(&self.falling, rising, rising)]),
            up: block(&[stays, placed(&self.rising, 0, 0), placed(&self.turning_up, rising, 0)]),
        }
    }

    /// Ψ: from each rising phase, the falling phase in which the height first comes back.
    pub fn returns(&self) -> Result<Matrix<S>> {
        let leaving = self.rates_out_of_rising();
        // Twice the fastest rate, so that subtracting a rate from it loses nothing.
        let clock = leaving.iter().cloned().fold(S::zero(), S::larger).scaled(1);
        let level = self.embedded(&clock, leaving.iter().map(|out| clock.clone() - out));
        Ok(first_passage(&level, &level.phase_classes())?.g.submatrix(0..leaving.len(), leaving.len()..level.phases()))
    }

    /// K, for which exp(Kx) counts the rises through the height x before the fluid empties.
    pub fn density_generator(&self, returns: &Matrix<S>) -> Matrix<S> {
        let mut generator = self.turning_up.premultiplied(returns);
        self.rising.add_to(&mut generator);
        self.rates_out_of_rising().into_iter().enumerate().for_each(|(phase, out)| generator[(phase, phase)] -= out);
        generator
    }
}
