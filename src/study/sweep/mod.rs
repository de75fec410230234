//! One model, solved at every point of a grid of values of its keys.

mod grid;
mod over;
mod tally;
mod times;

use std::num::NonZeroUsize;

pub(crate) use grid::{Grid, Shard};
pub use over::Setting;
pub(crate) use over::{Over, Spacing};
pub(crate) use tally::Tally;
use times::{Times, is_time};

use super::workers::Workers;
use crate::error::{Error, ErrorKind, Result};
use crate::model::Context;
use crate::number::Rational;
use crate::sim::Run;
use crate::solution::{Field, Options, Path, Side, Solution, Source};
use crate::spec::{Document, Model, Value};

/// How many points are read, at most, in the search for one that is a valid model.
const PROBES: usize = 200;

/// One model at every combination of some values of its keys, solved on all cores.
///
/// ```
/// use exactq::{Model, Options, SizeLaw, study::Sweep};
/// let model = Model::builder("mgk").set("servers", 1).set("load", 0.5).set("size", SizeLaw::exp(1)?).build()?;
/// let rows = Sweep::new(&model, &Options::new())?.over("servers", 1..=2)?.over("load", [0.75, 1.0])?.rows()?;
/// assert_eq!(rows[0].outcome.as_ref().unwrap().mean_response().unwrap().value(), 4.0);
/// assert_eq!((rows[3].at[0].to_string(), rows[3].status()), ("2".into(), "unstable"));
/// # Ok::<(), exactq::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Sweep {
    pub(crate) document: Document,
    pub(crate) grid: Grid,
    pub(crate) shard: Shard,
    pub(crate) options: Options,
    pub(crate) method: Method,
}

/// What is done at each point.
#[derive(Clone)]
pub(crate) enum Method {
    Solve,
    /// Solves every point, and simulates at `every` so many values of the longest axis.
    Verify {
        run: Run,
        every: NonZeroUsize,
    },
    Simulate(Run),
}

/// One point of a [`Sweep`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Row {
    /// The point's place in the whole grid, counted from 1.
    pub number: usize,
    /// The value of each of the grid's keys.
    pub at: Vec<Setting>,
    /// A point that is refused does not end the sweep.
    pub outcome: Result<Solution>,
}

impl Row {
    /// One word for how it ended: `ok`, `invalid`, `unstable`, `too-large`, `inaccurate` or `no-method`.
    pub fn status(&self) -> &'static str {
        status(&self.outcome)
    }

    /// If the point's simulation was too short to be trusted: about how many jobs it needs.
    pub(crate) fn jobs_needed(&self) -> Option<f64> {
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
pub(super) fn model_at<'a>(document: &Document, at: impl Iterator<Item = (&'a String, Setting)>) -> Result<Model> {
    let mut document = document.clone();
    for (key, setting) in at {
        document.set(key, &setting.to_string())?;
    }
    document.model()
}

impl Sweep {
    /// A sweep of one point, until keys are added.
    pub fn new(model: &Model, options: &Options) -> Result<Self> {
        Ok(Self::of(Document::of(model)?, options.clone()))
    }

    pub(crate) fn of(document: Document, options: Options) -> Self {
        document.limit_memory(&options.budget);
        Self { document, grid: Grid::default(), shard: Shard::WHOLE, options, method: Method::Solve }
    }

    /// Adds a key, or a dotted path such as `size.scv`, with its values. The last key changes fastest.
    ///
    /// The key `at_time` sweeps [`Options::at_time`], and each row has its time as `times.0`.
    pub fn over(mut self, key: &str, values: impl IntoIterator<Item = impl Into<Value>>) -> Result<Self> {
        let settings = values.into_iter().map(|value| Setting::parse(&value.into().to_string()));
        self.grid.push(Over::of(key, settings)).map(|()| self)
    }

    /// Also simulates each point, as [`Model::verify`] does.
    pub fn verify(self, run: &Run) -> Self {
        Self { method: Method::Verify { run: run.clone(), every: NonZeroUsize::MIN }, ..self }
    }

    /// Simulates each point instead of solving it.
    pub fn simulate(self, run: &Run) -> Self {
        Self { method: Method::Simulate(run.clone()), ..self }
    }

    /// Every point, in order. A key that is valid nowhere, or the end of the time, fails the whole sweep.
    pub fn rows(&self) -> Result<Vec<Row>> {
        let mut rows = Vec::new();
        self.for_each(|row| {
            rows.push(row);
            true
        })?;
        Ok(rows)
    }

    /// Hands over each point in order as soon as it is ready, for as long as `take` returns true.
    pub fn for_each(&self, mut take: impl FnMut(Row) -> bool) -> Result<()> {
        self.specimens()?;
        self.run(&|_| String::new(), &mut |row, _| Ok(take(row)))
    }

    /// The columns for these paths: each simulated one follows its solved one, or takes its place.
    pub(crate) fn columns(&self, paths: Vec<String>) -> Vec<String> {
        let sides = |text: String| {
            let path = Path::parse(&text);
            let is_observed = match path.field {
                Field::Metric(metric) => metric.row().source == Source::Observed,
                field => field.unit().is_some(),
            };
            let is_simulated = !matches!(self.method, Method::Solve) && is_observed && path.side == Side::Solved;
            let is_kept = !matches!(self.method, Method::Simulate(_)) || path.side == Side::Simulated;
            [is_kept.then(|| text.clone()), is_simulated.then(|| path.on(Side::Simulated).into())]
        };
        paths.into_iter().flat_map(sides).flatten().collect()
    }

    /// Options that ask for the same paths as those of each point.
    pub(crate) fn typical_options(&self) -> Result<Options> {
        Times::of(&self.grid).typical(&self.options)
    }

    /// The model at a point. Its time is an option.
    fn model_at(&self, point: usize) -> Result<Model> {
        let settings = self.grid.axes.iter().map(|axis| &axis.key).zip(self.grid.point(point));
        model_at(&self.document, settings.filter(|(key, _)| !is_time(key)))
    }

    pub(crate) fn row_count(&self) -> usize {
        self.shard.indices(self.grid.count()).len()
    }

    /// Models that stand for the whole grid, whatever the shard: one with each value that is not a number.
    ///
    /// A key or a word that is valid nowhere is refused here, before any point is solved.
    pub(crate) fn specimens(&self) -> Result<Vec<Model>> {
        let count = self.grid.count();
        let first_valid = |place: &dyn Fn(usize) -> usize| {
            let read = |index| self.model_at(place(index));
            // A prime stride, larger than any grid, visits every axis evenly.
            let mut others =
                (0..count.min(PROBES) as u64).map(|probe| count - 1 - (probe * 1_618_033 % count as u64) as usize);
            read(0).or_else(|error| others.find_map(|index| read(index).ok()).ok_or(error))
        };
        let mut models = vec![first_valid(&|index| index)?];
        Context::new(&models[0], &self.typical_options()?)?;
        for (number, axis) in self.grid.axes.iter().enumerate() {
            for word in axis.words() {
                models.push(first_valid(&|index| self.grid.moved(index, number, word))?);
            }
        }
        Ok(models)
    }

    /// Solves the shard's points on all cores. `lay_out` runs on those too, and `emit` gets each row with its text, in
    /// order, for as long as it returns true.
    pub(crate) fn run(
        &self,
        lay_out: &(dyn Fn(&Row) -> String + Sync),
        emit: &mut dyn FnMut(Row, String) -> Result<bool>,
    ) -> Result<()> {
        let options = self.options.started();
        let (times, workers) = (Times::of(&self.grid), Workers::new(self.row_count(), &options));
        let work = |index: usize| {
            let at = self.grid.point(index);
            let time = times.at(index);
            let outcome = self.model_at(index).and_then(|model| {
                let solve = |options: &Options| match &self.method {
                    Method::Simulate(run) => model.simulate(options, run),
                    Method::Verify { run, every } if self.grid.step_along_longest(index) % *every == 0 => {
                        model.verify(options, run)
                    }
                    Method::Solve | Method::Verify { .. } => model.solve_with(options),
                };
                workers.solve(|options| match time.clone() {
                    Some((time, shared)) => {
                        solve(&Options { shared_times: Some(shared), ..options.clone() }.at_time(time))
                    }
                    None => solve(options),
                })
            });
            if outcome.is_err() {
                options.budget.check()?;
            }
            let row = Row { number: index + 1, at, outcome };
            Ok((lay_out(&row), row))
        };
        workers.in_order(self.shard.indices(self.grid.count()), work, |done: Result<_>| {
            done.and_then(|(text, row)| emit(row, text))
        })
    }
}
