//! A run of levels, cut into N equal parts that are swept side by side, so that one vector instruction serves them all.

use std::ops::Range;

use super::levels::{Neighbour, SweptLevels, lane_sums};
use crate::number::Real;

/// Shares are scaled in runs of this many, which any number of lanes divides.
const RUN: usize = 32;

/// One level of each part.
#[derive(Clone)]
pub(super) struct Row<S, const N: usize> {
    /// For each phase.
    pub shapes: Vec<[S; N]>,
    pub fall_rates: [S; N],
}

pub(super) struct Band<'a, S, C, const N: usize> {
    chain: &'a C,
    /// The level below the lowest.
    base: usize,
    /// The first and the last are copies of the levels beside each part.
    rows: Vec<Row<S, N>>,
    /// The shapes as the sweep before the last left them, if there is momentum.
    earlier: Vec<Row<S, N>>,
    spare: Vec<[S; N]>,
    /// It has one row of lanes to spare, so that none need straddle two lines of the cache.
    scratch: Vec<S>,
}

/// One level, among the others of its row.
pub(super) struct Lane<'a, S> {
    /// From its first share on.
    shapes: &'a [S],
    stride: usize,
    pub fall_rate: &'a S,
}

/// It is given each level that is solved, the change of its fall rate and that of its shape.
pub(super) type Note<'a, S> = &'a mut dyn FnMut(usize, S, S);

impl<'a, S> Lane<'a, S> {
    pub fn shares(&self) -> impl Iterator<Item = &'a S> + use<'a, S> {
        self.shapes.iter().step_by(self.stride)
    }
}

impl<S: Real, const N: usize> Row<S, N> {
    pub fn gathered(lanes: [Lane<S>; N]) -> Self {
        let shapes = vec![std::array::from_fn(|_| S::zero()); lanes[0].shapes.len().div_ceil(lanes[0].stride)];
        let mut row = Self { shapes, fall_rates: std::array::from_fn(|_| S::zero()) };
        lanes.into_iter().enumerate().for_each(|(index, lane)| row.set(index, lane));
        row
    }

    fn lane(&self, index: usize) -> Lane<'_, S> {
        Lane { shapes: &self.shapes.as_flattened()[index..], stride: N, fall_rate: &self.fall_rates[index] }
    }

    fn set(&mut self, index: usize, lane: Lane<S>) {
        self.shapes
            .iter_mut()
            .zip(lane.shapes.chunks(lane.stride))
            .for_each(|(own, other)| own[index].clone_from(&other[0]));
        self.fall_rates[index].clone_from(lane.fall_rate);
    }

    /// Becomes `other`, moved up or down by one lane. The lane that this frees takes `entering`.
    fn shift_from(&mut self, other: &Self, is_up: bool, entering: Lane<S>) {
        let (to, from) = (usize::from(is_up), usize::from(!is_up));
        let shift =
            |own: &mut [S], other: &[S]| own[to..other.len() - from].clone_from_slice(&other[from..other.len() - to]);
        if N > 1 {
            shift(self.shapes.as_flattened_mut(), other.shapes.as_flattened());
            shift(&mut self.fall_rates, &other.fall_rates);
        }
        self.set(from * (N - 1), entering);
    }
}

impl<'a, S: Real, C: SweptLevels<S>, const N: usize> Band<'a, S, C, N> {
    /// `rows` begin with one for the level `base`, and end with one above the parts.
    pub fn new(chain: &'a C, base: usize, rows: Vec<Row<S, N>>, has_momentum: bool) -> Self {
        let earlier = if has_momentum { rows.clone() } else { Vec::new() };
        let scratch = vec![S::zero(); N * (chain.scratch_len() + 1)];
        Self { chain, base, rows, earlier, spare: Vec::new(), scratch }
    }

    /// The levels in each part.
    pub fn height(&self) -> usize {
        self.rows.len() - 2
    }

    pub fn top(&self) -> usize {
        self.base + N * self.height()
    }

    /// The row and the lane of a level above the base. Those above the top are like it.
    fn place(&self, level: usize) -> (usize, usize) {
        let index = level.min(self.top()) - self.base - 1;
        (1 + index % self.height(), index / self.height())
    }

    fn levels(&self, row: usize) -> [usize; N] {
        std::array::from_fn(|lane| self.base + lane * self.height() + row)
    }

    pub fn lane(&self, level: usize) -> Lane<'_, S> {
        let (row, lane) = self.place(level);
        self.rows[row].lane(lane)
    }

    /// Makes each part so high. The new levels are like the top.
    pub fn extend(&mut self, height: usize) {
        let place = |row: usize, lane: usize| self.place(self.base + (lane * height + row).max(1));
        let places: Vec<[_; N]> = (0..height + 2).map(|row| std::array::from_fn(|lane| place(row, lane))).collect();
        for rows in [&mut self.rows, &mut self.earlier].into_iter().filter(|rows| !rows.is_empty()) {
            *rows = places.iter().map(|places| Row::gathered(places.map(|(row, lane)| rows[row].lane(lane)))).collect();
        }
    }

    /// Renews the copy of the level below each part. `base` is that below the lowest.
    pub fn look_below(&mut self, base: Lane<S>) {
        if let [copy, .., highest, _] = &mut self.rows[..] {
            copy.shift_from(highest, true, base);
        }
    }

    /// The same above. Without a level beyond the top, the top stands for it.
    pub fn look_above(&mut self, beyond: Option<Lane<S>>) {
        if let [own @ .., copy] = &mut self.rows[..] {
            copy.shift_from(&own[1], false, beyond.unwrap_or_else(|| own[own.len() - 1].lane(N - 1)));
        }
    }

    /// Solves each of these rows in turn.
    pub fn sweep(&mut self, rows: Range<usize>, note: &mut Option<Note<S>>) {
        S::vectorised(
            #[inline(always)]
            || {
                for row in rows {
                    let old_rates = self.rows[row].fall_rates.clone();
                    self.update(row);
                    let (Some(note), Row { shapes, fall_rates }) = (&mut *note, &self.rows[row]) else { continue };
                    let distances: [S; N] = lane_sums(
                        shapes,
                        &self.spare,
                        #[inline(always)]
                        |new, old, lane| (new[lane].clone() - &old[lane]).abs(),
                    );
                    for (lane, (level, distance)) in self.levels(row).into_iter().zip(distances).enumerate() {
                        note(level, (old_rates[lane].clone() / &fall_rates[lane] - S::one()).abs(), distance);
                    }
                }
            },
        );
    }

    /// Leaves the old shapes in `spare`.
    #[inline(always)]
    fn update(&mut self, row: usize) {
        let ([below, own, above], level) =
            ([-1, 0, 1].map(|step| &self.rows[row.wrapping_add_signed(step)]), self.base + row);
        let neighbours = [
            Neighbour { shapes: &below.shapes, weights: own.fall_rates.clone() },
            Neighbour {
                shapes: &above.shapes,
                weights: above.fall_rates.each_ref().map(|rate| self.chain.rise_rate().clone() / rate),
            },
        ];
        self.spare.resize(own.shapes.len(), std::array::from_fn(|_| S::zero()));
        let aligned = (self.scratch.as_ptr().addr() / size_of::<S>()).wrapping_neg() % N;
        self.chain.relax(level, neighbours, &own.shapes, self.scratch[aligned..].as_chunks_mut().0, &mut self.spare);
        let totals = lane_sums(
            &self.spare,
            &self.spare,
            #[inline(always)]
            |times, _, lane| times[lane].clone(),
        );
        let scales: [S; N] = totals.map(|total| S::one() / total);
        // Subnormal doubles are very slow, and shares so small affect nothing.
        let negligible = if S::BOUNDED_RANGE { S::from_f64(1e-200) } else { S::zero() };
        let scales: [S; RUN] = std::array::from_fn(|index| scales[index % N].clone());
        let (runs, rest) = self.spare.as_flattened_mut().as_chunks_mut::<RUN>();
        for run in runs.iter_mut().map(|run| &mut run[..]).chain([rest]) {
            for (share, scale) in run.iter_mut().zip(&scales) {
                let scaled = share.clone() * scale;
                *share = if scaled < negligible { S::zero() } else { scaled };
            }
        }
        let own = &mut self.rows[row];
        own.fall_rates = self.chain.fall_rates(level, &self.spare);
        if self.spare.capacity() > 2 * self.spare.len() {
            own.shapes.swap_with_slice(&mut self.spare);
        } else {
            std::mem::swap(&mut own.shapes, &mut self.spare);
        }
    }

    /// Moves each shape on by `momentum` times its last step. No share falls by more than half.
    pub fn carry_on(&mut self, momentum: &S) {
        S::vectorised(
            #[inline(always)]
            || {
                let (momentum, half) = (momentum.clone(), S::from_f64(0.5));
                for index in 1..=self.height() {
                    let (row, earlier) = (&mut self.rows[index], self.earlier[index].shapes.as_flattened_mut());
                    for (share, earlier) in row.shapes.as_flattened_mut().iter_mut().zip(earlier) {
                        let step = share.clone() - std::mem::replace(earlier, share.clone());
                        *share = (step * &momentum + &*share).larger(share.clone() * &half);
                    }
                    row.fall_rates = self.chain.fall_rates(self.base + index, &row.shapes);
                }
            },
        );
    }

    /// The shape of each level, from the lowest up.
    pub fn into_shapes(self) -> Vec<Vec<S>> {
        let (height, mut shapes) = (self.height(), vec![Vec::new(); N * self.height()]);
        for (index, row) in self.rows.into_iter().skip(1).take(height).enumerate() {
            for lane in 0..N {
                shapes[lane * height + index] = row.lane(lane).shares().cloned().collect();
            }
        }
        shapes
    }
}
