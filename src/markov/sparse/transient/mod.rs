//! A finite chain at a given time, with an error that covers rounding and every cut.
//!
//! [`squaring`] costs the cube of the states and the logarithm of the time. [`forward`] and [`hazard`] cost the
//! transitions times the ticks until the time has come or the chain has settled. The cheaper is tried first.

mod effort;
mod forward;
mod hazard;
mod masses;
mod squaring;
#[cfg(test)]
mod tests;
mod ticks;

use std::sync::Arc;

use effort::{Effort, SECONDS_PER_WEIGHT, Walk, require_room};
use forward::Forward;
use hazard::Hazard;
use masses::Mass;
pub(crate) use masses::{Masses, Snapshot};
use squaring::Squaring;
use ticks::{Ticks, most_ticks};

use super::absorbing::{Absorbing, Ends, Start};
use super::generator::Generator;
use super::routes::{MAX_SECONDS, MAX_SECONDS_FOR_FRACTIONS, fraction_seconds};
use crate::budget::{Budget, describe_count};
use crate::error::{Error, Result};
use crate::markov::add_scaled;
use crate::number::{Accuracy, DoubleDouble, Number, Rational, Scalar};

/// The nominal seconds that the digits of rare states, and the last of any, are worth unless digits are demanded.
const PATIENCE: f64 = 10.0;
/// Squaring is the surer way, and so is taken whenever it is this quick.
const QUICK_SECONDS: f64 = 0.2;
/// A hazard takes thousands of ticks to settle, and several passes over the chain. Short of that, skipping gains more.
const LEAST_TICKS_FOR_HAZARD: f64 = 4000.0;

/// The times at which a chain is wanted, and how well.
pub(crate) struct Horizon<'a> {
    /// Whole numbers of steps if the chain is in discrete time. Its rates are then probabilities.
    pub times: &'a [Rational],
    pub is_discrete: bool,
    /// Whether fractions are wanted. Only steps have them.
    pub exact: bool,
    pub accuracy: &'a Accuracy,
    pub budget: &'a Budget,
}

/// A result for each time.
pub(crate) struct Course<T> {
    pub at_times: Vec<T>,
    /// `fractions`, `squaring` or `uniformisation`.
    pub method: &'static str,
}

impl Horizon<'_> {
    pub const IN_FRACTIONS: &'static str = "fractions";

    /// The chain at each time. `limit` is its long run.
    ///
    /// The sets of states that are `watched` keep their digits. So does each state, unless that would take long.
    pub fn snapshots(
        &self,
        generator: &Generator,
        start: &Start,
        limit: &[Number],
        watched: &[Vec<usize>],
    ) -> Result<Course<Snapshot>> {
        let ticks = self.ticks(generator, start)?;
        let walk = Forward { ticks: &ticks, times: self.times, limit, watched, each_state: true };
        let mut course = self.follow(&ticks, &walk, &|snapshots| snapshots)?;
        for (snapshot, _) in course.at_times.iter_mut().zip(self.times).filter(|(_, time)| time.is_zero()) {
            *snapshot = Snapshot::exact(&ticks, ticks.start(), vec![Rational::zero(); ticks.len()]);
        }
        Ok(course)
    }

    /// The probability of having entered the first sink by each time.
    pub fn reached(&self, chain: &Absorbing, ends: &Ends) -> Result<Course<Number>> {
        let (ticks, target) = (self.ticks(&chain.generator, &chain.start)?, chain.live);
        let at_start = chain.start.iter().find(|(state, _)| *state == target).map(|(_, share)| Number::from(share));
        let at_start = at_start.unwrap_or_else(Number::zero);
        if chain.live == 0 {
            return Ok(Course { at_times: vec![at_start; self.times.len()], method: Self::IN_FRACTIONS });
        }
        let in_target = |snapshots: Vec<Snapshot>| snapshots.iter().map(|at| at.distribution.of(target)).collect();
        let mut course = if self.most_ticks(&ticks) > LEAST_TICKS_FOR_HAZARD.max(10.0 * ticks.depth as f64) {
            let sinks = [target, target + 1].into_iter().filter_map(|sink| ticks.position(sink)).collect();
            self.follow(&ticks, &Hazard { ticks: &ticks, times: self.times, sinks }, &in_target)?
        } else {
            let limit = [vec![Number::zero(); target], ends.shares.clone()].concat();
            let watched = &[vec![target]];
            let walk = Forward { ticks: &ticks, times: self.times, limit: &limit, watched, each_state: false };
            let course = self.follow(&ticks, &walk, &|snapshots| snapshots)?;
            Course { at_times: in_target(course.at_times), method: course.method }
        };
        for (reached, _) in course.at_times.iter_mut().zip(self.times).filter(|(_, time)| time.is_zero()) {
            *reached = at_start.clone();
        }
        Ok(course)
    }

    fn ticks(&self, generator: &Generator, start: &Start) -> Result<Arc<Ticks>> {
        let bytes = 40.0 * generator.transition_count() as f64 + 100.0 * generator.states() as f64;
        require_room(self.budget, bytes, generator.states())?;
        Ok(Arc::new(Ticks::new(generator, start, self.is_discrete)))
    }

    fn most_ticks(&self, ticks: &Ticks) -> f64 {
        let mean = self.times.iter().max().map_or(0.0, |last| (last * &ticks.rate).to_f64());
        if self.is_discrete { mean } else { most_ticks(mean, self.accuracy.goal_bits() as f64) }
    }

    /// Takes the walk or the squaring. `of_snapshots` makes the results of the second those of the first.
    fn follow<T>(
        &self,
        ticks: &Arc<Ticks>,
        walk: &impl Walk<Result = Vec<T>>,
        of_snapshots: &dyn Fn(Vec<Snapshot>) -> Vec<T>,
    ) -> Result<Course<T>> {
        if let Some(snapshots) = self.in_fractions(ticks)? {
            return Ok(Course { at_times: of_snapshots(snapshots), method: Self::IN_FRACTIONS });
        }
        let (goal_bits, most_ticks) = (self.accuracy.goal_bits() as f64, self.most_ticks(ticks));
        let patience = if self.accuracy.demanded.is_some() { MAX_SECONDS } else { PATIENCE };
        let squaring = Squaring::new(ticks, self.times, goal_bits);
        let (seconds, bytes) = squaring.cost();
        let can_square = seconds <= MAX_SECONDS && bytes <= self.budget.memory_bytes as f64;
        let per_tick = ticks.work() * DoubleDouble::seconds() + self.times.len() as f64 * SECONDS_PER_WEIGHT;
        if !can_square || seconds > QUICK_SECONDS.max((most_ticks * per_tick).min(1.0)) {
            // A walk that cannot reach the time sooner than squaring can only hope to settle, which is mostly quick.
            let share = if most_ticks * per_tick > seconds { 0.25 } else { 1.0 };
            let limit = if can_square { share * seconds } else { MAX_SECONDS };
            let effort = Effort { goal_bits, patience, limit, budget: self.budget };
            match effort.climb(walk, ticks, most_ticks)? {
                Some(attempt) if effort.is_met(&attempt) || !can_square || seconds > 2.0 * patience => {
                    return Ok(Course { at_times: attempt.result, method: "uniformisation" });
                }
                None if !can_square => return Err(too_far(ticks, most_ticks)),
                _ => {}
            }
        }
        Ok(Course { at_times: of_snapshots(squaring.run(self.budget)?), method: "squaring" })
    }

    /// `None` if they are not wanted, not rational or too long.
    fn in_fractions(&self, ticks: &Arc<Ticks>) -> Result<Option<Vec<Snapshot>>> {
        let steps: Option<Vec<usize>> = self.times.iter().map(Rational::to_usize).collect();
        let Some(steps) = steps.filter(|_| self.exact && self.is_discrete) else { return Ok(None) };
        let (rows, last) = (ticks.rows::<Rational>(&ticks.incoming), steps.iter().copied().max().unwrap_or(0));
        let (mut now, mut visits) = (ticks.start::<Rational>(), vec![Rational::zero(); ticks.len()]);
        let (mut snapshots, mut seconds): (Vec<_>, _) = (steps.iter().map(|_| None).collect(), 0.0);
        for step in 0..=last {
            for (snapshot, _) in snapshots.iter_mut().zip(&steps).filter(|(_, wanted)| **wanted == step) {
                *snapshot = Some(Snapshot::exact(ticks, now.clone(), visits.clone()));
            }
            self.budget.check()?;
            // Fractions grow steadily, so after a few steps their final length can be told.
            let bits = now.iter().map(Rational::bit_length).max().unwrap_or(0) as f64;
            let later_bits = if step < 16 { bits } else { bits * (step + last) as f64 / (2 * step) as f64 };
            seconds += fraction_seconds(ticks.work(), bits as usize);
            let remaining = fraction_seconds((last - step) as f64 * ticks.work(), later_bits as usize);
            let bytes = (2 * (steps.len() + 2) * ticks.len()) as f64 * (size_of::<Rational>() as f64 + bits / 4.0);
            if seconds + remaining > MAX_SECONDS_FOR_FRACTIONS || !self.budget.fits(bytes) {
                return Ok(None);
            }
            add_scaled(&mut visits, &Rational::one(), &now);
            now = (0..now.len()).map(|position| rows.dot(position, &now)).collect();
        }
        Ok(snapshots.into_iter().collect())
    }
}

fn too_far(ticks: &Ticks, most_ticks: f64) -> Error {
    Error::limit(format!(
        "the time is about {} of the chain's fastest steps away, and its {} states do not settle soon enough",
        describe_count(most_ticks),
        describe_count(ticks.len() as f64)
    ))
    .with_cure("ask for an earlier time or fewer digits, or merge states: up to about 1,500 are solved at any time")
}
