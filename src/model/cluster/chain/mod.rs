//! A cluster as a Markov chain that loses arrivals once it holds a given number of jobs, its cut.

mod export;
mod extrapolation;
mod grouped;
mod listed;
mod means;
mod room;
mod streams;
#[cfg(test)]
mod tests;
mod truncated;
mod whittle;

pub(in crate::model) use export::cut_chain;
pub(super) use truncated::solve;
