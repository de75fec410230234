//! What a finite-skip policy must say, and the values that it works with.

use std::ops::{Add, Range};

use crate::number::{Rational, Scalar};

/// A scheduling policy that looks only at the front: the shortest run of oldest jobs that it calls full.
///
/// Jobs join the end of the front until it is full, and the rest wait in order of arrival (Grosof, Harchol-Balter and
/// Scheller-Wolf 2021). Solve one with [`Model::solve_policy`](crate::Model::solve_policy).
///
/// ```
/// use exactq::finite_skip::{Front, Policy, Service};
/// use exactq::{Model, Options, Rational};
///
/// /// The two oldest jobs share one server.
/// struct TwoAtATime;
///
/// impl Policy for TwoAtATime {
///     fn is_full(&self, front: &Front) -> bool {
///         front.jobs() == 2
///     }
///
///     fn serve(&self, front: &Front, service: &mut Service) {
///         for (index, batch) in front.batches().iter().enumerate() {
///             service.run(index, batch.count, Rational::new(1, front.jobs() as i64));
///         }
///     }
/// }
///
/// let model = Model::parse("model = 'mgk'\nservers = 1\nload = 0.5\nsize = { dist = 'exp', mean = 1 }")?;
/// let solution = model.solve_policy(&TwoAtATime, &Options::new())?;
/// assert!((solution.mean_response().unwrap().value() - 2.0).abs() < 1e-12);
/// # Ok::<(), exactq::Error>(())
/// ```
pub trait Policy {
    /// Whether the next job must wait outside. This may not depend on phases, and a front that is not full must stay
    /// so when a job leaves it.
    fn is_full(&self, front: &Front) -> bool;

    /// Says who is served, and how fast. Somebody must be.
    fn serve(&self, front: &Front, service: &mut Service);

    /// Forgets the order that the policy never looks at, so that fronts with the same future become one state.
    ///
    /// Without this the answer is the same, and the chain is larger.
    fn lump(&self, front: &mut Front) {
        let _ = front;
    }

    /// The stations that a job may be given as it joins the front, each with its probability.
    ///
    /// A station is a label that stays with the job, such as the server that it runs on.
    fn place(&self, front: &Front) -> Vec<(usize, Rational)> {
        let _ = front;
        vec![(0, Rational::one())]
    }
}

/// Jobs of the front that the policy cannot tell apart. It is one job unless [`Front::pool`] has merged several.
///
/// ```
/// # use exactq::finite_skip::Front;
/// fn jobs_of_class(front: &Front, class: usize) -> usize {
///     front.batches().iter().filter(|batch| batch.class == class).map(|batch| batch.count).sum()
/// }
/// assert_eq!(jobs_of_class(&Front::of_classes([1, 0, 1]), 1), 2);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Batch {
    /// Counted from 0, in the order of the model file.
    pub class: usize,
    /// The phase of the class's size law.
    pub phase: usize,
    /// What [`Policy::place`] gave these jobs.
    pub station: usize,
    /// How many jobs.
    pub count: usize,
}

impl Batch {
    fn kind(&self) -> (usize, usize, usize) {
        (self.station, self.class, self.phase)
    }
}

/// The jobs that a policy looks at, oldest first unless [`Policy::lump`] has reordered them.
///
/// ```
/// let mut front = exactq::finite_skip::Front::of_classes([1, 0, 1, 0]);
/// front.pool(0..3);
/// let batches: Vec<_> = front.batches().iter().map(|batch| (batch.class, batch.count)).collect();
/// assert_eq!(batches, [(0, 1), (1, 2), (0, 1)]);
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Front {
    pub(super) batches: Vec<Batch>,
}

impl Front {
    /// One job of each listed class, in phase 0 and at station 0, for trying out a policy.
    pub fn of_classes(classes: impl IntoIterator<Item = usize>) -> Self {
        Self { batches: classes.into_iter().map(|class| Batch { class, phase: 0, station: 0, count: 1 }).collect() }
    }

    /// The jobs, in order.
    pub fn batches(&self) -> &[Batch] {
        &self.batches
    }

    /// How many jobs there are.
    pub fn jobs(&self) -> usize {
        self.batches.iter().map(|batch| batch.count).sum()
    }

    /// Forgets the order between jobs with different keys, and keeps it among those with the same.
    pub fn sort_by_key<K: Ord>(&mut self, key: impl FnMut(&Batch) -> K) {
        self.batches.sort_by_key(key);
    }

    /// Forgets the order among the jobs at these positions, which count jobs from 0 and may pass the end.
    pub fn pool(&mut self, jobs: Range<usize>) {
        if jobs.len() < 2 {
            return;
        }
        let (start, end) = (self.split_before(jobs.start), self.split_before(jobs.end));
        self.batches[start..end].sort_unstable_by_key(Batch::kind);
        let mut kept = start;
        for index in start..end {
            let batch = self.batches[index];
            if kept > start && self.batches[kept - 1].kind() == batch.kind() {
                self.batches[kept - 1].count += batch.count;
            } else {
                self.batches[kept] = batch;
                kept += 1;
            }
        }
        self.batches.drain(kept..end);
    }

    /// Makes the job at this position the first of a batch, and gives that batch's index.
    fn split_before(&mut self, job: usize) -> usize {
        let mut ahead = job;
        for (index, batch) in self.batches.iter_mut().enumerate() {
            if ahead == 0 {
                return index;
            }
            if ahead < batch.count {
                let rest = Batch { count: batch.count - ahead, ..*batch };
                batch.count = ahead;
                self.batches.insert(index + 1, rest);
                return index + 1;
            }
            ahead -= batch.count;
        }
        self.batches.len()
    }
}

/// A policy's answer to who is served. Jobs that it does not name wait.
///
/// ```
/// use exactq::finite_skip::{Front, Service};
/// fn serve_the_newest(front: &Front, service: &mut Service) {
///     service.run(front.batches().len() - 1, 1, 4);
/// }
/// let mut service = Service::default();
/// serve_the_newest(&Front::of_classes([0, 0]), &mut service);
/// assert_eq!(service.total_speed(), 4.into());
/// ```
#[derive(Clone, Debug, Default)]
pub struct Service {
    pub(super) runs: Vec<Run>,
}

#[derive(Clone, Debug)]
pub(super) struct Run {
    pub batch: usize,
    pub jobs: usize,
    pub speed: Rational,
}

impl Service {
    /// Serves `jobs` more jobs of the batch with this index, each at `speed`.
    ///
    /// A speed is work per unit of time. For a multiserver job it is the number of servers that the job holds.
    pub fn run(&mut self, batch: usize, jobs: usize, speed: impl Into<Rational>) {
        let speed = speed.into();
        if jobs > 0 && !speed.is_zero() {
            self.runs.push(Run { batch, jobs, speed });
        }
    }

    /// The sum of the speeds given so far.
    pub fn total_speed(&self) -> Rational {
        let of_one_speed =
            |runs: &[Run]| &runs[0].speed * Rational::from(runs.iter().map(|run| run.jobs).sum::<usize>());
        self.runs.chunk_by(|a, b| a.speed == b.speed).map(of_one_speed).reduce(Add::add).unwrap_or_else(Rational::zero)
    }
}
