//! FB on k servers: the jobs that have had least service are served, and those that have had the same share equally.

use super::{Floor, Id, Policy, Rng};

/// Completions this close together are those of equal jobs in one cohort.
const SIMULTANEOUS: f64 = 1e-10;

/// Jobs that have had the same service.
#[derive(Clone)]
struct Cohort {
    age: f64,
    /// Of each member.
    rate: f64,
    members: Vec<Id>,
}

#[derive(Clone)]
pub(in crate::sim) struct LeastAttained {
    servers: usize,
    /// The youngest is last.
    cohorts: Vec<Cohort>,
    aged_at: f64,
    /// When a cohort next catches up with the one before it, and its index.
    meeting: (f64, usize),
}

impl LeastAttained {
    pub fn new(servers: usize) -> Self {
        Self { servers, cohorts: Vec::new(), aged_at: 0.0, meeting: (f64::INFINITY, 0) }
    }

    fn age(&mut self, now: f64) {
        for cohort in self.cohorts.iter_mut().rev().take_while(|cohort| cohort.rate > 0.0) {
            cohort.age += cohort.rate * (now - self.aged_at);
        }
        self.aged_at = now;
        self.meeting.0 = f64::INFINITY;
    }

    fn allocate(&mut self, floor: &mut Floor) {
        let (mut free, mut younger) = (self.servers, None);
        for (index, cohort) in self.cohorts.iter_mut().enumerate().rev() {
            let taken = free.min(cohort.members.len());
            let rate = taken as f64 / cohort.members.len() as f64;
            free -= taken;
            if let Some((age, faster)) = younger.filter(|&(_, faster)| faster > rate) {
                let time = floor.now + f64::max(cohort.age - age, 0.0) / (faster - rate);
                if time < self.meeting.0 {
                    self.meeting = (time, index + 1);
                }
            }
            younger = Some((cohort.age, rate));
            if rate != cohort.rate {
                cohort.rate = rate;
                cohort.members.iter().for_each(|&id| floor.set_rate(id, rate));
            } else if rate == 0.0 {
                break;
            }
        }
    }
}

impl Policy for LeastAttained {
    fn arrive(&mut self, id: Id, floor: &mut Floor, _: &mut Rng) {
        self.age(floor.now);
        self.cohorts.push(Cohort { age: 0.0, rate: 0.0, members: vec![id] });
        self.allocate(floor);
    }

    fn depart(&mut self, id: Id, floor: &mut Floor) {
        self.age(floor.now);
        for (index, cohort) in self.cohorts.iter_mut().enumerate().rev() {
            if let Some(at) = cohort.members.iter().position(|&member| member == id) {
                cohort.members.swap_remove(at);
                if cohort.members.is_empty() {
                    self.cohorts.remove(index);
                }
                break;
            }
        }
        if floor.time_to_completion() > SIMULTANEOUS {
            self.allocate(floor);
        }
    }

    fn time_to_switch(&self, floor: &Floor) -> f64 {
        self.meeting.0 - floor.now
    }

    fn switch(&mut self, floor: &mut Floor) {
        self.age(floor.now);
        let mut younger = self.cohorts.remove(self.meeting.1);
        let older = &mut self.cohorts[self.meeting.1 - 1];
        older.members.append(&mut younger.members);
        // No rate equals this, so every member's is set anew.
        older.rate = f64::INFINITY;
        self.allocate(floor);
    }

    fn effort(&self) -> f64 {
        32.0 + 8.0 * self.servers as f64
    }
}
