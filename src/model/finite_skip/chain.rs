//! A model's Markov chain: its fronts, its rates in exact fractions, and how far it is from instability.

use std::sync::Arc;

use super::phases::{Phases, Shape};
use super::policies::{self, BoundTerms, Builtin};
use super::queue::Queue;
use super::space::{self, BYTES_PER_FRONT, Scope, Space};
use super::{Policy, estimates, stability};
use crate::budget::describe_count;
use crate::error::{ErrorKind, Result};
use crate::model::{Context, require_stable};
use crate::number::Number;

/// A policy from outside has no census, so an endless front is caught by its length.
const FOREIGN_SCOPE: Scope = Scope { max_jobs: 5000, ..Scope::ALL };
/// The leanest solver holds about this much for each full front.
const BYTES_PER_PHASE: f64 = 1000.0;

pub(super) struct Chain<'a> {
    pub queue: &'a Queue<'a>,
    pub phases: Phases,
    pub space: Arc<Space>,
    pub conserves_work: bool,
    pub max_load: Number,
    /// The rate of departures while jobs wait, less that of arrivals.
    pub drift: Number,
    builtin: Option<Box<dyn Builtin>>,
}

impl<'a> Chain<'a> {
    /// Under `policy`, or else under the model's own. An unstable model is refused.
    pub fn new(queue: &'a Queue<'a>, policy: Option<&dyn Policy>, context: &Context) -> Result<Self> {
        let built = Self::build(queue, policy, context);
        // A load of 1 is unstable even if the chain that would give the true threshold cannot be had.
        if built.as_ref().is_err_and(|error| ![ErrorKind::Unstable, ErrorKind::BadInput].contains(&error.kind())) {
            require_stable(&queue.flow.load, &Number::one(), "any policy")?;
        }
        built
    }

    fn build(queue: &'a Queue<'a>, policy: Option<&dyn Policy>, context: &Context) -> Result<Self> {
        if policy.is_none() && !queue.layout.can_block() {
            require_stable(&queue.flow.load, &Number::one(), "this queue")?;
        }
        let phases = Phases::new(queue, context.law_bits())?;
        let (space, builtin) = match policy {
            Some(policy) => (Arc::new(space::explore(policy, &phases.shape, &FOREIGN_SCOPE, context.budget)?), None),
            None => {
                let builtin = policies::choose(queue.layout, &phases.shape.orders);
                (remembered_space(&*builtin, &phases.shape, context)?, Some(builtin))
            }
        };
        let conserves_work = space.conserves_work(&queue.capacity);
        let max_load =
            if conserves_work { Number::one() } else { stability::max_load(queue, &phases, &space, context)? };
        require_stable(&queue.flow.load, &max_load, if builtin.is_some() { "FCFS" } else { "this policy" })?;
        let drift = (&max_load - &queue.flow.load) * Number::from(&queue.capacity) / &queue.mean_work;
        Ok(Self { queue, phases, space, conserves_work, max_load, drift, builtin })
    }

    /// Whether a job, once started, runs to its end as fast as if it were alone.
    pub fn runs_undisturbed(&self) -> bool {
        self.builtin.is_some() && (self.queue.layout.own_speed().is_some() || self.queue.layout.can_block())
    }

    /// Whether a job starts as it joins the front, and is served from then on.
    pub fn starts_in_turn(&self) -> bool {
        self.builtin.is_some() && self.queue.layout.starts_in_turn()
    }

    /// Whether the newest job of the front, and no other, can be without service.
    pub fn can_block(&self) -> bool {
        self.builtin.is_some() && self.queue.layout.can_block()
    }

    /// The terms of the paper's bounds, where their conditions hold.
    pub fn bound_terms(&self) -> Option<BoundTerms> {
        if !self.conserves_work || !self.queue.is_poisson() {
            return None;
        }
        let measured = estimates::measured_terms(&self.space, &self.queue.capacity)?;
        let Some(builtin) = &self.builtin else { return Some(measured) };
        let stated = builtin.bound_terms()?;
        // An open front under DivisorFilling can fill fewer servers than it has jobs.
        Some(BoundTerms { jobs_per_service: stated.jobs_per_service.max(measured.jobs_per_service), ..stated })
    }
}

/// Solves that share their options, as the points of a sweep do, list the fronts only once.
fn remembered_space(policy: &dyn Builtin, shape: &Shape, context: &Context) -> Result<Arc<Space>> {
    let (memo, key) = (&context.options.memo, (format!("{policy:?}"), shape.clone()));
    if let Some(space) = memo.recall(&key) {
        return Ok(space);
    }
    let census = policy.census(&shape.orders);
    let bytes = BYTES_PER_FRONT * (census.full + census.open) + BYTES_PER_PHASE * census.full;
    context.budget.require(bytes, || {
        let (all, full) = (describe_count(census.full + census.open), describe_count(census.full));
        let in_level = if census.full > 1.0 { format!(", and {full} phases in each level,") } else { String::new() };
        format!("a chain with {all} states of its front{in_level}")
    })?;
    let space = Arc::new(space::explore(policy, shape, &Scope::ALL, context.budget)?);
    if (space.bytes() as u64) < context.budget.memory_bytes / 32 {
        memo.remember(key, space.clone());
    }
    Ok(space)
}
