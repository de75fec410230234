//! The model file: parsed, overridden and checked. Out comes a [`Model`] that cannot be invalid.

pub(crate) mod system;
mod traffic;

pub(crate) use traffic::{ArrivalProcess, Flow, Intensity, Traffic};

use system::System;

/// A queueing model or Markov chain that has been read and checked.
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) system: System,
    /// The model as understood, in the keys of the model file. It can be read again.
    pub(crate) understood: std::sync::Arc<serde_json::Value>,
    /// What the reader changed or assumed, such as rescaled probabilities.
    pub(crate) notes: Vec<String>,
    /// The length in bits of the longest number in the model.
    pub(crate) input_bits: usize,
    /// Whether some number other than zero is beyond 1e±60.
    pub(crate) extreme_range: bool,
}
