//! The policies of the model file.

mod census;
mod divisor_filling;
mod in_order;
mod server_filling;
mod servers;
mod sharing;

use std::fmt::Debug;

pub(super) use census::Census;

use super::Policy;
use super::queue::{Filling, Layout};
use crate::number::{Rational, Scalar};
use crate::spec::system::{Assignment, ParallelClass};

/// What is known of a policy without building its chain. Its `Debug` form tells it from every other policy.
pub(super) trait Builtin: Policy + Debug + Sync {
    /// `orders` are the numbers of phases of the classes.
    fn census(&self, orders: &[usize]) -> Census;

    /// The terms that the paper gives for this model, where its bounds apply.
    fn bound_terms(&self) -> Option<BoundTerms>;

    /// Whether a job, once started, runs to its end as fast as if it were alone.
    fn runs_undisturbed(&self) -> bool {
        false
    }
}

/// The terms of Corollary 3.8 (Grosof, Harchol-Balter and Scheller-Wolf 2021).
#[derive(Clone, Debug)]
pub(super) struct BoundTerms {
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

pub(super) fn choose(layout: Layout, orders: &[usize]) -> Box<dyn Builtin> {
    let widths = |classes: &[ParallelClass]| classes.iter().map(|class| class.width).collect::<Vec<_>>();
    match layout {
        Layout::Mgk(model) => match model.assignment {
            Assignment::PreemptiveFastest | Assignment::PreemptiveSlowest if model.groups.len() > 1 => {
                Box::new(servers::Ranked::new(model, orders[0]))
            }
            _ => Box::new(servers::Pinned::new(model)),
        },
        Layout::Lps(model) => Box::new(sharing::Sharing::new(model)),
        Layout::Threshold(model) => Box::new(in_order::InOrder {
            servers: model.servers,
            speed: model.speed.clone(),
            widths: widths(&model.classes),
            is_elastic: true,
        }),
        Layout::MultiserverJob(model, filling) => {
            let (servers, widths) = (model.servers, widths(&model.classes));
            match filling {
                Filling::Servers => server_filling::choose(servers, widths, orders),
                Filling::Divisors => Box::new(divisor_filling::DivisorFilling { servers, needs: widths }),
                Filling::InOrder => {
                    Box::new(in_order::InOrder { servers, speed: Rational::one(), widths, is_elastic: false })
                }
            }
        }
    }
}

/// The servers that the front's jobs would take together.
fn demand(front: &super::Front, widths: &[usize]) -> usize {
    front.batches().iter().fold(0, |sum, batch| sum.saturating_add(batch.count.saturating_mul(widths[batch.class])))
}
