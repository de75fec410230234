//! The points of a sweep: every combination of its keys' values, and the share of them that one shard takes.

use std::str::FromStr;

use super::over::{MAX_POINTS, Over, Setting, too_many_points};
use crate::error::{Error, Result};

/// The last key changes fastest, as in nested loops.
#[derive(Clone, Debug, Default)]
pub(crate) struct Grid {
    pub axes: Vec<Over>,
}

impl Grid {
    pub fn push(&mut self, axis: Over) -> Result<()> {
        let count = self.count() as f64 * axis.count() as f64;
        let refusal = if self.axes.iter().any(|earlier| earlier.key == axis.key) {
            Error::bad_input(format!("{} is swept twice", axis.key))
                .with_cure("join its values with commas, as in load=0.1:0.9:0.1,0.95,0.99")
        } else if axis.count() == 0 {
            Error::bad_input(format!("{} has no values", axis.key)).with_cure("give it at least one")
        } else if count > MAX_POINTS as f64 {
            too_many_points(count)
        } else {
            self.axes.push(axis);
            return Ok(());
        };
        Err(refusal.at("Sweep::over"))
    }

    pub fn keys(&self) -> Vec<String> {
        self.axes.iter().map(|axis| axis.key.clone()).collect()
    }

    pub fn count(&self) -> usize {
        self.axes.iter().map(Over::count).product()
    }

    /// How many points pass before the key of `axis` changes.
    fn stride(&self, axis: usize) -> usize {
        self.axes[axis + 1..].iter().map(Over::count).product()
    }

    /// Which value, counted from 0, `axis` has at a point.
    pub(super) fn step(&self, index: usize, axis: usize) -> usize {
        index / self.stride(axis) % self.axes[axis].count()
    }

    /// The value of each key at a point, counted from 0.
    pub fn point(&self, index: usize) -> Vec<Setting> {
        self.axes.iter().enumerate().map(|(number, axis)| axis.value(self.step(index, number))).collect()
    }

    /// The [`Grid::step`] of the axis with the most values.
    pub(super) fn step_along_longest(&self, index: usize) -> usize {
        (0..self.axes.len()).max_by_key(|&axis| self.axes[axis].count()).map_or(0, |axis| self.step(index, axis))
    }

    /// The point that differs from `index` only in that `axis` takes its `value`-th value.
    pub(super) fn moved(&self, index: usize, axis: usize, value: usize) -> usize {
        index + value * self.stride(axis) - self.step(index, axis) * self.stride(axis)
    }
}

/// `I/N`: the points whose numbers, counted from 1, leave the same remainder as I on division by N.
///
/// So I may run from 1 to N or from 0 to N − 1, whichever way a job runner counts.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shard {
    pub first: usize,
    stride: usize,
}

impl Shard {
    pub const WHOLE: Self = Self { first: 0, stride: 1 };

    pub fn indices(self, count: usize) -> impl ExactSizeIterator<Item = usize> + Send {
        (self.first..count).step_by(self.stride)
    }
}

impl FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let whole = |text: &str| text.trim().parse::<usize>().ok();
        match text.split_once('/').and_then(|(shard, shards)| whole(shard).zip(whole(shards))) {
            Some((shard, shards @ 1..)) if shard <= shards => {
                Ok(Self { first: shard.checked_sub(1).unwrap_or(shards - 1), stride: shards })
            }
            _ => Err(Error::bad_input(format!("`{text}` is not a shard"))
                .with_cure("write I/N with I from 1 to N, as in 2/8")),
        }
    }
}
