//! Multifrontal elimination without subtraction (Grassmann, Taksar and Heyman 1985; Duff and Reid 1983).
//!
//! Eliminating states leaves a smaller chain, whose rates are sums of products of the old ones. A diagonal is never
//! updated but summed from its row, so every entry keeps its relative accuracy. The rows of a scaled system have no
//! such sums, so there the diagonal is updated, and it is left to the certificate to show that no harm was done.

use std::borrow::Cow;

use super::certificate::Solver;
use super::fronts::{Front, Fronts};
use super::rooted::Rooted;
use crate::error::{Error, Result};
use crate::markov::{Matrix, add_scaled, occupation_times};
use crate::number::{DoubleDouble, Extended, Rational, Scalar, Wide};

/// A scalar that fronts can hold.
pub(super) trait Entry: Scalar {
    /// Whether matrix products are much faster than single operations.
    const BLOCKED: bool = false;

    /// Adds `left` × `right` to `sum`. No entry is negative.
    fn add_matrix_product(sum: &mut Matrix<Self>, left: &Matrix<Self>, right: &Matrix<Self>) {
        sum.add_product(left, right);
    }
}

impl Entry for f64 {
    const BLOCKED: bool = true;
}

impl Entry for Wide {}

impl Entry for Rational {}

impl Entry for Extended {
    const BLOCKED: bool = true;

    /// Scales rows and columns into the range of doubles, and redoes the entries in which underflow could matter.
    fn add_matrix_product(sum: &mut Matrix<Self>, left: &Matrix<Self>, right: &Matrix<Self>) {
        /// Significands reach 2^128, so factors stay below 2^448 and their products leave room for the sum.
        const HEADROOM: i64 = 320;
        /// Underflow takes less than 2^(448 − 1073) from a term, which is negligible beside this.
        const SAFE: f64 = 1e-148;
        let (rows, inner, columns) = (left.rows(), left.cols(), right.cols());
        if rows.min(inner).min(columns) < 8 {
            return sum.add_product(left, right);
        }
        let highest = |entries: &mut dyn Iterator<Item = Self>| entries.map(|x| x.rough_exponent()).max().unwrap_or(0);
        let row_scales: Vec<i64> = (0..rows).map(|i| highest(&mut left.row(i).iter().copied())).collect();
        let column_scales: Vec<i64> = (0..columns).map(|j| highest(&mut (0..inner).map(|k| right[(k, j)]))).collect();
        let scaled = |entry: Self, scale: i64| entry.over_power(scale - HEADROOM);
        let mut product = Matrix::<DoubleDouble>::zeros(rows, columns);
        product.add_product(
            &Matrix::from_fn(rows, inner, |i, k| scaled(left[(i, k)], row_scales[i])),
            &Matrix::from_fn(inner, columns, |k, j| scaled(right[(k, j)], column_scales[j])),
        );
        let is_empty = |scale: i64| scale == Self::zero().rough_exponent();
        for i in (0..rows).filter(|&i| !is_empty(row_scales[i])) {
            for j in (0..columns).filter(|&j| !is_empty(column_scales[j])) {
                sum[(i, j)] += match product[(i, j)] {
                    entry if entry.to_f64() >= SAFE => {
                        Self::new(entry, row_scales[i] + column_scales[j] - 2 * HEADROOM)
                    }
                    _ => (0..inner)
                        .filter(|&k| !left[(i, k)].is_zero() && !right[(k, j)].is_zero())
                        .map(|k| left[(i, k)] * right[(k, j)])
                        .sum(),
                };
            }
        }
    }
}

/// Is told of each piece of work, by its operations and one of its results, and may end the elimination.
pub(super) type Watch<'a, S> = &'a mut dyn FnMut(f64, &S) -> Result<()>;

/// What the elimination of one front leaves behind.
struct Step<S> {
    /// The time spent in each pivot before the pivots are left, by the pivot entered.
    times: Matrix<S>,
    /// The rates from the pivots to the border.
    leaving: Matrix<S>,
    /// The time spent in each pivot for each unit of time in a border state.
    shares: Matrix<S>,
}

impl<S: Entry> Step<S> {
    /// Passes the flow into the pivots on to the border, and leaves the time that it spends in them.
    fn forward(&self, front: Front, vector: &mut [S]) {
        let mut times = vec![S::zero(); front.pivots.len()];
        add_rows(&mut times, &self.times, front.pivots.iter().map(|&pivot| &vector[pivot]));
        let mut flows = vec![S::zero(); front.border.len()];
        add_rows(&mut flows, &self.leaving, times.iter());
        front.border.iter().zip(flows).for_each(|(&position, flow)| vector[position] += flow);
        front.pivots.iter().zip(times).for_each(|(&position, time)| vector[position] = time);
    }
}

/// Adds the time that the border's weights bring to the pivots.
fn backward<S: Entry>(shares: &Matrix<S>, front: Front, vector: &mut [S]) {
    let first = front.pivots[0];
    let (pivots, later) = vector[first..].split_at_mut(front.pivots.len());
    add_rows(pivots, shares, front.border.iter().map(|position| &later[position - first - front.pivots.len()]));
}

fn add_rows<'a, S: Entry>(sum: &mut [S], matrix: &Matrix<S>, factors: impl Iterator<Item = &'a S>) {
    for (row, factor) in factors.enumerate().filter(|(_, factor)| !factor.is_zero()) {
        add_scaled(sum, factor, matrix.row(row));
    }
}

/// An elimination under way. Its vectors are indexed by position.
struct Elimination<'a, S> {
    system: &'a Rooted<'a, S>,
    fronts: &'a Fronts<'a>,
    /// Each state's rate to the root, through the states that are gone. In a scaled system, its whole rate out.
    exits: Vec<S>,
    /// Rates among the border of an earlier front, kept with the first state of that border.
    waiting: Vec<Vec<(&'a [usize], Matrix<S>)>>,
    /// Where a position lies in the current front's pivots or border.
    slots: Vec<usize>,
}

impl<'a, S: Entry> Elimination<'a, S> {
    /// Every state also goes to the root at `leak` times its total rate. The root itself stands apart.
    fn new(system: &'a Rooted<'a, S>, fronts: &'a Fronts<'a>, leak: S) -> Self {
        let order = fronts.order;
        let mut exits = permuted(&system.rate_out, &order.states);
        if system.exponents.is_empty() {
            exits.iter_mut().for_each(|exit| *exit *= &leak);
            system.moves_into(system.root).for_each(|(from, rate)| exits[order.positions[from]] += &*rate);
        }
        exits[order.positions[system.root]] = S::one();
        let waiting = std::iter::repeat_with(Vec::new).take(exits.len()).collect();
        Self { system, fronts, slots: vec![0; exits.len()], exits, waiting }
    }

    /// The rates of a front, as blocks from and to its pivots (0) and its border (1).
    fn assemble(&mut self, front: Front) -> [[Matrix<S>; 2]; 2] {
        let (order, root, parts) = (self.fronts.order, self.system.root, [front.pivots, front.border]);
        let mut blocks = parts.map(|from| parts.map(|to| Matrix::<S>::zeros(from.len(), to.len())));
        for part in parts {
            part.iter().enumerate().for_each(|(slot, &position)| self.slots[position] = slot);
        }
        let (first, end, slots) = (front.pivots[0], front.pivots[0] + front.pivots.len(), &self.slots);
        for (slot, &state) in order.states[first..end].iter().enumerate().filter(|&(_, &state)| state != root) {
            let position = |(other, rate): (usize, Cow<'a, S>)| (other != root).then(|| (order.positions[other], rate));
            for (to, rate) in self.system.moves_from(state).filter_map(position).filter(|&(to, _)| to >= first) {
                blocks[0][usize::from(to >= end)][(slot, slots[to])] = rate.into_owned();
            }
            for (from, rate) in self.system.moves_into(state).filter_map(position).filter(|&(from, _)| from >= end) {
                blocks[1][0][(slots[from], slot)] = rate.into_owned();
            }
        }
        for (positions, rates) in self.waiting[first..end].iter_mut().flat_map(std::mem::take) {
            let places: Vec<usize> = positions.iter().map(|&position| slots[position]).collect();
            let split = positions.partition_point(|&position| position < end);
            for (from, &place) in places.iter().enumerate() {
                for (block, part) in blocks[usize::from(from >= split)].iter_mut().zip([0..split, split..places.len()])
                {
                    let row = block.row_mut(place);
                    places[part.clone()].iter().zip(&rates.row(from)[part]).for_each(|(&to, rate)| row[to] += rate);
                }
            }
        }
        blocks
    }

    fn eliminate(&mut self, front: Front<'a>) -> Result<Step<S>> {
        let [[among_pivots, leaving], [entering, mut among_border]] = self.assemble(front);
        let to_root: Vec<S> = front.pivots.iter().map(|&pivot| self.exits[pivot].clone()).collect();
        let exits = to_root.iter().enumerate().map(|(slot, rate)| leaving.row(slot).iter().sum::<S>() + rate);
        let is_scaled = !self.system.exponents.is_empty();
        let times =
            if is_scaled { invert(among_pivots, &to_root) } else { occupation_times(among_pivots, exits.collect()) }?;
        let mut shares = Matrix::zeros(front.border.len(), front.pivots.len());
        if let Some(&next) = front.border.first() {
            S::add_matrix_product(&mut shares, &entering, &times);
            S::add_matrix_product(&mut among_border, &shares, &leaving);
            for (slot, &position) in front.border.iter().enumerate() {
                // A return to the same state changes nothing.
                let returning = std::mem::replace(&mut among_border[(slot, slot)], S::zero());
                let exit = &mut self.exits[position];
                if is_scaled {
                    *exit -= returning;
                } else {
                    shares.row(slot).iter().zip(&to_root).for_each(|(share, rate)| exit.add_product(share, rate));
                }
            }
            self.waiting[next].push((front.border, among_border));
        }
        Ok(Step { times, leaving, shares })
    }
}

/// The inverse of the matrix with this `diagonal` and minus the `rates` beside it, by Gauss–Jordan elimination.
fn invert<S: Scalar>(mut rates: Matrix<S>, diagonal: &[S]) -> Result<Matrix<S>> {
    S::vectorised(
        #[inline(always)]
        || {
            for (pivot, rate_out) in diagonal.iter().enumerate() {
                let leaving = rate_out.clone() - std::mem::replace(&mut rates[(pivot, pivot)], S::one());
                if !leaving.is_positive() {
                    return Err(Error::accuracy("a pivot cancelled"));
                }
                let holding = S::one() / leaving;
                rates.row_mut(pivot).iter_mut().for_each(|rate| *rate *= &holding);
                for state in (0..diagonal.len()).filter(|&state| state != pivot) {
                    let (target, source) = rates.row_pair(state, pivot);
                    let through = std::mem::replace(&mut target[pivot], S::zero());
                    add_scaled(target, &through, source);
                }
            }
            Ok(())
        },
    )?;
    Ok(rates)
}

/// Adds the row vector `factors` times `matrix` to `sum`. Both vectors are given as logarithms to base 2.
fn add_rows_in_logarithms(sum: &mut [f64], matrix: &Matrix<f64>, factors: &[f64]) {
    /// Factors within 2^this of one another are summed as doubles, scaled to lie above 1 so that no term underflows.
    const BAND: f64 = 400.0;
    let highest_below = |limit: f64| factors.iter().copied().filter(|&log| log <= limit).fold(f64::MIN, f64::max);
    let mut top = highest_below(f64::MAX);
    while top > f64::MIN {
        let (bottom, mut part) = (top - BAND, vec![0.0; sum.len()]);
        for (row, log) in factors.iter().enumerate().filter(|&(_, &log)| bottom < log && log <= top) {
            add_scaled(&mut part, &(log - bottom).exp2(), matrix.row(row));
        }
        for (sum, part) in sum.iter_mut().zip(part).filter(|(_, part)| *part > 0.0) {
            let part = part.min(f64::MAX).log2() + bottom;
            *sum = sum.max(part) + (1.0 + (-(*sum - part).abs()).exp2()).log2();
        }
        top = highest_below(bottom);
    }
}

fn permuted<S: Clone>(vector: &[S], sources: &[usize]) -> Vec<S> {
    sources.iter().map(|&source| vector[source].clone()).collect()
}

/// The stationary weights, with 1 at the root. Only one triangular factor is kept on the way.
pub(super) fn weights<S: Entry>(system: &Rooted<S>, fronts: &Fronts, watch: Watch<S>) -> Result<Vec<S>> {
    let mut elimination = Elimination::new(system, fronts, S::zero());
    let mut vector = permuted(&system.source(), &fronts.order.states);
    let mut kept = Vec::new();
    for front in fronts.iter() {
        let step = elimination.eliminate(front)?;
        step.forward(front, &mut vector);
        watch(front.operations(), &step.times[(0, 0)])?;
        kept.push((front, step.shares));
    }
    for (front, shares) in kept.into_iter().rev() {
        backward(&shares, front, &mut vector);
        watch((front.pivots.len() * (front.border.len() + 1)) as f64, &vector[front.pivots[0]])?;
    }
    let mut weights = permuted(&vector, &fronts.order.positions);
    weights[system.root] = S::one();
    Ok(weights)
}

/// Both triangular factors in doubles, for many solves.
pub(super) struct Factors<'a> {
    fronts: &'a Fronts<'a>,
    steps: Vec<(Front<'a>, Step<f64>)>,
}

impl<'a> Factors<'a> {
    /// Too small to slow refinement down. It keeps weights from overflowing when the root is very unlikely.
    const LEAK: f64 = 1e-60;

    pub fn new(system: &'a Rooted<'a, f64>, fronts: &'a Fronts<'a>, watch: Watch<f64>) -> Result<Self> {
        let mut elimination = Elimination::new(system, fronts, Self::LEAK);
        let step = |front: Front<'a>| {
            watch(front.operations(), &0.0).and_then(|()| Ok((front, elimination.eliminate(front)?)))
        };
        Ok(Self { fronts, steps: fronts.iter().map(step).collect::<Result<_>>()? })
    }

    /// Rough logarithms to base 2 of the weights, whatever their range. Paths whose rates underflowed are missed.
    pub fn logarithms_of_weights(&self, system: &Rooted<f64>) -> Vec<f64> {
        let order = self.fronts.order;
        let mut logs: Vec<f64> = permuted(&system.source(), &order.states).into_iter().map(f64::log2).collect();
        for (front, step) in &self.steps {
            let (mut times, mut flows) = (vec![f64::NEG_INFINITY; front.pivots.len()], permuted(&logs, front.border));
            add_rows_in_logarithms(&mut times, &step.times, &permuted(&logs, front.pivots));
            add_rows_in_logarithms(&mut flows, &step.leaving, &times);
            front.border.iter().zip(flows).chain(front.pivots.iter().zip(times)).for_each(|(&at, log)| logs[at] = log);
        }
        logs[order.positions[system.root]] = 0.0;
        for (front, step) in self.steps.iter().rev() {
            let border = permuted(&logs, front.border);
            let pivots = &mut logs[front.pivots[0]..][..front.pivots.len()];
            add_rows_in_logarithms(pivots, &step.shares, &border);
            // A weight that nothing reached is at least the range of doubles below its neighbours.
            let beyond = border.into_iter().reduce(f64::max).unwrap_or(0.0) + f64::MIN_POSITIVE.log2();
            pivots.iter_mut().filter(|log| !log.is_finite()).for_each(|log| *log = beyond);
        }
        permuted(&logs, &order.positions)
    }
}

impl Solver for Factors<'_> {
    fn solve(&self, right: &[f64], _scale: &[f64], _reduction: f64) -> Vec<f64> {
        let mut vector = permuted(right, &self.fronts.order.states);
        self.steps.iter().for_each(|(front, step)| step.forward(*front, &mut vector));
        self.steps.iter().rev().for_each(|(front, step)| backward(&step.shares, *front, &mut vector));
        permuted(&vector, &self.fronts.order.positions)
    }
}
