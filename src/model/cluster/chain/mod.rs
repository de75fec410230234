//! A cluster as a Markov chain that loses arrivals once it holds a given number of jobs, its cut.

mod export;
mod extrapolation;
mod grouped;
mod listed;
mod room;
mod streams;
#[cfg(test)]
mod tests;
mod truncated;
mod whittle;

pub(in crate::model) use export::cut_chain;
pub(super) use truncated::solve;

use crate::error::Result;
use crate::markov::{Generator, Stationary};
use crate::number::Number;

/// Finds the stationary vector of a chain.
type Solver<'a> = &'a dyn Fn(&Generator) -> Result<Stationary>;

/// Long-run means in a chain of the ordered queue.
struct Means {
    /// For each class, its jobs that have a server.
    served: Vec<Number>,
    /// For each class, its jobs that have none.
    waiting: Vec<Number>,
    /// The probabilities of 0, 1, … jobs, as many as were asked for.
    levels: Vec<Number>,
    at_cut: Number,
    states: usize,
}

/// What one cut gave.
struct Trial {
    cut: usize,
    /// The mean numbers of jobs and of waiting jobs for each class that has any, and then the levels.
    outputs: Vec<Number>,
    at_cut: Number,
    /// Of the jobs that lie at the cut, in the mean number of jobs.
    log10_share: f64,
    states: usize,
}
