//! SRPT, PSJF and RS on k servers: the k jobs of lowest rank are served (Grosof, Scully and Harchol-Balter 2018).

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{Floor, Id, Policy, Rng};
use crate::spec::system::MgkPolicy;

/// A rank's bits, which order as it does, and then the order of arrival.
type Priority = u128;

#[derive(Clone)]
pub(in crate::sim) struct Ranked {
    servers: usize,
    policy: MgkPolicy,
    waiting: BinaryHeap<Reverse<(Priority, Id)>>,
}

impl Ranked {
    pub fn new(servers: usize, policy: MgkPolicy) -> Self {
        Self { servers, policy, waiting: BinaryHeap::new() }
    }

    #[inline]
    fn priority(&self, id: Id, remaining: f64, floor: &Floor) -> (Priority, Id) {
        let job = &floor[id];
        let rank = match self.policy {
            MgkPolicy::Psjf => job.size,
            MgkPolicy::Rs => job.size * remaining,
            _ => remaining,
        };
        (u128::from(rank.to_bits()) << 64 | u128::from(job.order), id)
    }
}

// Service never raises a rank, so only an arrival can preempt.
impl Policy for Ranked {
    #[inline]
    fn arrive(&mut self, id: Id, floor: &mut Floor, _: &mut Rng) {
        if floor.serving().len() < self.servers {
            return floor.start(id, 1.0);
        }
        let newcomer = self.priority(id, floor[id].size, floor);
        let worst = floor.serving().map(|id| self.priority(id, floor.remaining(id), floor)).fold(newcomer, Ord::max);
        if worst.1 != id {
            floor.set_rate(worst.1, 0.0);
            floor.start(id, 1.0);
        }
        self.waiting.push(Reverse(worst));
    }

    #[inline]
    fn depart(&mut self, _: Id, floor: &mut Floor) {
        if let Some(Reverse((_, next))) = self.waiting.pop() {
            floor.start(next, 1.0);
        }
    }

    fn effort(&self) -> f64 {
        (self.servers as f64).sqrt()
    }
}
