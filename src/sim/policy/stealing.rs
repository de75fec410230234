//! Cycle stealing under immediate dispatch (Harchol-Balter, Li, Osogami, Scheller-Wolf and Squillante 2003).

use std::collections::VecDeque;
use std::ops::Range;

use rand::RngExt;

use super::{Floor, Id, Policy, Rng};

#[derive(Clone)]
pub(in crate::sim) struct Stealing {
    steals: bool,
    /// The servers of each class. Server 0 is the donor's.
    homes: Vec<Range<u32>>,
    /// Each server serves the first of its queue.
    queues: Vec<VecDeque<Id>>,
}

impl Stealing {
    /// `counts` are the numbers of servers of each class, the donor first.
    pub fn new(counts: impl Iterator<Item = usize>, steals: bool) -> Self {
        let mut servers = 0;
        let mut home = |count: usize| {
            servers += count as u32;
            servers - count as u32..servers
        };
        let homes = counts.map(&mut home).collect();
        Self { steals, homes, queues: vec![VecDeque::new(); servers as usize] }
    }
}

impl Policy for Stealing {
    fn arrive(&mut self, id: Id, floor: &mut Floor, rng: &mut Rng) {
        let home = self.homes[floor[id].class as usize].clone();
        let server = match floor[id].place {
            _ if self.steals && self.queues[0].is_empty() => 0,
            Some(copy) => home.start + copy,
            None if home.len() == 1 => home.start,
            None => rng.random_range(home),
        };
        floor[id].place = Some(server);
        let queue = &mut self.queues[server as usize];
        queue.push_back(id);
        if queue.len() == 1 {
            floor.start(id, 1.0);
        }
    }

    fn depart(&mut self, id: Id, floor: &mut Floor) {
        let queue = &mut self.queues[floor[id].place.unwrap_or(0) as usize];
        queue.pop_front();
        if let Some(&next) = queue.front() {
            floor.start(next, 1.0);
        }
    }

    fn is_marked(&self) -> bool {
        self.queues[0].is_empty()
    }
}
