//! Processor sharing, among all jobs or among the oldest few.

use std::collections::VecDeque;

use super::{Floor, Id, Policy, Rng};

#[derive(Clone)]
pub(in crate::sim) struct Sharing {
    limit: usize,
    /// The total speed with 1, 2, … jobs in service. The last holds for any more.
    speeds: Vec<f64>,
    /// The most that one job can use.
    job_speed: f64,
    waiting: VecDeque<Id>,
    is_full: bool,
}

impl Sharing {
    pub fn limited(limit: usize, speeds: Vec<f64>) -> Self {
        Self { limit, speeds, job_speed: f64::INFINITY, waiting: VecDeque::new(), is_full: false }
    }

    /// On servers of speed 1, of which a job uses at most one.
    pub fn on_servers(servers: usize) -> Self {
        Self { job_speed: 1.0, ..Self::limited(usize::MAX, vec![servers as f64]) }
    }

    fn share(&mut self, floor: &mut Floor) {
        let jobs = floor.serving().len();
        self.is_full = jobs == self.limit;
        if jobs > 0 {
            floor.set_pace(self.job_speed.min(self.speeds[jobs.min(self.speeds.len()) - 1] / jobs as f64));
        }
    }
}

impl Policy for Sharing {
    fn arrive(&mut self, id: Id, floor: &mut Floor, _: &mut Rng) {
        if self.is_full {
            return self.waiting.push_back(id);
        }
        floor.start(id, 1.0);
        self.share(floor);
    }

    fn depart(&mut self, _: Id, floor: &mut Floor) {
        match self.waiting.pop_front() {
            Some(next) => floor.start(next, 1.0),
            None => self.share(floor),
        }
    }

    fn abandon(&mut self, id: Id, floor: &Floor) {
        super::leave(&mut self.waiting, id, floor);
    }

    fn is_marked(&self) -> bool {
        self.is_full
    }
}
