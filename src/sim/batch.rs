//! The sums that one stretch of a run yields.

use super::histogram::Histogram;

/// The most classes, states or counts of jobs that get estimates of their own.
pub(super) const MOST_LISTED: usize = 2000;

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
    /// One for each of the two times, if quantiles are wanted.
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
