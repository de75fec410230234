//! One simulation from start to end, and its place in a result.

use super::estimates::Estimates;
use super::experiment::{Experiment, Outlook};
use super::interval::Interval;
use super::replicate::{Halt, Replication};
use super::run::Run;
use super::setup;
use crate::error::{Error, Result};
use crate::number::Number;
use crate::solution::{Field, Item, Metric, Options, Owner, Path, Request, Side, Solution, Unit};
use crate::spec::system::System;

/// A queue keeps growing if its gain is this many standard errors. At the very limit of stability it is about 2.
const GROWTH_IN_ERRORS: f64 = 6.0;

/// It may be growing from this many. In a queue that has settled the steps cancel, and leave about 0 ± 0.2.
const DRIFT_IN_ERRORS: f64 = 0.8;

pub(super) struct Simulation {
    pub estimates: Estimates,
    pub outlook: Outlook,
    pub replications: Vec<Replication>,
    seed: u64,
    class_names: Vec<String>,
    notes: Vec<String>,
}

impl Simulation {
    pub fn of(system: &System, options: &Options, run: &Run) -> Result<Self> {
        let simulation = Self::perform(setup::experiment(system, options)?, options, run)?;
        match system {
            System::Cluster(cluster) if simulation.was_halted(Halt::GaveUp) => {
                Self::perform(setup::balanced_stand_in(cluster, options)?, options, run)
            }
            _ => Ok(simulation),
        }
    }

    fn perform(experiment: Experiment, options: &Options, run: &Run) -> Result<Self> {
        let Experiment { subject, measures, swings, class_names, outlook, notes } = experiment;
        let replications = outlook.lay_out(run, &options.budget)?.replicate(&*subject);
        options.budget.check()?;
        let estimates = Estimates::new(&replications, measures, &swings, &options.quantiles);
        Ok(Self { estimates, outlook, replications, seed: run.seed, class_names, notes })
    }

    pub fn was_halted(&self, reason: Halt) -> bool {
        self.replications.iter().any(|replication| replication.halt == Some(reason))
    }

    pub fn jobs(&self) -> u64 {
        self.replications.iter().map(Replication::jobs).sum()
    }

    /// The replications that got beyond their warm-up.
    pub fn measured(&self) -> impl Iterator<Item = &Replication> {
        self.replications.iter().filter(|replication| !replication.batches.is_empty())
    }

    /// The jobs gained for each arrival, if the queue grew steadily in every replication.
    pub fn growth(&self) -> Option<f64> {
        let is_settled =
            |one: &Replication| one.halt == Some(Halt::Overflow) || one.jobs() as f64 > self.outlook.settling;
        let has_grown = |one: &Replication| one.batches[one.batches.len() - 1].present > one.batches[0].present;
        self.gain_beyond(GROWTH_IN_ERRORS).filter(|_| self.measured().all(|one| is_settled(one) && has_grown(one)))
    }

    /// Whether no solver holds the model to be stable, and its queue tends upwards.
    pub fn may_be_unstable(&self, solution: &Solution) -> bool {
        !is_held_stable(solution)
            && !self.outlook.is_always_stable
            && (self.was_halted(Halt::Overflow) || self.gain_beyond(DRIFT_IN_ERRORS).is_some())
    }

    /// The jobs gained for each arrival, if that is more than so many standard errors.
    fn gain_beyond(&self, errors: f64) -> Option<f64> {
        let steps = self.measured().flat_map(|replication| replication.batches.windows(2));
        let gains: Vec<f64> =
            steps.map(|pair| (pair[1].present as f64 - pair[0].present as f64) / pair[1].jobs.max(1) as f64).collect();
        let count = gains.len() as f64;
        let mean = gains.iter().sum::<f64>() / count;
        let error = gains.iter().map(|gain| (gain - mean).powi(2)).sum::<f64>().sqrt() / count;
        (!self.outlook.is_always_stable && count >= 30.0 && mean > errors * error).then_some(mean)
    }

    /// Refuses a queue that keeps growing, unless a solver holds it to be stable: that is a matter for the verdict.
    pub fn require_stable(&self, solution: &Solution) -> Result<()> {
        let Some(gain) = self.growth().filter(|_| !is_held_stable(solution)) else { return Ok(()) };
        let gain = format!("{:.1}", 1000.0 * gain);
        let cause = match self.estimates.of(Metric::Utilization) {
            Some(served) => format!(
                "the model is unstable: its simulated queue keeps growing, by about {gain} jobs for every 1000 that arrive, \
                 and the servers keep up with a load of only about {:.3}",
                served.value
            ),
            None => format!("the model is unstable: its simulated queue keeps growing, by {gain} in 1000 steps"),
        };
        Err(Error::unstable(cause).with_cure("lower the traffic, add capacity, or take a policy that wastes less"))
    }

    /// An estimate in the user's units.
    pub fn number(&self, path: &str) -> Option<Number> {
        let &(Interval { value, half_width, .. }, unit) = self.estimates.by_path.get(path)?;
        // What never happened in n jobs may still happen to 3 in n of them.
        let scale = if unit == Unit::Share || value == 0.0 { 1.0 } else { value };
        let half_width = if half_width > 0.0 { half_width } else { 3.0 * scale / self.jobs() as f64 };
        Some(self.outlook.number(value, half_width, unit))
    }

    pub fn publish(&self, options: &Options, solution: &mut Solution) {
        let answered: Vec<_> =
            self.estimates.by_path.keys().filter_map(|path| Request::behind(Path::parse(path))).collect();
        for (class, name) in self.class_names.iter().enumerate() {
            let path = Owner::Class(class).path(Field::NAME);
            let name = solution.text(path).unwrap_or(name).to_string();
            solution.set_text(path.on(Side::Simulated), name);
        }
        for request in Request::ALL {
            for (index, (path, value)) in request.givens(options).enumerate() {
                solution.set_given(path.on(Side::Simulated), value.clone());
                if !answered.contains(&(request, index)) {
                    let (option, value) = (request.option(), value.to_brief());
                    solution.note(format!("{option} {value} has no estimate: it does not apply, or needs more jobs."));
                }
            }
        }
        for (index, target) in options.targets.iter().enumerate() {
            solution.set_text(Path::from(Field::Passage(index, "target")).on(Side::Simulated), target);
            if !answered.contains(&(Request::Until, index)) {
                solution
                    .note(format!("Options::until {target} has no estimate: it does not apply, or needs more jobs."));
            }
        }
        if !options.states.is_empty() {
            solution.note("Options::state is not simulated.");
        }
        for (path, number) in self.estimates.by_path.keys().filter_map(|path| Some((path, self.number(path)?))) {
            solution.set(Path::parse(path).on(Side::Simulated), number);
        }
        let warm_up = self.measured().map(|replication| replication.warm_up).sum();
        let replications = self.measured().count() as u64;
        let counts = [("jobs", self.jobs()), ("warm_up", warm_up), ("replications", replications), ("seed", self.seed)];
        solution.items.extend(counts.map(|(name, count)| (format!("simulation.{name}"), Item::Count(count))));
        self.notes.iter().for_each(|note| solution.note(note));
        if self.was_halted(Halt::Interrupted) {
            solution.note(format!("The run was interrupted after {} measured jobs.", self.jobs()));
        }
    }
}

fn is_held_stable(solution: &Solution) -> bool {
    let is_finite_mean =
        |field: Field| matches!(field, Field::Upper(_) | Field::Metric(Metric::MeanResponse | Metric::MeanLevel));
    solution.entries().any(|(path, _)| is_finite_mean(path.field))
}
