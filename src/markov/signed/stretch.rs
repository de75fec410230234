//! A finite run of equal levels, crossed in a number of steps that grows as the logarithm of its length.

use super::{Mass, SignedLevel, log2_size};
use crate::budget::check_watched;
use crate::error::Result;
use crate::markov::{Matrix, ScaledVector, dot};
use crate::number::{Scalar, Scaled};

/// `matrix` × 2^`exponent`: one way across a long stretch is far less likely than a double can say.
#[derive(Clone)]
struct Crossing<S> {
    matrix: Matrix<S>,
    exponent: i64,
}

/// A stretch as one of its two ends sees it, when all time within it is cut out.
#[derive(Clone)]
struct End<S> {
    across: Crossing<S>,
    back: Matrix<S>,
    /// What the levels within add to each sum, for each unit of this end's π.
    sums: Matrix<S>,
}

#[derive(Clone)]
pub(crate) struct Stretch<S> {
    /// From the low end to the high one.
    length: usize,
    ends: [End<S>; 2],
    mass: Mass,
    /// u, then zeros in the place of the distance, and then the caller's.
    columns: Matrix<S>,
}

/// Over the levels strictly between the two ends.
pub(crate) struct StretchSums<S> {
    pub mass: Scaled<S>,
    /// The mass, weighted by the distance from the low end.
    pub distance: Scaled<S>,
    /// π times each of the columns that the stretch was made with.
    pub others: Vec<Scaled<S>>,
}

impl<S: Scalar> Crossing<S> {
    fn new(matrix: Matrix<S>, exponent: i64) -> Self {
        let size = log2_size(&matrix);
        let excess = if size.is_finite() && S::BOUNDED_RANGE { size as i64 } else { 0 };
        Self { matrix: Self { matrix, exponent: -excess }.plain(), exponent: exponent + excess }
    }

    fn times(&self, right: &Matrix<S>, exponent: i64) -> Self {
        Self::new(self.matrix.times(right), self.exponent + exponent)
    }

    fn plain(mut self) -> Matrix<S> {
        self.matrix.entries_mut().iter_mut().for_each(|entry| *entry = entry.scaled(self.exponent));
        self.matrix
    }

    fn flows(&self, mass: &Mass) -> Vec<S> {
        (0..self.matrix.rows()).map(|row| mass.of(self.matrix.row(row)).scaled(self.exponent)).collect()
    }
}

impl<S: Scalar> Stretch<S> {
    /// Between two levels that are `length` ≥ 1 apart, where every level has the blocks of `level`.
    pub fn new(level: &SignedLevel<S>, length: usize, others: &[Vec<S>]) -> Result<Self> {
        let order = level.local.rows();
        let all = [&[level.mass.column(), vec![S::zero(); order]], others].concat();
        let columns = Matrix::from_fn(order, all.len(), |row, col| all[col][row].clone());
        let ends = [&level.up, &level.down].map(|block| End {
            across: Crossing::new(block.to_dense(), 0),
            back: Matrix::zeros(order, order),
            sums: Matrix::zeros(order, all.len()),
        });
        let step = Self { length: 1, ends, mass: level.mass.clone(), columns };
        let mut stretch = step.clone();
        for bit in (0..length.ilog2()).rev() {
            check_watched()?;
            stretch = stretch.joined(&stretch, level)?;
            if length >> bit & 1 == 1 {
                stretch = stretch.joined(&step, level)?;
            }
        }
        Ok(stretch)
    }

    /// With `upper` on top, and the level that they share eliminated.
    fn joined(&self, upper: &Self, level: &SignedLevel<S>) -> Result<Self> {
        let ([low, down], [up, high]) = (&self.ends, &upper.ends);
        let lifted = |sums: &Matrix<S>| {
            let (mut sums, distance) = (sums.clone(), S::from_usize(self.length));
            for row in 0..sums.rows() {
                let more = sums[(row, 0)].clone() * &distance;
                sums[(row, 1)] += more;
            }
            sums
        };
        let (mut middle, mut sums) = (level.local.to_dense(), lifted(&self.columns));
        middle += &down.back;
        middle += &up.back;
        sums += &down.sums;
        sums += &lifted(&up.sums);
        let exits = crate::markov::matrix::added(down.across.flows(&self.mass), &up.across.flows(&self.mass));
        let sojourn = self.mass.sojourn(middle, exits)?;
        let extended = |end: &End<S>, own_sums: Matrix<S>, onward: &Crossing<S>, homeward: &Crossing<S>| {
            let visits = end.across.times(&sojourn, 0);
            let mut back = visits.times(&homeward.matrix, homeward.exponent).plain();
            let mut all_sums = visits.times(&sums, 0).plain();
            back += &end.back;
            all_sums += &own_sums;
            End { across: visits.times(&onward.matrix, onward.exponent), back, sums: all_sums }
        };
        let ends = [
            extended(low, low.sums.clone(), &up.across, &down.across),
            extended(high, lifted(&high.sums), &down.across, &up.across),
        ];
        Ok(Self { length: self.length + upper.length, ends, mass: self.mass.clone(), columns: self.columns.clone() })
    }

    /// π at the low end and at the high one, given the moves within each when all time outside the stretch is cut out.
    pub fn close(&self, mut within: [Matrix<S>; 2]) -> Result<[ScaledVector<S>; 2]> {
        within.iter_mut().zip(&self.ends).for_each(|(rates, end)| *rates += &end.back);
        let is_low_likelier = self.ends[0].across.exponent <= self.ends[1].across.exponent;
        let [mut outward, mut homeward] = self.ends.each_ref().map(|end| &end.across);
        let [mut kept, mut other] = within;
        // The end that is eliminated must be the one that is left at a rate within the range of the scalar.
        if !is_low_likelier {
            (kept, other, outward, homeward) = (other, kept, homeward, outward);
        }
        let visits = outward.times(&self.mass.sojourn(other, homeward.flows(&self.mass))?, 0);
        kept += &visits.times(&homeward.matrix, homeward.exponent).plain();
        let likelier = self.mass.stationary(kept)?;
        let rarer = ScaledVector::new(visits.matrix.left_product(&likelier), visits.exponent);
        let likelier = ScaledVector::new(likelier, 0);
        Ok(if is_low_likelier { [likelier, rarer] } else { [rarer, likelier] })
    }

    pub fn sums(&self, ends: [&ScaledVector<S>; 2]) -> StretchSums<S> {
        let columns = self.ends.each_ref().map(|end| end.sums.transposed());
        let from_end = |end: usize, col: usize| ends[end].measured(|vector| dot(vector, columns[end].row(col)));
        let mut sums = (0..self.columns.cols()).map(|col| (0..2).map(|end| from_end(end, col)).sum::<Scaled<S>>());
        let [mass, distance] = [(); 2].map(|()| sums.next().unwrap_or_else(Scaled::zero));
        StretchSums { mass, distance, others: sums.collect() }
    }
}
