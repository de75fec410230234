//! How long a walk through the ticks may take, and in which floats.

use super::masses::Mass;
use super::ticks::Ticks;
use crate::budget::{Budget, describe_count};
use crate::error::Result;
use crate::number::{DoubleDouble, Extended, Scalar, Wide};

/// Errors are looked at after so many ticks, since a look costs as much as several.
pub(super) const TICKS_PER_LOOK: usize = 64;
/// The nominal time of a Poisson weight, in wide floats.
pub(super) const SECONDS_PER_WEIGHT: f64 = 6e-7;
/// A walk that is sure to be this short starts in pairs of doubles.
const QUICK_SECONDS: f64 = 1.0;
/// Pairs of doubles keep this many bits through a million ticks.
const MOST_NARROW_BITS: f64 = 76.0;

/// Times are nominal seconds of a typical core, so that the result is the same on every machine.
#[derive(Clone, Copy)]
pub(super) struct Effort<'a> {
    pub goal_bits: f64,
    /// The time that is worth spending on the last digits, and on those of rare states.
    pub patience: f64,
    /// The time after which a walk gives up.
    pub limit: f64,
    pub budget: &'a Budget,
}

/// The result of a walk, and what it lacks.
pub(super) struct Attempt<T> {
    pub result: T,
    /// Its multiply-adds.
    pub work: f64,
    /// log₂ of the bound on its rounding.
    pub rounding: f64,
    /// If some value lacks digits for being too small: the fewest ticks that a walk without a floor would take.
    pub ticks_for_range: Option<f64>,
}

pub(super) trait Walk {
    type Result;

    /// `None` if it gave up.
    fn run<S: Mass>(&self, effort: Effort) -> Result<Option<Attempt<Self::Result>>>;
}

pub(super) fn require_room(budget: &Budget, bytes: f64, states: usize) -> Result<()> {
    budget.require(bytes, || format!("following {} states", describe_count(states as f64)))
}

/// Counts the time of a walk, and watches whether it gets anywhere.
pub(super) struct Meter<'a> {
    effort: Effort<'a>,
    pub work: f64,
    pub seconds: f64,
    reported: f64,
    /// log₂ of the distance from having settled, after a twentieth of the limit.
    early_distance: Option<f64>,
}

impl<'a> Meter<'a> {
    pub fn new(effort: Effort<'a>) -> Self {
        Self { effort, work: 0.0, seconds: 0.0, reported: 0.0, early_distance: None }
    }

    pub fn count<S: Mass>(&mut self, work: usize, weights: usize) {
        self.work += work as f64;
        self.seconds += work as f64 * S::seconds() + weights as f64 * SECONDS_PER_WEIGHT;
    }

    /// Whether to go on after `ticks` of the `needed`, at 2^`distance` from having settled.
    pub fn goes_on(&mut self, ticks: usize, needed: f64, distance: f64) -> Result<bool> {
        let Effort { limit, budget, .. } = self.effort;
        budget.check()?;
        if self.seconds > self.reported + 1.0 {
            if self.reported == 0.0 {
                let longest = (self.seconds * needed / ticks as f64).min(limit);
                budget.expect(longest, || "the chain over time, unless it settles sooner,".into());
            }
            self.reported = self.seconds;
            budget.report(|| format!("following the chain: tick {ticks} of at most {}", describe_count(needed)));
        }
        if self.seconds > limit / 20.0 {
            self.early_distance.get_or_insert(distance);
        }
        // A distance that does not halve in a twentieth of the time will not lose forty bits in all of it.
        let is_stuck = self.seconds > limit / 10.0 && self.early_distance.is_some_and(|early| distance > early - 1.0);
        let is_far = self.seconds * needed / ticks as f64 > limit;
        Ok(self.seconds <= limit && !(is_stuck && is_far))
    }
}

impl Effort<'_> {
    pub fn is_met<T>(&self, attempt: &Attempt<T>) -> bool {
        attempt.rounding <= -self.goal_bits && attempt.ticks_for_range.is_none()
    }

    /// Walks in the cheapest floats that may do, and again in better ones while that is worth the time.
    pub fn climb<W: Walk>(self, walk: &W, ticks: &Ticks, most_ticks: f64) -> Result<Option<Attempt<W::Result>>> {
        if self.goal_bits > MOST_NARROW_BITS {
            return Wide::with_bits(self.goal_bits as usize + 96, || walk.run::<Wide>(self));
        }
        let shares = ticks.probabilities.iter().chain(&ticks.start).filter(|share| share.is_positive());
        let fits_doubles = shares.into_iter().all(|share| share.to_f64().log2() >= f64::LEAST_FACTOR);
        // Poisson weights lose the bits of their mean, and their rounding must stay far below that of the masses.
        Wide::with_bits(192, || {
            if !fits_doubles {
                return walk.run::<Extended>(self);
            }
            let is_quick = most_ticks * ticks.work() * DoubleDouble::seconds() < QUICK_SECONDS;
            let is_beyond_doubles = self.goal_bits > 48.0;
            let first =
                if is_quick || is_beyond_doubles { walk.run::<DoubleDouble>(self) } else { walk.run::<f64>(self) };
            let Some(mut best) = first? else { return Ok(None) };
            let again = Self { limit: self.limit.min(2.0 * self.patience), ..self };
            if best.ticks_for_range.is_some_and(|count| count * ticks.work() * Extended::seconds() < self.patience) {
                best = walk.run::<Extended>(again)?.unwrap_or(best);
            }
            if best.rounding > -self.goal_bits && best.work * DoubleDouble::seconds() < self.patience {
                best = walk.run::<DoubleDouble>(Self { patience: 3.0 * self.patience, ..self })?.unwrap_or(best);
            }
            Ok(Some(best))
        })
    }
}
