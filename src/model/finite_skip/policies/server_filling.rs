//! ServerFilling, in both of its forms (Grosof, Harchol-Balter and Scheller-Wolf 2021).

use std::cmp::Reverse;

use super::census::{Width, by_demand, distinct_widths, multisets};
use super::{BoundTerms, Builtin, Census, demand};
use crate::model::finite_skip::{Front, Policy, Service};

/// Longer fronts in arrival order are too many to be worth counting.
const MAX_COUNTED_JOBS: usize = 2000;

pub(super) fn choose(servers: usize, needs: Vec<usize>, orders: &[usize]) -> Box<dyn Builtin> {
    let widths = distinct_widths(&needs, orders);
    if widths.windows(2).all(|pair| pair[1].width.is_multiple_of(pair[0].width)) {
        Box::new(WidestFirst { servers, needs, widths })
    } else {
        Box::new(OneNeed { servers, needs, widths })
    }
}

/// The runs of neighbouring jobs with one need: that need, and how many jobs.
fn runs(front: &Front, needs: &[usize]) -> Vec<(usize, usize)> {
    let runs = front.batches().chunk_by(|a, b| needs[a.class] == needs[b.class]);
    runs.map(|run| (needs[run[0].class], run.iter().map(|batch| batch.count).sum())).collect()
}

/// Section 7.2.3, for needs that each divide the next: the front is served by descending need.
#[derive(Debug)]
struct WidestFirst {
    servers: usize,
    needs: Vec<usize>,
    widths: Vec<Width>,
}

/// How many of the oldest jobs of the `index`-th width are interchangeable.
///
/// Wider jobs leave a multiple of the next width free, so that many servers' worth are served together or not at all.
fn pool_size(widths: &[Width], index: usize) -> usize {
    match widths.get(index + 1) {
        Some(wider) if widths[index].kinds > 1 => wider.width / widths[index].width,
        _ => usize::MAX,
    }
}

impl Policy for WidestFirst {
    fn is_full(&self, front: &Front) -> bool {
        demand(front, &self.needs) >= self.servers
    }

    fn serve(&self, front: &Front, service: &mut Service) {
        let mut idle = self.servers;
        for (index, batch) in front.batches().iter().enumerate() {
            let need = self.needs[batch.class];
            let jobs = batch.count.min(idle / need);
            service.run(index, jobs, need);
            idle -= jobs * need;
        }
    }

    fn lump(&self, front: &mut Front) {
        front.sort_by_key(|batch| Reverse(self.needs[batch.class]));
        let mut first = 0;
        for (need, jobs) in runs(front, &self.needs) {
            let index = self.widths.partition_point(|each| each.width < need);
            front.pool(first..first + jobs.min(pool_size(&self.widths, index)));
            first += jobs;
        }
    }
}

impl Builtin for WidestFirst {
    fn census(&self, _: &[usize]) -> Census {
        let steps = |units: usize, each: &Width| units.saturating_mul(units / each.width + 1);
        by_demand(self.servers, &self.widths, steps, |units, widths| {
            // Open fronts of the widths so far. A full front becomes open when one of its widest jobs leaves.
            let (mut open, mut full) = (vec![0.0; units], 0.0);
            open[0] = 1.0;
            for (index, each) in widths.iter().enumerate() {
                let arrangements = |jobs: usize| {
                    let pooled = jobs.min(pool_size(widths, index));
                    multisets(pooled, each.kinds) * (each.kinds as f64).powf((jobs - pooled) as f64)
                };
                let arrangements: Vec<f64> = (0..=units / each.width).map(arrangements).collect();
                for total in (0..units).rev() {
                    let (narrower, filling) = (open[total], (units - total).div_ceil(each.width));
                    if narrower > 0.0 {
                        (1..filling).for_each(|jobs| open[total + jobs * each.width] += narrower * arrangements[jobs]);
                        full += narrower * arrangements[filling];
                    }
                }
            }
            Census { full, open: open.iter().sum() }
        })
    }

    /// Section 7.4.
    fn bound_terms(&self) -> Option<BoundTerms> {
        Some(BoundTerms::for_front_of(self.servers))
    }
}

/// Appendix B.2, for any divisors: only the jobs of the need that fills the most servers are served.
#[derive(Debug)]
struct OneNeed {
    servers: usize,
    needs: Vec<usize>,
    widths: Vec<Width>,
}

impl OneNeed {
    /// The servers filled, and the need that fills them. A tie goes to the need whose newest job is oldest.
    fn best_need(&self, front: &Front) -> (usize, usize) {
        let rank = |each: &Width| {
            let own = front.batches().iter().enumerate().filter(|(_, batch)| self.needs[batch.class] == each.width);
            let (jobs, newest) = own.fold((0, 0), |(jobs, _), (index, batch)| (jobs + batch.count, index));
            (jobs * each.width, Reverse(newest), each.width)
        };
        self.widths.iter().map(rank).max().map_or((0, 0), |(filled, _, need)| (filled, need))
    }

    fn filling_jobs(&self) -> impl Iterator<Item = usize> {
        self.widths.iter().map(|each| self.servers / each.width)
    }
}

impl Policy for OneNeed {
    fn is_full(&self, front: &Front) -> bool {
        self.best_need(front).0 == self.servers
    }

    fn serve(&self, front: &Front, service: &mut Service) {
        let (_, need) = self.best_need(front);
        for (index, batch) in front.batches().iter().enumerate().filter(|(_, batch)| self.needs[batch.class] == need) {
            service.run(index, batch.count, need);
        }
    }

    fn lump(&self, front: &mut Front) {
        let mut first = 0;
        for (_, jobs) in runs(front, &self.needs) {
            front.pool(first..first + jobs);
            first += jobs;
        }
    }
}

impl Builtin for OneNeed {
    fn census(&self, _: &[usize]) -> Census {
        if self.filling_jobs().fold(0, usize::saturating_add) > MAX_COUNTED_JOBS {
            return Census { full: f64::INFINITY, open: f64::INFINITY };
        }
        // Open fronts by their length, as each need is shuffled into the others.
        let mut open = vec![1.0];
        for (each, filling) in self.widths.iter().zip(self.filling_jobs()) {
            let mut longer = vec![0.0; open.len() + filling - 1];
            for (others, ways) in open.iter().enumerate() {
                for jobs in 0..filling {
                    longer[others + jobs] += ways * multisets(jobs, (others + 1) * each.kinds);
                }
            }
            open = longer;
        }
        let open = open.iter().sum();
        Census { full: open, open }
    }

    /// Appendix B.2.1.
    fn bound_terms(&self) -> Option<BoundTerms> {
        let open_jobs = self.filling_jobs().map(|jobs| jobs - 1).sum();
        let jobs_per_service = self.filling_jobs().sum::<usize>().into();
        Some(BoundTerms { nonfull_jobs: open_jobs, nonbusy_jobs: open_jobs, jobs_per_service })
    }
}
