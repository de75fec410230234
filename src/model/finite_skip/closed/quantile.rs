//! The time at which a tail falls to a level, with an error that the tail's own values prove.

use crate::error::{Error, Result};
use crate::model::Context;
use crate::number::{Number, Rational, Real, Scalar, Wide};

/// A probability below 2^this is reported as zero, with an error.
pub(super) const FLOOR_BITS: i64 = -1 << 27;
/// log₂ of that error, which is short enough to print.
pub(super) const FLOOR_ERROR_BITS: i64 = -100_000;
/// A tail that agrees with the level to so many digits at time 0 is taken to equal it.
const TIE_DIGITS: f64 = 24.0;
/// Enough to halve a bracket down to the 3,400 bits of 1,000 digits.
const MAX_STEPS: usize = 5000;

pub(super) struct Tail<'a> {
    pub at: &'a dyn Fn(&Rational) -> Result<Number>,
    /// It is continuous but for these, which ascend.
    pub jumps: &'a [Rational],
    /// The search for a quantile starts here.
    pub scale: Number,
}

/// e^−`power`.
pub(super) fn decayed(power: &Rational, bits: usize) -> Number {
    if power.is_zero() {
        return Number::one();
    }
    if power.to_f64() > -FLOOR_BITS as f64 {
        return Number::ball(Wide::zero(), Wide::one().scaled(FLOOR_ERROR_BITS), bits);
    }
    let value = Wide::with_bits(bits + 48, || (-Wide::from_rational(power)).exp());
    Number::ball(value.clone(), value.scaled(-(bits as i64)), bits + 10)
}

/// A tail at one time, over the level.
struct Reading {
    time: Wide,
    ratio: Number,
}

impl Reading {
    /// Whether the tail is above the level, if its error lets that be told.
    fn is_above(&self) -> Option<bool> {
        let excess = &self.ratio - Number::one();
        let middle: Wide = excess.to_real();
        (excess.fraction().is_some() || middle.abs() > excess.radius()).then(|| middle.is_positive())
    }

    fn log(&self) -> Option<Wide> {
        Some(self.ratio.to_real::<Wide>()).filter(Wide::is_positive).map(|ratio| ratio.ln())
    }
}

/// The least time at which `tail` is at most 1 − `probability`.
pub(super) fn quantile(tail: &Tail, probability: &Rational, context: &Context) -> Result<Number> {
    let (level, bits) = (Number::exact(Rational::one() - probability), context.accuracy.goal_bits() + 4);
    let at = |time: &Rational| Ok(Reading { time: Wide::from_rational(time), ratio: (tail.at)(time)? / &level });
    Wide::with_bits(bits + 64, || {
        let mut low = at(&Rational::zero())?;
        if low.is_above().map_or(low.ratio.log10_relative_error() < -TIE_DIGITS, |is_above| !is_above) {
            return Ok(Number::zero());
        }
        let (mut jumps, mut landing) = (tail.jumps, None);
        while !jumps.is_empty() {
            let (before, [jump, after @ ..]) = jumps.split_at(jumps.len() / 2) else { break };
            let reading = at(jump)?;
            if reading.is_above() == Some(true) {
                (low, jumps) = (reading, after);
            } else {
                (landing, jumps) = (Some((jump, reading)), before);
            }
        }
        let mut high = None;
        if let Some((jump, landed)) = landing {
            let before = at(&(jump - jump.scaled(-(bits as i64) - 8)))?;
            if before.is_above() == Some(true) && landed.is_above() == Some(false) {
                let is_exact = before.ratio.fraction().is_some();
                return Ok(if is_exact { jump.into() } else { Number::approximately(jump, bits + 6) });
            }
            high = Some(before);
        }
        let at = |time: Wide| at(&time.to_rational());
        let time = crossing(&at, low, high, tail.scale.to_real(), bits)?;
        let mut error = time.scaled(-(bits as i64));
        for _ in 0..MAX_STEPS {
            let is_later = error >= time || at(&time - &error)?.is_above() == Some(true);
            if is_later && at(&time + &error)?.is_above() == Some(false) {
                return Ok(Number::ball(time, error, bits + 64));
            }
            error = error.scaled(3);
        }
        Err(Error::accuracy("a quantile cannot be told from the times around it"))
    })
}

/// False position on the logarithm of the tail, in the Illinois form (Dowell and Jarratt 1971).
fn crossing(
    at: &dyn Fn(Wide) -> Result<Reading>,
    mut low: Reading,
    mut high: Option<Reading>,
    scale: Wide,
    bits: usize,
) -> Result<Wide> {
    // How often in a row each end has stayed.
    let mut stayed = [0, 0];
    for _ in 0..MAX_STEPS {
        let time = match &high {
            None => low.time.scaled(1 + stayed[1] / 8).larger(scale.clone()),
            Some(high) if &high.time - &low.time <= high.time.scaled(-(bits as i64) - 2) => {
                return Ok(high.time.clone());
            }
            Some(high) => {
                let weight = |end: &Reading, stays: i64| Some(end.log()?.abs().scaled(-(stays - 1).max(0).pow(2)));
                let share =
                    weight(&low, stayed[0]).zip(weight(high, stayed[1])).map(|(low, high)| &low / (high + &low));
                let share = share.filter(|share| share.is_positive() && *share < Wide::one());
                (&high.time - &low.time) * share.unwrap_or_else(|| Wide::from_f64(0.5)) + &low.time
            }
        };
        let reading = at(time)?;
        match reading.is_above() {
            Some(true) => (low, stayed) = (reading, [0, stayed[1] + 1]),
            Some(false) => (high, stayed) = (Some(reading), [stayed[0] + 1, 0]),
            None => return Ok(reading.time),
        }
    }
    Err(Error::accuracy("the search for a quantile did not converge"))
}
