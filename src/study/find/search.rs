//! Which value to try next. It knows nothing of models.
//!
//! If each condition is monotone, the worst of their shortfalls falls and then rises. The search descends it until a
//! value meets the target, steps back until one does not, and closes that bracket by interpolation (Brent 1973).

use super::axis::Axis;
use super::condition::{Decision, Reading};
use crate::error::Result;
use crate::order::Order;

/// So many whole values on each side of an invalid one are read in search of a valid one.
const MAX_SKIPPED: usize = 1024;
const MAX_TRIALS: usize = 300;
/// Refusals can be slow, so the search ends after so many if nothing has been solved.
const MAX_REFUSALS: usize = 4;
/// The share of a value to which the edge of the solver's reach is found.
const REFUSAL_WIDTH: f64 = 0.02;
const MAX_STEPS_PAST_DOUBT: usize = 4;
/// Shortfalls that differ by less are level.
const LEVEL: f64 = 1e-9;
/// From this whole value up, solves grow dear, and a search trusts a trend.
const LARGE: f64 = 32.0;

#[derive(Clone, Copy, Debug)]
pub(super) enum Standing {
    Solved(Reading),
    /// Unstable or invalid.
    Impossible,
    /// Beyond the solver's reach, so that nothing is known.
    Refused,
}

pub(super) trait Subject {
    /// Whether the model takes this value. It is far cheaper than a trial.
    fn is_valid(&mut self, value: f64) -> bool;
    fn try_at(&mut self, value: f64) -> Result<Standing>;
    /// That of each condition at a value that was tried, if they tell how the conditions fare at larger values.
    fn trend_at(&self, value: f64) -> Option<Vec<Reading>>;
}

#[derive(Clone, Copy, Debug)]
struct Point {
    value: f64,
    standing: Standing,
}

impl Point {
    fn reading(&self) -> Option<Reading> {
        if let Standing::Solved(reading) = self.standing { Some(reading) } else { None }
    }

    fn is(&self, decision: Decision) -> bool {
        self.reading().is_some_and(|reading| reading.decision == decision)
    }

    fn is_refused(&self) -> bool {
        matches!(self.standing, Standing::Refused)
    }

    fn shortfall(&self) -> f64 {
        self.reading().map_or(f64::INFINITY, |reading| reading.shortfall)
    }

    fn noise(&self) -> f64 {
        self.reading().map_or(0.0, |reading| reading.noise)
    }

    fn is_level_with(&self, other: &Self, tolerance: f64) -> bool {
        (self.shortfall() - other.shortfall()).abs() <= tolerance + 2.0 * (self.noise() + other.noise())
    }
}

/// How a search ended. Each number is a value that was tried.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum End {
    Met(f64),
    /// Every value up to this one meets the target.
    Unbounded(f64),
    /// With the value that came nearest.
    Unmet(Option<f64>),
    /// The target may be met where the solver does not reach.
    Refused(f64),
}

pub(super) struct Search<'a> {
    subject: &'a mut dyn Subject,
    axis: Axis,
    /// 1 if the least value is sought, and −1 for the greatest.
    direction: f64,
    /// The most wanted first.
    points: Vec<Point>,
    /// The steps that have been taken before the first point, and after the last.
    steps: [usize; 2],
}

const BEFORE: usize = 0;
const AFTER: usize = 1;

impl<'a> Search<'a> {
    pub fn run(subject: &'a mut dyn Subject, axis: Axis, is_least: bool) -> Result<End> {
        let direction = if is_least { 1.0 } else { -1.0 };
        let mut search = Self { subject, axis, direction, points: Vec::new(), steps: [0, 0] };
        search.visit(axis.start)?;
        while search.first_meeting().is_none() {
            match search.toward_target().filter(|_| search.points.len() < MAX_TRIALS) {
                Some(value) => search.visit(value)?,
                None => return Ok(search.unmet()),
            }
        }
        search.close_in()
    }

    fn visit(&mut self, value: f64) -> Result<()> {
        let standing = self.subject.try_at(value)?;
        let index = self.points.partition_point(|point| point.value * self.direction < value * self.direction);
        self.points.insert(index, Point { value, standing });
        Ok(())
    }

    fn first_meeting(&self) -> Option<usize> {
        self.points.iter().position(|point| point.is(Decision::Meets))
    }

    /// The solved point that comes nearest to the target.
    fn best(&self) -> Option<usize> {
        let finite = (0..self.points.len()).filter(|&index| self.points[index].shortfall() < f64::INFINITY);
        finite.min_by(|&a, &b| self.points[a].shortfall().total_cmp(&self.points[b].shortfall()))
    }

    /// A value strictly between `a` and `b` and near `aim`: a valid one, if one is near.
    fn between(&mut self, a: f64, b: f64, aim: f64, coarse: f64) -> Option<f64> {
        let value = self.axis.between(a, b, aim, coarse)?;
        if !self.axis.is_whole() {
            return Some(value);
        }
        let near = nearest_whole(value, a.min(b), a.max(b), |value| self.subject.is_valid(value));
        near.or(((a - b).abs() > MAX_SKIPPED as f64).then_some(value))
    }

    /// A step past the points on one side, aimed just across the target if the last two lead there.
    fn outward(&mut self, side: usize) -> Option<f64> {
        let direction = if side == AFTER { self.direction } else { -self.direction };
        let from_edge = |depth: usize| match side {
            AFTER => self.points.iter().rev().nth(depth).copied(),
            _ => self.points.get(depth).copied(),
        };
        let (edge, inner, end) = (from_edge(0)?, from_edge(1), self.axis.end(direction));
        if edge.value == end {
            return None;
        }
        let (shortest, longest) = self.axis.stride(edge.value, direction, self.steps[side]);
        let crossing = inner.and_then(|inner| self.crossing(&[edge, inner]));
        let step = match crossing.map(|value| (self.axis.place(value) - self.axis.place(edge.value)) * direction) {
            Some(distance) if distance > 0.0 => (1.05 * distance + shortest / 2.0).clamp(shortest, longest),
            // The start is an estimate of the answer, so that its neighbour may end the search.
            _ if self.axis.is_whole() && self.points.len() == 1 => 1.0,
            _ => longest,
        };
        self.steps[side] += 1;
        let value = self.axis.beyond(edge.value, direction, if self.axis.is_whole() { step.max(1.0) } else { step });
        if !self.axis.is_whole() {
            return Some(if value == edge.value { end } else { value });
        }
        self.between(edge.value, end + direction, value, 0.0)
    }

    /// Where the shortfall is zero, by inverse interpolation through these points.
    fn crossing(&self, points: &[Point]) -> Option<f64> {
        // Over a short span the key's own scale serves as well, and keeps the last digits.
        let is_short = points.iter().all(|point| self.axis.ratio(point.value, points[0].value) < 1.001);
        let place = |point: &Point| if is_short { point.value } else { self.axis.place(point.value) };
        let term = |(index, point): (usize, &Point)| {
            let others = points.iter().enumerate().filter(|(other, _)| *other != index);
            let weight: f64 = others.map(|(_, at)| at.shortfall() / (at.shortfall() - point.shortfall())).product();
            (place(point) - place(&points[0])) * weight
        };
        let found = place(&points[0]) + points.iter().enumerate().map(term).sum::<f64>();
        let is_known = found.is_finite() && points.iter().all(|point| point.shortfall().is_finite());
        is_known.then(|| if is_short { found } else { self.axis.value(found) })
    }

    /// The next value while none has met the target, unless there is no hope.
    fn toward_target(&mut self) -> Option<f64> {
        let Some(best) = self.best() else { return self.toward_any_number() };
        let is_level = |point: &&Point| point.is_level_with(&self.points[best], LEVEL);
        let first = best - self.points[..best].iter().rev().take_while(is_level).count();
        let last = best + self.points[best + 1..].iter().take_while(is_level).count();
        let is_open = [first == 0, last + 1 == self.points.len()];
        // A metric that has never moved may be on a plateau before its slope, and is followed further.
        let span = match (is_open, self.axis.is_whole()) {
            ([true, true], true) => 8.0,
            ([true, true], false) => 1e12,
            _ => 1.4,
        };
        if self.axis.ratio(self.points[first].value, self.points[last].value) >= span && is_open.contains(&true) {
            let is_one_sided = is_open == [true, true] && self.steps[BEFORE] < self.steps[AFTER];
            return is_one_sided.then(|| self.outward(BEFORE)).flatten();
        }
        if self.is_out_of_reach(best) {
            return None;
        }
        let outward = [AFTER, BEFORE].into_iter().filter(|&side| is_open[side]).find_map(|side| self.outward(side));
        outward.or_else(|| self.around(best))
    }

    /// Whether the gains from the last doublings of a whole key shrink so fast that their sum is far from enough.
    fn is_out_of_reach(&self, best: usize) -> bool {
        let mut largest = self.points.clone();
        largest.order_by(|a, b| b.value.total_cmp(&a.value));
        let [last, middle, first, ..] = largest[..] else { return false };
        let (earlier, gain) = (first.shortfall() - middle.shortfall(), middle.shortfall() - last.shortfall());
        let is_doubled = self.axis.is_whole() && last.value >= LARGE && self.axis.ratio(middle.value, last.value) > 1.9;
        let is_slowing = earlier.is_finite() && gain < 0.75 * earlier;
        is_doubled && is_slowing && last.value == self.points[best].value && 40.0 * gain < last.shortfall()
    }

    /// Whether a whole key has grown fourfold, and no condition has come nearer to its limit in the last step.
    fn is_running_away(&self) -> bool {
        let [last, before, ..] = self.points[..] else { return false };
        let is_far = self.axis.is_whole() && last.value >= LARGE.max(4.0 * self.axis.start) && self.direction < 0.0;
        let trends = is_far.then(|| self.subject.trend_at(last.value).zip(self.subject.trend_at(before.value)));
        let is_no_nearer = |(now, then): (&Reading, Reading)| now.shortfall <= then.shortfall + LEVEL;
        trends.flatten().is_some_and(|(now, then)| now.iter().zip(then).all(is_no_nearer))
    }

    /// The next value while none has been solved.
    fn toward_any_number(&mut self) -> Option<f64> {
        if self.points.iter().filter(|point| point.is_refused()).count() >= MAX_REFUSALS {
            return None;
        }
        if let Some(pair) = self.points.windows(2).find(|pair| pair[0].is_refused() != pair[1].is_refused()) {
            let (a, b) = (pair[0].value, pair[1].value);
            return self.between(a, b, self.axis.middle(a, b), REFUSAL_WIDTH * a.abs());
        }
        // Smaller models are easier, and lighter ones too.
        let smaller = if self.direction > 0.0 { BEFORE } else { AFTER };
        let side = match self.points[0].is_refused() {
            true => smaller,
            false if self.steps[AFTER] > 2 * self.steps[BEFORE] + 2 => BEFORE,
            false => AFTER,
        };
        self.outward(side).or_else(|| self.outward(1 - side))
    }

    /// Halves the wider gap beside the best point, until the shortfall there is seen to have its minimum.
    fn around(&mut self, best: usize) -> Option<f64> {
        let centre = self.points[best];
        let beside = [best.checked_sub(1), Some(best + 1)].into_iter().filter_map(|index| self.points.get(index?));
        let mut beside: Vec<Point> = beside.copied().collect();
        let width = |point: &Point| self.axis.ratio(point.value, centre.value).ln();
        beside.order_by(|a, b| width(b).total_cmp(&width(a)));
        let is_even = width(beside.first()?) <= 4.0 * width(beside.last()?);
        let is_level = |point: &Point| point.is_level_with(&centre, 1e-6 * centre.shortfall());
        let mut solved = beside.iter().filter(|point| point.shortfall().is_finite()).peekable();
        if is_even && !self.axis.is_whole() && solved.peek().is_some() && solved.all(is_level) {
            return None;
        }
        beside.into_iter().find_map(|other| {
            let coarse = if other.is_refused() { REFUSAL_WIDTH * other.value.abs() } else { 0.0 };
            self.between(centre.value, other.value, self.axis.middle(centre.value, other.value), coarse)
        })
    }

    fn unmet(&self) -> End {
        let near = match self.best() {
            Some(best) => &self.points[best.saturating_sub(1)..self.points.len().min(best + 2)],
            None => &self.points[..],
        };
        let is_stalled = near.windows(2).any(|pair| pair[0].is_level_with(&pair[1], LEVEL));
        if let Some(point) = near.iter().find(|point| point.is_refused() && !is_stalled) {
            return End::Refused(point.value);
        }
        let mut solved = self.points.iter().filter(|point| point.reading().is_some());
        let best = match self.best() {
            Some(best) => solved.find(|point| point.shortfall() <= self.points[best].shortfall() + 1e-13),
            None => solved.next_back(),
        };
        End::Unmet(best.map(|point| point.value))
    }

    /// From a value that meets the target to the most wanted one.
    fn close_in(&mut self) -> Result<End> {
        let mut misses: Vec<f64> = Vec::new();
        loop {
            let index = self.first_meeting().expect("a value has met the target");
            let next = match index {
                0 if self.is_running_away() => return Ok(End::Unbounded(self.points[0].value)),
                0 => self.outward(BEFORE),
                _ if self.is_at_edge(self.points[index]) => None,
                _ => self.inside(self.points[index - 1], self.points[index], &mut misses),
            };
            match next.filter(|_| self.points.len() < MAX_TRIALS) {
                Some(value) => self.visit(value)?,
                None => return self.finish(index),
            }
        }
    }

    /// `misses` holds the least shortfall before each step since the last halving.
    fn inside(&mut self, outside: Point, meeting: Point, misses: &mut Vec<f64>) -> Option<f64> {
        let (a, b) = (outside.value, meeting.value);
        let mut nearest = self.points.clone();
        nearest.order_by(|a, b| a.shortfall().abs().total_cmp(&b.shortfall().abs()));
        let miss = nearest[0].shortfall().abs();
        let is_slow = misses.len() >= 8 || (misses.len() >= 2 && miss >= misses[misses.len() - 2] / 2.0);
        misses.push(miss);
        let is_inside = |value: &f64| (a.min(b)..=a.max(b)).contains(value);
        let choices = [&nearest[..nearest.len().min(3)], &nearest[..2], &[meeting, outside]];
        let aim = choices.into_iter().find_map(|points| self.crossing(points).filter(is_inside)).filter(|_| !is_slow);
        if aim.is_none() {
            misses.clear();
        }
        let blur = self.blur(meeting);
        // An aim at the edge itself would miss the safe side half of the time.
        let aim = aim.map_or_else(|| self.axis.middle(a, b), |aim| aim + self.direction * blur / 2.0);
        self.between(a, b, aim, if outside.is_refused() { REFUSAL_WIDTH * a.abs() } else { blur })
    }

    /// The distance over which the shortfall near a point changes by its error.
    fn blur(&self, point: Point) -> f64 {
        let rise = |other: &Point| (other.shortfall() - point.shortfall()).abs();
        let distinct = self.points.iter().filter(|other| rise(other).is_finite() && rise(other) > 4.0 * point.noise());
        let nearest = distinct.min_by(|a, b| rise(a).total_cmp(&rise(b)));
        nearest.map_or(0.0, |other| point.noise() / rise(other) * (other.value - point.value).abs())
    }

    /// Whether a real value is so near the edge that the errors leave nothing to gain.
    fn is_at_edge(&self, meeting: Point) -> bool {
        !self.axis.is_whole() && meeting.shortfall() > -meeting.noise() && self.blur(meeting) > 0.0
    }

    fn finish(&mut self, index: usize) -> Result<End> {
        let meeting = self.points[index];
        let toward_zero = self.direction > 0.0 && self.axis.end(-1.0) == 0.0;
        let is_last = match index.checked_sub(1).map(|before| self.points[before]) {
            None => meeting.value == self.axis.end(-self.direction) && !toward_zero,
            Some(before) => before.value == 0.0 && before.reading().is_none() && !self.axis.is_whole() && toward_zero,
        };
        if is_last {
            return Ok(End::Unbounded(meeting.value));
        }
        if self.is_at_edge(meeting) || self.points[..index].last().is_some_and(|point| point.is(Decision::Undecided)) {
            self.pass_doubt(meeting)?;
        }
        Ok(End::Met(self.points[self.first_meeting().unwrap_or(index)].value))
    }

    /// Looks for a value that surely fails, just past those that cannot be told.
    fn pass_doubt(&mut self, meeting: Point) -> Result<()> {
        let blur = self.blur(meeting);
        let mut distance = self.axis.unit(meeting.value).max(if self.axis.is_whole() { 0.0 } else { 4.0 * blur });
        for _ in 0..MAX_STEPS_PAST_DOUBT {
            let value = self.axis.rounded(meeting.value - self.direction * distance, blur);
            let reach = 0.0..=1.5 * distance;
            let mut near =
                self.points.iter().filter(|at| reach.contains(&((meeting.value - at.value) * self.direction)));
            if near.any(|at| at.reading().is_none() || at.is(Decision::Fails)) {
                break;
            }
            let is_new = self.points.iter().all(|point| point.value != value);
            if is_new && value >= self.axis.end(-1.0) && self.subject.is_valid(value) {
                self.visit(value)?;
            }
            distance *= 2.0;
        }
        Ok(())
    }
}

/// The valid whole number nearest to `value` and strictly between `low` and `high`, if one is near.
pub(super) fn nearest_whole(value: f64, low: f64, high: f64, mut is_valid: impl FnMut(f64) -> bool) -> Option<f64> {
    let others = (1..=MAX_SKIPPED).flat_map(|distance| [value + distance as f64, value - distance as f64]);
    [value].into_iter().chain(others).find(|&value| low < value && value < high && is_valid(value))
}

#[cfg(test)]
mod tests;
