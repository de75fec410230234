//! What is measured, and the sums that one stretch of a run yields.

use super::histogram::Histogram;

/// The most classes, states or counts of jobs that get estimates of their own.
pub(super) const MOST_LISTED: usize = 2000;

/// The two times whose tails and quantiles are measured.
pub(super) const TIMES: [&str; 2] = ["queue_time", "response"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Measure<'a> {
    Metric(&'static str, Unit),
    OfClass(usize, &'static str, Unit),
    OfSize(usize, &'static str, Unit),
    Tail(usize, &'static str),
    Distribution(usize),
    Label(&'a str),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Unit {
    Time,
    SquaredTime,
    PerTime,
    Speed,
    Count,
    /// Between 0 and 1.
    Share,
}

impl Measure<'_> {
    /// Its path in a solution, with its unit.
    pub fn published(self) -> (String, Unit) {
        match self {
            Self::Metric(name, unit) => (format!("metrics.{name}"), unit),
            Self::OfClass(class, name, unit) => (format!("classes.{class}.metrics.{name}"), unit),
            Self::OfSize(index, name, unit) => (format!("sizes.{index}.metrics.{name}"), unit),
            Self::Tail(index, name) => (format!("tails.{index}.{name}"), Unit::Share),
            Self::Distribution(index) => (format!("distribution.{index}"), Unit::Share),
            Self::Label(name) => (format!("labels.{name}"), Unit::Share),
        }
    }
}

/// The mean of a measure is the total of its sums over the total of its weights: jobs, or time.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Reading {
    pub sum: f64,
    pub weight: f64,
}

impl Reading {
    pub fn total(readings: impl Iterator<Item = Self>) -> Self {
        readings.fold(Self::default(), |a, b| Self { sum: a.sum + b.sum, weight: a.weight + b.weight })
    }

    pub fn mean(self) -> f64 {
        self.sum / self.weight
    }
}

pub(super) struct Batch {
    pub jobs: u64,
    /// The jobs in the system at its end.
    pub present: usize,
    /// One for each measure of the experiment.
    pub readings: Vec<Reading>,
    /// One for each of [`TIMES`], if quantiles are wanted.
    pub histograms: Vec<Histogram>,
}

impl Batch {
    pub fn joined(mut self, next: &Self) -> Self {
        self.jobs += next.jobs;
        self.present = next.present;
        for (mine, theirs) in self.readings.iter_mut().zip(&next.readings) {
            *mine = Reading::total([*mine, *theirs].into_iter());
        }
        for (mine, theirs) in self.histograms.iter_mut().zip(&next.histograms) {
            *mine = Histogram::pooled([&*mine, theirs].into_iter());
        }
        self
    }
}
