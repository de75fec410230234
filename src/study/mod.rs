//! Many solves at once.

#[cfg(feature = "cli")]
pub(crate) mod check;
