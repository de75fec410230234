//! From measured sizes to a law, and from a job log to a model.

mod em;
mod fitter;
mod gaps;
mod law;
mod quality;
mod workload;

pub(crate) use fitter::Found;
pub use fitter::{Fitted, Fitter};
pub(crate) use law::{Fit, Method};
pub(crate) use quality::Pair;
pub(crate) use workload::{Class, Workload};
