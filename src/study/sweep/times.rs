//! A sweep over the time of a chain. That is an option and no key of the model, and its points share their work.

use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashMap;

use super::grid::Grid;
use crate::error::{Error, Result};
use crate::number::{Rational, Scalar};
use crate::solution::{Options, SharedTimes};

/// More times in one pass would only take more memory.
const TIMES_PER_PASS: usize = 1024;

pub(super) fn is_time(key: &str) -> bool {
    ["at_time", "at-time"].contains(&key)
}

pub(super) struct Times<'a> {
    grid: &'a Grid,
    axis: Option<usize>,
    /// By the first point of each pass that is under way.
    passes: Mutex<FxHashMap<usize, Arc<SharedTimes>>>,
}

impl<'a> Times<'a> {
    pub fn of(grid: &'a Grid) -> Self {
        Self { grid, axis: grid.axes.iter().position(|axis| is_time(&axis.key)), passes: Mutex::default() }
    }

    /// The options of a point, but for the value of its time.
    pub fn typical(&self, options: &Options) -> Result<Options> {
        let Some(axis) = self.axis else { return Ok(options.clone()) };
        if !options.at_times.is_empty() {
            return Err(Error::bad_input("the time is both given and swept")
                .at("Options::at_time")
                .with_cure("keep one"));
        }
        if let Some(&word) = self.grid.axes[axis].words().first() {
            let cause = format!("at_time must be a number, but it is `{}`", self.grid.axes[axis].value(word));
            return Err(Error::bad_input(cause).with_cure("write the times as in at_time=0:100:5"));
        }
        Ok(options.clone().at_time(Rational::zero()))
    }

    /// The time of a point, with what it shares, if time is swept.
    pub fn at(&self, point: usize) -> Option<(Rational, Arc<SharedTimes>)> {
        let (axis, over) = (self.axis?, &self.grid.axes[self.axis?]);
        let step = self.grid.step(point, axis);
        let first = step - step % TIMES_PER_PASS;
        let steps = first..over.count().min(first + TIMES_PER_PASS);
        let times = || steps.clone().filter_map(|step| over.value(step).number().cloned());
        let new = || Arc::new(SharedTimes::new(times().filter(|time| *time >= Rational::zero()).collect()));
        let (key, mut passes) =
            (self.grid.moved(point, axis, first), self.passes.lock().unwrap_or_else(PoisonError::into_inner));
        let shared = match step + 1 == steps.end {
            true => passes.remove(&key).unwrap_or_else(new),
            false => passes.entry(key).or_insert_with(new).clone(),
        };
        Some((over.value(step).number()?.clone(), shared))
    }
}
