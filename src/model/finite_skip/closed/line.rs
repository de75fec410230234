//! A model as the closed forms see it.

use crate::dist::Law;
use crate::model::finite_skip::queue::{Layout, Queue};
use crate::number::{Rational, Scalar};

pub(super) struct Line<'a> {
    pub queue: &'a Queue<'a>,
    /// How many jobs can be in service.
    pub servers: usize,
    /// The most jobs that can be present.
    pub top: Option<usize>,
    pub users: Option<usize>,
    /// With a population, that of an empty system.
    pub arrival_rate: Rational,
    pub size: &'a Law,
    /// Only where some job waits.
    pub patience: Option<&'a Law>,
    /// Only where some job arrives.
    pub gaps: Option<&'a Law>,
    /// The speed of a job in service, if the other jobs do not change it.
    pub own_speed: Option<&'a Rational>,
    /// Else the total speed with 1, 2, … jobs in service. The last holds for any more.
    shared_speeds: &'a [Rational],
    mean_size: Rational,
}

/// The rate of completions with some number of jobs present.
pub(super) struct Completions<S> {
    servers: usize,
    per_job: Option<S>,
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
    pub fn of(queue: &'a Queue) -> Option<Self> {
        let (traffic, room) = (queue.traffic, queue.layout.room());
        if queue.has_endless_chain() || traffic.process.is_some() {
            return None;
        }
        let (servers, own_speed, shared_speeds) = match queue.layout {
            Layout::Mgk(model) if model.groups.len() == 1 => (model.servers(), Some(&model.groups[0].speed), &[][..]),
            Layout::Lps(model) => (model.limit, (model.limit == 1).then(|| model.capacity()), &model.speeds[..]),
            _ => return None,
        };
        let [class] = &queue.classes[..] else { return None };
        let users = traffic.population.as_ref().map(|population| population.users);
        let mut line = Self {
            queue,
            servers,
            top: room.places.map(|places| servers + places).into_iter().chain(users).min(),
            users,
            arrival_rate: queue.flow.arrival_rate.middle(),
            size: class.law,
            patience: None,
            gaps: traffic.gaps.as_ref(),
            own_speed,
            shared_speeds,
            mean_size: queue.mean_work.middle(),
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
        let rate = |speed: &Rational| S::from_rational(&(speed / &self.mean_size));
        let shared = self.shared_speeds.iter().map(rate).collect();
        Completions { servers: self.servers, per_job: self.own_speed.map(rate), shared }
    }

    /// The rate of completions while jobs wait.
    pub fn full_rate(&self) -> Rational {
        &self.queue.capacity / &self.mean_size
    }

    pub fn highest_rate(&self) -> Rational {
        self.shared_speeds.iter().fold(&self.queue.capacity, Ord::max) / &self.mean_size
    }

    /// The rate at which one job in service ends, if the other jobs do not change it.
    pub fn own_rate(&self) -> Option<Rational> {
        self.own_speed.map(|speed| speed / &self.mean_size)
    }

    /// The rate at which one waiting job gives up, if that does not depend on how long it has waited.
    pub fn abandonment_rate(&self) -> Option<Rational> {
        match self.patience {
            None => Some(Rational::zero()),
            Some(law) => law.is_exponential().then(|| Rational::one() / law.mean(64).middle()),
        }
    }
}
