//! How long to simulate, and with which random numbers.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// The length and the seed of a simulation. The same run gives the same result on any number of threads.
///
/// ```
/// use exactq::{Model, Options, Run};
/// let (model, run) = (Model::read("data/mgk.toml")?, Run::new().jobs(10_000).seed(7));
/// let simulate = || model.simulate(&Options::new(), &run).map(|result| result.to_json());
/// assert_eq!(simulate()?, simulate()?);
/// # Ok::<(), exactq::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Run {
    pub(crate) jobs: Option<u64>,
    pub(crate) seed: u64,
    pub(crate) is_replay: bool,
    /// Once this is set, the run ends with what it has.
    pub(crate) stop: Arc<AtomicBool>,
}

impl Run {
    /// Seed 0, and as many jobs as the model needs and a few seconds allow.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets how many jobs are measured, beside the warm-up. For a Markov chain these are its transitions.
    pub fn jobs(mut self, jobs: u64) -> Self {
        self.jobs = Some(jobs);
        self
    }

    /// Sets the seed of the random numbers.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// Runs the trace behind the model's `gaps` in its own order, in place of independent draws. If `size` is a column
    /// of the same file, each job has its own size too.
    pub fn replay(mut self) -> Self {
        self.is_replay = true;
        self
    }

    pub(crate) fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }
}
