//! Independent replications on all cores, each a warm-up and then batches.
//!
//! The layout depends on the model and the number of jobs alone, and each replication has its own stream of random
//! numbers, so the number of threads changes nothing.

use std::sync::atomic::{AtomicU64, Ordering};

use rand::SeedableRng;
use rayon::prelude::*;

use super::batch::{Batch, Trace};
use super::random::Rng;
use super::run::Run;
use crate::budget::{Budget, describe_count};
use crate::error::{Error, Result};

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
    fn start(&self, rng: Rng) -> Box<dyn Process + '_>;

    /// One pass over a trace, and whether anything in it was drawn at random.
    fn replay(&self, _trace: &Trace, _rng: Rng, _budget: &Budget) -> Result<(Batch, bool)> {
        Err(Error::no_method("only a queue can replay a trace"))
    }

    /// For each measure, what one rare event can add to its sum. Empty if the batches themselves show that.
    fn swings(&self) -> &[f64] {
        &[]
    }
}

/// A model under way.
pub(super) trait Process {
    /// Runs for `jobs` more jobs, and returns what they gave.
    fn advance(&mut self, jobs: u64, watch: &Watch) -> Result<Batch, Halt>;

    /// For each state of a finite chain, whether it was reached.
    fn visited(&self) -> Vec<bool> {
        Vec::new()
    }
}

/// The link from a process to the outside world.
pub(super) struct Watch<'a> {
    run: &'a Run,
    budget: &'a Budget,
    done: AtomicU64,
    total: u64,
    most_present: usize,
}

impl Watch<'_> {
    /// Reports that `jobs` more have arrived, and asks whether to go on.
    pub fn look(&self, jobs: u64, present: usize) -> Result<(), Halt> {
        let before = self.done.fetch_add(jobs, Ordering::Relaxed);
        let percent = |done: u64| (100 * done / self.total).min(100) as usize;
        if before == 0 || percent(before + jobs) > percent(before) {
            let percent = percent(before + jobs);
            let total = describe_count(self.total as f64);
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

pub(super) struct Layout {
    pub jobs: u64,
    pub replications: usize,
    /// A replication is stopped when it holds more jobs.
    pub most_present: usize,
}

pub(super) fn replicate(subject: &dyn Subject, layout: &Layout, run: &Run, budget: &Budget) -> Vec<Replication> {
    let &Layout { jobs, replications: count, most_present } = layout;
    let total = jobs + jobs / BATCHES_PER_WARM_UP as u64;
    let watch = Watch { run, budget, done: AtomicU64::new(0), total, most_present };
    let mut rng = Rng::seed_from_u64(run.seed);
    let mut next_stream = |index: u64| {
        rng.jump();
        (rng.clone(), (jobs + index) / count as u64)
    };
    let streams: Vec<_> = (0..count as u64).map(&mut next_stream).collect();
    let one = |(rng, jobs)| run_one(&mut *subject.start(rng), jobs, (BATCHES / count).max(LEAST_BATCHES), &watch);
    streams.into_par_iter().with_max_len(1).map(one).collect()
}

/// Runs `jobs` jobs in `counted` batches, after the warm-up.
fn run_one(process: &mut dyn Process, jobs: u64, counted: usize, watch: &Watch) -> Replication {
    let slots = counted + counted / BATCHES_PER_WARM_UP;
    let mut halvings = 0;
    while (jobs / counted as u64) >> halvings > LONGEST_FIRST_BATCH {
        halvings += 1;
    }
    // Pairs are joined, so until the last round an even number of batches is filled.
    let (mut batches, mut halt): (Vec<Batch>, _) = (Vec::new(), None);
    while halt.is_none() && (halvings > 0 || batches.len() < slots) {
        if halvings > 0 && batches.len() == slots.next_multiple_of(2) {
            let mut parts = std::mem::take(&mut batches).into_iter();
            while let (Some(first), Some(second)) = (parts.next(), parts.next()) {
                batches.push(first.joined(&second));
            }
            halvings -= 1;
        }
        let end = |batch: usize| ((u128::from(jobs) * batch as u128 / counted as u128) >> halvings) as u64;
        match process.advance(end(batches.len() + 1) - end(batches.len()), watch) {
            Ok(batch) => batches.push(batch),
            Err(reason) => halt = Some(reason),
        }
    }
    let warm_up = batches.drain(..batches.len().div_ceil(BATCHES_PER_WARM_UP + 1)).map(|batch| batch.jobs).sum();
    Replication { warm_up, batches, halt, visited: process.visited() }
}
