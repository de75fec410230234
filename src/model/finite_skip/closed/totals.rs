//! The sums from which every mean follows. They share one unknown factor, and no step towards them subtracts.

use super::line::{Completions, Line};
use crate::error::Result;
use crate::model::Context;
use crate::number::{Float, Number, Rational, Scalar, Wide};

/// The bits of an [`Extended`] that every operation keeps.
const EXTENDED_BITS: usize = 100;
/// Roundings in one step of a recursion, at most.
const ROUNDINGS_PER_STEP: f64 = 8.0;

/// An arrival's weight is the rate of such arrivals, over the line's `arrival_rate`.
#[derive(Clone, Default)]
pub(super) struct Totals<T> {
    /// The time with no job, and with exactly as many as can be served.
    pub empty: T,
    pub at_servers: T,
    /// The time with fewer, and its integrals of the jobs and of the rate of completions.
    pub open_time: T,
    pub open_jobs: T,
    pub open_completions: T,
    /// The arrivals that start at once, that start after a wait, that give up, and that find no room.
    pub start: T,
    pub start_later: T,
    pub abandon: T,
    pub blocked: T,
    /// The sums of the waits, of their squares, and of those that end in service.
    pub wait: T,
    pub wait_square: T,
    pub served_wait: T,
    /// The time with 0, 1, … jobs, as far as it was asked for.
    pub levels: Vec<T>,
}

impl<T> Totals<T> {
    pub fn map<U>(&self, of: impl Fn(&T) -> U) -> Totals<U> {
        Totals {
            empty: of(&self.empty),
            at_servers: of(&self.at_servers),
            open_time: of(&self.open_time),
            open_jobs: of(&self.open_jobs),
            open_completions: of(&self.open_completions),
            start: of(&self.start),
            start_later: of(&self.start_later),
            abandon: of(&self.abandon),
            blocked: of(&self.blocked),
            wait: of(&self.wait),
            wait_square: of(&self.wait_square),
            served_wait: of(&self.served_wait),
            levels: self.levels.iter().map(&of).collect(),
        }
    }
}

/// Takes in the levels from 0 upwards. Patience is exponential, or endless.
pub(super) struct Adder<'a, S> {
    line: &'a Line<'a>,
    pub totals: Totals<S>,
    completions: Completions<S>,
    full_rate: S,
    abandonment_rate: S,
    /// Over the places in the queue so far: the sums of the mean stay in each, and of the mean wait from each.
    stays: S,
    waits: S,
}

impl<'a, S: Scalar> Adder<'a, S> {
    pub fn new(line: &'a Line) -> Self {
        let zero = S::zero;
        Self {
            line,
            totals: Totals::default().map(|()| zero()),
            completions: line.completions(),
            full_rate: S::from_rational(&line.full_rate),
            abandonment_rate: S::from_rational(&line.abandonment_rate().unwrap_or_else(Rational::zero)),
            stays: zero(),
            waits: zero(),
        }
    }

    /// Adds only the time with so many jobs.
    pub fn add_time(&mut self, jobs: usize, time: &S) {
        let totals = &mut self.totals;
        if self.line.context.options.distribution.is_some_and(|last| jobs <= last) {
            totals.levels.push(time.clone());
        }
        if jobs == 0 {
            totals.empty = time.clone();
        }
        if jobs < self.line.servers {
            totals.open_time += time;
            totals.open_jobs.add_product(time, &S::from_usize(jobs));
            totals.open_completions.add_product(time, &self.completions.with(jobs));
        } else if jobs == self.line.servers {
            totals.at_servers = time.clone();
        }
    }

    /// Adds the arrivals that find so many jobs, and returns the mean time in which one job leaves once they are in.
    pub fn add_arrivals(&mut self, jobs: usize, arrivals: &S) -> S {
        let totals = &mut self.totals;
        if Some(jobs) == self.line.top {
            totals.blocked = arrivals.clone();
            return S::zero();
        }
        if jobs < self.line.servers {
            totals.start += arrivals;
            return S::one() / self.completions.with(jobs + 1);
        }
        let place = S::from_usize(jobs + 1 - self.line.servers);
        let stay = S::one() / (place.clone() * &self.abandonment_rate + &self.full_rate);
        let wait = place * &stay;
        self.stays += &stay;
        self.waits += &wait;
        let (waited, staying) = (wait * arrivals, stay.clone() * arrivals);
        let served = staying.clone() * &self.full_rate;
        totals.abandon.add_product(&waited, &self.abandonment_rate);
        totals.wait += waited;
        totals.wait_square.add_product(&staying, &(self.waits.clone() + &self.waits));
        totals.served_wait.add_product(&served, &self.stays);
        totals.start_later += served;
        stay
    }
}

/// The precision of a recursion that never subtracts, whose error is thus known beforehand.
#[derive(Clone, Copy)]
pub(super) struct Precision {
    pub bits: usize,
    steps: f64,
}

impl Precision {
    /// For so many `steps` over so many `levels`. A variance can be that many times smaller than a mean square.
    pub fn new(steps: f64, levels: f64, context: &Context) -> Self {
        let lost = ((steps + 16.0) * ROUNDINGS_PER_STEP * (levels + 1.0)).log2() as usize;
        Self { bits: (context.accuracy.goal_bits() + lost + 6).max(EXTENDED_BITS), steps }
    }

    pub fn fits_extended(self) -> bool {
        self.bits == EXTENDED_BITS
    }

    /// About how long so many multiply-adds take.
    pub fn seconds(self, operations: f64) -> f64 {
        operations * if self.fits_extended() { 2e-8 } else { 4e-7 + 1e-9 * (self.bits as f64 / 64.0).powi(2) }
    }

    pub fn in_wide<T>(self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        Wide::with_bits(self.bits + 2, work)
    }

    pub fn number(self, value: &impl Float) -> Number {
        let value = value.wide();
        if value.is_zero() {
            return Number::zero();
        }
        let roundings = Wide::from_f64((self.steps + 16.0) * ROUNDINGS_PER_STEP);
        let error = Wide::with_bits(64, || value.scaled(-(self.bits as i64)) * roundings);
        Number::ball(value, error, self.bits + 10)
    }
}
