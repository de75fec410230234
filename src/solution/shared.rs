//! What the points of a sweep over time share, so that one pass through the times serves them all.

use std::any::Any;
use std::sync::{Arc, OnceLock};

use crate::error::Result;
use crate::number::Rational;

/// It belongs to one model.
#[derive(Debug)]
pub(crate) struct SharedTimes {
    times: Vec<Rational>,
    /// Inside is `None` if the pass has failed.
    pass: OnceLock<Option<Arc<dyn Any + Send + Sync>>>,
}

impl SharedTimes {
    pub fn new(times: Vec<Rational>) -> Self {
        Self { times, pass: OnceLock::new() }
    }

    pub fn place_of(&self, time: &Rational) -> Option<usize> {
        self.times.iter().position(|shared| shared == time)
    }

    /// The result for all the times, which the first caller computes while the others wait.
    ///
    /// `None` if that has failed. Each point then tries its own time, which may be within reach.
    pub fn pass<T: Any + Send + Sync>(&self, compute: impl FnOnce(&[Rational]) -> Result<T>) -> Option<Arc<T>> {
        let known = self.pass.get_or_init(|| Some(Arc::new(compute(&self.times).ok()?)));
        known.clone()?.downcast().ok()
    }
}
