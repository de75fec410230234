//! Matrix products of pairs of doubles, in vector instructions.

use pulp::bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Simd, WithSimd};
use qd::Quad;

use super::DoubleDouble;

pub(super) fn add_product(
    sum: &mut [DoubleDouble],
    left: &[DoubleDouble],
    right: &[DoubleDouble],
    [inner, cols]: [usize; 2],
) {
    pulp::Arch::new().dispatch(Product { sum, left, right, inner, cols });
}

struct Product<'a> {
    sum: &'a mut [DoubleDouble],
    left: &'a [DoubleDouble],
    right: &'a [DoubleDouble],
    inner: usize,
    cols: usize,
}

impl WithSimd for Product<'_> {
    type Output = ();

    /// The high and the low halves fill vectors of their own, and are brought together only after a run of terms (Ogita,
    /// Rump and Oishi 2005).
    #[inline(always)]
    fn with_simd<V: Simd>(self, simd: V) {
        const RUN: usize = 16;
        let (Self { sum, left, right, inner, cols }, zero) = (self, simd.splat_f64s(0.0));
        let mut terms = [[zero; 2]; RUN];
        for col in (0..cols).step_by(V::F64_LANES) {
            for (run, rows) in right.chunks(RUN * cols).enumerate() {
                for (term, row) in terms.iter_mut().zip(rows.chunks_exact(cols)) {
                    *term = halves(simd, &row[col..]);
                }
                for (sums, factors) in sum.chunks_exact_mut(cols).zip(left.chunks_exact(inner)) {
                    let [mut high, mut low] = halves(simd, &sums[col..]);
                    for (factor, &[b, b_low]) in factors[run * RUN..].iter().zip(&terms) {
                        if factor.0.0 != 0.0 {
                            let (a, a_low) = (simd.splat_f64s(factor.0.0), simd.splat_f64s(factor.0.1));
                            let product = simd.mul_f64s(a, b);
                            let rest = simd.mul_add_f64s(a, b_low, simd.mul_add_f64s(a, b, simd.neg_f64s(product)));
                            let [total, lost] = two_sums(simd, high, product);
                            (high, low) =
                                (total, simd.add_f64s(low, simd.add_f64s(lost, simd.mul_add_f64s(a_low, b, rest))));
                        }
                    }
                    let halves = two_sums(simd, high, low);
                    let parts: &[f64] = cast_slice(&halves);
                    for lane in 0..V::F64_LANES {
                        if let Some(sum) = sums.get_mut(col + lane) {
                            *sum = DoubleDouble(Quad(parts[lane], parts[V::F64_LANES + lane]));
                        }
                    }
                }
            }
        }
    }
}

/// The high and the low halves of as many of the values as a vector holds.
#[inline(always)]
fn halves<V: Simd>(simd: V, values: &[DoubleDouble]) -> [V::f64s; 2] {
    let mut halves = [simd.splat_f64s(0.0); 2];
    let parts: &mut [f64] = cast_slice_mut(&mut halves);
    for lane in 0..V::F64_LANES {
        (parts[lane], parts[V::F64_LANES + lane]) = values.get(lane).map_or((0.0, 0.0), |value| (value.0.0, value.0.1));
    }
    halves
}

/// [`super::two_sum`] in each lane.
#[inline(always)]
fn two_sums<V: Simd>(simd: V, a: V::f64s, b: V::f64s) -> [V::f64s; 2] {
    let sum = simd.add_f64s(a, b);
    let from_b = simd.sub_f64s(sum, a);
    [sum, simd.add_f64s(simd.sub_f64s(a, simd.sub_f64s(sum, from_b)), simd.sub_f64s(b, from_b))]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::{Rational, Real, Scalar};

    #[test]
    fn products_of_any_shape_match_those_of_fractions() {
        for [rows, inner, cols] in [[3, 1, 3], [5, 5, 5], [4, 37, 9]] {
            let entries = |count: usize, offset: usize| -> Vec<DoubleDouble> {
                let entry = |index: usize| Rational::new(((index * offset) % 7) as i64 - 2, (index + offset) as i64);
                (0..count).map(|index| DoubleDouble::from_rational(&entry(index))).collect()
            };
            let (start, left, right) = (entries(rows * cols, 3), entries(rows * inner, 5), entries(inner * cols, 11));
            let (mut sum, exact) = (start.clone(), |value: &DoubleDouble| value.to_wide().to_rational());
            add_product(&mut sum, &left, &right, [inner, cols]);
            for (index, found) in sum.iter().enumerate() {
                let term =
                    |at: usize| exact(&left[index / cols * inner + at]) * exact(&right[at * cols + index % cols]);
                let expected = (0..inner).map(term).sum::<Rational>() + exact(&start[index]);
                assert!((exact(found) - expected).to_f64().abs() < 1e-30, "entry {index} of {rows} × {cols}");
            }
        }
    }
}
