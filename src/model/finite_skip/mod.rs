//! Finite-skip models: policies that look only at a bounded number of the oldest jobs.
//!
//! The number of jobs and the state of those few form a quasi-birth–death process, which is solved without any cut.

mod answer;
mod chain;
mod estimates;
mod export;
mod lone_job;
mod phases;
mod policies;
mod policy;
mod queue;
mod solver;
mod space;
mod stability;

pub(super) use export::cut_chain;
pub use policy::{Batch, Front, Policy, Service};
use queue::{Layout, Queue};

use super::Context;
use crate::error::{Error, Result};
use crate::solution::Solution;
use crate::spec::system::{MgkPolicy, MultiserverPolicy, System, ThresholdPolicy};

/// Whether the system's own policy is finite-skip.
pub(super) fn applies(system: &System) -> bool {
    use MultiserverPolicy::{DivisorFilling, Fcfs, ServerFilling};
    match system {
        System::Mgk(model) => model.policy == MgkPolicy::Fcfs,
        System::Lps(_) => true,
        System::Threshold(model) => model.policy == ThresholdPolicy::Fcfs,
        System::MultiserverJob(model) => matches!(model.policy, Fcfs | ServerFilling | DivisorFilling),
        _ => false,
    }
}

/// Solves the system under `policy`, or else under its own, which must be finite-skip.
pub(super) fn solve(system: &System, policy: Option<&dyn Policy>, context: &Context) -> Result<Solution> {
    answer::solve(&Queue::new(layout(system)?, context.law_bits()), policy, context)
}

fn layout(system: &System) -> Result<Layout<'_>> {
    Layout::of(system).ok_or_else(|| {
        Error::no_method("this model has no central queue for a finite-skip policy to serve")
            .with_cure("use one of the models mgk, lps, threshold and multiserver-job")
    })
}
