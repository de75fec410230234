//! One first-come queue of phase-type jobs, which is given more or fewer servers as time goes on.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::budget::describe_count;
use crate::dist::PhaseType;
use crate::error::{Error, Result};
use crate::number::{Rational, Scalar};
use crate::order::{with_one, without_one};

/// No solver can use more, and listing them takes a noticeable time.
const MAX_FRONTS: f64 = 3e5;

/// Rates and probabilities from 2^−this to 2^this are safe in doubles.
const ORDINARY_BITS: f64 = 100.0;

/// Whether a rate or a probability is so far from 1 that doubles could overflow unnoticed.
pub(crate) fn is_extreme(value: &Rational) -> bool {
    value.is_positive() && value.log2().abs() > ORDINARY_BITS
}

pub(crate) fn has_extreme_rates(law: &PhaseType) -> bool {
    law.moves.iter().flatten().map(|(_, rate)| rate).chain(&law.exit).chain(&law.initial).any(is_extreme)
}

/// How a queue's jobs use servers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ServerUse {
    /// The most servers that one job uses. The oldest job is given its servers first.
    pub width: usize,
    /// The most jobs that are ever served together. They are the front.
    pub slots: usize,
    /// So many of the oldest jobs are always served alike, so that their order does not matter.
    pub alike: usize,
}

/// The phases of the jobs that can be served. A job draws its phase when it joins them.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct FrontPhases {
    /// The jobs that are served alike, as ascending phases with their counts.
    oldest: Vec<(usize, usize)>,
    /// The phases of the others, in order of arrival.
    others: Vec<usize>,
}

/// A change of the front through service.
pub(crate) struct Step {
    pub to: usize,
    pub rate: Rational,
    pub departs: bool,
}

/// A queue's fronts are numbered by size, from the empty one.
pub(crate) struct Queue {
    pub shape: ServerUse,
    /// Its rates are those of a job on one server.
    law: PhaseType,
    fronts: IndexSet<FrontPhases, FxBuildHasher>,
    /// The first front of each size, and then the number of fronts.
    starts: Vec<usize>,
}

impl FrontPhases {
    fn oldest_jobs(&self) -> usize {
        self.oldest.iter().map(|(_, count)| count).sum()
    }

    fn joined(mut self, phase: usize, alike: usize) -> Self {
        if self.oldest_jobs() < alike {
            self.oldest = with_one(self.oldest, phase);
        } else {
            self.others.push(phase);
        }
        self
    }

    fn without_oldest(&self, phase: usize) -> Self {
        Self { oldest: without_one(&self.oldest, phase), others: self.others.clone() }
    }
}

impl Queue {
    pub fn new(law: PhaseType, mut shape: ServerUse) -> Result<Self> {
        if law.order() == 1 {
            shape.alike = shape.slots;
        }
        let count = count_fronts(law.order(), shape);
        if count > MAX_FRONTS {
            return Err(Error::limit(format!(
                "up to {} jobs of {} phases in service make {} states, and the limit is {MAX_FRONTS}",
                shape.slots,
                law.order(),
                describe_count(count)
            ))
            .with_cure("use fewer servers or phases, or simulate the model with `exactq verify`"));
        }
        let mut fronts: IndexSet<FrontPhases, FxBuildHasher> = [FrontPhases::default()].into_iter().collect();
        let mut starts = vec![0, 1];
        for size in 0..shape.slots {
            for smaller in starts[size]..starts[size + 1] {
                for phase in 0..law.order() {
                    fronts.insert(fronts[smaller].clone().joined(phase, shape.alike));
                }
            }
            starts.push(fronts.len());
        }
        Ok(Self { shape, law, fronts, starts })
    }

    /// A queue at one server.
    pub fn single(law: PhaseType) -> Result<Self> {
        Self::new(law, ServerUse { width: 1, slots: 1, alike: 1 })
    }

    /// The fronts that go with so many jobs in the queue.
    pub fn fronts(&self, jobs: usize) -> std::ops::Range<usize> {
        let size = jobs.min(self.shape.slots);
        self.starts[size]..self.starts[size + 1]
    }

    /// The fronts that an arrival can lead to, with their probabilities.
    pub fn arrivals(&self, front: usize) -> Vec<(usize, Rational)> {
        if front >= self.starts[self.shape.slots] {
            return vec![(front, Rational::one())];
        }
        self.refilled(&self.fronts[front]).map(|(to, prob)| (to, prob.clone())).collect()
    }

    fn refilled<'a>(&'a self, front: &'a FrontPhases) -> impl Iterator<Item = (usize, &'a Rational)> {
        let starts = self.law.initial.iter().enumerate().filter(|(_, prob)| !prob.is_zero());
        starts.map(|(phase, prob)| (self.index(&front.clone().joined(phase, self.shape.alike)), prob))
    }

    fn index(&self, front: &FrontPhases) -> usize {
        self.fronts.get_index_of(front).expect("every front of up to `slots` jobs is listed")
    }

    /// What service by up to `servers` servers can do next. With a `backlog`, a job from behind takes a vacant place.
    pub fn steps(&self, front: usize, servers: usize, backlog: bool) -> Vec<Step> {
        let (front, ServerUse { width, alike, .. }) = (&self.fronts[front], self.shape);
        let mut steps = Vec::new();
        let mut serve = |phase: usize, share: Rational, moved: &dyn Fn(usize) -> FrontPhases, rest: FrontPhases| {
            for (next, rate) in &self.law.moves[phase] {
                steps.push(Step { to: self.index(&moved(*next)), rate: rate * &share, departs: false });
            }
            let rate = &self.law.exit[phase] * share;
            if !rate.is_zero() && backlog {
                steps.extend(self.refilled(&rest).map(|(to, prob)| Step { to, rate: &rate * prob, departs: true }));
            } else if !rate.is_zero() {
                steps.push(Step { to: self.index(&rest), rate, departs: true });
            }
        };
        let oldest = front.oldest_jobs();
        let held = servers.min(oldest * width);
        for &(phase, count) in front.oldest.iter().filter(|_| held > 0) {
            let mut rest = front.without_oldest(phase);
            if !rest.others.is_empty() {
                let next_oldest = rest.others.remove(0);
                rest = rest.joined(next_oldest, alike);
            }
            let share = Rational::from(held) * Rational::from(count) / Rational::from(oldest);
            serve(phase, share, &|next| front.without_oldest(phase).joined(next, alike), rest);
        }
        for (place, &phase) in front.others.iter().enumerate().take((servers - held).div_ceil(width)) {
            let moved = |next: usize| {
                let mut moved = front.clone();
                moved.others[place] = next;
                moved
            };
            let mut rest = front.clone();
            rest.others.remove(place);
            serve(phase, Rational::from((servers - held - place * width).min(width)), &moved, rest);
        }
        steps
    }

    /// How many jobs of the front are in one of `phases` and get none of `servers` servers.
    pub fn unserved(&self, front: usize, servers: usize, phases: &std::ops::Range<usize>) -> usize {
        let (front, served) = (&self.fronts[front], servers.div_ceil(self.shape.width));
        let oldest = front.oldest_jobs();
        let among_oldest: usize = front.oldest.iter().filter(|(phase, _)| phases.contains(phase)).map(|(_, n)| n).sum();
        let others = front.others.iter().skip(served.saturating_sub(oldest)).filter(|phase| phases.contains(phase));
        // The oldest are served all or not at all, unless there is one phase only.
        among_oldest.saturating_sub(served) + others.count()
    }

    /// The phases of a front, such as `2*p0 p1`; nothing if there is only one phase.
    pub fn describe(&self, front: usize) -> String {
        let front = &self.fronts[front];
        let jobs = front.oldest.iter().copied().chain(front.others.iter().map(|phase| (*phase, 1)));
        let word = |(phase, count)| if count == 1 { format!("p{phase}") } else { format!("{count}*p{phase}") };
        jobs.filter(|_| self.law.order() > 1).map(word).collect::<Vec<_>>().join(" ")
    }
}

fn count_fronts(phases: usize, shape: ServerUse) -> f64 {
    let (mut of_size, mut count) = (1.0, 1.0);
    for size in 1..=shape.slots {
        of_size *= if size <= shape.alike { (size + phases - 1) as f64 / size as f64 } else { phases as f64 };
        count += of_size;
        if count > MAX_FRONTS {
            return count + of_size * (shape.slots - size) as f64;
        }
    }
    count
}
