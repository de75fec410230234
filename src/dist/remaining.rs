//! How much of a job can remain, whatever its age.

use super::law::likely;
use super::{Law, Origin};
use crate::number::{Number, Rational, Scalar};

/// The mean remaining size among samples is found in doubles, and then rounded up by this share.
const MARGIN: f64 = 1e-9;

impl Law {
    /// The least shape of a Pareto tail without end, if the law has one.
    pub fn tail_index(&self) -> Option<Rational> {
        match self {
            Self::Pareto { shape, max: None, .. } => Some(shape.clone()),
            Self::Mixture { probs, parts } => likely(probs, parts).filter_map(|(_, part)| part.tail_index()).min(),
            _ => None,
        }
    }

    /// No less than the mean size that remains of a job at any age, or in any phase. It may be infinite.
    pub fn longest_remaining(&self, bits: usize) -> Number {
        let one = Rational::one();
        match self {
            _ if self.has_phases() || matches!(self, Self::Moments { .. }) => {
                let Ok(law) = self.phase_type(bits) else { return Number::infinite() };
                let longest = law.remaining_means().into_iter().fold(Rational::zero(), Rational::max);
                // Rounded rates lose a few of their bits on the way.
                if law.origin == Origin::Written {
                    Number::exact(longest)
                } else {
                    Number::approximately(&longest, bits - 32)
                }
            }
            Self::Mixture { probs, parts } => {
                let each = likely(probs, parts).map(|(_, part)| part.longest_remaining(bits));
                each.max_by_key(|longest| (longest.is_infinite(), longest.middle())).unwrap_or_else(Number::infinite)
            }
            // These age without getting younger.
            Self::Uniform { .. } | Self::Deterministic { .. } => self.mean(bits),
            Self::Gamma { shape, .. } | Self::Weibull { shape, .. } if *shape >= one => self.mean(bits),
            Self::Gamma { shape, mean } => Number::exact(mean / shape),
            // At the age x no more than max − x remains, nor on average more than x / (shape − 1).
            Self::Pareto { shape, max: Some(max), .. } => {
                let (mean, later) = (self.mean(bits), max / shape.clone().max(one));
                if mean.middle() > later { mean } else { Number::exact(later) }
            }
            Self::Discrete { values, probs } => {
                of_atoms(values.iter().zip(probs).map(|(value, prob)| (value.to_f64(), prob.to_f64())).collect())
            }
            Self::Samples(samples) => {
                of_atoms(samples.atoms_in().map(|(value, count)| (value, count as f64)).collect())
            }
            _ => Number::infinite(),
        }
    }
}

/// Most remains just after the start, or just after an atom.
fn of_atoms(atoms: Vec<(f64, f64)>) -> Number {
    let (mut weight, mut excess, mut longest) = (0.0, 0.0, 0.0f64);
    for (index, (size, own)) in atoms.iter().enumerate().rev() {
        weight += own;
        excess += weight * (size - index.checked_sub(1).map_or(0.0, |before| atoms[before].0));
        longest = longest.max(excess / weight);
    }
    if longest.is_normal() { Number::exact(Rational::from_f64(longest * (1.0 + MARGIN))) } else { Number::infinite() }
}
