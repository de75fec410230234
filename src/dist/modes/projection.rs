//! The modes of any law, by a Galerkin projection of its age process on 1, x and exponentials exp(−γx).
//!
//! Those functions are made orthonormal under ⟨f, g⟩ = μ∫F̄fg, which gives φ₀ = 1, φ₁, … With Kᵢⱼ = ⟨φᵢ′, φⱼ⟩,
//! aⱼ = φⱼ(0), Qᵢⱼ = Kᵢ₀φⱼ(0) − Kᵢⱼ and τᵢ = μφᵢ(0) + Kᵢ₀. Having x keeps the variance, and so heavy traffic, exact.

use super::basis::Modes;
use crate::dist::partial::{Point, Spread};
use crate::error::{Error, Result};
use crate::markov::{Matrix, add_scaled, dot};
use crate::number::{Cost, Real, Scalar, Wide};
use crate::quadrature::gauss_rule_of;

/// For each pole, the law is reduced to so many cells of so many points.
const CELLS: (usize, usize) = (2, 6);
/// The poles are densest at this rate, and thin out beyond this distance from it in ln γ.
const DENSEST: (f64, f64) = (2.0, 1.5);
/// The bits that must be left when the Gram matrix has taken its share.
const SPARE_BITS: f64 = 72.0;

/// What a projection should resolve. Times are in units of the law's mean.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Focus {
    /// From 0. Each step adds poles, widens their range and moves the cells, so that every cut shows in the answer.
    pub depth: usize,
    /// How many times as fast as one job the queue moves.
    pub pace: f64,
    /// The rate at which the queue would forget its state under exponential sizes.
    pub relaxation: f64,
    /// The longest time that a tail is asked at.
    pub horizon: f64,
    /// The smallest tail that a quantile is asked at, or 1.
    pub rarest: f64,
}

impl Focus {
    /// For the means of a queue that moves at the pace of one job.
    pub fn plain(depth: usize) -> Self {
        Self { depth, pace: 1.0, relaxation: 0.0, horizon: 0.0, rarest: 1.0 }
    }

    /// They grow as the root of the number of terms, which is the most that two servers can use.
    fn poles(&self) -> usize {
        (4.0 + 4.5 * (self.depth as f64 / 4.0).exp2()) as usize
    }

    /// The conditioning of the Gram matrix takes about this many bits. The factors then show whether it took more.
    fn bits(&self) -> usize {
        128 + 9 * self.poles()
    }

    /// About how long the projection takes.
    pub fn seconds(&self) -> f64 {
        let (poles, cost) = (self.poles() as f64, Cost::of_wide(self.bits()));
        (CELLS.0 * CELLS.1) as f64 * poles * (poles * poles * cost.in_product / 2.0 + 150.0 * cost.in_general)
    }

    /// The size beyond which the law is known only by its moments.
    fn reach(&self, spread: &Spread) -> f64 {
        let (points, depth) = (&spread.points, self.depth as f64);
        let last_where = |moment: i32, matters: &dyn Fn(f64, f64) -> bool| {
            let mut above = 0.0;
            let is_last = |(x, prob): &&Point| {
                above += prob * f64::powi(*x, moment);
                matters(*x, above)
            };
            points.iter().rev().find(is_last).map_or(1.0, |point| point.0)
        };
        let largest = points[points.len() - 1].0;
        let of_means = if spread.has_variance {
            // Far sizes keep their variance, and what else they do fades with the ratio of the typical excess to them.
            let second: f64 = points.iter().map(|(x, prob)| prob * x * x).sum();
            let tolerance = 10f64.powf(-2.0 - depth / 2.0);
            last_where(2, &|x, above| above / second * (second / x).min(1.0) >= tolerance)
        } else {
            // Modes that are slower still would be lost in rounding.
            10f64.powf(2.0 + 0.3 * depth)
        };
        let of_quantiles =
            if self.rarest < 1.0 { last_where(1, &|_, above| above >= self.rarest / 100.0) } else { 1.0 };
        of_means.max(of_quantiles).max(self.horizon * (4.0 + depth)).min(largest)
    }

    /// The fastest pole: that of the short sizes, unless they are too short for the queue to notice.
    fn fastest(&self, spread: &Spread) -> f64 {
        let mut below = 0.0;
        let is_decile = |point: &&Point| {
            below += point.1;
            below >= 0.1
        };
        let decile = spread.points.iter().find(is_decile).map_or(1.0, |point| point.0);
        (3.0 / decile).max(4.0 + self.relaxation).min(30.0 * self.pace) * f64::powi(1.15, self.depth as i32)
    }
}

/// The modes at the mean 1 / `rate`, in no order.
pub(super) fn project<S: Real>(spread: &Spread, focus: &Focus, rate: &S) -> Result<Modes<S>> {
    let (reach, fastest) = (focus.reach(spread), focus.fastest(spread));
    let points = reduced(&spread.points, [0.1 / fastest, reach], CELLS.0 * focus.poles(), spread.has_variance);
    let steps = pole_steps(2.0 / reach.max(1.0), fastest, focus.poles());
    let mut bits = focus.bits();
    let (derivatives, at_zero) = loop {
        let (basis, lost_bits) = Wide::with_bits(bits, || orthonormal(&points, &steps));
        if lost_bits + SPARE_BITS <= bits as f64 {
            break basis;
        }
        bits *= 2;
        if bits > 16 * focus.bits() {
            return Err(Error::accuracy("the law could not be projected on its modes"));
        }
    };
    let order = at_zero.len();
    let entry = |row: usize, col: usize| {
        let value =
            if row == 0 || col == 0 { 0.0 } else { derivatives[(row, 0)] * at_zero[col] - derivatives[(row, col)] };
        S::from_f64(value) * rate
    };
    Ok(Modes {
        initial: at_zero.iter().map(|&value| S::from_f64(value)).collect(),
        relaxation: Matrix::from_fn(order, order, entry),
        exit: (0..order).map(|mode| S::from_f64(at_zero[mode] + derivatives[(mode, 0)]) * rate).collect(),
        costs: vec![0.0; order],
    })
}

/// Fewer points: a Gauss rule for each of `cells` cells that are even in ln x over `range`, and one for all below.
fn reduced(points: &[Point], range: [f64; 2], cells: usize, has_variance: bool) -> Vec<Point> {
    let (within, beyond) = points.split_at(points.partition_point(|point| point.0 <= range[1]));
    let low = within.iter().find(|point| point.1 > 1e-15).map_or(range[0], |point| point.0.max(range[0]));
    let width = (range[1] / low).ln().max(1e-9) / cells as f64;
    let cell = |point: &Point| ((point.0 / low).ln() / width).max(-1.0).floor();
    let mut reduced: Vec<Point> =
        within.chunk_by(|a, b| cell(a) == cell(b)).flat_map(|cell| gauss_rule_of(cell, CELLS.1)).collect();
    let excess = |power: i32| beyond.iter().map(|(x, prob)| prob * (x - range[1]).powi(power)).sum::<f64>();
    if excess(1) > 0.0 {
        // Two points keep the mass, the mean and the variance of the rest.
        let distance = if has_variance { excess(2) / excess(1) } else { excess(1) / excess(0) };
        let far = excess(1) / distance;
        reduced.extend([(range[1], excess(0) - far), (range[1] + distance, far)]);
    }
    reduced.retain(|point| point.1 > 0.0);
    reduced
}

/// The poles, as the binary logarithms of their differences. Each exponential is then a product of the one before and a
/// repeated square. They are densest on the scale of the mean, where a law has most of its detail.
fn pole_steps(slowest: f64, fastest: f64, count: usize) -> Vec<i64> {
    let (centre, width) = DENSEST;
    let [low, high] = [slowest, fastest.max(2.0 * slowest)].map(|pole| ((pole / centre).ln() / width).asinh());
    let target = |index: f64| centre * (width * (low + (high - low) * index / (count - 1) as f64).sinh()).exp();
    let mut pole = 0.0;
    let step = |index: usize| {
        let (own, before) = (target(index as f64), target(index as f64 - 1.0));
        let step = (own - pole).max((own - before) / 2.0).log2().round();
        pole += step.exp2();
        step as i64
    };
    (0..count).map(step).collect()
}

/// K and φ(0) at mean 1, and how many bits their computation has lost.
fn orthonormal(points: &[Point], steps: &[i64]) -> ((Matrix<f64>, Vec<f64>), f64) {
    let mut poles = vec![Wide::zero()];
    for &step in steps {
        poles.push(&poles[poles.len() - 1] + Wide::one().scaled(step));
    }
    let (gram, mean) = gram_matrix(points, steps, &poles);
    let order = gram.rows();
    // Row i of Cholesky's factor is the i-th function in terms of the φ, and that of its inverse the other way round.
    let (mut factor, mut inverse) = (Matrix::<Wide>::zeros(order, order), Matrix::<Wide>::identity(order));
    let (mut derivatives, mut at_zero) = (Matrix::<Wide>::zeros(order, order), Vec::<Wide>::new());
    let mut log2_largest = 0.0f64;
    for row in 0..order {
        for col in 0..=row {
            let rest = &gram[(row, col)] - dot(&factor.row(row)[..col], &factor.row(col)[..col]);
            factor[(row, col)] = if col == row { rest.sqrt() } else { rest / &factor[(col, col)] };
        }
        // The derivative of x is 1, and that of an exponential is −γ times itself.
        for col in 0..=row {
            derivatives[(row, col)] = if row == 1 {
                factor[(0, col)].clone()
            } else {
                -(&poles[row.saturating_sub(1)] * &factor[(row, col)])
            };
        }
        let reciprocal = Wide::one() / &factor[(row, row)];
        for matrix in [&mut inverse, &mut derivatives] {
            for earlier in 0..row {
                let (target, source) = matrix.row_pair(row, earlier);
                add_scaled(target, &-&factor[(row, earlier)], &source[..=earlier]);
            }
            matrix.row_mut(row)[..=row].iter_mut().for_each(|entry| *entry *= &reciprocal);
        }
        at_zero.push((Wide::from_f64(f64::from(row != 1)) - dot(&factor.row(row)[..row], &at_zero)) * &reciprocal);
        for col in 0..=row {
            let size = inverse[(row, col)].log2() + gram[(col, col)].log2() / 2.0;
            log2_largest = if size.is_nan() { f64::INFINITY } else { log2_largest.max(size) };
        }
    }
    let (least, most) = (steps.iter().min().unwrap_or(&0), steps.iter().max().unwrap_or(&0));
    // Slow poles cancel in the Gram matrix, and each squaring doubles an error.
    let lost_bits = 2.0 * log2_largest + (2 * (-least).max(0) + most - least) as f64;
    let derivatives = Matrix::from_fn(order, order, |row, col| (&derivatives[(row, col)] * &mean).to_f64());
    ((derivatives, at_zero.iter().map(Wide::to_f64).collect()), lost_bits)
}

/// The inner products of 1, x and the exponentials, up to the diagonal, from the points' Laplace transform; and the points' mean.
fn gram_matrix(points: &[Point], steps: &[i64], poles: &[Wide]) -> (Matrix<Wide>, Wide) {
    let (least, count) = (steps.iter().copied().min().unwrap_or(0), poles.len());
    let (mut values, mut moments) = (Matrix::<Wide>::zeros(points.len(), count), [(); 4].map(|()| Wide::zero()));
    let mut works = Vec::with_capacity(points.len());
    for (index, &(x, prob)) in points.iter().enumerate() {
        // With the root of the probability in each value, the transform is one product of a matrix with itself.
        let (x, root) = (Wide::from_f64(x), Wide::from_f64(prob.sqrt()));
        let (mut squares, mut value) = (vec![(-x.scaled(least)).exp()], root.clone());
        values[(index, 0)] = root.clone();
        for (pole, step) in (1..).zip(steps) {
            while squares.len() <= (step - least) as usize {
                squares.push(squares[squares.len() - 1].powi(2));
            }
            value *= &squares[(step - least) as usize];
            if value.log2() < root.log2() - Wide::bits() as f64 - 64.0 {
                break;
            }
            values[(index, pole)] = value.clone();
        }
        (0..).zip(&mut moments).for_each(|(power, moment)| *moment += x.powi(power) * &root * &root);
        works.push(x * root);
    }
    let (transform, slopes) = (Wide::column_products(values.entries(), count), values.left_product(&works));
    let of_exponentials = |i: usize, j: usize| match i + j {
        0 => moments[1].clone(),
        _ => (&moments[0] - transform(i, j)) / (&poles[i] + &poles[j]),
    };
    let entry = |row: usize, col: usize| match (col, row) {
        _ if col > row => Wide::zero(),
        (0, 1) => moments[2].scaled(-1),
        (1, 1) => &moments[3] / Wide::from_f64(3.0),
        (1, other) => (of_exponentials(0, other - 1) - &slopes[other - 1]) / &poles[other - 1],
        (i, j) => of_exponentials(i.saturating_sub(1), j.saturating_sub(1)),
    };
    (Matrix::from_fn(count + 1, count + 1, |row, col| entry(row, col) / &moments[1]), &moments[1] / &moments[0])
}
