//! The empirical law of measured sizes.

use crate::number::Rational;

/// Measured sizes, each equally likely.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Samples {
    atoms: Vec<(Rational, u64)>,
    count: u64,
}

impl Samples {
    pub fn new(mut values: Vec<Rational>) -> Self {
        values.sort_unstable();
        let atoms = values.chunk_by(|a, b| a == b).map(|run| (run[0].clone(), run.len() as u64)).collect();
        Self { atoms, count: values.len() as u64 }
    }

    pub fn count(&self) -> u64 {
        self.count
    }

    /// The distinct values in ascending order, each with how often it occurs.
    pub fn atoms(&self) -> impl Iterator<Item = (Rational, u64)> + '_ {
        self.atoms.iter().cloned()
    }
}
