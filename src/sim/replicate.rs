//! Independent replications on all cores, each a warm-up and then batches.
//!
//! The layout depends on the model and the number of jobs alone, and each replication has its own stream of random
//! numbers, so the number of threads changes nothing.

use std::sync::atomic::{AtomicU64, Ordering};

use itertools::Itertools;
use rand::SeedableRng;
use rayon::prelude::*;

use super::batch::Batch;
use super::random::Rng;
use super::run::Run;
use crate::budget::{Budget, describe_count};
use crate::error::{Error, Result};
use crate::formats::Trace;

/// How many events pass between looks at the outside world.
pub(super) const EVENTS_PER_LOOK: u32 = 1 << 12;

/// Of all replications together, without their warm-ups.
const BATCHES: usize = 256;

/// Of one replication, so that even one alone gives intervals when it is interrupted.
const LEAST_BATCHES: usize = 16;

/// A replication has one batch of warm-up for this many that count.
const BATCHES_PER_WARM_UP: usize = 8;

/// Enough to show a slow start, and to keep the cores of a large machine busy.
const LEAST_REPLICATIONS: usize = 8;
const MOST_REPLICATIONS: usize = 32;

/// A long run begins with batches this short and joins them as it goes, so that it can be stopped at any time.
const LONGEST_FIRST_BATCH: u64 = 1 << 16;

/// The jobs that a run needs so that each replication warms up with one.
pub(super) const JOBS_PER_WARM_UP_JOB: f64 = (LEAST_REPLICATIONS * BATCHES_PER_WARM_UP) as f64;

/// Why a replication ended early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Halt {
    Interrupted,
    /// More jobs were present than memory allows.
    Overflow,
    /// The policy's tables grew too large.
    GaveUp,
}

pub(super) trait Subject: Sync {
    /// One replication of `jobs` jobs, which it runs through [`Watch::in_batches`].
    fn run(&self, rng: Rng, jobs: u64, watch: &Watch) -> Replication;

    /// One pass over a trace, and whether anything in it was drawn at random.
    fn replay(&self, _trace: &Trace, _rng: Rng, _budget: &Budget) -> Result<(Batch, bool)> {
        Err(Error::no_method("only a queue can replay a trace"))
    }
}

/// A run under way: its layout, and its link to the outside world.
pub(super) struct Watch<'a> {
    pub run: &'a Run,
    pub budget: &'a Budget,
    pub jobs: u64,
    pub replications: usize,
    /// A replication is stopped when it holds more jobs.
    pub most_present: usize,
    /// The jobs so far, with those of the warm-ups.
    pub done: AtomicU64,
}

impl Watch<'_> {
    pub fn replicate(&self, subject: &dyn Subject) -> Vec<Replication> {
        let (mut rng, count) = (Rng::seed_from_u64(self.run.seed), self.replications as u64);
        let next_stream = |index: u64| {
            rng.jump();
            (rng.clone(), (self.jobs + index) / count)
        };
        let streams: Vec<_> = (0..count).map(next_stream).collect();
        streams.into_par_iter().with_max_len(1).map(|(rng, jobs)| subject.run(rng, jobs, self)).collect()
    }

    /// Runs `jobs` jobs in batches, after the warm-up. `advance` runs for so many more jobs, and returns what they gave.
    pub fn in_batches(&self, jobs: u64, advance: &mut dyn FnMut(u64) -> Result<Batch, Halt>) -> Replication {
        let counted = (BATCHES / self.replications).max(LEAST_BATCHES);
        let slots = counted + counted / BATCHES_PER_WARM_UP;
        let mut halvings = 0;
        while (jobs / counted as u64) >> halvings > LONGEST_FIRST_BATCH {
            halvings += 1;
        }
        // Pairs are joined, so until the last round an even number of batches is filled.
        let (mut batches, mut halt): (Vec<Batch>, _) = (Vec::new(), None);
        while halt.is_none() && (halvings > 0 || batches.len() < slots) {
            if halvings > 0 && batches.len() == slots.next_multiple_of(2) {
                batches = batches.into_iter().tuples().map(|(first, second)| first.joined(&second)).collect();
                halvings -= 1;
            }
            let end = |batch: usize| ((u128::from(jobs) * batch as u128 / counted as u128) >> halvings) as u64;
            match advance(end(batches.len() + 1) - end(batches.len())) {
                Ok(batch) => batches.push(batch),
                Err(reason) => halt = Some(reason),
            }
        }
        let warm_up = batches.drain(..batches.len().div_ceil(BATCHES_PER_WARM_UP + 1)).map(|batch| batch.jobs).sum();
        Replication { warm_up, batches, halt, visited: Vec::new() }
    }

    /// Reports that `jobs` more have arrived, and asks whether to go on.
    pub fn look(&self, jobs: u64, present: usize) -> Result<(), Halt> {
        let before = self.done.fetch_add(jobs, Ordering::Relaxed);
        let total = self.jobs + self.jobs / BATCHES_PER_WARM_UP as u64;
        let percent = |done: u64| (100 * done / total).min(100) as usize;
        if before == 0 || percent(before + jobs) > percent(before) {
            let (percent, total) = (percent(before + jobs), describe_count(total as f64));
            self.budget.report(|| format!("[{:<25}] {percent}% of {total} jobs simulated", "#".repeat(percent / 4)));
        }
        if present > self.most_present {
            return Err(Halt::Overflow);
        }
        if self.run.is_stopped() || self.budget.check().is_err() { Err(Halt::Interrupted) } else { Ok(()) }
    }
}

pub(super) struct Replication {
    pub warm_up: u64,
    pub batches: Vec<Batch>,
    pub halt: Option<Halt>,
    /// For each state of a finite chain, whether it was reached.
    pub visited: Vec<bool>,
}

impl Replication {
    pub fn jobs(&self) -> u64 {
        self.batches.iter().map(|batch| batch.jobs).sum()
    }
}

/// Few and long replications waste least on warm-up. More are used only where each is still long.
pub(super) fn count_replications(jobs: u64, memory: f64) -> usize {
    let long_enough = (1000.0 * memory).max(2.5e6);
    let most = ((jobs as f64 / long_enough) as usize).clamp(LEAST_REPLICATIONS, MOST_REPLICATIONS);
    1 << most.ilog2()
}
