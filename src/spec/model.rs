//! A model that has been read.

use super::system::System;
use crate::solution::Notes;

/// A queueing model or Markov chain that has been read and checked.
///
/// ```
/// let model = exactq::Model::parse("model = 'mgk'\nservers = 2\nload = 0.5\nsize = { dist = 'exp', mean = 1 }")?;
/// assert_eq!(model.solve()?.mean_response().unwrap().to_string(), "1.33333333333");
/// # Ok::<(), exactq::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) system: System,
    /// The model as understood, in the keys of the model file. It can be read again.
    pub(crate) understood: std::sync::Arc<serde_json::Value>,
    /// What the reader changed or assumed, such as rescaled probabilities.
    pub(crate) notes: Notes,
    /// The length in bits of the longest number in the model.
    pub(crate) input_bits: usize,
    /// Whether some number other than zero is beyond 1e±60.
    pub(crate) extreme_range: bool,
}
