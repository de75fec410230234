//! The solvers, a folder for each family of models.

mod chain;
mod cluster;
mod context;
mod cycle_stealing;
// Only the command exports, but the families need not know that.
#[cfg_attr(not(feature = "cli"), allow(dead_code))]
pub(crate) mod export;
pub(crate) mod finite_skip;
mod modulated;
mod priority;
mod promise;
mod size_based;

pub use chain::{solve_ctmc, solve_qbd};
pub(crate) use context::{Context, require_stable};
use finite_skip::Policy;

use priority::Workload;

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
        let context = Context::new(self, options)?;
        promise::keep(solve_system(&self.system, &context)?, self, &context)
    }

    /// Solves the model's jobs and traffic under a finite-skip policy of your own, in place of the one that it names.
    ///
    /// The model gives the classes, their sizes and the capacity that `load` refers to. [`Policy`] has an example.
    pub fn solve_policy(&self, policy: &dyn Policy, options: &Options) -> Result<Solution> {
        let context = Context::new(self, options)?;
        let mut solution = promise::keep(finite_skip::solve(&self.system, Some(policy), &context)?, self, &context)?;
        solution.note("A policy from outside took the place of the one that the model names.");
        Ok(solution)
    }
}

fn solve_system(system: &System, context: &Context) -> Result<Solution> {
    match system {
        System::Mgk(mgk) if finite_skip::applies(system) => {
            Ok(size_based::with_fcfs_sizes(finite_skip::solve(system, None, context)?, mgk, context))
        }
        _ if finite_skip::applies(system) => finite_skip::solve(system, None, context),
        System::Lps(_) => finite_skip::solve(system, None, context),

        System::Mgk(mgk) => size_based::solve(mgk, context),

        System::Threshold(model) => priority::solve(&Workload::of_threshold(model, context.law_bits()), context),
        System::MultiserverJob(model) => priority::solve(&Workload::of_multiserver(model, context.law_bits()), context),
        System::CycleStealing(model) => cycle_stealing::solve(model, context),

        System::Cluster(cluster) => cluster::solve(cluster, context),

        System::Ctmc(model) => chain::ctmc::solve(model, context),
        System::Qbd(model) => chain::qbd::solve(model, context),
    }
}
