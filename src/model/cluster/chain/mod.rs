//! A cluster as a Markov chain: cut at a number of jobs, on a grid, or as a power series in the load.

mod cuts;
mod export;
mod grouped;
mod laws;
mod listed;
mod means;
mod pair;
mod room;
mod series;
mod streams;
#[cfg(test)]
mod tests;
mod truncated;
mod whittle;

pub(in crate::model) use export::cut_chain;
pub(super) use truncated::solve;
