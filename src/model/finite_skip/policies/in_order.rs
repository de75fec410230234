//! Parallel jobs served in order of arrival: threshold parallelism, and multiserver jobs under FCFS.

use super::census::{Width, by_demand, distinct_widths};
use super::{BoundTerms, Builtin, Census, demand};
use crate::model::finite_skip::{Front, Policy, Service};
use crate::number::Rational;

#[derive(Debug)]
pub(super) struct InOrder {
    pub servers: usize,
    pub speed: Rational,
    /// Each class's threshold or need.
    pub widths: Vec<usize>,
    /// Whether a job that does not fit runs on the servers that are left. Otherwise it is blocked.
    pub is_elastic: bool,
}

impl Policy for InOrder {
    fn is_full(&self, front: &Front) -> bool {
        demand(front, &self.widths) >= self.servers
    }

    fn serve(&self, front: &Front, service: &mut Service) {
        let mut idle = self.servers;
        for (index, batch) in front.batches().iter().enumerate() {
            let width = self.widths[batch.class];
            if width <= idle || self.is_elastic {
                service.run(index, batch.count, &self.speed * Rational::from(width.min(idle)));
                idle -= batch.count * width.min(idle);
            }
        }
    }

    /// Only the newest job can lack servers.
    fn lump(&self, front: &mut Front) {
        let lacking = usize::from(demand(front, &self.widths) > self.servers);
        front.pool(0..front.jobs() - lacking);
    }
}

impl Builtin for InOrder {
    fn census(&self, orders: &[usize]) -> Census {
        let steps = |units: usize, each: &Width| units.saturating_mul(each.kinds);
        by_demand(self.servers, &distinct_widths(&self.widths, orders), steps, |units, widths| {
            let mut ways = vec![0.0; units + 1];
            ways[0] = 1.0;
            for each in widths {
                for _ in 0..each.kinds {
                    (each.width..=units).for_each(|total| ways[total] += ways[total - each.width]);
                }
            }
            let overflowing =
                |each: &Width| each.kinds as f64 * ways[units + 1 - each.width..units].iter().sum::<f64>();
            let full = ways[units] + widths.iter().map(overflowing).sum::<f64>();
            Census { full, open: ways[..units].iter().sum() }
        })
    }

    /// Section 6.4 of the paper. Without elastic jobs they apply only if no server is ever wasted.
    fn bound_terms(&self) -> Option<BoundTerms> {
        Some(BoundTerms::for_front_of(self.servers))
    }
}
