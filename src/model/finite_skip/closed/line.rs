//! A model as the closed forms see it.

use crate::dist::Law;
use crate::model::Context;
use crate::model::finite_skip::queue::{Layout, Queue, abandonment_rate};
use crate::number::{Rational, Scalar};

pub(super) struct Line<'a> {
    pub queue: &'a Queue<'a>,
    pub context: &'a Context<'a>,
    /// How many jobs can be in service.
    pub servers: usize,
    /// The most jobs that can be present.
    pub top: Option<usize>,
    /// With a population, that of an empty system.
    pub arrival_rate: Rational,
    pub size: &'a Law,
    /// Only where some job waits.
    pub patience: Option<&'a Law>,
    /// Only where some job arrives.
    pub gaps: Option<&'a Law>,
    /// The rate of completions while jobs wait.
    pub full_rate: Rational,
}

/// The rate of completions with some number of jobs present.
pub(super) struct Completions<S> {
    servers: usize,
    /// That of one job in service, if the other jobs do not change it.
    pub per_job: Option<S>,
    /// Else that of 1, 2, … jobs in service together. The last holds for any more.
    shared: Vec<S>,
}

impl<S: Scalar> Completions<S> {
    #[inline]
    pub fn with(&self, jobs: usize) -> S {
        match &self.per_job {
            Some(rate) => S::from_usize(jobs.min(self.servers)) * rate,
            None if jobs == 0 => S::zero(),
            None => self.shared[jobs.min(self.shared.len()) - 1].clone(),
        }
    }
}

impl<'a> Line<'a> {
    pub fn of(queue: &'a Queue, context: &'a Context) -> Option<Self> {
        let (traffic, room) = (queue.traffic, queue.layout.room());
        if queue.has_endless_chain() || traffic.process.is_some() {
            return None;
        }
        let servers = queue.layout.equal_servers()?;
        let mut line = Self {
            queue,
            context,
            servers,
            top: queue.last_level(servers),
            arrival_rate: queue.flow.arrival_rate.middle(),
            size: queue.classes[0].law,
            patience: None,
            gaps: traffic.gaps.as_ref(),
            full_rate: queue.full_rate(),
        };
        // Jobs that arrive together meet even in the lightest traffic.
        if line.arrival_rate.is_zero()
            && line.gaps.take().is_some_and(|gaps| super::lifetime::at_zero(gaps).is_positive())
        {
            return None;
        }
        line.patience = room.patience.as_ref().filter(|_| line.has_waits());
        // Without a wait the number of jobs depends only on the mean size (Sevastyanov 1957; Cohen 1979).
        let is_insensitive = !line.has_waits() && line.gaps.is_none();
        (is_insensitive || line.size.is_exponential()).then_some(line)
    }

    pub fn has_waits(&self) -> bool {
        self.arrival_rate.is_positive() && self.top.is_none_or(|top| top > self.servers)
    }

    /// Whether its rates are the model's own, and not rounded.
    pub fn is_rational(&self) -> bool {
        self.queue.mean_work.fraction().is_some() && self.queue.flow.arrival_rate.fraction().is_some()
    }

    pub fn completions<S: Scalar>(&self) -> Completions<S> {
        let rate = |speed: &Rational| S::from_rational(&(speed / self.queue.mean_work.middle()));
        let shared = if let Layout::Lps(model) = self.queue.layout { &model.speeds[..] } else { &[] };
        let (per_job, shared) = (self.queue.layout.own_speed().map(rate), shared.iter().map(rate).collect());
        Completions { servers: self.servers, per_job, shared }
    }

    pub fn highest_rate(&self) -> Rational {
        self.completions().shared.into_iter().fold(self.full_rate.clone(), Ord::max)
    }

    pub fn abandonment_rate(&self) -> Option<Rational> {
        abandonment_rate(self.patience, 64)
    }
}
