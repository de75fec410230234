//! Ranks the modes of a narrow or rough law, by a proper orthogonal decomposition of a(s − Q)⁻¹ and (s − Q)⁻¹τ.
//!
//! The weights decide only how fast the cuts converge. They gave the most digits for the terms over a range of laws.

use super::projection::Focus;
use crate::error::{Error, Result};
use crate::markov::{Matrix, add_scaled, dot, inverse};
use crate::quadrature::symmetric_eigen;

/// The angle of the ray on which s runs. Short of the imaginary axis, a mode that is barely damped has no resonance.
const ANGLE: f64 = 1.25;
/// A long queue smooths what is faster than this many times the rate of one server, with this power of the frequency.
const SMOOTHING: (f64, f64) = (3.0, 1.6);
/// Slow modes count for more than their variance, by this power of their time: several long jobs at once make long waits.
const SLOW_BIAS: f64 = 0.15;
/// For short waits: the least frequency that counts, and the least and the most weight beside the long ones.
const SHORT_WAITS: (f64, f64, f64) = (0.2, 0.05, 3.0);
/// The response to an end counts so many times that to a start, which mostly helps P(empty).
const END_WEIGHT: f64 = 4.0;
/// Between two frequencies, in ln s. A response changes little within it.
const SPACING: f64 = 0.7;
const MAX_FREQUENCIES: f64 = 100.0;

/// The energy of each direction from the largest down, and the directions, which are orthonormal.
pub(super) fn principal(
    initial: &[f64],
    relaxation: &Matrix<f64>,
    exit: &[f64],
    focus: &Focus,
    has_variance: bool,
) -> Result<(Vec<f64>, Vec<Vec<f64>>)> {
    // Long waits follow the variance, which the slow modes hold. Without a variance those would crowd out all others.
    let above = |corner: f64, size: f64| (size / (size + corner)).powf(1.5);
    let below = |corner: f64, size: f64| (1.0 + size / (SMOOTHING.0 + corner)).powf(-SMOOTHING.1);
    let of_long_waits = |size: f64| {
        size * (1.0 + 1.0 / size).powf(SLOW_BIAS) * below(0.0, size) * above(if has_variance { 0.0 } else { 1.0 }, size)
    };
    // Short waits follow what happens within their own time, and matter more the sooner a queue is gone.
    let corner = SHORT_WAITS.0.max(1.5 * focus.relaxation);
    let of_short_waits = |size: f64| size * below(4.0 * corner, size) * above(corner, size);
    let share = (SHORT_WAITS.1 + 0.3 * focus.relaxation).min(SHORT_WAITS.2);
    let gramian = gramian(initial, relaxation, exit, [(&of_long_waits, 1.0), (&of_short_waits, share)])?;
    Ok(symmetric_eigen(initial.len(), |row, col| gramian[(row, col)]))
}

/// The sum of the Gramians of both responses under each weight on the frequency, with the trace that stands beside it.
fn gramian(
    initial: &[f64],
    relaxation: &Matrix<f64>,
    exit: &[f64],
    weights: [(&dyn Fn(f64) -> f64, f64); 2],
) -> Result<Matrix<f64>> {
    let count = initial.len();
    let log_norm = |matrix: &Matrix<f64>| matrix.entries().iter().map(|entry| entry.abs()).sum::<f64>().ln();
    let (slowest, fastest) = (-log_norm(&inverse(relaxation.clone())?) - 2.0, log_norm(relaxation) + 2.0);
    let frequencies = ((fastest - slowest) / SPACING).min(MAX_FREQUENCIES).ceil();
    let padded = |vector: &[f64]| [vector, &vec![0.0; count]].concat();
    let mut responses = Vec::new();
    for index in 0..=frequencies as usize {
        let size = (slowest + (fastest - slowest) * index as f64 / frequencies).exp();
        // s − Q as a real matrix of twice the order.
        let (imaginary, real) = ANGLE.sin_cos();
        let shifted = Matrix::from_fn(2 * count, 2 * count, |row, col| {
            let diagonal = f64::from(row % count == col % count) * size;
            match (row < count, col < count) {
                (true, false) => -diagonal * imaginary,
                (false, true) => diagonal * imaginary,
                _ => diagonal * real - relaxation[(row % count, col % count)],
            }
        });
        let resolvent = inverse(shifted)?;
        responses.push((size, [resolvent.left_product(&padded(initial)), resolvent.times_column(&padded(exit))]));
    }
    let mut sum = Matrix::zeros(count, count);
    for (side, side_weight) in [1.0, END_WEIGHT].into_iter().enumerate() {
        for (weight, trace) in weights {
            let own: f64 =
                responses.iter().map(|(size, responses)| weight(*size) * dot(&responses[side], &responses[side])).sum();
            if !own.is_finite() {
                return Err(Error::accuracy("the rates of a law are too far apart to be ranked"));
            }
            // A response is zero throughout where the law is exponential in disguise.
            let scale = side_weight * trace / own.max(f64::MIN_POSITIVE.sqrt());
            for (size, responses) in &responses {
                for part in responses[side].chunks(count) {
                    (0..count).for_each(|row| add_scaled(sum.row_mut(row), &(scale * weight(*size) * part[row]), part));
                }
            }
        }
    }
    Ok(sum)
}
