//! One model, solved at every point of a grid of values of its keys.

mod grid;
mod over;
mod tally;

use std::num::NonZeroUsize;

pub(crate) use grid::{Grid, Shard};
pub(crate) use over::{Setting, Spacing};
pub(crate) use tally::Tally;

use super::workers::Workers;
use crate::error::{Error, ErrorKind, Result};
use crate::model::Context;
use crate::number::Rational;
use crate::sim::Run;
use crate::solution::{Options, Solution};
use crate::spec::{Document, Model};

/// How many points are read, at most, in the search for one that is a valid model.
const PROBES: usize = 200;

pub(crate) struct Sweep {
    pub document: Document,
    pub grid: Grid,
    pub shard: Shard,
    pub options: Options,
    pub method: Method,
}

/// What is done at each point.
pub(crate) enum Method {
    Solve,
    /// Solves every point, and simulates at `every` so many values of the longest axis.
    Verify {
        run: Run,
        every: NonZeroUsize,
    },
    Simulate(Run),
}

pub(crate) struct Row {
    /// The point's place in the whole grid, counted from 1.
    pub number: usize,
    /// The value of each of the grid's keys.
    pub at: Vec<Setting>,
    pub outcome: Result<Solution>,
}

impl Row {
    /// If the point's simulation was too short to be trusted: about how many jobs it needs.
    pub fn jobs_needed(&self) -> Option<f64> {
        self.outcome.as_ref().ok()?.given("simulation.jobs_needed").map(Rational::to_f64)
    }
}

/// One word for how a solve ended.
pub(crate) fn status<T>(outcome: &Result<T>) -> &'static str {
    match outcome.as_ref().map_err(Error::kind) {
        Ok(_) => "ok",
        Err(ErrorKind::BadInput) => "invalid",
        Err(ErrorKind::Unstable) => "unstable",
        Err(ErrorKind::Limit) => "too-large",
        Err(ErrorKind::Accuracy) => "inaccurate",
        Err(ErrorKind::NoMethod) => "no-method",
        Err(ErrorKind::Cancelled) => "cancelled",
    }
}

/// The model that a document becomes when each key takes its setting.
pub(super) fn model_at(document: &Document, keys: &[String], at: &[Setting]) -> Result<Model> {
    let mut document = document.clone();
    for (key, setting) in keys.iter().zip(at) {
        document.set(key, &setting.to_string())?;
    }
    document.model()
}

impl Sweep {
    pub fn row_count(&self) -> usize {
        self.shard.indices(self.grid.count()).len()
    }

    /// Models that stand for the whole grid, whatever the shard: one with each value that is not a number.
    ///
    /// A key or a word that is valid nowhere is refused here, before any point is solved.
    pub fn specimens(&self) -> Result<Vec<Model>> {
        let (keys, count) = (self.grid.keys(), self.grid.count());
        let first_valid = |place: &dyn Fn(usize) -> usize| {
            let read = |index| model_at(&self.document, &keys, &self.grid.point(place(index)));
            // A prime stride, larger than any grid, visits every axis evenly.
            let mut others =
                (0..count.min(PROBES) as u64).map(|probe| count - 1 - (probe * 1_618_033 % count as u64) as usize);
            read(0).or_else(|error| others.find_map(|index| read(index).ok()).ok_or(error))
        };
        let mut models = vec![first_valid(&|index| index)?];
        Context::new(&models[0], &self.options)?;
        for (number, axis) in self.grid.axes.iter().enumerate() {
            for word in axis.words() {
                models.push(first_valid(&|index| self.grid.moved(index, number, word))?);
            }
        }
        Ok(models)
    }

    /// Solves the shard's points on all cores. `prepare` runs on those too, and `emit` gets its results in order
    /// for as long as it returns true.
    pub fn run<T: Send>(&self, prepare: impl Fn(Row) -> T + Sync, emit: impl FnMut(T) -> Result<bool>) -> Result<()> {
        let (keys, workers) = (self.grid.keys(), Workers::new(self.row_count(), &self.options));
        let work = |index: usize| {
            let at = self.grid.point(index);
            let outcome = model_at(&self.document, &keys, &at).and_then(|model| {
                workers.solve(|options| match &self.method {
                    Method::Simulate(run) => model.simulate(options, run),
                    Method::Verify { run, every } if self.grid.step_along_longest(index) % *every == 0 => {
                        model.verify(options, run)
                    }
                    Method::Solve | Method::Verify { .. } => model.solve_with(options),
                })
            });
            prepare(Row { number: index + 1, at, outcome })
        };
        workers.in_order(self.shard.indices(self.grid.count()), work, emit)
    }
}
