//! The stationary vector of a large sparse chain, with a bound on its error.
//!
//! One likely state, the root, is given weight 1. The other weights then solve a system whose inverse has no negative
//! entry, so that a small residual proves a small error. [`routes`] chooses how that system is solved.

mod certificate;
mod elimination;
mod explore;
mod fronts;
mod generator;
mod krylov;
mod rooted;
mod routes;
mod rows;
mod seidel;
mod stationary;
#[cfg(test)]
mod tests;

pub(crate) use explore::{Moves, explore};
pub(crate) use generator::Generator;
pub(crate) use routes::{Aim, MAX_SECONDS_FOR_FRACTIONS, fraction_seconds};
pub(crate) use stationary::Stationary;
