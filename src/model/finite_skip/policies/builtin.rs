//! What is known of a policy of the model file, beside what every policy says.

use std::fmt::Debug;

use super::census::Census;
use crate::model::finite_skip::{Front, Policy};
use crate::number::Rational;

/// What is known of a policy without building its chain. Its `Debug` form tells it from every other policy.
pub(in crate::model::finite_skip) trait Builtin: Policy + Debug + Sync {
    /// `orders` are the numbers of phases of the classes.
    fn census(&self, orders: &[usize]) -> Census;

    /// The terms that the paper gives for this model, where its bounds apply.
    fn bound_terms(&self) -> Option<BoundTerms>;
}

/// The terms of Corollary 3.8 (Grosof, Harchol-Balter and Scheller-Wolf 2021).
#[derive(Clone, Debug)]
pub(in crate::model::finite_skip) struct BoundTerms {
    /// w_nonfull, in units of rem_max.
    pub nonfull_jobs: usize,
    /// w_nonbusy, in units of rem_max.
    pub nonbusy_jobs: usize,
    /// 1 / r_min.
    pub jobs_per_service: Rational,
}

impl BoundTerms {
    /// For a policy that is full and busy with `jobs` jobs, and gives each at least 1 / `jobs` on average.
    pub fn for_front_of(jobs: usize) -> Self {
        Self { nonfull_jobs: jobs - 1, nonbusy_jobs: jobs - 1, jobs_per_service: jobs.into() }
    }
}

/// The servers that the front's jobs would take together.
pub(super) fn demand(front: &Front, widths: &[usize]) -> usize {
    front.batches().iter().fold(0, |sum, batch| sum.saturating_add(batch.count.saturating_mul(widths[batch.class])))
}
