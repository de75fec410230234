//! The stationary distribution of a chain with endless levels.

use super::ScaledVector;
use crate::number::{Scalar, Scaled};

#[derive(Clone, Debug)]
pub(crate) struct Occupancy<S> {
    /// π₀ to πₙ.
    pub levels: Vec<ScaledVector<S>>,
    /// Σ πₙ₊ⱼ over j ≥ 1.
    pub beyond: ScaledVector<S>,
    /// Σ j πₙ₊ⱼ over j ≥ 1.
    pub beyond_moment: ScaledVector<S>,
    /// Σ j (j − 1) / 2 × πₙ₊ⱼ over j ≥ 1.
    pub beyond_pairs: ScaledVector<S>,
}

impl<S: Scalar> Occupancy<S> {
    /// Each level's π. All levels above the top then count as the top once more.
    pub fn folded(&self) -> impl Iterator<Item = (usize, &ScaledVector<S>)> {
        self.levels.iter().enumerate().chain([(self.levels.len() - 1, &self.beyond)])
    }

    /// Scales the vectors so that the probabilities sum to 1.
    pub fn normalised(mut self) -> Self {
        let total: Scaled<S> = self.folded().map(|(_, vector)| vector.total()).sum();
        for vector in self.levels.iter_mut().chain([&mut self.beyond, &mut self.beyond_moment, &mut self.beyond_pairs])
        {
            vector.divide(&total);
        }
        self
    }
}
