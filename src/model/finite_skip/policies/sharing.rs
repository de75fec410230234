//! Limited processor sharing.

use super::{BoundTerms, Builtin, Census};
use crate::model::finite_skip::{Front, Policy, Service};
use crate::number::Rational;

#[derive(Debug)]
pub(super) struct Sharing {
    pub limit: usize,
    /// The total speed with 1, 2, … jobs. The last holds for any more.
    pub speeds: Vec<Rational>,
}

impl Policy for Sharing {
    fn is_full(&self, front: &Front) -> bool {
        front.jobs() == self.limit
    }

    fn serve(&self, front: &Front, service: &mut Service) {
        let jobs = front.jobs();
        let share = &self.speeds[jobs.min(self.speeds.len()) - 1] / Rational::from(jobs);
        for (index, batch) in front.batches().iter().enumerate() {
            service.run(index, batch.count, share.clone());
        }
    }

    fn lump(&self, front: &mut Front) {
        front.pool(0..self.limit);
    }
}

impl Builtin for Sharing {
    fn census(&self, orders: &[usize]) -> Census {
        Census::of_stations([self.limit].into_iter(), orders[0])
    }

    /// Section 5.4 of the paper, which assumes one speed.
    fn bound_terms(&self) -> Option<BoundTerms> {
        let is_constant = self.speeds.iter().all(|speed| *speed == self.speeds[0]);
        is_constant.then(|| BoundTerms { nonbusy_jobs: 0, ..BoundTerms::for_front_of(self.limit) })
    }
}
