//! M/G/k in order of arrival, on servers of any speeds.

use std::collections::VecDeque;

use rand::RngExt;

use super::{Floor, Id, Policy, Rng, position};
use crate::spec::system::Assignment;

#[derive(Clone)]
struct Group {
    speed: f64,
    count: usize,
    idle: usize,
}

#[derive(Clone)]
pub(in crate::sim) struct Fcfs {
    /// In the order in which they are preferred.
    groups: Vec<Group>,
    idle: usize,
    is_random: bool,
    /// The jobs in service, oldest first, if they move between servers.
    moving: Option<Vec<Id>>,
    waiting: VecDeque<Id>,
}

impl Fcfs {
    /// `groups` are speeds with their counts of servers, fastest first.
    pub fn new(groups: impl Iterator<Item = (f64, usize)>, assignment: Assignment) -> Self {
        use Assignment::{PreemptiveFastest, PreemptiveSlowest, Random, Slowest};
        let mut groups: Vec<_> = groups.map(|(speed, count)| Group { speed, count, idle: count }).collect();
        if matches!(assignment, Slowest | PreemptiveSlowest) {
            groups.reverse();
        }
        let differ = groups.len() > 1;
        Self {
            idle: groups.iter().map(|group| group.count).sum(),
            groups,
            is_random: differ && assignment == Random,
            moving: (differ && matches!(assignment, PreemptiveFastest | PreemptiveSlowest)).then(Vec::new),
            waiting: VecDeque::new(),
        }
    }

    #[inline]
    fn seat(&mut self, id: Id, group: usize, floor: &mut Floor) {
        self.idle -= 1;
        self.groups[group].idle -= 1;
        floor[id].place = Some(group as u32);
        floor.start(id, self.groups[group].speed);
        if let Some(moving) = &mut self.moving {
            moving.push(id);
        }
    }

    /// Moves every younger job up by one server, and returns the group in which that frees one.
    fn close_ranks(moving: &mut Vec<Id>, groups: &[Group], id: Id, floor: &mut Floor) -> usize {
        moving.remove(position(&*moving, id));
        let mut seats = 0;
        for (index, group) in groups.iter().enumerate() {
            seats += group.count;
            match moving.get(seats - 1) {
                Some(&last) => floor.set_rate(last, group.speed),
                None => return index,
            }
        }
        unreachable!("a server was freed")
    }
}

impl Policy for Fcfs {
    #[inline]
    fn arrive(&mut self, id: Id, floor: &mut Floor, rng: &mut Rng) {
        if self.idle == 0 {
            return self.waiting.push_back(id);
        }
        let (mut passed, mut group) = (if self.is_random { rng.random_range(0..self.idle) } else { 0 }, 0);
        while passed >= self.groups[group].idle {
            passed -= self.groups[group].idle;
            group += 1;
        }
        self.seat(id, group, floor);
    }

    #[inline]
    fn depart(&mut self, id: Id, floor: &mut Floor) {
        let group = match &mut self.moving {
            Some(moving) => Self::close_ranks(moving, &self.groups, id, floor),
            None => floor[id].place.unwrap_or(0) as usize,
        };
        self.idle += 1;
        self.groups[group].idle += 1;
        if let Some(next) = self.waiting.pop_front() {
            self.seat(next, group, floor);
        }
    }

    fn abandon(&mut self, id: Id, floor: &Floor) {
        super::leave(&mut self.waiting, id, floor);
    }

    fn is_marked(&self) -> bool {
        self.idle == 0
    }

    fn effort(&self) -> f64 {
        self.groups.len() as f64 / 2.0 + self.moving.as_ref().map_or(0.0, |_| self.idle as f64 / 4.0)
    }
}
