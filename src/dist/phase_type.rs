//! Phase-type laws in exact fractions.

use crate::number::Rational;

/// How a phase-type law relates to the law that the user wrote.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Origin {
    /// The same law.
    Written,
    /// The same law, with irrational parameters rounded far below any reported error.
    Rounded,
    /// Another law with the same first three moments.
    Fitted,
}

/// The time until a chain on the phases exits. Every phase can be reached, and can reach the exit.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct PhaseType {
    /// Sums to exactly 1.
    pub initial: Vec<Rational>,
    /// For each phase, its positive rates to other phases.
    pub moves: Vec<Vec<(usize, Rational)>>,
    /// For each phase, its rate of completion.
    pub exit: Vec<Rational>,
    pub origin: Origin,
}

impl PhaseType {
    pub fn order(&self) -> usize {
        self.initial.len()
    }
}
