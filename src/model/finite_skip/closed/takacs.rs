//! GI/M/k with or without a room, for gaps that take finitely many values: constant ones, a table, or a trace.
//!
//! The number that an arrival finds rises by at most one from arrival to arrival (Takács 1962). So each level follows
//! from those above it, by the balance of crossings. Within a gap, jobs leave at the ticks of a Poisson clock.

use super::lifetime::Lifetime;
use super::line::Line;
use super::quantile::decayed;
use super::report::Waits;
use super::totals::{Adder, Precision, Totals};
use crate::dist::Law;
use crate::error::{Error, Result};
use crate::markov::dot;
use crate::model::require_stable;
use crate::number::{Extended, Float, Number, Rational, Real, Scalar, Wide};

/// A model that would take longer is left to the general method.
const MAX_SECONDS: f64 = 60.0;
/// A tail sums at most so many ticks.
const MAX_TAIL_TICKS: f64 = 2e7;

pub(super) type Solved = (Totals<Number>, Box<dyn Waits>);

/// None if the gaps have a density, if jobs give up, or if the sums are too long.
pub(super) fn solve(line: &Line, gaps: &Law) -> Result<Option<Solved>> {
    let context = line.context;
    if line.top.is_none() && line.patience.is_none() {
        require_stable(&line.queue.flow.load, &Number::one(), "this queue")?;
    }
    let law = Lifetime::new(gaps, context).ok().filter(|law| !law.pieces.has_density() && line.patience.is_none());
    let Some(law) = law else { return Ok(None) };
    let clock = line.highest_rate();
    let stretch = &clock / (gaps.mean(context.law_bits()).middle() * &line.arrival_rate);
    let gaps: Vec<_> = law.masses().map(|(gap, prob)| (gap * &stretch, prob)).collect();
    let (longest, levels) = (gaps[gaps.len() - 1].0.to_f64(), line.top.unwrap_or(line.servers) as f64);
    let bits = (context.accuracy.goal_bits() + 60) as f64;
    let mut ticks = longest + (2.0 * longest * bits).sqrt() + bits / 3.0;
    loop {
        let precision = Precision::new(levels * ticks + gaps.len() as f64, levels, context);
        if precision.seconds(ticks * (5.0 * levels + 2.0 * gaps.len() as f64)) > MAX_SECONDS {
            return Ok(None);
        }
        context.budget.require(200.0 * (levels + 4.0 * ticks), || format!("a chain of {levels} levels"))?;
        let chain = Chain { line, gaps: &gaps, clock: &clock, ticks: ticks as usize, precision };
        let solved = if precision.fits_extended() {
            chain.solve::<Extended>()
        } else {
            precision.in_wide(|| chain.solve::<Wide>())
        };
        if let Some(solved) = solved? {
            return Ok(Some(solved));
        }
        ticks *= 1.5;
    }
}

struct Chain<'a> {
    line: &'a Line<'a>,
    /// The mean number of ticks in each gap, and its probability.
    gaps: &'a [(Rational, Rational)],
    clock: &'a Rational,
    /// More ticks in one gap are left out.
    ticks: usize,
    precision: Precision,
}

impl Chain<'_> {
    /// The chances of exactly 0, 1, … ticks in a gap, and of more.
    fn tick_counts<S: Float>(&self) -> Result<[Vec<S>; 2]> {
        let mut exactly = vec![S::zero(); self.ticks + 1];
        let inverses: Vec<S> = (1..=self.ticks + 1).map(|count| S::one() / S::from_usize(count)).collect();
        for (mean, prob) in self.gaps {
            self.line.context.budget.check()?;
            let none = Wide::with_bits(self.precision.bits + 40, || (-Wide::from_rational(mean)).exp());
            let (mut term, mean) = (S::of(&none) * S::from_rational(prob), S::from_rational(mean));
            for (sum, inverse) in exactly.iter_mut().zip(&inverses) {
                *sum += &term;
                term = term * &mean * inverse;
            }
        }
        let mut more = vec![S::zero(); self.ticks];
        let mut sum = S::zero();
        for count in (0..self.ticks).rev() {
            sum += &exactly[count + 1];
            more[count] = sum.clone();
        }
        Ok([exactly, more])
    }

    /// The root σ < 1 of σ = E[exp(−c (1 − σ) gap)]. Newton's method rises to it from 0.
    fn ratio(&self) -> Result<Wide> {
        let slack = (Number::one() - &self.line.queue.flow.load).middle();
        let spare = 2 * -slack.log2() as usize + 64;
        Wide::with_bits(self.precision.bits + spare + 32, || {
            let share = &self.line.full_rate / self.clock;
            let in_floats = |(mean, prob): &(Rational, Rational)| [&(mean * &share), prob].map(Wide::from_rational);
            let (gaps, mut ratio) = (self.gaps.iter().map(in_floats).collect::<Vec<_>>(), Wide::zero());
            loop {
                self.line.context.budget.check()?;
                let (mut image, mut slope, rest) = (Wide::zero(), Wide::zero(), Wide::one() - &ratio);
                for [completions, prob] in &gaps {
                    let term = (-(completions * &rest)).exp() * prob;
                    slope += &term * completions;
                    image += term;
                }
                let step = (image - &ratio) / (Wide::one() - slope);
                ratio += &step;
                if step <= ratio.clone().smaller(rest).scaled(-(self.precision.bits as i64) - 48) {
                    return Ok(ratio);
                }
            }
        })
    }

    /// None if the ticks that are left out matter.
    fn solve<S: Float>(&self) -> Result<Option<Solved>> {
        let (line, [exactly, more]) = (self.line, self.tick_counts::<S>()?);
        let (completions, negligible) =
            (line.completions::<Rational>(), S::one().scaled(-(self.precision.bits as i64)));
        // The chances that a tick takes a job, and that it does not.
        let chances = |jobs: usize| {
            let leaves = completions.with(jobs) / self.clock;
            [S::from_rational(&leaves), S::from_rational(&(Rational::one() - leaves))]
        };
        let powers = |base: &S| -> Vec<S> {
            std::iter::successors(Some(S::one()), |power| Some(power.clone() * base)).take(self.ticks).collect()
        };
        // The ticks spent in a level during a gap, from the weight of being there after each.
        let spent = |present: &[S]| {
            let sum = dot(&more, present);
            (more[self.ticks - 1].clone() * &present[self.ticks - 1] <= sum.clone() * &negligible).then_some(sum)
        };

        let ratio = line.top.is_none().then(|| self.ratio()).transpose()?;
        let top = line.top.unwrap_or(line.servers);
        let ([mut leaves, mut stays], mut found) = (chances(top), vec![S::zero(); top + 1]);
        let mut staying = powers(&stays);
        let mut none_leaves = dot(&exactly[..self.ticks], &staying);
        let mut present = match &ratio {
            Some(ratio) => powers(&(S::of(ratio) * &leaves + &stays)),
            None => staying.clone(),
        };
        let Some(at_top) = spent(&present) else { return Ok(None) };
        (found[top - 1], found[top]) = (at_top * &leaves, none_leaves.clone());
        for jobs in (0..top).rev() {
            if jobs % 256 == 0 {
                self.line.context.budget.check()?;
            }
            let falls = leaves.clone();
            if jobs < line.servers {
                [leaves, stays] = chances(jobs);
                staying = powers(&stays);
                none_leaves = dot(&exactly[..self.ticks], &staying);
            }
            let mut from_above = S::zero();
            for weight in &mut present {
                let next = from_above.clone() * &stays + weight.clone() * &falls;
                *weight = std::mem::replace(&mut from_above, next);
            }
            if jobs > 0 {
                let Some(passing) = spent(&present) else { return Ok(None) };
                found[jobs - 1] = passing * &leaves / &none_leaves;
                present.iter_mut().zip(&staying).for_each(|(weight, own)| weight.add_product(&found[jobs - 1], own));
            }
        }
        let Some(empty) = spent(&present) else { return Ok(None) };
        Ok(Some(self.totals(empty, &found, ratio)))
    }

    /// From the ticks in the empty system, and the arrivals that find each level.
    fn totals<S: Float>(&self, empty: S, found: &[S], ratio: Option<Wide>) -> Solved {
        let (line, precision, mut adder) = (self.line, self.precision, Adder::<S>::new(self.line));
        let arrival_rate = S::from_rational(&line.arrival_rate);
        let mut time = empty * &arrival_rate / S::from_rational(self.clock);
        for (jobs, arrivals) in found.iter().enumerate() {
            adder.add_time(jobs, &time);
            if jobs < line.servers || ratio.is_none() {
                time = adder.add_arrivals(jobs, arrivals) * arrivals * &arrival_rate;
            }
        }
        let mut totals = adder.totals.map(|sum| precision.number(sum));
        let Some(ratio) = ratio else {
            let waiting = found[line.servers..found.len() - 1].iter().map(S::wide).collect();
            return (totals, Box::new(Listed { waiting, rate: line.full_rate.clone(), precision }));
        };
        // From the last open level on, each is σ times the one below, and the wait is exponential.
        let slack = Rational::one() - ratio.to_rational();
        let (ratio, rate) = (precision.number(&ratio), &line.full_rate * &slack);
        let joining = precision.number(&found[line.servers - 1]) * &ratio / Number::exact(slack);
        totals.wait = &joining / Number::from(&rate);
        totals.served_wait = totals.wait.clone();
        totals.wait_square = &totals.wait * Number::exact(2) / Number::from(&rate);
        totals.start_later = joining.clone();
        let mut level = totals.at_servers.clone();
        for _ in line.servers..self.line.context.options.distribution.unwrap_or(0) {
            level *= &ratio;
            totals.levels.push(level.clone());
        }
        (totals, Box::new(Exponential { joining, rate, bits: self.line.context.law_bits() }))
    }
}

struct Exponential {
    joining: Number,
    rate: Rational,
    bits: usize,
}

impl Waits for Exponential {
    fn waiting(&self, time: &Rational, joining: &Number) -> Result<Number> {
        Ok(decayed(&(&self.rate * time), self.bits) * joining)
    }

    fn started(&self, time: &Rational, ending: Option<&Rational>) -> Result<Number> {
        let ending = ending.cloned().unwrap_or_else(Rational::zero);
        let [waits, lasts] = [&self.rate, &ending].map(|rate| decayed(&(rate * time), self.bits));
        if ending == self.rate {
            return Ok(waits * Number::exact(ending * time) * &self.joining);
        }
        Ok((lasts - waits) * Number::exact(&self.rate / (&self.rate - ending)) * &self.joining)
    }
}

/// The arrivals that find 0, 1, … jobs waiting. Each waits for one completion more than that.
struct Listed {
    waiting: Vec<Wide>,
    rate: Rational,
    precision: Precision,
}

impl Listed {
    /// The mean of a weight over the number of completions by `time`. From the end of the list on, it does not rise.
    fn over_completions(&self, time: &Rational, ends: bool, mut weight: impl FnMut(usize) -> Wide) -> Result<Number> {
        let (mean, bits) = (&self.rate * time, self.precision.bits);
        let beyond = if ends { 0.0 } else { mean.to_f64() + (2.0 * bits as f64 * mean.to_f64()).sqrt() + bits as f64 };
        if beyond > MAX_TAIL_TICKS {
            return Err(Error::limit("the tail reaches too far for this model").with_cure("ask for a shorter time"));
        }
        let sum = Wide::with_bits(bits + 40, || {
            let (mut sum, mut term, mean) = (Wide::zero(), Wide::one(), Wide::from_rational(&mean));
            for count in 0..self.waiting.len() + beyond as usize {
                sum += weight(count) * &term;
                term = term * &mean / Wide::from_usize(count + 1);
            }
            sum
        });
        Ok(self.precision.number(&sum) * decayed(&mean, bits))
    }
}

impl Waits for Listed {
    fn waiting(&self, time: &Rational, _: &Number) -> Result<Number> {
        let mut at_least = self.waiting.clone();
        Wide::with_bits(self.precision.bits + 40, || {
            (1..at_least.len()).rev().for_each(|place| at_least[place - 1] = &at_least[place - 1] + &at_least[place]);
        });
        self.over_completions(time, true, |count| at_least[count].clone())
    }

    fn started(&self, time: &Rational, ending: Option<&Rational>) -> Result<Number> {
        let spared = ending.map_or_else(Rational::one, |ending| Rational::one() - ending / &self.rate);
        let (spared, mut started) =
            (Wide::with_bits(self.precision.bits + 40, || Wide::from_rational(&spared)), Wide::zero());
        self.over_completions(time, false, |count| {
            let next = &started * &spared + self.waiting.get(count).cloned().unwrap_or_else(Wide::zero);
            std::mem::replace(&mut started, next)
        })
    }
}
