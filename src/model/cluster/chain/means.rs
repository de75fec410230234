//! What the chain of one cut gives.

use crate::number::Number;

/// Long-run means in a chain of the ordered queue.
pub(super) struct Means {
    /// For each class, its jobs that have a server.
    pub served: Vec<Number>,
    /// For each class, its jobs that have none.
    pub waiting: Vec<Number>,
    /// The probabilities of 0, 1, … jobs, as many as were asked for.
    pub levels: Vec<Number>,
    pub at_cut: Number,
    pub states: usize,
}
