//! The probability of reaching a target by a distant time, in a large chain.
//!
//! Such a chain is not near its limit until long after, but it soon forgets its start. So each state's chances of
//! living k more ticks, and of then ending, are carried backwards. The least and the greatest quotient of the two
//! bound the hazard at every later tick, and the walk ends when they meet.

use super::effort::{Attempt, Effort, Meter, TICKS_PER_LOOK, Walk, require_room};
use super::masses::{Errors, Mass};
use super::ticks::{Count, Ticks};
use crate::error::Result;
use crate::markov::dot;
use crate::number::{Number, Rational, Real, Scalar, Wide};

/// A state whose chance of living is less than this many bits above the floor of the floats counts as error.
const NEAR_FLOOR: f64 = 100.0;

pub(super) struct Hazard<'a> {
    pub ticks: &'a Ticks,
    pub times: &'a [Rational],
    /// The positions of the target and, if there is one, of the other sink.
    pub sinks: Vec<usize>,
}

/// The least and the greatest hazard.
fn quotients<S: Mass>(ending: &[S], living: &[S]) -> [Wide; 2] {
    let floor = S::of(&Wide::exp2(S::FLOOR + NEAR_FLOOR));
    let quotients = ending.iter().zip(living).filter(|(_, living)| **living > floor);
    let (least, greatest) = quotients.fold((S::one(), S::zero()), |(least, greatest), (ending, living)| {
        let quotient = ending.clone() / living;
        (least.smaller(quotient.clone()), greatest.larger(quotient))
    });
    [least.smaller(greatest.clone()).wide(), greatest.wide()]
}

/// Bounds on the mean number of further ticks that are lived under a constant `hazard`.
///
/// With k ticks gone, it is E[1 − (1 − h)^(N − k); N ≥ k] / h. The mean over all N has a closed form, and Chernoff's
/// bound covers the difference.
fn further_ticks(count: &Count, hazard: &Wide) -> [Wide; 2] {
    let (ticks, surviving) = (Wide::from_usize(count.ticks), &count.mean * (Wide::one() - hazard));
    if count.is_past_mean() || *hazard >= Wide::one() || (!count.is_fixed && surviving <= ticks) {
        return [Wide::zero(), count.mean.clone()];
    }
    let log_living = (-hazard).ln_1p();
    let exponent = if count.is_fixed {
        (&count.mean - &ticks) * log_living
    } else {
        -(&count.mean * hazard) - &ticks * log_living
    };
    let mean = if hazard.is_zero() { &count.mean - &ticks } else { -exponent.exp_m1() / hazard };
    let early = match count.is_fixed {
        true => Wide::zero(),
        false => (-(&surviving - &ticks).powi(2) / surviving.scaled(1)).larger(Wide::from_f64(-1e6)).exp() * ticks,
    };
    [mean.clone(), mean + early]
}

/// The walk after some ticks.
struct Look {
    tick: usize,
    /// The probabilities of having entered the target, and no sink.
    reached: Wide,
    alive: Wide,
    /// The least and the greatest hazards.
    into_target: [Wide; 2],
    into_any: [Wide; 2],
    /// log₂ of the relative rounding error, and of the least mass that is kept.
    rounding: f64,
    floor: f64,
}

impl Look {
    /// Moves the `open` times whose bounds have met to the result. Gives log₂ of the widest gap that is left.
    fn close(&self, open: &mut Vec<(usize, (Count, Wide))>, tolerance: f64, attempt: &mut Attempt<Vec<Number>>) -> f64 {
        let Self { tick, ref reached, ref alive, ref into_target, ref into_any, rounding, floor } = *self;
        let mut distance = f64::NEG_INFINITY;
        open.retain(|(index, (count, sum))| {
            let [low, high] = if count.is_past_mean() {
                [sum.clone(), sum + count.rest()]
            } else {
                let so_far = sum + count.beyond().0 * reached;
                let later = |side: usize| &into_target[side] * &further_ticks(count, &into_any[1 - side])[side];
                [0, 1].map(|side| &so_far + alive * later(side).smaller(Wide::one()))
            };
            let (gap, underflow) = ((high - &low).abs(), Wide::exp2(floor + NEAR_FLOOR + 2.0));
            let underflow = underflow * (&count.mean + Wide::from_usize(tick)) * Wide::from_usize(tick);
            if gap.log2() > low.log2() + tolerance.max(rounding - 3.0) && gap > underflow {
                distance = distance.max(gap.log2());
                return true;
            }
            if count.mean.is_positive() && underflow.log2() > low.log2() + tolerance {
                attempt.ticks_for_range = Some(3.0 * tick as f64);
            }
            // The chance of living and both hazards are rounded, and a hazard is a quotient of two chances.
            let rounded = Wide::exp2(rounding) * Wide::from_usize(5);
            let errors = match gap <= underflow {
                true => Errors { relative: rounded, absolute: gap + underflow },
                false => Errors { relative: rounded + &gap / low.clone().larger(gap.clone()), absolute: underflow },
            };
            attempt.result[*index] = errors.around(low, &Wide::one());
            false
        });
        distance
    }
}

impl Walk for Hazard<'_> {
    type Result = Vec<Number>;

    fn run<S: Mass>(&self, effort: Effort) -> Result<Option<Attempt<Vec<Number>>>> {
        let (ticks, states) = (self.ticks, self.ticks.len());
        let bytes = ticks.work() * (S::bytes() + 20.0) + 5.0 * states as f64 * S::bytes();
        require_room(effort.budget, bytes, states)?;
        let (rows, start) = (ticks.rows::<S>(&ticks.outgoing), &ticks.start::<S>()[..ticks.start.len()]);
        let marks = |set: &[usize]| -> Vec<S> { (0..states).map(|at| S::from_f64(set.contains(&at).into())).collect() };
        let living: Vec<S> = marks(&self.sinks).into_iter().map(|ended| S::one() - ended).collect();
        let entering = |set: Vec<S>| -> Vec<S> { (0..states).map(|at| rows.dot(at, &set) * &living[at]).collect() };
        // From each state: the chance of living through the ticks so far, of then entering the target, and any sink.
        let mut chances = vec![living.clone()];
        chances.extend((1..=self.sinks.len()).map(|count| entering(marks(&self.sinks[..count]))));
        let mut reached = dot(start, &marks(&self.sinks[..1])[..start.len()]);
        let mut open: Vec<_> = self.times.iter().map(|time| (ticks.count_by(time), Wide::zero())).enumerate().collect();
        let needed = open.iter().map(|(_, (count, _))| count.mean.to_f64()).fold(0.0, f64::max);
        let (mut spare, mut meter, floor) = (living, Meter::new(effort), S::of(&Wide::exp2(S::FLOOR)).to_f64());
        let (per_tick, tolerance) = (ticks.roundings(&ticks.outgoing), -effort.goal_bits - 2.0);
        let result = vec![Number::zero(); open.len()];
        let mut attempt = Attempt { result, work: 0.0, rounding: 0.0, ticks_for_range: None };
        for tick in 1.. {
            for (_, (count, sum)) in &mut open {
                sum.add_product(&count.weight, &reached.wide());
                count.advance();
            }
            reached += dot(start, &chances[1][..start.len()]);
            for chances in &mut chances {
                S::vectorised(
                    #[inline(always)]
                    || {
                        rows.products(0..states, chances, &mut spare);
                        for chance in &mut spare {
                            *chance = if chance.to_f64() < floor { S::zero() } else { chance.clone() };
                        }
                    },
                );
                std::mem::swap(chances, &mut spare);
            }
            meter.count::<S>(chances.len() * ticks.work() as usize, 2 * open.len());
            if tick % TICKS_PER_LOOK != 0 {
                continue;
            }
            let rounding = (tick as f64 * per_tick + start.len() as f64 + 3.0).log2() + S::round_off();
            let (reached, alive) = (reached.wide(), dot(start, &chances[0][..start.len()]).wide());
            let [into_target, into_any] = [1, chances.len() - 1].map(|lane| quotients(&chances[lane], &chances[0]));
            let look = Look { tick, reached, alive, into_target, into_any, rounding, floor: S::FLOOR };
            let distance = look.close(&mut open, tolerance, &mut attempt);
            (attempt.work, attempt.rounding) = (meter.work, rounding + 3.0);
            if open.is_empty() {
                break;
            }
            if !meter.goes_on(tick, needed, distance)? {
                return Ok(None);
            }
        }
        Ok(Some(attempt))
    }
}
