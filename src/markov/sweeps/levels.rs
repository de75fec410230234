//! What the sweeps are given, and what they give back.

use crate::markov::matrix::SUM_RUN;
use crate::markov::{Occupancy, ScaledVector};
use crate::number::{Real, Scaled};

/// A chain that rises at one rate from every state, and whose level 0 is one state.
pub(crate) trait SweptLevels<S> {
    /// The levels from this one on have the same phases, and those above it the same rates.
    fn last_boundary(&self) -> usize;

    fn phases(&self, level: usize) -> usize;

    /// Positive weights from which the level's shape starts.
    fn guess(&self, level: usize) -> Vec<f64>;

    fn scratch_len(&self) -> usize;

    fn rise_rate(&self) -> &S;

    /// This and `relax` take N levels at once, which have the phases and the rates of `level`.
    fn fall_rates<const N: usize>(&self, level: usize, shapes: &[[S; N]]) -> [S; N];

    /// One Gauss–Seidel pass for the time in each phase. The level below sends its weight in all, and the level above
    /// its weight times its rates. `scratch` is zero before and after.
    fn relax<const N: usize>(
        &self,
        level: usize,
        neighbours: [Neighbour<S, N>; 2],
        old: &[[S; N]],
        scratch: &mut [[S; N]],
        new: &mut [[S; N]],
    );

    /// 1 − η for levels of this shape that shrink by η, if it can be found without subtracting η from 1.
    fn decay_margin(&self, shape: &[S]) -> Option<S>;
}

pub(crate) struct Neighbour<'a, S, const N: usize> {
    pub shapes: &'a [[S; N]],
    pub weights: [S; N],
}

/// For each of N lanes, the sum of `term` over the pairs of entries. Four running sums are faster than one, and lose less.
#[inline(always)]
pub(crate) fn lane_sums<S: Real, A, B, const N: usize>(
    left: &[A],
    right: &[B],
    term: impl Fn(&A, &B, usize) -> S,
) -> [S; N] {
    let mut totals: [S; N] = std::array::from_fn(|_| S::zero());
    for (left, right) in left.chunks(SUM_RUN).zip(right.chunks(SUM_RUN)) {
        let ((left, left_rest), (right, right_rest)) = (left.as_chunks::<4>(), right.as_chunks::<4>());
        let mut sums: [[S; N]; 4] = std::array::from_fn(|_| std::array::from_fn(|_| S::zero()));
        for (left, right) in left.iter().zip(right) {
            for (index, sums) in sums.iter_mut().enumerate() {
                for (lane, sum) in sums.iter_mut().enumerate() {
                    *sum += term(&left[index], &right[index], lane);
                }
            }
        }
        for ((left, right), sums) in left_rest.iter().zip(right_rest).zip(&mut sums) {
            sums.iter_mut().enumerate().for_each(|(lane, sum)| *sum += term(left, right, lane));
        }
        // Only sums that end side by side in memory are kept in vectors on the way.
        for sums in std::hint::black_box(sums) {
            totals.iter_mut().zip(sums).for_each(|(total, sum)| *total += sum);
        }
    }
    totals
}

#[derive(Clone, Copy)]
pub(crate) struct SweepPlan {
    /// The levels up to this one must be right even if they are too unlikely to affect a mean.
    pub deepest: usize,
    /// So must the levels whose share of the queue is above 2^this.
    pub log2_rarest: f64,
    /// How many visits to states may be spent.
    pub patience: f64,
    /// A guess at the share of its error that one sweep removes.
    pub expected_gap: f64,
    /// Momentum speeds up errors that die away slowly, and slows down those that swing, as under Erlang sizes.
    pub allows_momentum: bool,
    /// Whether to start from another top, so that the two solves check each other.
    pub is_twin: bool,
}

pub(crate) struct Swept<S> {
    pub occupancy: Occupancy<S>,
    /// From stopping the sweeps and from closing the top.
    pub relative_error: S,
    /// Above the top, each level is this times the one below.
    pub ratio: S,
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
