//! A large sparse chain in the long run, until it is absorbed and at a time, each with a bound on the error.
//!
//! For the long run one likely state, the root, is given weight 1. The other weights then solve a system whose inverse
//! has no negative entry, so that a small residual proves a small error. [`routes`] chooses how that system is solved.

mod absorbing;
mod bicgstab;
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
mod transient;

pub(crate) use bicgstab::Bicgstab;
pub(crate) use explore::{Moves, explore};
pub(crate) use generator::Generator;
pub(crate) use routes::{Aim, MAX_SECONDS_FOR_FRACTIONS, fraction_seconds};
pub(crate) use rows::Rows;
pub(crate) use stationary::Stationary;
pub(crate) use transient::{Horizon, Masses, Snapshot};
