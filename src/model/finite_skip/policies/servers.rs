//! M/G/k in order of arrival, with servers of any speeds.

use super::census::multisets;
use super::{BoundTerms, Builtin, Census};
use crate::model::finite_skip::{Front, Policy, Service};
use crate::number::{Rational, Scalar};
use crate::spec::system::{Assignment, Mgk, ServerGroup};

/// The model's groups of servers, in the order in which jobs prefer them.
fn by_preference(model: &Mgk) -> Vec<ServerGroup> {
    let mut groups = model.groups.clone();
    if matches!(model.assignment, Assignment::Slowest | Assignment::PreemptiveSlowest) {
        groups.reverse();
    }
    groups
}

/// Section 4.4 of the paper, with r_min the slowest speed.
fn slowest_server_terms(groups: &[ServerGroup], servers: usize) -> Option<BoundTerms> {
    let capacity: Rational = groups.iter().map(|group| &group.speed * Rational::from(group.count)).sum();
    let slowest = groups.iter().map(|group| &group.speed).min()?;
    Some(BoundTerms { jobs_per_service: capacity / slowest, ..BoundTerms::for_front_of(servers) })
}

/// A job stays on the server that it takes. Its station is that server's group.
#[derive(Debug)]
pub(super) struct Pinned {
    groups: Vec<ServerGroup>,
    servers: usize,
    is_random: bool,
}

impl Pinned {
    pub fn new(model: &Mgk) -> Self {
        let is_random = model.assignment == Assignment::Random;
        Self { groups: by_preference(model), servers: model.servers(), is_random }
    }
}

impl Policy for Pinned {
    fn is_full(&self, front: &Front) -> bool {
        front.jobs() == self.servers
    }

    fn serve(&self, front: &Front, service: &mut Service) {
        for (index, batch) in front.batches().iter().enumerate() {
            service.run(index, batch.count, self.groups[batch.station].speed.clone());
        }
    }

    fn lump(&self, front: &mut Front) {
        front.pool(0..self.servers);
    }

    fn place(&self, front: &Front) -> Vec<(usize, Rational)> {
        let mut idle: Vec<usize> = self.groups.iter().map(|group| group.count).collect();
        front.batches().iter().for_each(|batch| idle[batch.station] -= batch.count);
        let all_idle = Rational::from(self.servers - front.jobs());
        let choices = idle.into_iter().enumerate().filter(|&(_, idle)| idle > 0);
        if self.is_random {
            return choices.map(|(group, idle)| (group, Rational::from(idle) / &all_idle)).collect();
        }
        choices.take(1).map(|(group, _)| (group, Rational::one())).collect()
    }
}

impl Builtin for Pinned {
    fn census(&self, orders: &[usize]) -> Census {
        Census::of_stations(self.groups.iter().map(|group| group.count), orders[0])
    }

    fn bound_terms(&self) -> Option<BoundTerms> {
        slowest_server_terms(&self.groups, self.servers)
    }
}

/// The i-th oldest job is always on the i-th server.
#[derive(Debug)]
pub(super) struct Ranked {
    groups: Vec<ServerGroup>,
    servers: usize,
    /// How many of the oldest jobs are interchangeable. A later job's rank decides when it moves up.
    pooled: usize,
}

impl Ranked {
    pub fn new(model: &Mgk, phases: usize) -> Self {
        let (groups, servers) = (by_preference(model), model.servers());
        Self { pooled: if phases == 1 { servers } else { groups[0].count }, groups, servers }
    }
}

impl Policy for Ranked {
    fn is_full(&self, front: &Front) -> bool {
        front.jobs() == self.servers
    }

    fn serve(&self, front: &Front, service: &mut Service) {
        let (mut group, mut taken) = (0, 0);
        for (index, batch) in front.batches().iter().enumerate() {
            let mut unplaced = batch.count;
            while unplaced > 0 {
                let jobs = unplaced.min(self.groups[group].count - taken);
                service.run(index, jobs, self.groups[group].speed.clone());
                (unplaced, taken) = (unplaced - jobs, taken + jobs);
                if taken == self.groups[group].count {
                    (group, taken) = (group + 1, 0);
                }
            }
        }
    }

    fn lump(&self, front: &mut Front) {
        front.pool(0..self.pooled);
    }
}

impl Builtin for Ranked {
    fn census(&self, orders: &[usize]) -> Census {
        let phases = orders[0] as f64;
        let full = multisets(self.pooled, orders[0]) * phases.powf((self.servers - self.pooled) as f64);
        let with_ranked_jobs = if orders[0] == 1 { 0.0 } else { full / (phases - 1.0) };
        Census { full, open: multisets(self.pooled - 1, orders[0] + 1) + with_ranked_jobs }
    }

    fn bound_terms(&self) -> Option<BoundTerms> {
        if self.groups[0].speed > self.groups[1].speed {
            return Some(BoundTerms::for_front_of(self.servers));
        }
        slowest_server_terms(&self.groups, self.servers)
    }
}
