//! Finite-skip models: policies that look only at a bounded number of the oldest jobs.
//!
//! The number of jobs and the state of those few form a quasi-birth–death process, which is solved without any cut.

mod answer;
mod any_law;
mod chain;
mod closed;
mod constant;
mod estimates;
mod expansion;
mod export;
mod few_sizes;
mod in_turn;
mod lattice;
mod log_tail;
mod lone_job;
mod phases;
mod policies;
mod policy;
mod queue;
mod solver;
mod space;
mod stability;

pub(super) use answer::without_phases;
pub(super) use constant::METHOD as CONSTANT_METHOD;
pub(super) use export::cut_chain;
pub use policy::{Batch, Front, Policy, Service};
pub(super) use queue::{Filling, Layout, Queue};

use super::Context;
use crate::dist::Law;
use crate::error::Result;
use crate::number::{Rational, Scalar};
use crate::solution::Solution;
use crate::spec::system::{Assignment, Mgk, MgkPolicy, ServerGroup};
use crate::spec::{Intensity, Traffic};

/// The M/M/k queue whose mean service time is 1.
pub(super) fn solve_mmk(servers: usize, load: Rational, context: &Context) -> Result<Solution> {
    let queue = Mgk {
        groups: vec![ServerGroup { speed: Rational::one(), count: servers }],
        assignment: Assignment::Fastest,
        policy: MgkPolicy::Fcfs,
        size: Law::Exp { mean: Rational::one() },
        classes: Vec::new(),
        traffic: Traffic::poisson(Intensity::Load(load)),
        room: Default::default(),
    };
    solve(Layout::Mgk(&queue), None, context)
}

/// Solves the model under `policy`, or else under its own.
pub(super) fn solve(layout: Layout, policy: Option<&dyn Policy>, context: &Context) -> Result<Solution> {
    let queue = Queue::new(layout, context.law_bits());
    if policy.is_some() {
        return answer::solve(&queue, policy, context);
    }
    let mut solution = match closed::solve(&queue, context)? {
        Some(solution) => solution,
        None => few_sizes::solve(&queue, context)?.map_or_else(|| answer::solve(&queue, None, context), Ok)?,
    };
    in_turn::complete(&mut solution, &queue, context);
    Ok(solution)
}
