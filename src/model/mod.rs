//! The solvers, a folder for each family of models.

mod chain;
mod cluster;
mod context;
// Only the command exports, but the families need not know that.
mod cycle_stealing;
#[cfg_attr(not(feature = "cli"), allow(dead_code))]
pub(crate) mod export;
mod modulated;
mod priority;
mod promise;
mod size_based;

pub use chain::{solve_ctmc, solve_qbd};
pub(crate) use context::{Context, require_stable};

use priority::Workload;

use crate::error::{Error, Result};
use crate::solution::{Options, Solution};
use crate::spec::Model;
use crate::spec::system::{MgkPolicy, MultiserverPolicy, System, ThresholdPolicy};

impl Model {
    /// Solves the model with the default [`Options`].
    pub fn solve(&self) -> Result<Solution> {
        self.solve_with(&Options::new())
    }

    /// Solves the model. It never simulates.
    pub fn solve_with(&self, options: &Options) -> Result<Solution> {
        let context = Context::new(self, options)?;
        promise::keep(solve_system(&self.system, &context)?, self, &context)
    }
}

fn solve_system(system: &System, context: &Context) -> Result<Solution> {
    let pending = || Err(Error::no_method("PENDING"));
    match system {
        System::Mgk(mgk) if mgk.policy == MgkPolicy::Fcfs => pending(),
        System::Lps(lps) => pending(),
        System::Threshold(model) if model.policy == ThresholdPolicy::Fcfs => pending(),
        System::MultiserverJob(model) if is_finite_skip(model.policy) => pending(),

        System::Mgk(mgk) => size_based::solve(mgk, context),

        System::Threshold(model) => priority::solve(&Workload::of_threshold(model, context.law_bits()), context),
        System::MultiserverJob(model) => priority::solve(&Workload::of_multiserver(model, context.law_bits()), context),
        System::CycleStealing(model) => cycle_stealing::solve(model, context),

        System::Cluster(cluster) => cluster::solve(cluster, context),

        System::Ctmc(model) => chain::ctmc::solve(model, context),
        System::Qbd(model) => chain::qbd::solve(model, context),
    }
}

fn is_finite_skip(policy: MultiserverPolicy) -> bool {
    matches!(policy, MultiserverPolicy::Fcfs | MultiserverPolicy::ServerFilling | MultiserverPolicy::DivisorFilling)
}
