//! The Monte Carlo verifier. It moves single jobs with drawn sizes, and shares no policy code with the solvers.

mod arrivals;
mod batch;
mod door;
mod engine;
mod estimates;
mod experiment;
mod fitted;
mod floor;
mod histogram;
mod interval;
mod policy;
mod random;
mod replay;
mod replicate;
mod run;
mod setup;
mod simulation;
mod tally;
#[cfg(test)]
mod tests;
mod trips;
mod verdict;
mod walk;
mod workload;

pub use run::Run;
use simulation::Simulation;
pub use verdict::Verdict;

use crate::error::{ErrorKind, Result};
use crate::model::Context;
use crate::number::Kind;
use crate::solution::{Options, Solution, Topic};
use crate::spec::Model;

impl Model {
    /// Simulates the model without solving it. Every path of the result begins with `simulation.`.
    ///
    /// ```
    /// use exactq::{Model, Options, Run};
    /// let model = Model::parse("model = 'mgk'\nservers = 1\nload = 0.5\nsize = { dist = 'exp', mean = 1 }")?;
    /// let result = model.simulate(&Options::new(), &Run::new().jobs(100_000))?;
    /// let response = result.get("simulation.metrics.mean_response").unwrap();
    /// assert!((response.value() - 2.0).abs() < 2.0 * response.error());
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn simulate(&self, options: &Options, run: &Run) -> Result<Solution> {
        let options = &*options.started();
        let mut solution = self.blank_solution(options)?;
        if run.is_replay {
            return replay::replay(self, solution, options, run);
        }
        let simulation = Simulation::of(&self.system, options, run)?;
        simulation.require_stable(&solution)?;
        simulation.publish(options, &mut solution);
        if let Some(doubt) = verdict::doubt(&simulation, &solution) {
            doubt.publish(&mut solution);
        }
        Ok(solution)
    }

    /// Solves the model, simulates it, and gives both with a [`Verdict`].
    ///
    /// A model that no solver can answer is still simulated. One whose queue keeps growing is refused as unstable.
    ///
    /// ```
    /// use exactq::{Model, Options, Run, Verdict};
    /// let result = Model::read("data/mgk.toml")?.with(["load=0.5"])?.verify(&Options::new(), &Run::new().jobs(100_000))?;
    /// assert_eq!(result.verdict(), Some(Verdict::Agrees));
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn verify(&self, options: &Options, run: &Run) -> Result<Solution> {
        let options = &*options.started();
        self.cross_check(self.solve_if_possible(options)?, options, run)
    }

    /// The solution, or an empty one with a note on why there is none.
    pub(crate) fn solve_if_possible(&self, options: &Options) -> Result<Solution> {
        let mut blank = self.blank_solution(options)?;
        match self.solve_with(options) {
            Err(error) if !matches!(error.kind(), ErrorKind::BadInput | ErrorKind::Unstable) => {
                options.budget.check()?;
                blank.note(format!("There is no solution to check: {}.", error.cause()));
                Ok(blank)
            }
            solved => solved,
        }
    }

    /// Adds to `solution` a simulation of this model, and the verdict on it.
    pub(crate) fn cross_check(&self, mut solution: Solution, options: &Options, run: &Run) -> Result<Solution> {
        if run.is_replay {
            return replay::replay(self, solution, options, run);
        }
        let written = Simulation::of(&self.system, options, run)?;
        written.require_stable(&solution)?;
        let fitted = solution.has(Kind::Fitted).then(|| fitted::with_fitted_laws(&self.system)).flatten();
        let fitted = fitted.map(|system| Simulation::of(&system, options, run)).transpose()?;
        let finding = verdict::judge(&solution, &written, fitted.as_ref());

        // What the solver left out, the simulation now gives.
        solution.notes.remove(Topic::Unanswered);
        written.publish(options, &mut solution);
        if let Some(fitted) = &fitted {
            fitted::publish_cost(&written, fitted, &mut solution);
        }
        finding.publish(&mut solution);
        Ok(solution)
    }

    pub(crate) fn blank_solution(&self, options: &Options) -> Result<Solution> {
        // A bad option is refused whether or not a solver would have run.
        Context::new(self, options)?;
        Ok(Solution { model: self.understood.clone(), notes: self.notes.clone(), ..Solution::by_method("simulation") })
    }
}
