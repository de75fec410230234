//! A queue whose arrivals and servers are ruled by an environment that it cannot affect, solved as a QBD.
//!
//! The level is the number of jobs in the queue, which is never cut. The phase is the environment's state and the front.

mod queue;

pub(super) use queue::{Queue, ServerUse, Step, has_extreme_rates, is_extreme};

use crate::error::Result;
use crate::markov::truncation::{Allowance, Paced};
use crate::markov::{Block, Level, Qbd, ScaledVector, qbd_work};
use crate::number::{Estimate, Rational, Real, Scaled, Work};

/// The length of a queue is followed until this many digits of its mean are accounted for.
const SURVEYED_DIGITS: i32 = 7;

/// Transitions of an environment, as (from, to, rate).
pub(super) struct Rates<S> {
    pub silent: Vec<(usize, usize, S)>,
    /// Those that bring the queue a job.
    pub arriving: Vec<(usize, usize, S)>,
}

/// Phases that stand for an excursion come before the ordinary states, which keeps the pivots of the solver positive.
pub(super) trait Environment {
    fn states(&self) -> usize;

    /// How many servers the queue may use in each state.
    fn servers(&self) -> Vec<usize>;

    /// The rates times `factor`, which must enter from the start, so that another factor rounds every step differently.
    fn rates<S: Real>(&self, factor: f64) -> Rates<S>;

    /// What `rates` takes, counted like dense products.
    fn cost(&self) -> Work {
        Work::default()
    }
}

/// The mean of `weight(jobs, state, front)`, plus `backlog` times the mean number of jobs behind the front.
pub(super) struct Measure<'a> {
    /// Whether only the empty queue counts. Otherwise the weight must not change once the front is full.
    pub is_of_empty: bool,
    pub weight: Box<dyn Fn(usize, usize, usize) -> usize + 'a>,
    pub backlog: Rational,
}

pub(super) struct Modulated<'a, E> {
    pub queue: &'a Queue,
    pub environment: &'a E,
    /// How much faster a long queue is served than it grows, in jobs, where that is known exactly.
    pub drift: Option<&'a Rational>,
    pub measures: &'a [Measure<'a>],
}

impl<E: Environment> Modulated<'_, E> {
    /// How many more jobs behind the front make a level add ten times less to their mean number.
    pub fn levels_per_digit<S: Real>(&self, allowance: &mut Allowance) -> Result<f64> {
        allowance.book::<S>(self.cost(), || self.describe())?;
        let (qbd, slots) = (self.qbd::<S>(1.0), self.queue.shape.slots);
        let solution = qbd.solve()?;
        let operations = 10.0 * (self.phases(slots) as f64 + 20.0).powi(2);
        let (mean, mut rest) = (solution.beyond_moment.total(), 1.0);
        let mut backlog = 0;
        for level in solution.all_levels(&qbd).skip(slots + 1) {
            backlog += 1;
            allowance.book::<S>(Work { operations, stored_scalars: 0.0 }, || format!("a line of {backlog} jobs"))?;
            rest -= (level.total() / &mean).plain().to_f64() * backlog as f64;
            if rest.is_nan() || rest < 0.1f64.powi(SURVEYED_DIGITS) {
                break;
            }
        }
        Ok(backlog as f64 / f64::from(SURVEYED_DIGITS))
    }

    /// The levels up to the first that repeats, with every rate multiplied by `factor`.
    pub fn levels<S: Real>(&self, factor: f64) -> Vec<Level<S>> {
        let (rates, servers) = (self.environment.rates(factor), self.environment.servers());
        let factor = &S::from_f64(factor);
        (0..=self.queue.shape.slots + 1).map(|jobs| build_level(self.queue, &rates, &servers, jobs, factor)).collect()
    }

    fn qbd<S: Real>(&self, factor: f64) -> Qbd<S> {
        let mut boundary = self.levels(factor);
        let repeating = boundary.remove(self.queue.shape.slots + 1);
        Qbd { boundary, repeating, drift: self.drift.map(|drift| S::from_rational(drift) * S::from_f64(factor)) }
    }

    pub fn phases(&self, jobs: usize) -> usize {
        self.environment.states() * self.queue.fronts(jobs).len()
    }
}

impl<E: Environment> Paced for Modulated<'_, E> {
    /// The measures.
    fn run<S: Real>(&self, factor: f64) -> Result<Vec<Estimate<S>>> {
        measure_all(&self.qbd::<S>(factor), self.queue, self.measures)
    }

    fn cost(&self) -> Work {
        let slots = self.queue.shape.slots;
        let phases = self.phases(slots) as f64;
        let dense = qbd_work((0..=slots).map(|jobs| self.phases(jobs) as f64), phases);
        let listed = f64::from(self.measures.iter().any(|measure| measure.is_of_empty));
        dense + self.environment.cost() + Work { operations: listed * phases * phases, stored_scalars: listed * phases }
    }

    fn describe(&self) -> String {
        format!("a QBD of {} phases", self.phases(self.queue.shape.slots))
    }
}

/// `factor` multiplies the rates of service.
fn build_level<S: Real>(queue: &Queue, rates: &Rates<S>, servers: &[usize], jobs: usize, factor: &S) -> Level<S> {
    let (below, here, above) = (queue.fronts(jobs.saturating_sub(1)), queue.fronts(jobs), queue.fronts(jobs + 1));
    let phase =
        |fronts: &std::ops::Range<usize>, state: usize, front: usize| state * fronts.len() + front - fronts.start;
    let (mut down, mut local, mut up) = (Vec::new(), Vec::new(), Vec::new());
    let states: Vec<usize> = (0..servers.len()).collect();
    for front in here.clone() {
        for (from, to, rate) in rates.silent.iter().filter(|(from, to, _)| from != to) {
            local.push((phase(&here, *from, front), phase(&here, *to, front), rate.clone()));
        }
        for (next, prob) in queue.arrivals(front) {
            let share = S::from_rational(&prob);
            for (from, to, rate) in &rates.arriving {
                up.push((phase(&here, *from, front), phase(&above, *to, next), rate.clone() * &share));
            }
        }
        for alike in states.chunk_by(|a, b| servers[*a] == servers[*b]) {
            for Step { to, rate, departs } in queue.steps(front, servers[alike[0]], jobs > queue.shape.slots) {
                let (block, fronts) = if departs { (&mut down, &below) } else { (&mut local, &here) };
                let rate = S::from_rational(&rate) * factor;
                block.extend(alike.iter().map(|&at| (phase(&here, at, front), phase(fronts, at, to), rate.clone())));
            }
        }
    }
    let block = |to: usize, rates| Block::from_triplets(servers.len() * here.len(), servers.len() * to, rates);
    let below = if jobs == 0 { 0 } else { below.len() };
    Level { down: block(below, down), local: block(here.len(), local), up: block(above.len(), up) }
}

fn measure_all<S: Real>(qbd: &Qbd<S>, queue: &Queue, measures: &[Measure]) -> Result<Vec<Estimate<S>>> {
    let solution = qbd.solve()?;
    let mean = |measure: &Measure| {
        let at_level = |(jobs, vector): (usize, &ScaledVector<S>)| {
            let fronts = queue.fronts(jobs);
            let term = |(phase, prob): (usize, &S)| {
                let weight = (measure.weight)(jobs, phase / fronts.len(), fronts.start + phase % fronts.len());
                (weight > 0).then(|| S::from_usize(weight) * prob)
            };
            vector.measured(|probs| probs.iter().enumerate().filter_map(term).sum())
        };
        let levels = solution.levels.iter().chain([&solution.beyond]).enumerate();
        let within: Scaled<S> = levels.filter(|&(jobs, _)| jobs == 0 || !measure.is_of_empty).map(at_level).sum();
        (within + solution.beyond_moment.total() * &S::from_rational(&measure.backlog)).estimate()
    };
    Ok(measures.iter().map(mean).collect())
}
