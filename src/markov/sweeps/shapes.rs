//! The shapes of all levels, and what a sweep does to them.

use super::band::{Band, Note, Row};
use super::levels::{SweepPlan, Swept, SweptLevels};
use crate::budget::{Budget, describe_count};
use crate::error::Result;
use crate::markov::{Occupancy, ScaledVector, total};
use crate::number::{Real, Scaled};

/// The repeating levels are swept N at a time.
pub(super) struct Shapes<'a, S, C, const N: usize> {
    chain: &'a C,
    boundary: Band<'a, S, C, 1>,
    repeating: Band<'a, S, C, N>,
}

fn states<S>(chain: &impl SweptLevels<S>, top: usize) -> f64 {
    (0..=top).map(|level| chain.phases(level) as f64).sum()
}

fn require<S: Real>(chain: &impl SweptLevels<S>, top: usize, plan: &SweepPlan, budget: &Budget) -> Result<()> {
    // Momentum keeps two sweeps, and a higher top is made beside the old one. The twin holds as much.
    let (states, copies) = (states(chain, top), if plan.allows_momentum { 5.5 } else { 3.5 });
    let bytes = size_of::<S>() + if S::BOUNDED_RANGE { 0 } else { S::bits() / 4 };
    budget.require(copies * states * bytes as f64, || format!("sweeps over {} states", describe_count(states)))
}

impl<'a, S: Real, C: SweptLevels<S>, const N: usize> Shapes<'a, S, C, N> {
    /// With at least so many levels above the boundary.
    pub fn new(chain: &'a C, levels: usize, plan: &SweepPlan, budget: &Budget) -> Result<Self> {
        let last = chain.last_boundary();
        require(chain, last + levels, plan, budget)?;
        let guessed = |level: usize| {
            let guess: Vec<S> = chain.guess(level).into_iter().map(S::from_f64).collect();
            let scale = S::one() / total(&guess);
            let shapes: Vec<[S; 1]> = guess.into_iter().map(|weight| [weight * &scale]).collect();
            Row { fall_rates: chain.fall_rates(level, &shapes), shapes }
        };
        let mut rows: Vec<_> = (0..=last).map(guessed).collect();
        rows.push(rows[last].clone());
        let boundary = Band::new(chain, 0, rows, plan.allows_momentum);
        let rows = vec![Row::gathered(std::array::from_fn(|_| boundary.lane(last))); levels.div_ceil(N) + 2];
        Ok(Self { chain, boundary, repeating: Band::new(chain, last, rows, plan.allows_momentum) })
    }

    pub fn top(&self) -> usize {
        self.repeating.top()
    }

    pub fn stored(&self) -> f64 {
        states(self.chain, self.top())
    }

    /// By a third of the levels above the boundary.
    pub fn extend(&mut self, plan: &SweepPlan, budget: &Budget) -> Result<()> {
        let height = (4 * self.repeating.height()).div_ceil(3);
        require(self.chain, self.chain.last_boundary() + N * height, plan, budget)?;
        self.repeating.extend(height);
        Ok(())
    }

    /// The probability of this level over that of the one below.
    fn ratio(&self, level: usize) -> S {
        let is_repeating = level > self.chain.last_boundary();
        self.chain.rise_rate().clone()
            / if is_repeating { self.repeating.lane(level).fall_rate } else { self.boundary.lane(level).fall_rate }
    }

    /// log₂ of how much each level's shape matters: fully up to the plan's deepest, and above as its share of the mean queue.
    pub fn log2_weights(&self, plan: &SweepPlan) -> Vec<f64> {
        let first = self.chain.last_boundary().max(plan.deepest) + 1;
        let (mut weights, mut mass, mut peak) = (vec![0.0; self.top() + 1], 0.0, 0.0);
        for (level, weight) in weights.iter_mut().enumerate().skip(first + 1) {
            mass += self.ratio(level).log2();
            peak = f64::max(peak, mass);
            *weight = (mass - peak + ((level - first) as f64).log2() + 1.0 - plan.log2_rarest).min(0.0);
        }
        weights
    }

    /// Two passes over the levels. Gives log₂ of the weighted change in the second.
    pub fn sweep(&mut self, log2_weights: &[f64]) -> f64 {
        let (mut rate_changes, mut shape_change) = (S::zero(), S::zero());
        self.pass(None);
        self.pass(Some(&mut |level, rate_change, distance| {
            let weight = S::one().scaled(log2_weights[level].ceil() as i64);
            rate_changes.add_product(&rate_change, &weight);
            shape_change = (distance * weight).larger(shape_change.clone());
        }));
        (rate_changes + shape_change).log2()
    }

    /// Upwards only: turning back would solve the ends of each part twice in a row, to little effect.
    fn pass(&mut self, mut note: Option<Note<S>>) {
        let (last, height) = (self.chain.last_boundary(), self.repeating.height());
        self.boundary.look_above(Some(self.repeating.lane(last + 1)));
        self.boundary.sweep(1..last + 1, &mut note);
        self.repeating.look_below(self.boundary.lane(last));
        self.repeating.sweep(1..height, &mut note);
        self.repeating.look_above(None);
        self.repeating.sweep(height..height + 1, &mut note);
    }

    /// See [`Band::carry_on`].
    pub fn carry_on(&mut self, momentum: &S) {
        self.boundary.carry_on(momentum);
        self.repeating.carry_on(momentum);
    }

    /// The shapes approach their limit geometrically, so two strides below the top tell how far the top is from it.
    pub fn log2_closure_error(&self, log2_weights: &[f64]) -> f64 {
        let (top, stride) = (self.top(), (self.top() - self.chain.last_boundary()) / 4);
        let gap = |upper: usize| {
            let pairs = self.repeating.lane(upper - stride).shares().zip(self.repeating.lane(upper).shares());
            pairs.map(|(lower, upper)| (lower.clone() - upper).abs()).sum::<S>().log2()
        };
        let (lower, upper) = (gap(top - stride), gap(top));
        if upper <= S::epsilon().log2() + 2.0 {
            return f64::NEG_INFINITY;
        }
        log2_weights[top] + upper + (upper - lower).min(0.0)
    }

    pub fn finish(self, mut relative_error: S) -> Swept<S> {
        let (top, ratio) = (self.top(), self.ratio(self.top()));
        let ratios: Vec<S> = (1..=top).map(|level| self.ratio(level)).collect();
        let shapes: Vec<_> = self.boundary.into_shapes().into_iter().chain(self.repeating.into_shapes()).collect();
        let margin = self.chain.decay_margin(&shapes[top - 1]).unwrap_or_else(|| {
            let margin = S::one() - &ratio;
            relative_error = (relative_error.clone() + S::epsilon().scaled(3)) / margin.abs().smaller(S::one());
            margin
        });
        let (mut mass, mut levels) = (Scaled::new(S::one(), 0), vec![ScaledVector::new(vec![S::one()], 0)]);
        for (shape, ratio) in shapes.into_iter().zip(&ratios) {
            mass = mass * ratio;
            levels.push(ScaledVector::new(shape.into_iter().map(|share| share * &mass.value).collect(), mass.exponent));
        }
        let times = |vector: &ScaledVector<S>, factor: S| {
            vector.mapped(|values| values.iter().map(|value| value.clone() * &factor).collect())
        };
        let beyond = times(&levels[top], ratio.clone() / &margin);
        let beyond_moment = times(&beyond, S::one() / &margin);
        let beyond_pairs = times(&beyond_moment, ratio.clone() / margin);
        let occupancy = Occupancy { levels, beyond, beyond_moment, beyond_pairs }.normalised();
        Swept { occupancy, relative_error, ratio }
    }
}
