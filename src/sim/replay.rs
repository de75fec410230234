//! A trace's own arrivals and sizes in their order, from an empty system until its last job has left.

use std::path::Path as FilePath;

use rand::SeedableRng;
use serde_json::Value as Json;

use super::batch::Batch;
use super::estimates::mean_behind;
use super::histogram::Histogram;
use super::random::Rng;
use super::run::Run;
use super::setup;
use super::simulation::Simulation;
use super::verdict::Verdict;
use crate::error::{Error, Result};
use crate::formats::{self, Column, Trace};
use crate::number::{Kind, Number, Rational, Scalar};
use crate::solution::{Field, Metric, Options, Owner, Path, Request, Side, Solution, TIMES, Topic, Unit};
use crate::spec::Model;

/// A replay in which something is drawn at random is made so often…
const PASSES: usize = 32;
/// …and its 95% interval is so many standard errors wide (Student's t).
const CRITICAL: f64 = 2.04;
/// The rounding of a replay's clocks, as a share of a result.
const ROUNDING: f64 = 1e-7;

/// The file and the column of a law of samples, in the model as understood.
fn source(law: &Json) -> Option<(&FilePath, Option<Column>)> {
    let column = match &law["column"] {
        Json::String(name) => Some(Column::Name(name.clone())),
        number => number.as_u64().map(|number| Column::Number(number as usize)),
    };
    (law["dist"] == "samples").then_some((FilePath::new(law["file"].as_str()?), column))
}

fn read_trace(model: &Json, work_unit: &Rational, options: &Options) -> Result<Trace> {
    let Some((path, column)) = source(&model["gaps"]) else {
        return Err(Error::bad_input("the model has no trace to replay: its `gaps` are not samples")
            .at("Run::replay")
            .with_cure("give gaps = { dist = \"samples\", file = \"log.csv\", column = \"timestamp\" }"));
    };
    let sizes = source(&model["size"]).filter(|(other, _)| *other == path).map(|(_, column)| column);
    formats::read_trace(path, column.as_ref(), sizes.as_ref().map(Option::as_ref), work_unit, &options.budget)
}

/// Each measure of one pass, with the error that it has for lack of resolution.
fn values(batch: &Batch, measures: &[String], options: &Options) -> Vec<(String, f64, f64)> {
    let mean = |index: usize| batch.readings[index].mean();
    let value = |index: usize| match mean_behind(measures, index) {
        Some(first) => (mean(index) - mean(first).powi(2)).max(0.0).sqrt(),
        None => mean(index),
    };
    let mut values: Vec<_> =
        measures.iter().enumerate().map(|(index, path)| (path.clone(), value(index), 0.0)).collect();
    for (name, times) in TIMES.iter().zip(&batch.histograms) {
        for (index, probability) in options.quantiles.iter().enumerate() {
            let found = Histogram::locate(times, (Rational::one() - probability).to_f64());
            let (value, width) = found.map_or((f64::NAN, 0.0), |found| (found.value, found.upper - found.lower));
            values.push((Field::Quantile(index, name).into(), value, width));
        }
    }
    values
}

/// Adds to `solution` the replay of the model's trace, and says how that differs from independent draws.
pub(super) fn replay(model: &Model, mut solution: Solution, options: &Options, run: &Run) -> Result<Solution> {
    let experiment = setup::experiment(&model.system, options)?;
    let trace = read_trace(&model.understood, &experiment.outlook.work_unit, options)?;
    let (mut seeds, mut passes) = (Rng::seed_from_u64(run.seed), Vec::new());
    while passes.len() < PASSES && !(run.is_stopped() && passes.len() > 1) {
        let (batch, is_random) = experiment.subject.replay(&trace, Rng::from_rng(&mut seeds), &options.budget)?;
        passes.push(values(&batch, &experiment.measures, options));
        if !is_random {
            break;
        }
    }
    let independent = match solution.at(Metric::MeanWait) {
        Some(solved) => Some(solved.clone()),
        None => Simulation::of(&model.system, options, run)?.number(&String::from(Metric::MeanWait)),
    };

    solution.notes.remove(Topic::Unanswered);
    for (class, name) in experiment.class_names.iter().enumerate() {
        solution.set_text(Owner::Class(class).path(Field::NAME).on(Side::Simulated), name);
    }
    for (path, value) in [Request::Quantile, Request::Tail].into_iter().flat_map(|request| request.givens(options)) {
        solution.set_given(path.on(Side::Simulated), value.clone());
    }
    let count = passes.len() as f64;
    for (index, (path, _, width)) in passes[0].iter().enumerate() {
        let (path, seen) = (Path::parse(path), || passes.iter().map(|pass| pass[index].1));
        let mean = seen().sum::<f64>() / count;
        let variance = seen().map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0).max(1.0);
        let error = CRITICAL * (variance / count).sqrt() + width + ROUNDING * mean;
        if error.is_finite() {
            let number = experiment.outlook.number(mean, error, path.field.unit().unwrap_or(Unit::Count));
            solution.set(path.on(Side::Simulated), number);
        }
    }
    solution.set_count("simulation.jobs", trace.gaps.len() * passes.len());
    solution.set_count("simulation.replications", passes.len());
    solution.set_text("verdict", Verdict::Unchecked.name());
    let replayed = solution.at(Path::from(Metric::MeanWait).on(Side::Simulated)).cloned();
    let sizes = if trace.sizes.is_some() { "their own sizes" } else { "sizes drawn at random" };
    solution.note(format!(
        "The simulation replays the trace's {} arrivals in their order, with {sizes}, from an empty system. That is \
         not the model, so there is no verdict.",
        trace.gaps.len()
    ));
    if let Some((replayed, independent)) = replayed.zip(independent) {
        let shown = |wait: Number| match wait.kind() == Kind::Simulated && wait.right_digits() < 4 {
            true => format!("{} ± {}", wait.decimal(4), wait.radius().to_rational().to_decimal(2)),
            false => wait.decimal(wait.right_digits().clamp(1, 4)),
        };
        let [replayed, independent] = [replayed, independent].map(shown);
        solution.note(format!("The mean wait is {replayed} in the replay, and {independent} with independent draws."));
    }
    if !options.at_sizes.is_empty() {
        solution.note("Options::at_size is not replayed.");
    }
    Ok(solution)
}
