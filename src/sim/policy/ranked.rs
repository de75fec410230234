//! SRPT, PSJF and RS on k servers: the k jobs of lowest rank are served (Grosof, Scully and Harchol-Balter 2018).
//! Under the policies of priority, a job's rank is its class.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{Floor, Id, Policy, Rng};
use crate::spec::system::MgkPolicy;

/// A rank's bits, which order as it does, then the order of arrival, then the job.
type Priority = (u64, u64, Id);

#[derive(Clone)]
pub(in crate::sim) struct Ranked {
    servers: usize,
    policy: MgkPolicy,
    waiting: BinaryHeap<Reverse<Priority>>,
}

impl Ranked {
    pub fn new(servers: usize, policy: MgkPolicy) -> Self {
        Self { servers, policy, waiting: BinaryHeap::new() }
    }

    #[inline]
    fn priority(&self, id: Id, remaining: f64, floor: &Floor) -> Priority {
        let job = &floor[id];
        let rank = match self.policy {
            MgkPolicy::Psjf => job.size,
            MgkPolicy::Rs => job.size * remaining,
            MgkPolicy::Priority | MgkPolicy::NonpreemptivePriority => f64::from(job.class),
            _ => remaining,
        };
        (rank.to_bits(), job.order, id)
    }
}

// Service never raises a rank, so only an arrival can preempt.
impl Policy for Ranked {
    #[inline(always)]
    fn arrive(&mut self, id: Id, floor: &mut Floor, _: &mut Rng) {
        if floor.serving().len() < self.servers {
            return floor.start(id, 1.0);
        }
        let mut worst = self.priority(id, floor[id].size, floor);
        if self.policy == MgkPolicy::NonpreemptivePriority {
            return self.waiting.push(Reverse(worst));
        }
        for served in floor.serving() {
            let priority = self.priority(served, floor.remaining(served), floor);
            // Ranks seldom tie, so this choice needs no branch that is hard to predict.
            let is_worse = if priority.0 == worst.0 { priority.1 > worst.1 } else { priority.0 > worst.0 };
            worst = std::hint::select_unpredictable(is_worse, priority, worst);
        }
        if worst.2 != id {
            floor.set_rate(worst.2, 0.0);
            floor.start(id, 1.0);
        }
        self.waiting.push(Reverse(worst));
    }

    #[inline]
    fn depart(&mut self, _: Id, floor: &mut Floor) {
        if let Some(Reverse((.., next))) = self.waiting.pop() {
            floor.start(next, 1.0);
        }
    }

    fn effort(&self) -> f64 {
        (self.servers as f64).sqrt()
    }
}
