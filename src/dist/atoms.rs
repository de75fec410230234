//! Laws that take only a few values, however they are written.

use super::Law;
use super::law::likely;
use crate::number::{Rational, Scalar};
use crate::order::summed;

impl Law {
    /// The size of every job, if they all have the same.
    pub fn constant(&self) -> Option<Rational> {
        self.atoms(1)?.pop().map(|(size, _)| size)
    }

    /// The sizes in ascending order, each with its probability, if there are no more than `most`.
    pub fn atoms(&self, most: usize) -> Option<Vec<(Rational, Rational)>> {
        let atoms = match self {
            Self::Deterministic { value } => vec![(value.clone(), Rational::one())],
            Self::Discrete { values, probs } => values.iter().cloned().zip(probs.iter().cloned()).collect(),
            Self::Samples(samples) if samples.distinct() <= most => {
                let all = Rational::from(samples.count());
                samples.atoms().map(|(size, count)| (size, Rational::from(count) / &all)).collect()
            }
            Self::Mixture { probs, parts } => {
                let mut all = Vec::new();
                for (weight, part) in likely(probs, parts) {
                    all.extend(part.atoms(most)?.into_iter().map(|(size, prob)| (size, prob * weight)));
                }
                summed(all)
            }
            _ => return None,
        };
        (atoms.len() <= most).then_some(atoms)
    }
}
