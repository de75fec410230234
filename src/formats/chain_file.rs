//! What a chain's file holds, whatever its format.

use crate::number::Rational;

/// Each label with its states, in ascending order.
pub(crate) type Labels = Vec<(String, Vec<usize>)>;

#[derive(Clone, Debug, Default)]
pub(crate) struct ChainFile {
    pub states: usize,
    /// Counted from 0. A pair may repeat.
    pub entries: Vec<(usize, usize, Rational)>,
    pub meaning: Meaning,
    /// The loops that were left out of `entries`, if the file does not say whether its time is continuous.
    pub loops: Option<Vec<(usize, usize, Rational)>>,
    /// Those that the same file holds.
    pub labels: Labels,
    /// The start, if the file names just one.
    pub initial: Option<usize>,
    pub notes: Vec<String>,
}

/// What the entries of a chain's file are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Meaning {
    /// Positive rates, without loops.
    #[default]
    Rates,
    /// The same, but from a matrix, which may be transposed.
    MatrixOfRates,
    /// A generator or a stochastic matrix that is yet to be checked.
    Matrix,
    /// The positive probabilities of a chain in discrete time, whose sums are yet to be checked.
    Probabilities,
}
