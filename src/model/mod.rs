//! The solvers, a folder for each family of models.

mod as_written;
mod chain;
mod cluster;
pub(crate) mod columns;
mod context;
pub(crate) mod cut;
mod cycle_stealing;
pub(crate) mod export;
pub(crate) mod finite_skip;
mod flow;
mod identities;
mod modulated;
mod priority;
mod promise;
mod refinement;
mod size_based;
mod solver;

pub use chain::{solve_ctmc, solve_qbd};
pub(crate) use context::{Context, require_stable};
use finite_skip::{Layout, Policy};
use solver::Solver;

use crate::error::Result;
use crate::solution::{Options, Solution};
use crate::spec::Model;
use crate::spec::system::System;

impl Model {
    /// Solves the model with the default [`Options`].
    ///
    /// ```
    /// let solution = exactq::Model::read("data/mgk.toml")?.solve()?;
    /// assert_eq!(solution.mean_response().unwrap().to_string(), "3.44391315676");
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn solve(&self) -> Result<Solution> {
        self.solve_with(&Options::new())
    }

    /// Solves the model. It never simulates.
    ///
    /// ```
    /// let solution = exactq::Model::read("data/qbd.toml")?.solve_with(&exactq::Options::new().digits(15))?;
    /// assert_eq!(solution.get("metrics.mean_level").unwrap().decimal(15), "2.33333333333333");
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn solve_with(&self, options: &Options) -> Result<Solution> {
        self.solve_by(options, |system, context| Solver::of(system).solve(context))
    }

    /// Solves the model's jobs and traffic under a finite-skip policy of your own, in place of the one that it names.
    ///
    /// The model gives the classes, their sizes and the capacity that `load` refers to. [`Policy`] has an example.
    pub fn solve_policy(&self, policy: &dyn Policy, options: &Options) -> Result<Solution> {
        let solve = |system: &System, context: &Context| {
            finite_skip::solve(Layout::without_policy(system)?, Some(policy), context)
        };
        let mut solution = self.solve_by(options, solve)?;
        solution.note("A policy from outside took the place of the one that the model names.");
        Ok(solution)
    }

    fn solve_by(&self, options: &Options, solve: impl Fn(&System, &Context) -> Result<Solution>) -> Result<Solution> {
        as_written::solve(&self.system, &options.started(), &|options| {
            let context = Context::new(self, options)?;
            context.budget.check()?;
            let system = self.system.at_precision(context.law_bits());
            promise::keep(context.budget.watching(|| solve(&system, &context)), self, &context)
        })
    }
}
