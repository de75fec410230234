//! DivisorFilling: of the k oldest jobs, whose needs all divide k, some fill the k servers exactly.

use std::cmp::Reverse;

use super::{BoundTerms, Builtin, Census};
use crate::model::finite_skip::{Front, Policy, Service};

#[derive(Debug)]
pub(super) struct DivisorFilling {
    pub servers: usize,
    pub needs: Vec<usize>,
}

#[derive(Clone, Copy, PartialEq)]
struct Job {
    position: usize,
    need: usize,
}

impl Policy for DivisorFilling {
    fn is_full(&self, front: &Front) -> bool {
        front.jobs() == self.servers
    }

    fn serve(&self, front: &Front, service: &mut Service) {
        let needs = front.batches().iter().map(|batch| self.needs[batch.class]);
        let jobs: Vec<Job> = needs.enumerate().map(|(position, need)| Job { position, need }).collect();
        let served = if self.is_full(front) { fill(&jobs, self.servers) } else { widest_that_fit(&jobs, self.servers) };
        served.into_iter().for_each(|position| service.run(position, 1, jobs[position].need));
    }
}

impl Builtin for DivisorFilling {
    fn census(&self, orders: &[usize]) -> Census {
        let kinds = orders.iter().sum::<usize>() as f64;
        let (full, servers) = (kinds.powf(self.servers as f64), self.servers as f64);
        // With one kind there are few fronts, but each lists its jobs.
        Census { full, open: if kinds == 1.0 { servers * (servers / 16.0 + 1.0) } else { full / (kinds - 1.0) } }
    }

    fn bound_terms(&self) -> Option<BoundTerms> {
        Some(BoundTerms::for_front_of(self.servers))
    }
}

fn widest_first(jobs: &[Job]) -> Vec<Job> {
    let mut sorted = jobs.to_vec();
    sorted.sort_by_key(|job| Reverse(job.need));
    sorted
}

/// Takes the job's servers from `idle` if it has that many.
fn starts(job: &Job, idle: &mut usize) -> bool {
    idle.checked_sub(job.need).map(|left| *idle = left).is_some()
}

fn widest_that_fit(jobs: &[Job], mut idle: usize) -> Vec<usize> {
    widest_first(jobs).iter().filter(|job| starts(job, &mut idle)).map(|job| job.position).collect()
}

/// The positions of jobs that fill the servers, from among as many of the oldest as there are servers.
fn fill(jobs: &[Job], servers: usize) -> Vec<usize> {
    let (narrow, mut wide): (Vec<Job>, Vec<Job>) = jobs.iter().take(servers).partition(|job| job.need == 1);
    if 6 * narrow.len() >= servers || wide.is_empty() {
        let mut idle = servers;
        let mut served: Vec<Job> = widest_first(&wide).into_iter().take_while(|job| starts(job, &mut idle)).collect();
        served.extend(narrow.iter().take(idle));
        return served.iter().map(|job| job.position).collect();
    }
    let multiples = |factor: usize| wide.iter().filter(move |job| job.need.is_multiple_of(factor));
    let prime = largest_prime_factor(servers);
    if prime <= 3 {
        let (even, odd): (Vec<Job>, Vec<Job>) = wide.iter().partition(|job| job.need.is_multiple_of(2));
        let (jobs, factor) = if 2 * even.len() >= 3 * odd.len() { (even, 2) } else { (odd, 3) };
        return fill_divided(jobs.iter(), servers, factor);
    }
    if multiples(prime).count() >= servers / prime {
        return fill_divided(multiples(prime), servers, prime);
    }
    wide.retain(|job| !job.need.is_multiple_of(prime));
    let mut served = Vec::new();
    for _ in 0..prime {
        let part = fill(&wide, servers / prime);
        wide.retain(|job| !part.contains(&job.position));
        served.extend(part);
    }
    served
}

fn fill_divided<'a>(jobs: impl Iterator<Item = &'a Job>, servers: usize, factor: usize) -> Vec<usize> {
    fill(&jobs.map(|job| Job { need: job.need / factor, ..*job }).collect::<Vec<_>>(), servers / factor)
}

fn largest_prime_factor(mut number: usize) -> usize {
    let mut factor = 2;
    while factor * factor <= number {
        if number.is_multiple_of(factor) { number /= factor } else { factor += 1 }
    }
    number
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { cases: 3000, rng_seed: RngSeed::Fixed(7), ..ProptestConfig::default() })]

        #[test]
        fn every_full_front_fills_every_server(
            servers in 1..=120usize,
            palette in prop::collection::vec(0..1000usize, 1..6),
            picks in prop::collection::vec(0..1000usize, 120),
        ) {
            let needs: Vec<usize> = (1..=servers).filter(|need| servers % need == 0).collect();
            let front = Front::of_classes(picks[..servers].iter().map(|pick| palette[pick % palette.len()] % needs.len()));
            let mut service = Service::default();
            DivisorFilling { servers, needs }.serve(&front, &mut service);
            let served: std::collections::BTreeSet<usize> = service.runs.iter().map(|run| run.batch).collect();
            prop_assert_eq!(served.len(), service.runs.len());
            prop_assert_eq!(service.total_speed(), servers.into());
        }
    }
}
