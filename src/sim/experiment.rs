//! A model made ready to simulate, and what is known beforehand about the run that it needs.

use super::replicate::{JOBS_PER_WARM_UP_JOB, Subject, Watch, count_replications};
use super::run::Run;
use crate::budget::{Budget, describe_count};
use crate::error::{Error, Result};
use crate::number::{Kind, Number, Rational, Scalar, Wide};
use crate::solution::Unit;

/// The default run is this long or, where the model needs it, up to ten times longer.
const USUAL_JOBS: f64 = 5e6;

/// The effort of a job that the default run allows for. Costlier jobs make it shorter.
const USUAL_EFFORT: f64 = 16.0;

/// Counts stay exact in a double.
const MOST_JOBS: u64 = 1_000_000_000_000_000;
/// Beyond this, even the shortest run takes minutes.
const MOST_EFFORT: f64 = 1e6;

/// A replication is stopped when this many more jobs wait than its servers hold.
const MOST_WAITING: f64 = 1e6;

/// A job's record and its places in queues, in vectors that double as they grow.
const BYTES_PER_JOB: f64 = 256.0;

pub(super) struct Experiment<'a> {
    pub subject: Box<dyn Subject + 'a>,
    /// The path and the unit of each reading of a batch.
    pub measures: Vec<String>,
    /// For each measure, what one rare event can add to its sum. Empty if the batches themselves show that.
    pub swings: Vec<f64>,
    pub class_names: Vec<String>,
    pub outlook: Outlook,
    pub notes: Vec<String>,
}

/// Spans of time are counted in jobs.
pub(super) struct Outlook {
    pub work_unit: Rational,
    pub speed_unit: Rational,
    /// How long the servers take to fill, and a modulated stream to go round its phases.
    pub settling: f64,
    /// The variance that a job adds to the work of the queues.
    pub variability: f64,
    /// One minus the load that decides how slowly the queue forgets its past.
    pub spare: f64,
    /// One job in about this many is of the long ones that carry the mean response.
    pub rarity: f64,
    pub size_scv: f64,
    /// The lowest shape of a Pareto law without `max`.
    pub tail_index: f64,
    /// The mean number of jobs present if none ever waited.
    pub in_service: f64,
    pub effort: f64,
    /// Whether a room, patience or a population keeps the queue from growing.
    pub is_always_stable: bool,
}

impl Outlook {
    pub fn of_chain(settling: f64) -> Self {
        Self {
            work_unit: Rational::from(1),
            speed_unit: Rational::from(1),
            settling,
            variability: 0.0,
            spare: 1.0,
            rarity: 1.0,
            size_scv: 0.0,
            tail_index: f64::INFINITY,
            in_service: 0.0,
            effort: 1.0,
            is_always_stable: false,
        }
    }

    /// What 1 in the simulation is in the user's units.
    pub fn scale(&self, unit: Unit) -> Rational {
        let time = &self.work_unit / &self.speed_unit;
        match unit {
            Unit::Time => time,
            Unit::SquaredTime => &time * &time,
            Unit::PerTime => Rational::from(1) / time,
            Unit::Speed => self.speed_unit.clone(),
            Unit::Count | Unit::Share => Rational::from(1),
        }
    }

    /// An estimate in the user's units.
    pub fn number(&self, value: f64, error: f64, unit: Unit) -> Number {
        let in_units = |value: f64| Wide::from_rational(&(Rational::from_f64(value) * self.scale(unit)));
        Wide::with_bits(64, || Number::ball(in_units(value), in_units(error), 64)).marked(Kind::Simulated)
    }

    /// How long the system takes to forget that it started empty. It relaxes as a reflected Brownian motion does,
    /// in the time 2σ²/μ². `spare` is a nearer limit of stability, where a solver knows of one.
    pub fn memory(&self, spare: f64) -> f64 {
        self.settling + 2.0 * self.variability / spare.min(self.spare).powi(2)
    }

    /// The shortest run whose intervals can be trusted: it warms up for twice the memory, and meets 200 long jobs.
    pub fn least_jobs(&self, spare: f64) -> f64 {
        (2.0 * JOBS_PER_WARM_UP_JOB * self.memory(spare)).max(200.0 * self.rarity).max(2000.0)
    }

    fn default_jobs(&self) -> u64 {
        let (least, most) = (self.least_jobs(1.0), 10.0 * USUAL_JOBS);
        let jobs = if least > most { USUAL_JOBS } else { (16.0 * least).clamp(USUAL_JOBS, most) };
        let affordable = most * USUAL_EFFORT / self.effort / 4.0;
        round_up(if self.effort > USUAL_EFFORT { jobs.min(affordable).max(1000.0) } else { jobs }) as u64
    }

    pub fn lay_out<'a>(&self, run: &'a Run, budget: &'a Budget) -> Result<Watch<'a>> {
        let jobs = run.jobs.unwrap_or_else(|| self.default_jobs());
        if jobs == 0 {
            return Err(Error::bad_input("a run needs at least one job").at("Run::jobs").with_cure("try 1e6"));
        }
        if jobs > MOST_JOBS {
            return Err(Error::limit("a run is limited to 1e15 jobs").at("Run::jobs").with_cure("ask for fewer"));
        }
        if self.effort > MOST_EFFORT {
            let cause = format!("simulating one job would take about {} steps", describe_count(self.effort));
            return Err(Error::limit(cause).with_cure("use fewer servers, classes or interruptions"));
        }
        let replications = count_replications(jobs, self.memory(1.0));
        let bytes_per_job = BYTES_PER_JOB * replications as f64;
        let usual = (2.0 * self.in_service).min(jobs as f64) + 100.0;
        budget
            .require(usual * bytes_per_job, || format!("a simulation with {} jobs present", describe_count(usual)))
            .map_err(|error| error.with_cure("use fewer servers, or raise Options::max_memory"))?;
        let most_present = (usual + MOST_WAITING).min(budget.memory_bytes as f64 / bytes_per_job) as usize;
        Ok(Watch { run, budget, jobs, replications, most_present, done: 0.into() })
    }
}

/// To two significant digits.
pub(super) fn round_up(count: f64) -> f64 {
    let step = 10f64.powi((count.log10().floor() as i32 - 1).max(0));
    (count / step).ceil() * step
}
