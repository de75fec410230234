//! Sparse sweeps over the levels of a quasi-birth–death process (Takahashi and Takami 1976).
//!
//! Each level keeps only its shape: its stationary vector, scaled to sum to 1. A sweep solves each level in turn from
//! its neighbours, weighted so that the flows between levels balance. Above the top the shape no longer changes.

mod pace;

use pace::Pace;

use super::{Occupancy, Scaled, ScaledVector, vectorised};
use crate::budget::{Budget, describe_count};
use crate::error::{Error, Result};
use crate::number::Real;

/// The levels above the boundary at the start, in the first solve and in its twin.
const FIRST_LEVELS: [usize; 2] = [24, 29];
const REPORT_VISITS: f64 = 1e8;

/// A chain that rises at one rate from every state, and whose level 0 is one state.
pub(crate) trait SweptLevels<S> {
    /// The levels from this one on have the same phases, and those above it the same rates.
    fn last_boundary(&self) -> usize;

    fn phases(&self, level: usize) -> usize;

    fn scratch_len(&self) -> usize;

    fn rise_rate(&self) -> &S;

    fn fall_rate(&self, level: usize, shape: &[S]) -> S;

    /// One Gauss–Seidel pass for the time in each phase. The level below sends its weight in all, and the level above
    /// its weight times its rates. `scratch` is zero before and after.
    fn relax(&self, level: usize, neighbours: [Neighbour<S>; 2], old: &[S], scratch: &mut [S], new: &mut [S]);

    /// 1 − η for levels of this shape that shrink by η, if it can be found without subtracting η from 1.
    fn decay_margin(&self, shape: &[S]) -> Option<S>;
}

pub(crate) struct Neighbour<'a, S> {
    pub shape: &'a [S],
    pub weight: S,
}

pub(crate) struct SweepPlan<S> {
    pub tolerance: S,
    /// The levels up to this one must be right even if they are too unlikely to affect a mean.
    pub deepest: usize,
    /// How many visits to states may be spent.
    pub patience: f64,
    /// Whether to start from other shapes and another top, so that the two solves check each other.
    pub is_twin: bool,
}

pub(crate) struct Swept<S> {
    pub occupancy: Occupancy<S>,
    /// From stopping the sweeps and from closing the top.
    pub relative_error: S,
    ratio: S,
}

impl<S: Real> Swept<S> {
    /// The probabilities of levels 0, 1, … without end.
    pub fn level_probabilities(&self) -> impl Iterator<Item = Scaled<S>> {
        let levels = &self.occupancy.levels;
        let above =
            std::iter::successors(levels.last().map(ScaledVector::total), |below| Some(below.clone() * &self.ratio));
        levels.iter().map(ScaledVector::total).chain(above.skip(1))
    }
}

/// Fails with a limit as soon as convergence is seen to need more than the plan's patience or the budget's memory.
pub(crate) fn sweep_levels<S: Real>(
    chain: &impl SweptLevels<S>,
    plan: &SweepPlan<S>,
    budget: &Budget,
) -> Result<Swept<S>> {
    let mut state =
        Shapes { chain, shapes: Vec::new(), fall_rates: Vec::new(), spare: Vec::new(), scratch: Vec::new() };
    state.extend_to(chain.last_boundary() + FIRST_LEVELS[usize::from(plan.is_twin)], plan, budget)?;
    let (goal, mut pace) = (plan.tolerance.log2(), Pace::default());
    let (mut visits, mut next_report) = (0.0, REPORT_VISITS);
    loop {
        let weights = state.log2_weights(plan.deepest);
        let change = state.sweep(&weights);
        let noise = S::epsilon().log2() + (state.top() as f64).log2();
        if change.is_nan() || change == f64::INFINITY {
            return Err(Error::accuracy("the level sweeps overflowed"));
        }
        pace.record(change, noise);
        visits += 2.0 * state.stored();
        let closure = state.log2_closure_error(&weights);
        if closure > goal.max(change + 1.0) {
            let above_boundary = state.top() - chain.last_boundary();
            state.extend_to(state.top() + above_boundary / 3, plan, budget)?;
            pace.disturb(closure);
        } else if pace.log2_remaining() <= goal && closure <= goal {
            return Ok(state.finish(S::one().scaled(pace.log2_remaining().max(closure).max(goal - 4.0) as i64 + 2)));
        }
        if visits + 2.0 * state.stored() * pace.sweeps_at_least(goal) > plan.patience {
            let phases = describe_count(chain.phases(state.top()) as f64);
            return Err(Error::limit(format!("the sweeps over levels of {phases} phases converge too slowly"))
                .with_cure(
                    "use fewer phases or servers, raise --max-memory for a dense solve, or try `exactq verify`",
                ));
        }
        if visits > next_report && !plan.is_twin {
            next_report = visits + REPORT_VISITS;
            let digits = (-change * std::f64::consts::LOG10_2).max(0.0);
            budget.report(|| format!("sweeping {} levels: {digits:.0} digits have settled", state.top()));
        }
    }
}

struct Shapes<'a, S, C> {
    chain: &'a C,
    shapes: Vec<Vec<S>>,
    fall_rates: Vec<S>,
    spare: Vec<S>,
    scratch: Vec<S>,
}

/// The sum of the absolute differences.
#[inline(always)]
fn distance<S: Real>(left: &[S], right: &[S]) -> S {
    let mut sums: [S; 8] = std::array::from_fn(|_| S::zero());
    for (left, right) in left.chunks(8).zip(right.chunks(8)) {
        sums.iter_mut().zip(left).zip(right).for_each(|((sum, a), b)| *sum += (a.clone() - b).abs());
    }
    sums.into_iter().sum()
}

impl<S: Real, C: SweptLevels<S>> Shapes<'_, S, C> {
    fn top(&self) -> usize {
        self.shapes.len() - 1
    }

    fn stored(&self) -> f64 {
        self.shapes.iter().map(|shape| shape.len() as f64).sum()
    }

    fn extend_to(&mut self, top: usize, plan: &SweepPlan<S>, budget: &Budget) -> Result<()> {
        let chain = self.chain;
        let states: f64 = (0..=top).map(|level| chain.phases(level) as f64).sum();
        // The twin holds as much, and a wide float keeps its digits on the heap.
        let bytes = 2.0 * states * (size_of::<S>() + if S::BOUNDED_RANGE { 0 } else { S::bits() / 4 }) as f64;
        budget.require(bytes, || format!("sweeps over {} states", describe_count(states)))?;
        self.scratch.resize(chain.scratch_len(), S::zero());
        for level in self.shapes.len()..=top {
            let shape = if level > chain.last_boundary() {
                self.shapes[level - 1].clone()
            } else {
                let guess = |phase: usize| if plan.is_twin { 1 + phase % 3 } else { 1 };
                let total = S::from_usize((0..chain.phases(level)).map(guess).sum());
                (0..chain.phases(level)).map(|phase| S::from_usize(guess(phase)) / &total).collect()
            };
            self.fall_rates.push(chain.fall_rate(level, &shape));
            self.shapes.push(shape);
        }
        Ok(())
    }

    /// The probability of this level over that of the one below.
    fn ratio(&self, level: usize) -> S {
        self.chain.rise_rate().clone() / &self.fall_rates[level.min(self.top())]
    }

    /// log₂ of how much each level's shape matters: fully up to `deepest`, and above as its share of the mean queue.
    fn log2_weights(&self, deepest: usize) -> Vec<f64> {
        let first = self.chain.last_boundary().max(deepest) + 1;
        let (mut weights, mut mass, mut peak) = (vec![0.0; self.shapes.len()], 0.0, 0.0);
        for (level, weight) in weights.iter_mut().enumerate().skip(first + 1) {
            mass += self.ratio(level).log2();
            peak = f64::max(peak, mass);
            *weight = (mass - peak + ((level - first) as f64).log2() + 1.0).min(0.0);
        }
        weights
    }

    /// Up and down once. Gives log₂ of the weighted change on the way down.
    fn sweep(&mut self, log2_weights: &[f64]) -> f64 {
        let (mut rate_changes, mut shape_change) = (S::zero(), S::zero());
        vectorised(
            #[inline(always)]
            || {
                for (level, is_measured) in
                    (1..self.top()).map(|up| (up, false)).chain((1..=self.top()).rev().map(|down| (down, true)))
                {
                    let old_rate = self.fall_rates[level].clone();
                    self.update(level);
                    if is_measured {
                        let weight = S::one().scaled(log2_weights[level].ceil() as i64);
                        let rate_change = (old_rate / &self.fall_rates[level] - S::one()).abs();
                        rate_changes.add_product(&rate_change, &weight);
                        shape_change =
                            (distance(&self.shapes[level], &self.spare) * weight).larger(shape_change.clone());
                    }
                }
            },
        );
        (rate_changes + shape_change).log2()
    }

    /// Leaves the old shape in `spare`.
    #[inline(always)]
    fn update(&mut self, level: usize) {
        let neighbours = [
            Neighbour { shape: &self.shapes[level - 1][..], weight: self.fall_rates[level].clone() },
            Neighbour { shape: &self.shapes[self.top().min(level + 1)][..], weight: self.ratio(level + 1) },
        ];
        self.spare.resize(self.shapes[level].len(), S::zero());
        self.chain.relax(level, neighbours, &self.shapes[level], &mut self.scratch, &mut self.spare);
        let scale = S::one() / super::total(&self.spare);
        self.spare.iter_mut().for_each(|share| *share *= &scale);
        self.fall_rates[level] = self.chain.fall_rate(level, &self.spare);
        if self.spare.capacity() > 2 * self.spare.len() {
            self.shapes[level].swap_with_slice(&mut self.spare);
        } else {
            std::mem::swap(&mut self.shapes[level], &mut self.spare);
        }
    }

    /// The shapes approach their limit geometrically, so two strides below the top tell how far the top is from it.
    fn log2_closure_error(&self, log2_weights: &[f64]) -> f64 {
        let (top, stride) = (self.top(), (self.top() - self.chain.last_boundary()) / 4);
        let gap = |upper: usize| distance(&self.shapes[upper - stride], &self.shapes[upper]).log2();
        let (lower, upper) = (gap(top - stride), gap(top));
        if upper <= S::epsilon().log2() + 2.0 {
            return f64::NEG_INFINITY;
        }
        log2_weights[top] + upper + (upper - lower).min(0.0)
    }

    fn finish(self, mut relative_error: S) -> Swept<S> {
        let (top, ratio) = (self.top(), self.ratio(self.top()));
        let margin = self.chain.decay_margin(&self.shapes[top]).unwrap_or_else(|| {
            let margin = S::one() - &ratio;
            relative_error = (relative_error.clone() + S::epsilon().scaled(3)) / margin.abs().smaller(S::one());
            margin
        });
        let ratios: Vec<S> = (1..=top).map(|level| self.ratio(level)).collect();
        let mut mass = Scaled::new(S::one(), 0);
        let mut levels = Vec::with_capacity(top + 1);
        for (level, shape) in self.shapes.into_iter().enumerate() {
            if level > 0 {
                mass = mass * &ratios[level - 1];
            }
            levels.push(ScaledVector::new(shape.into_iter().map(|share| share * &mass.value).collect(), mass.exponent));
        }
        let times = |vector: &ScaledVector<S>, factor: S| {
            vector.mapped(|values| values.iter().map(|value| value.clone() * &factor).collect())
        };
        let beyond = times(&levels[top], ratio.clone() / &margin);
        let beyond_moment = times(&beyond, S::one() / margin);
        Swept { occupancy: Occupancy { levels, beyond, beyond_moment }.normalised(), relative_error, ratio }
    }
}
