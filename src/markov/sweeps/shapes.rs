//! The shapes of all levels, and what a sweep does to them.

use super::levels::{Neighbour, SweepPlan, Swept, SweptLevels};
use crate::budget::{Budget, describe_count};
use crate::error::Result;
use crate::markov::{Occupancy, ScaledVector, total, vectorised};
use crate::number::{Real, Scaled};

pub(super) struct Shapes<'a, S, C> {
    chain: &'a C,
    shapes: Vec<Vec<S>>,
    /// The shapes as the sweep before the last left them.
    earlier: Vec<Vec<S>>,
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

impl<'a, S: Real, C: SweptLevels<S>> Shapes<'a, S, C> {
    pub fn new(chain: &'a C) -> Self {
        let (shapes, earlier) = (Vec::new(), Vec::new());
        Self { chain, shapes, earlier, fall_rates: Vec::new(), spare: Vec::new(), scratch: Vec::new() }
    }

    pub fn top(&self) -> usize {
        self.shapes.len() - 1
    }

    pub fn stored(&self) -> f64 {
        self.shapes.iter().map(|shape| shape.len() as f64).sum()
    }

    pub fn extend_to(&mut self, top: usize, plan: &SweepPlan<S>, budget: &Budget) -> Result<()> {
        let chain = self.chain;
        let states: f64 = (0..=top).map(|level| chain.phases(level) as f64).sum();
        // Momentum keeps two sweeps, the twin holds as much, and a wide float keeps its digits on the heap.
        let bytes = if plan.allows_momentum { 4.0 } else { 2.0 }
            * states
            * (size_of::<S>() + if S::BOUNDED_RANGE { 0 } else { S::bits() / 4 }) as f64;
        budget.require(bytes, || format!("sweeps over {} states", describe_count(states)))?;
        self.scratch.resize(chain.scratch_len(), S::zero());
        for level in self.shapes.len()..=top {
            let shape = if level > chain.last_boundary() {
                self.shapes[level - 1].clone()
            } else {
                let guess: Vec<S> = chain.guess(level).into_iter().map(S::from_f64).collect();
                let scale = S::one() / total(&guess);
                guess.into_iter().map(|weight| weight * &scale).collect()
            };
            self.fall_rates.push(chain.fall_rate(level, &shape));
            if plan.allows_momentum {
                self.earlier
                    .push(self.earlier.last().filter(|_| level > chain.last_boundary()).unwrap_or(&shape).clone());
            }
            self.shapes.push(shape);
        }
        Ok(())
    }

    /// The probability of this level over that of the one below.
    fn ratio(&self, level: usize) -> S {
        self.chain.rise_rate().clone() / &self.fall_rates[level.min(self.top())]
    }

    /// log₂ of how much each level's shape matters: fully up to the plan's deepest, and above as its share of the mean queue.
    pub fn log2_weights(&self, plan: &SweepPlan<S>) -> Vec<f64> {
        let first = self.chain.last_boundary().max(plan.deepest) + 1;
        let (mut weights, mut mass, mut peak) = (vec![0.0; self.shapes.len()], 0.0, 0.0);
        for (level, weight) in weights.iter_mut().enumerate().skip(first + 1) {
            mass += self.ratio(level).log2();
            peak = f64::max(peak, mass);
            *weight = (mass - peak + ((level - first) as f64).log2() + 1.0 - plan.log2_rarest).min(0.0);
        }
        weights
    }

    /// Up and down once. Gives log₂ of the weighted change on the way down.
    pub fn sweep(&mut self, log2_weights: &[f64]) -> f64 {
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

    /// Moves each shape on by `momentum` times its last step. No share falls by more than half.
    pub fn carry_on(&mut self, momentum: S) {
        vectorised(
            #[inline(always)]
            || {
                let (momentum, half) = (momentum.clone(), S::from_f64(0.5));
                for (level, (shape, earlier)) in self.shapes.iter_mut().zip(&mut self.earlier).enumerate() {
                    for (share, earlier) in shape.iter_mut().zip(earlier) {
                        let step = share.clone() - std::mem::replace(earlier, share.clone());
                        *share = (step * &momentum + &*share).larger(share.clone() * &half);
                    }
                    self.fall_rates[level] = self.chain.fall_rate(level, shape);
                }
            },
        );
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
        let scale = S::one() / total(&self.spare);
        // Subnormal doubles are very slow, and shares so small affect nothing.
        let negligible = if S::BOUNDED_RANGE { S::from_f64(1e-200) } else { S::zero() };
        for share in &mut self.spare {
            let scaled = share.clone() * &scale;
            *share = if scaled < negligible { S::zero() } else { scaled };
        }
        self.fall_rates[level] = self.chain.fall_rate(level, &self.spare);
        if self.spare.capacity() > 2 * self.spare.len() {
            self.shapes[level].swap_with_slice(&mut self.spare);
        } else {
            std::mem::swap(&mut self.shapes[level], &mut self.spare);
        }
    }

    /// The shapes approach their limit geometrically, so two strides below the top tell how far the top is from it.
    pub fn log2_closure_error(&self, log2_weights: &[f64]) -> f64 {
        let (top, stride) = (self.top(), (self.top() - self.chain.last_boundary()) / 4);
        let gap = |upper: usize| distance(&self.shapes[upper - stride], &self.shapes[upper]).log2();
        let (lower, upper) = (gap(top - stride), gap(top));
        if upper <= S::epsilon().log2() + 2.0 {
            return f64::NEG_INFINITY;
        }
        log2_weights[top] + upper + (upper - lower).min(0.0)
    }

    pub fn finish(self, mut relative_error: S) -> Swept<S> {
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
        let beyond_moment = times(&beyond, S::one() / &margin);
        let beyond_pairs = times(&beyond_moment, ratio.clone() / margin);
        Swept {
            occupancy: Occupancy { levels, beyond, beyond_moment, beyond_pairs }.normalised(),
            relative_error,
            ratio,
        }
    }
}
