//! From the batches of a run to an interval for each mean and each quantile.

use indexmap::IndexMap;

use super::batch::{Batch, Reading};
use super::histogram::Histogram;
use super::interval::{Critical, Interval};
use super::replicate::Replication;
use crate::number::Rational;
use crate::solution::{Field, Metric, Path, TIMES, Unit};

/// The probability, for all the measures of a run together, that a true value lies outside its strict interval.
/// It is a fifth of the one in a thousand that is promised, since batches are only nearly normal and independent.
const RISK: f64 = 2e-4;

/// An event that a run has not met is unlikely to be due more often than this in a run of that length.
const UNSEEN_EVENTS: f64 = 20.0;

pub(super) struct Estimates {
    /// By path, in the units of the simulation.
    pub by_path: IndexMap<String, (Interval, Unit)>,
    pub critical: Critical,
}

impl Estimates {
    pub fn of(&self, metric: Metric) -> Option<&Interval> {
        self.by_path.get(&String::from(metric)).map(|(interval, _)| interval)
    }

    pub fn new(replications: &[Replication], measures: Vec<String>, swings: &[f64], quantiles: &[Rational]) -> Self {
        let batches = || replications.iter().flat_map(|replication| &replication.batches);
        let critical = Critical::new(batches().count(), RISK / (measures.len() + 2 * quantiles.len()) as f64);
        let interval = |reading: &dyn Fn(&Batch) -> Reading, ceiling: f64| {
            let started = replications.iter().filter(|replication| !replication.batches.is_empty());
            let readings: Vec<Vec<_>> = started.map(|one| one.batches.iter().map(reading).collect()).collect();
            Interval::new(&readings, ceiling, critical)
        };
        let mut by_path = IndexMap::new();
        for (index, path) in measures.iter().cloned().enumerate() {
            if let Some(first) = mean_behind(&measures, index) {
                let mean = Reading::total(batches().map(|batch| batch.readings[first])).mean();
                let about_mean = |batch: &Batch| {
                    let (squares, times) = (batch.readings[index], batch.readings[first]);
                    Reading { sum: squares.sum - mean * (2.0 * times.sum - mean * times.weight), ..squares }
                };
                let variance = interval(&about_mean, f64::INFINITY);
                by_path.extend(variance.map(|variance| (path, (deviation(variance, mean), Unit::Time))));
                continue;
            }
            let unit = Path::parse(&path).field.unit().expect("every measure has a unit");
            let ceiling = if unit == Unit::Share { 1.0 } else { f64::INFINITY };
            let Some(mut mean) = interval(&|batch| batch.readings[index], ceiling) else { continue };
            if let Some(swing) = swings.get(index).filter(|&&swing| swing > 0.0) {
                let one_event = swing / Reading::total(batches().map(|batch| batch.readings[index])).weight;
                (mean.below, mean.above) =
                    (mean.below + UNSEEN_EVENTS * one_event, mean.above + UNSEEN_EVENTS * one_event);
                mean.half_width = if mean.half_width > 0.0 { mean.half_width } else { 3.0 * one_event };
            }
            by_path.insert(path, (mean, unit));
        }
        let times = batches().next().map_or(0, |batch| batch.histograms.len());
        for (time, name) in TIMES.iter().enumerate().take(times) {
            let pooled = Histogram::pooled(batches().map(|batch| &batch.histograms[time]));
            for (index, probability) in quantiles.iter().enumerate() {
                let share_from = |bin: usize| {
                    let reading =
                        |times: &Histogram| Reading { sum: times.count_from(bin), weight: times.count_from(0) };
                    interval(&|batch| reading(&batch.histograms[time]), 1.0)
                };
                let found = quantile(&pooled, (Rational::from(1) - probability).to_f64(), &share_from);
                by_path.extend(found.map(|found| (Field::Quantile(index, name).into(), (found, Unit::Time))));
            }
        }
        Self { by_path, critical }
    }
}

/// If a measure is a standard deviation, its readings are sums of squares, and this is the place of their mean.
pub(super) fn mean_behind(measures: &[String], index: usize) -> Option<usize> {
    let mean = match Path::parse(&measures[index]).field {
        Field::Metric(Metric::WaitSd) => Metric::MeanWait,
        Field::Metric(Metric::ResponseSd) => Metric::MeanResponse,
        _ => return None,
    };
    measures.iter().position(|path| Path::parse(path) == mean.into())
}

/// The root of a variance. One that is lost in the rounding of the squares is 0.
fn deviation(variance: Interval, mean: f64) -> Interval {
    if variance.value <= 1e-9 * mean * mean {
        return Interval { value: 0.0, half_width: 3e-5 * mean, is_supported: false, ..variance };
    }
    let (value, moved) = (variance.value.sqrt(), |by: f64| (variance.value + by).max(0.0).sqrt());
    Interval {
        value,
        half_width: variance.half_width / (2.0 * value),
        below: value - moved(-variance.below),
        above: moved(variance.above) - value,
        is_correlated: false,
        ..variance
    }
}

/// The time that a share `tail` of the jobs exceed. Its interval is that of the share beyond it, mapped back through
/// the pooled distribution (Woodruff's method).
fn quantile(pooled: &Histogram, tail: f64, share_from: &dyn Fn(usize) -> Option<Interval>) -> Option<Interval> {
    let found = pooled.locate(tail)?;
    let share = share_from(found.bin.max(1))?;
    let (low, high) = (pooled.locate(tail + share.half_width)?, pooled.locate(tail - share.half_width)?);
    let lowest = pooled.locate(tail * share.value / (share.value - share.below).max(0.0));
    let highest = pooled.locate(tail - share.above);
    let half_width = ((high.value - low.value) / 2.0).max(found.upper - found.lower);
    half_width.is_finite().then(|| Interval {
        value: found.value,
        half_width,
        below: found.value - lowest.map_or(0.0, |bin| bin.lower),
        above: highest.map_or(f64::INFINITY, |bin| bin.upper) - found.value,
        ..share
    })
}
