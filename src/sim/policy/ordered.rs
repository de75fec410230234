//! A cluster in which each server works on the first job of one queue that it may serve. An interrupted job goes to
//! the end of that queue (Bonald and Comte 2017, Algorithm 1).

use std::collections::VecDeque;

use rand::RngExt;

use super::{Floor, Id, Policy, Rng, position};
use crate::sim::random::exponential;
use crate::spec::system::{ClusterClass, Placement};

#[derive(Clone, Default)]
struct Assigned {
    servers: Vec<usize>,
    /// The work that is left for after its next interruption.
    later: f64,
}

#[derive(Clone)]
pub(in crate::sim) struct Ordered<'a> {
    classes: &'a [ClusterClass],
    speeds: Vec<f64>,
    /// For each class, the interruptions per unit of work done.
    hazards: Vec<f64>,
    /// For each server, its jobs in the order of the one queue.
    queues: Vec<VecDeque<Id>>,
    /// By the id of the job.
    assigned: Vec<Assigned>,
    /// All servers, in an order that each draw shuffles in part.
    deck: Vec<usize>,
}

impl<'a> Ordered<'a> {
    pub fn new(classes: &'a [ClusterClass], speeds: Vec<f64>, hazards: Vec<f64>) -> Self {
        let (queues, deck) = (vec![VecDeque::new(); speeds.len()], (0..speeds.len()).collect());
        Self { classes, speeds, hazards, queues, assigned: Vec::new(), deck }
    }

    fn enqueue(&mut self, id: Id, work: f64, floor: &mut Floor, rng: &mut Rng) {
        let (assigned, hazard) = (&mut self.assigned[id as usize], self.hazards[floor[id].class as usize]);
        floor[id].remaining = if hazard > 0.0 { work.min(exponential(rng) / hazard) } else { work };
        assigned.later = work - floor[id].remaining;
        let mut rate = 0.0;
        for &server in &assigned.servers {
            if self.queues[server].is_empty() {
                rate += self.speeds[server];
            }
            self.queues[server].push_back(id);
        }
        floor.set_rate(id, rate);
    }
}

impl Policy for Ordered<'_> {
    fn arrive(&mut self, id: Id, floor: &mut Floor, rng: &mut Rng) {
        if self.assigned.len() <= id as usize {
            self.assigned.resize_with(id as usize + 1, Assigned::default);
        }
        let servers = match &self.classes[floor[id].class as usize].placement {
            Placement::On(servers) => servers,
            Placement::Choices(count) => {
                (0..*count).for_each(|drawn| self.deck.swap(drawn, rng.random_range(drawn..self.speeds.len())));
                &self.deck[..*count]
            }
        };
        servers.clone_into(&mut self.assigned[id as usize].servers);
        self.enqueue(id, floor[id].size, floor, rng);
    }

    fn depart(&mut self, id: Id, floor: &mut Floor) {
        for &server in &self.assigned[id as usize].servers {
            let queue = &mut self.queues[server];
            // An overloaded server's queue is long, and the jobs that other servers finish are near its end.
            let index = if queue[0] == id { 0 } else { queue.len() - 1 - position(queue.iter().rev(), id) };
            queue.remove(index);
            if let (0, Some(&next)) = (index, queue.front()) {
                floor.set_rate(next, floor[next].rate + self.speeds[server]);
            }
        }
    }

    fn interrupts(&mut self, id: Id, floor: &mut Floor, rng: &mut Rng) -> bool {
        let later = self.assigned[id as usize].later;
        if later > 0.0 {
            self.depart(id, floor);
            self.enqueue(id, later, floor, rng);
        }
        later > 0.0
    }

    fn effort(&self) -> f64 {
        let servers = |class: &ClusterClass| match &class.placement {
            Placement::On(servers) => servers.len(),
            Placement::Choices(count) => *count,
        };
        let turns = 1.0 + self.hazards.iter().copied().fold(0.0, f64::max);
        turns * (8.0 + 2.0 * self.classes.iter().map(servers).max().unwrap_or(0) as f64)
    }
}
