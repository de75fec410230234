//! Solves ever finer cuts until the numbers have settled, and again in a wider type if rounding is what stops them.

use std::f64::consts::{LOG2_10, LOG10_2};

use super::effort::{Effort, Goal};
use super::measures::{Measured, measure};
use super::paths::settles_slowly;
use super::plan::Plan;
use super::reading::Sample;
use super::stationary::Means;
use crate::dist::RECENT_CUTS;
use crate::dist::partial::SPREAD_ERROR;
use crate::error::{Error, ErrorKind, Result};
use crate::model::finite_skip::solver::log2_rarest;
use crate::number::{Cost, DoubleDouble, Estimate, Number, Rational, Real, Scalar, Wide, twin_pace};
use crate::solution::Path;

/// A projected law is not trusted to have settled before this depth, where it has some 18 poles, unless it would take longer than this to get there.
const MIN_PROJECTED_DEPTH: usize = 6;
const YOUTH_SECONDS: f64 = 3.0;
/// A cut takes at most so many times as long as the one before, which has 1/√2 of its order.
const GROWTH: f64 = 2.83;
/// So many cuts may break down before the working precision is blamed.
const MAX_FAILURES: usize = 2;
/// A wider type may take so many times as long, and is tried so often.
const WIDER: (f64, usize) = (4.0, 4);

/// A number, and the three parts of its error.
#[derive(Clone)]
struct Settled {
    sample: Sample,
    truncation: Wide,
}

pub(super) struct Refined {
    /// One for each path.
    pub numbers: Vec<Option<Number>>,
    /// The coordinates of a level in the finest cut.
    pub order: usize,
}

/// The cuts at one precision.
struct Climb<'a> {
    plan: &'a Plan<'a>,
    paths: &'a [Path<'a>],
    effort: &'a Effort,
    bits: usize,
    /// For each path: its values so far, its last sample, and the share of rounding that the twin has shown.
    tracks: Vec<(Vec<Wide>, Option<Sample>, f64)>,
    settled: Vec<Option<Settled>>,
    /// For each goal, after each cut, how many digits were lacking.
    shortfalls: Vec<Vec<f64>>,
    spent: f64,
    order: usize,
}

/// How many digits a value with this error lacks of `digits`, both as a relative error and as right digits.
pub(super) fn shortfall(value: &Wide, error: &Wide, digits: usize) -> f64 {
    if error.is_zero() {
        return f64::NEG_INFINITY;
    }
    let size = value.log2() * LOG10_2;
    // Half a unit of the last digit, with a little to spare.
    error.log2() * LOG10_2 - (size.floor() + 0.65).min(size - 0.05) + digits as f64
}

impl Settled {
    fn error(&self) -> Wide {
        &self.truncation + &self.sample.rounding + &self.sample.doubt
    }

    /// What finer cuts could still gain.
    fn shortfall(&self, digits: usize) -> f64 {
        let is_stuck = self.truncation <= (&self.sample.rounding + &self.sample.doubt).scaled(-1);
        if is_stuck { f64::NEG_INFINITY } else { shortfall(&self.sample.value, &self.error(), digits) }
    }

    fn needs_precision(&self, digits: usize) -> bool {
        shortfall(&self.sample.value, &self.error(), digits) > 0.0
            && self.sample.rounding.scaled(2) > self.truncation.clone().larger(self.sample.doubt.clone())
    }
}

pub(super) fn refine(plan: &Plan, paths: &[Path], effort: &Effort) -> Result<Refined> {
    crate::budget::keep_freed_memory();
    let wanted = (effort.most_digits() as f64 * LOG2_10) as usize;
    let mut bits = match wanted {
        0..=44 => f64::bits(),
        45..=88 => DoubleDouble::bits(),
        _ => wanted + 48,
    };
    let mut best: Result<Refined> = Err(Error::accuracy("the expansion broke down"));
    for _ in 0..=WIDER.1 {
        let mut climb = Climb::new(plan, paths, effort, bits);
        let wider = if bits == f64::bits() { DoubleDouble::bits() } else { 2 * bits };
        match Wide::with_bits(bits.max(64) + 16, || climb.run()) {
            Ok(()) => {
                let mut refined = climb.refined();
                for (own, earlier) in refined.numbers.iter_mut().zip(best.into_iter().flat_map(|best| best.numbers)) {
                    let tighter = |own: Number, other: Number| if other.radius() < own.radius() { other } else { own };
                    *own = own.take().into_iter().chain(earlier).reduce(tighter);
                }
                best = Ok(refined);
                if !climb.would_gain_from(wider) {
                    break;
                }
            }
            Err(error) if error.kind() == ErrorKind::Accuracy && (bits == f64::bits() || !plan.is_projected()) => {
                best = best.or(Err(error))
            }
            Err(error) => return best.or(Err(error)),
        }
        bits = wider;
    }
    best
}

impl<'a> Climb<'a> {
    fn new(plan: &'a Plan<'a>, paths: &'a [Path<'a>], effort: &'a Effort, bits: usize) -> Self {
        let (tracks, shortfalls) = (vec![(Vec::new(), None, 0.0); paths.len()], vec![Vec::new(); effort.goals.len()]);
        Self { plan, paths, effort, bits, tracks, settled: Vec::new(), shortfalls, spent: 0.0, order: 0 }
    }

    fn measure(&self, depth: usize, pace: &Rational) -> Result<Measured> {
        let (plan, paths, bits) = (self.plan, self.paths, self.bits);
        let options = plan.context.options;
        // The size of a tail is not known beforehand, so the levels are followed further for it.
        let log2_tolerance = log2_rarest(options) * if options.tails.is_empty() { 1.0 } else { 2.5 }
            - (self.effort.most_digits() + 2) as f64 * LOG2_10;
        let means =
            Means { cost: Cost::of_floats(bits), max_seconds: self.effort.max_seconds - self.spent, log2_tolerance };
        match bits {
            _ if bits == f64::bits() => measure::<f64>(plan, paths, depth, pace, &means),
            _ if bits == DoubleDouble::bits() => measure::<DoubleDouble>(plan, paths, depth, pace, &means),
            _ => Wide::with_bits(bits, || measure::<Wide>(plan, paths, depth, pace, &means)),
        }
    }

    fn run(&mut self) -> Result<()> {
        let (mut failures, mut before, mut cuts) = (0, f64::INFINITY, 0);
        let min_cuts = self.plan.roughness().min_cuts();
        for depth in 0.. {
            let measured = match self.measure(depth, &Rational::one()) {
                Ok(measured) => measured,
                Err(error) if error.kind() == ErrorKind::Accuracy && failures < MAX_FAILURES => {
                    failures += 1;
                    continue;
                }
                Err(error) if self.settled.is_empty() || error.kind() == ErrorKind::Cancelled => return Err(error),
                Err(_) => break,
            };
            if cuts == 0 || measured.is_whole {
                self.compare_with_twin(&measured, depth)?;
            }
            cuts += 1;
            let (seconds, is_whole) = (measured.seconds, measured.is_whole);
            self.record(measured, is_whole || cuts >= min_cuts);
            let next =
                seconds * (seconds / before).clamp(GROWTH.sqrt(), GROWTH).max(if seconds > 0.05 { 2.0 } else { 0.0 });
            let is_young = cuts < min_cuts
                || (self.plan.is_projected() && depth < MIN_PROJECTED_DEPTH && self.spent + next <= YOUTH_SECONDS);
            if is_whole || !(is_young || self.is_worth(next)) {
                break;
            }
            if next > 1.0 {
                self.plan.context.budget.report(|| format!("solving with more than {} terms", self.order));
            }
            before = seconds;
        }
        Ok(())
    }

    /// Only the first cut, which is cheap, has a twin. Later roundings show in the steps between cuts.
    fn compare_with_twin(&mut self, measured: &Measured, depth: usize) -> Result<()> {
        let twin = self.measure(depth, &twin_pace())?;
        self.spent += twin.seconds;
        for ((own, twin), track) in measured.samples.iter().zip(&twin.samples).zip(&mut self.tracks) {
            if let Some((own, twin)) = own.as_ref().zip(twin.as_ref()).filter(|(own, twin)| own.value != twin.value) {
                let size = own.value.abs().larger(twin.value.abs());
                let measured = Wide::with_bits(self.bits, || {
                    let roundings = (&own.rounding / &size / Wide::epsilon()).to_f64().min(1e300);
                    Estimate::new(own.value.clone())
                        .with_twin(&Estimate::new(twin.value.clone()), roundings, false)
                        .rounding_error
                });
                track.2 = measured.map_or(0.0, |measured| ((measured - &own.rounding) / size).to_f64().max(0.0));
            }
        }
        Ok(())
    }

    fn record(&mut self, measured: Measured, can_settle: bool) {
        (self.spent, self.order) = (self.spent + measured.seconds, measured.order);
        let is_present: Vec<bool> = measured.samples.iter().map(Option::is_some).collect();
        for ((values, last, _), sample) in self.tracks.iter_mut().zip(measured.samples) {
            let Some(sample) = sample else { continue };
            values.push(sample.value.clone());
            values.drain(..values.len().saturating_sub(RECENT_CUTS));
            *last = Some(sample);
        }
        if !can_settle {
            return;
        }
        let roughness = self.plan.roughness();
        let floor = if self.plan.is_projected() { SPREAD_ERROR } else { 0.0 };
        let settle = |(values, last, twin_distance): &(Vec<Wide>, Option<Sample>, f64)| {
            let Sample { value, rounding, doubt } =
                last.clone().filter(|_| measured.is_whole || values.len() >= roughness.min_cuts())?;
            let share = |share: f64| value.abs() * Wide::from_f64(share);
            let (rounding, doubt) = (rounding + share(*twin_distance), doubt + share(floor));
            let truncation = if measured.is_whole { Wide::zero() } else { roughness.error(values, &rounding) };
            Some(Settled { sample: Sample { value, rounding, doubt }, truncation })
        };
        self.settled = self.tracks.iter().map(settle).collect();
        for (index, goal) in self.effort.goals.iter().enumerate() {
            let steering = self.under(goal).filter(|(path, _)| is_present[*path]);
            let lacking = steering.map(|(_, settled)| settled.shortfall(goal.digits)).fold(f64::NEG_INFINITY, f64::max);
            self.shortfalls[index].push(lacking);
        }
    }

    /// The numbers that a goal is for, each with the index of its path.
    fn under(&self, goal: &Goal) -> impl Iterator<Item = (usize, &Settled)> {
        let is_for_all = goal.is_for_all;
        let settled = self.settled.iter().enumerate().filter_map(|(index, settled)| Some((index, settled.as_ref()?)));
        settled.filter(move |(index, settled)| match self.paths[*index] {
            // It is left out if it lacks digits that were demanded, and a heavy tail would make it costly.
            path if path.is_deviation() => is_for_all && !self.plan.is_projected(),
            path => is_for_all || !settles_slowly(path, settled.sample.value.to_f64(), self.plan),
        })
    }

    fn allowance(&self, seconds: f64, bits: usize) -> f64 {
        seconds * if bits == f64::bits() || self.effort.to_win.is_some() { 1.0 } else { WIDER.0 }
    }

    /// Whether some goal is worth a cut of so many seconds.
    fn is_worth(&self, next: f64) -> bool {
        self.effort.goals.iter().zip(&self.shortfalls).any(|(goal, shortfalls)| {
            let recent = &shortfalls[shortfalls.len().saturating_sub(3)..];
            let lacking = recent[recent.len() - 1];
            // Cuts tend to gain more as they go, and the first estimates say little of that.
            let gain = if recent.len() < 3 { f64::INFINITY } else { (1.5 * (recent[0] - lacking) / 2.0).max(0.2) };
            let hoped = next * GROWTH.powf((lacking / gain).ceil().max(1.0) - 1.0);
            let [sure, hopeful] = goal.seconds.map(|seconds| self.allowance(seconds, self.bits));
            lacking > 0.0 && (self.spent + next <= sure || self.spent + hoped <= hopeful)
        })
    }

    fn would_gain_from(&self, bits: usize) -> bool {
        // Much of the time in doubles goes into building the levels, which a wider type hardly slows.
        let seconds = self.spent * Cost::of_floats(bits).in_general / Cost::of_floats(self.bits).in_general / 2.0;
        self.effort.goals.iter().any(|goal| {
            let allowance = if goal.is_for_all && self.effort.goals.len() > 1 {
                goal.seconds[0]
            } else {
                self.allowance(goal.seconds[1], bits)
            };
            seconds <= allowance && self.under(goal).any(|(_, settled)| settled.needs_precision(goal.digits))
        })
    }

    fn refined(&self) -> Refined {
        let number = |settled: &Settled| {
            Number::ball(settled.sample.value.clone(), settled.error(), self.bits + 10).non_negative()
        };
        let numbers = self.settled.iter().map(|settled| settled.as_ref().map(number)).collect();
        Refined { numbers, order: self.order }
    }
}
