//! Large chains at a time: the distribution is carried from tick to tick, once for all the times.
//!
//! Only a window of the states is visited, and the mass that is left outside it is counted as error. The walk ends
//! early once the distribution is within a factor of its limit in each state, as a stochastic matrix keeps it so.

use std::ops::Range;
use std::sync::Arc;

use super::effort::{Attempt, Effort, Meter, TICKS_PER_LOOK, Walk, require_room};
use super::masses::{Errors, Mass, Snapshot};
use super::ticks::{Count, Ticks};
use crate::error::Result;
use crate::markov::add_scaled;
use crate::markov::sparse::generator::line;
use crate::markov::sparse::rows::Rows;
use crate::number::{Number, Rational, Scalar, Wide};
use crate::order::Order;

/// Even when rare states are given up, probabilities from 2^this on get all their digits.
const ALWAYS_RESOLVED: f64 = -30.0;
/// A walk drops up to about 2^this masses, so each must be that much below the error that is allowed.
const DROPS: f64 = 32.0;
/// The cuts are less than this many bits above the floor of a float, if that floor is what limits them.
const NEAR_FLOOR: f64 = 20.0;

pub(super) struct Forward<'a> {
    pub ticks: &'a Arc<Ticks>,
    pub times: &'a [Rational],
    /// The long-run probability of each state.
    pub limit: &'a [Number],
    /// Sets of states whose probabilities must keep their digits.
    pub watched: &'a [Vec<usize>],
    /// Whether every state's is wanted too, while patience lasts.
    pub each_state: bool,
}

/// The distribution after some ticks.
struct Wave<S> {
    rows: Rows<S>,
    reach: Vec<Range<usize>>,
    /// Both are zero outside the window.
    masses: Vec<S>,
    spare: Vec<S>,
    window: Range<usize>,
    /// The sum of the earlier distributions, which is zero from `visited` on.
    visits: Vec<S>,
    visited: usize,
    /// Smaller masses are dropped from the edges of the window.
    negligible: S,
    lost: S,
}

/// For each position, the least position that it or a later one leads to, and the end of those that an earlier does.
fn reach(ticks: &Ticks) -> Vec<Range<usize>> {
    let targets = |position: usize| line(&ticks.outgoing, position).map(|(to, _)| to).chain([position]);
    let span =
        |position| targets(position).fold(position..position, |span, to| span.start.min(to)..span.end.max(to + 1));
    let mut reach: Vec<Range<usize>> = (0..ticks.len()).map(span).collect();
    for position in 1..ticks.len() {
        let mirrored = ticks.len() - 1 - position;
        reach[position].end = reach[position].end.max(reach[position - 1].end);
        reach[mirrored].start = reach[mirrored].start.min(reach[mirrored + 1].start);
    }
    reach
}

impl<S: Mass> Wave<S> {
    fn new(ticks: &Ticks) -> Self {
        let zeros = vec![S::zero(); ticks.len()];
        Self {
            rows: ticks.rows(&ticks.incoming),
            reach: reach(ticks),
            masses: ticks.start(),
            spare: zeros.clone(),
            window: 0..ticks.start.len(),
            visits: zeros,
            visited: 0,
            negligible: S::of(&Wide::exp2(S::FLOOR)),
            lost: S::zero(),
        }
    }

    /// Returns the work done.
    fn tick(&mut self) -> usize {
        let old = self.window.clone();
        let mut new = self.reach[old.start].start..self.reach[old.end - 1].end;
        let (work, floor) = (self.rows.entries_in(new.clone()) + new.len(), S::of(&Wide::exp2(S::FLOOR)));
        let Self { rows, masses, spare, visits, lost, negligible, .. } = self;
        S::vectorised(
            #[inline(always)]
            || {
                rows.products(new.clone(), masses, spare);
                for (sum, mass) in visits[old.clone()].iter_mut().zip(&mut masses[old.clone()]) {
                    *sum += std::mem::replace(mass, S::zero());
                }
                if S::FLOOR.is_finite() {
                    let (mut dropped, floor) = (0_usize, floor.to_f64());
                    for mass in &mut spare[new.clone()] {
                        let size = mass.to_f64();
                        dropped += usize::from(size < floor && size > 0.0);
                        *mass = if size < floor { S::zero() } else { mass.clone() };
                    }
                    *lost += S::from_f64(dropped as f64 * floor);
                }
            },
        );
        std::mem::swap(masses, spare);
        while new.len() > 1 && masses[new.start] <= *negligible {
            *lost += std::mem::replace(&mut masses[new.start], S::zero());
            new.start += 1;
        }
        while new.len() > 1 && masses[new.end - 1] <= *negligible {
            *lost += std::mem::replace(&mut masses[new.end - 1], S::zero());
            new.end -= 1;
        }
        (self.visited, self.window) = (self.visited.max(old.end), new);
        work
    }

    /// The mass that lies further than `share` of the limit from it.
    fn distance(&self, limit: &[S], share: &S) -> S {
        let beyond = |(mass, limit): (&S, &S)| ((mass.clone() - limit).abs() - limit.clone() * share).larger(S::zero());
        self.masses.iter().zip(limit).map(beyond).sum()
    }
}

/// The Poisson mixture for one time, so far.
struct Mixture<S> {
    count: Count,
    /// Of the distributions, and of the visits. They are empty until a weight counts.
    sums: [Vec<S>; 2],
    /// The weights that were too small to count.
    skipped: Wide,
}

impl<S: Mass> Mixture<S> {
    /// Returns the work done.
    fn add(&mut self, wave: &Wave<S>) -> usize {
        let weight = S::of(&self.count.weight);
        let counts = weight > wave.negligible;
        if counts {
            self.sums.iter_mut().for_each(|sum| sum.resize(wave.masses.len(), S::zero()));
            let [distribution, visits] = &mut self.sums;
            S::vectorised(
                #[inline(always)]
                || {
                    add_scaled(&mut distribution[wave.window.clone()], &weight, &wave.masses[wave.window.clone()]);
                    add_scaled(&mut visits[..wave.visited], &weight, &wave.visits[..wave.visited]);
                },
            );
        } else {
            // Beyond the mean, a weight counts for more of the visits than of the distribution.
            self.skipped += if self.count.is_past_mean() { self.count.rest() } else { self.count.weight.clone() };
        }
        self.count.advance();
        // These loops are dense, and so several times as fast as a sparse one.
        usize::from(counts) * (wave.window.len() + wave.visited) / 3
    }
}

/// log₂ of the least value that must keep its digits.
struct Wanted {
    watched: Vec<Vec<usize>>,
    each_state: bool,
}

impl Wanted {
    fn least<S: Mass>(&self, values: &[S]) -> f64 {
        let of_set = |set: &Vec<usize>| set.iter().filter_map(|&position| values.get(position)).sum::<S>().log2();
        match values.iter().filter(|_| self.each_state).reduce(|a, b| if b < a { b } else { a }) {
            Some(least) => least.log2(),
            None => self.watched.iter().map(of_set).fold(ALWAYS_RESOLVED, f64::min),
        }
    }
}

impl Forward<'_> {
    fn wanted(&self) -> Wanted {
        let positions = |set: &Vec<usize>| set.iter().filter_map(|&state| self.ticks.position(state)).collect();
        let watched = self.watched.iter().map(positions).filter(|set: &Vec<usize>| !set.is_empty()).collect();
        Wanted { watched, each_state: self.each_state }
    }

    fn limits(&self) -> impl Iterator<Item = &Number> {
        self.ticks.states.iter().map(|&state| &self.limit[state])
    }

    /// log₂ of the worst relative error in the limit.
    fn limit_error(&self) -> f64 {
        self.limits().map(Number::log10_relative_error).fold(f64::MIN, f64::max) * std::f64::consts::LOG2_10
    }

    /// Adds the ticks still to come to a distribution and its visits, once the wave has settled after these `visits`.
    fn add_settled(&self, count: &Count, visits: &dyn Fn(usize) -> Wide, span: &mut [Vec<Wide>; 2]) {
        let (share, further) = count.beyond();
        for (at, limit) in self.limits().enumerate() {
            let limit: Wide = limit.to_real();
            span[0][at].add_product(&share, &limit);
            span[1][at] += &share * visits(at) + &further * limit;
        }
    }
}

impl Walk for Forward<'_> {
    type Result = Vec<Snapshot>;

    fn run<S: Mass>(&self, effort: Effort) -> Result<Option<Attempt<Vec<Snapshot>>>> {
        let ticks = self.ticks;
        let bytes = ticks.work() * (S::bytes() + 20.0)
            + (ticks.len() * (2 * self.times.len() + 5)) as f64 * (S::bytes() + Wide::bytes());
        require_room(effort.budget, bytes, ticks.len())?;
        let (mut wanted, limit_error) = (self.wanted(), self.limit_error());
        let limit: Vec<S> = self.limits().map(|limit| S::of(&limit.to_real())).collect();
        let mixture =
            |time| Mixture { count: ticks.count_by(time), sums: [Vec::new(), Vec::new()], skipped: Wide::zero() };
        let mut open: Vec<(usize, Mixture<S>)> = self.times.iter().map(mixture).enumerate().collect();
        let needed = open.iter().map(|(_, mixture)| mixture.count.mean.to_f64()).fold(0.0, f64::max);
        let (mut wave, mut meter) = (Wave::<S>::new(ticks), Meter::new(effort));
        let (per_tick, tolerance) = (ticks.roundings(&ticks.incoming), -effort.goal_bits - 2.0);
        let (mut finished, mut ticks_for_range, mut rounding) = (Vec::new(), None, f64::NEG_INFINITY);
        for tick in 1.. {
            let mixed: usize = open.iter_mut().map(|(_, mixture)| mixture.add(&wave)).sum();
            meter.count::<S>(mixed + wave.tick(), open.len());
            let is_due = |mixture: &Mixture<S>| ticks.is_discrete && mixture.count.is_past_mean();
            if tick % TICKS_PER_LOOK != 0 && !open.iter().any(|(_, mixture)| is_due(mixture)) {
                continue;
            }
            meter.count::<S>(4 * ticks.len(), 0);
            rounding = ((tick + 1) as f64 * per_tick).log2() + S::round_off();
            wanted.each_state &= meter.seconds < effort.patience;
            if !wanted.each_state && meter.seconds >= effort.patience {
                let least = wanted.least(&wave.masses).min(wanted.least(&limit));
                wave.negligible = S::of(&Wide::exp2((least + tolerance - DROPS).max(S::FLOOR)));
            }
            // Rounding keeps the masses from coming any nearer to the limit than it allows.
            let nearness = Wide::exp2(tolerance.max(rounding - 3.0).max(limit_error + 1.0));
            let distance = wave.distance(&limit, &S::of(&nearness)).wide();
            let is_small = |error: &Wide, least: f64| {
                error.log2() <= (least + tolerance).max(S::FLOOR.max(2.0 * Number::VANISHING_LOG2) + NEAR_FLOOR)
            };
            let has_settled = is_small(&distance, wanted.least(&limit));
            let least_of = |mixture: &Mixture<S>| {
                wanted.least(&mixture.sums[0]).min(wanted.least(&mixture.sums[1]) - mixture.count.mean.log2())
            };
            let is_done = |(_, mixture): &mut (usize, Mixture<S>)| match mixture.count.is_past_mean() {
                true => mixture.count.rest().log2() <= tolerance && is_small(&mixture.count.rest(), least_of(mixture)),
                false => has_settled,
            };
            for (index, Mixture { count, sums, skipped }) in open.extract_if(.., is_done) {
                let widened =
                    |sum: Vec<S>| (0..ticks.len()).map(move |at| sum.get(at).map_or_else(Wide::zero, S::wide));
                let mut span: [Vec<Wide>; 2] = sums.map(|sum| widened(sum).collect());
                // A weight times a mass may underflow.
                let underflow = if ticks.is_discrete { Wide::zero() } else { Wide::exp2(S::FLOOR) };
                let absolute = wave.lost.wide() + skipped + underflow;
                let mut errors = Errors { relative: Wide::exp2(rounding), absolute };
                if count.is_past_mean() {
                    errors.absolute += count.rest();
                } else {
                    self.add_settled(&count, &|at| wave.visits[at].wide(), &mut span);
                    errors.relative += &nearness * Wide::from_f64(1.1) + Wide::exp2(limit_error.max(-1e6) + 1.0);
                    errors.absolute += &distance + Wide::exp2(S::FLOOR);
                }
                if count.mean.is_positive() && errors.absolute.log2() > wanted.least(&span[0]) + tolerance + 1.0 {
                    let is_transient = self.limits().any(Number::is_zero);
                    let fewest = if is_transient { needed } else { tick as f64 }.max(ticks.depth as f64);
                    ticks_for_range = Some(fewest);
                }
                finished.push((index, Snapshot::rounded(ticks, &count.mean, span, errors)));
            }
            if open.is_empty() {
                break;
            }
            if !meter.goes_on(tick, needed, distance.log2())? {
                return Ok(None);
            }
        }
        finished.order_by_key(|(index, _)| *index);
        let result = finished.into_iter().map(|(_, snapshot)| snapshot).collect();
        Ok(Some(Attempt { result, work: meter.work, rounding: rounding + 1.0, ticks_for_range }))
    }
}
