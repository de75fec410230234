//! The rest of a job's stay once it has joined the front, for policies that never disturb a running job.

use rustc_hash::FxHashMap;

use super::Rates;
use crate::markov::Block;
use crate::model::finite_skip::chain::Chain;
use crate::model::finite_skip::space::{Edge, Space};
use crate::number::Scalar;

/// A job is blocked as the last of a front, or runs as if alone. Under other policies there are no stages.
pub(super) struct Stages<'a> {
    chain: &'a Chain<'a>,
    fronts: Vec<usize>,
    running: FxHashMap<(usize, usize), usize>,
}

pub(super) fn is_blocked(space: &Space, front: usize) -> bool {
    space.tallies[front].iter().any(|tally| tally.unserved > 0)
}

impl<'a> Stages<'a> {
    pub fn new(chain: &'a Chain) -> Self {
        let space = &chain.space;
        let is_stage =
            |&front: &usize| chain.runs_undisturbed() && (space.sizes[front] == 1 || is_blocked(space, front));
        let fronts: Vec<usize> = (0..space.len()).filter(is_stage).collect();
        let lone = fronts.iter().enumerate().filter(|&(_, &front)| space.sizes[front] == 1);
        let running =
            lone.flat_map(|(stage, &front)| space.batches(front).map(move |job| ((job.class, job.phase), stage)));
        Self { chain, running: running.collect(), fronts }
    }

    /// The stage of the newest job, which has this class and phase, when the front becomes `front`.
    fn of_job(&self, front: usize, job: (usize, usize)) -> Option<usize> {
        if is_blocked(&self.chain.space, front) {
            return self.fronts.binary_search(&front).ok();
        }
        self.running.get(&job).copied()
    }

    fn after_admission(&self, edge: &Edge) -> Option<usize> {
        let step = self.chain.phases.shape.steps[self.chain.space.events[edge.event as usize].step as usize];
        self.of_job(edge.to as usize, (step.class, step.phase))
    }

    /// Whether a job is without service, in each stage.
    pub fn blocked(&self) -> impl DoubleEndedIterator<Item = bool> {
        self.fronts.iter().map(|&front| is_blocked(&self.chain.space, front))
    }

    pub fn count(&self) -> usize {
        self.fronts.len()
    }

    /// The rates between stages, with the diagonal.
    pub fn generator<S: Scalar>(&self, rates: &Rates<S>) -> Block<S> {
        let (space, mut entries) = (&self.chain.space, Vec::new());
        for (stage, &front) in self.fronts.iter().enumerate() {
            let waiting = space.batches(front).last().filter(|_| is_blocked(space, front));
            for edge in space.moves[front].iter().chain(&space.departures[front]) {
                let next = match waiting {
                    Some(job) => self.of_job(edge.to as usize, (job.class, job.phase)),
                    None => self.fronts.binary_search(&(edge.to as usize)).ok(),
                };
                entries.push((stage, stage, -rates.of(edge).clone()));
                entries.extend(next.map(|next| (stage, next, rates.of(edge).clone())));
            }
        }
        Block::from_triplets(self.count(), self.count(), entries)
    }

    /// The rates into each stage from these open fronts, each of which has a row for every one of `arrival_rates`.
    pub fn entries<S: Scalar>(&self, fronts: &[usize], rates: &Rates<S>, arrival_rates: &[S]) -> Block<S> {
        let mut entries = Vec::new();
        for (from, &front) in fronts.iter().enumerate() {
            for edge in &self.chain.space.admissions[front] {
                let Some(stage) = self.after_admission(edge) else { continue };
                let rows = (from * arrival_rates.len()..).zip(arrival_rates);
                entries.extend(rows.map(|(row, rate)| (row, stage, rate.clone() * rates.of(edge))));
            }
        }
        Block::from_triplets(fronts.len() * arrival_rates.len(), self.count(), entries)
    }
}
