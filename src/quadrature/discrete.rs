//! The Gauss rule of a measure that is given as weighted points.

use nalgebra::{DMatrix, SymmetricEigen};

use crate::order::Order;

/// Once a new orthogonal polynomial is this small, the points are as good as fewer.
const DEGENERATE: f64 = 1e-7;

/// At most `order` points with the same first 2 × `order` moments as `points`, which ascend (Golub and Welsch 1969).
pub(crate) fn gauss_rule_of(points: &[(f64, f64)], order: usize) -> Vec<(f64, f64)> {
    if points.len() <= order {
        return points.to_vec();
    }
    let (low, high, total) = (points[0].0, points[points.len() - 1].0, points.iter().map(|point| point.1).sum::<f64>());
    let places: Vec<f64> = points.iter().map(|point| (point.0 - low) / (high - low).max(f64::MIN_POSITIVE)).collect();
    // The Stieltjes procedure, on each polynomial's values times the roots of the weights.
    let mut own: Vec<f64> = points.iter().map(|point| (point.1 / total).sqrt()).collect();
    let (mut before, mut coupling) = (vec![0.0; own.len()], 0.0);
    let (mut jacobi, mut found) = (DMatrix::zeros(order + 1, order + 1), 0);
    while found < order && (found == 0 || coupling > DEGENERATE) {
        let centre: f64 = own.iter().zip(&places).map(|(value, place)| value * value * place).sum();
        for ((next, value), place) in before.iter_mut().zip(&own).zip(&places) {
            *next = (place - centre) * value - coupling * *next;
        }
        coupling = before.iter().map(|value| value * value).sum::<f64>().sqrt();
        before.iter_mut().for_each(|value| *value /= coupling);
        std::mem::swap(&mut before, &mut own);
        (jacobi[(found, found)], jacobi[(found + 1, found)]) = (centre, coupling);
        found += 1;
    }
    let (nodes, vectors) = symmetric_eigen(found, |row, col| jacobi[(row.max(col), row.min(col))]);
    let point =
        |(node, vector): (f64, Vec<f64>)| (low + node.clamp(0.0, 1.0) * (high - low), total * vector[0].powi(2));
    nodes.into_iter().zip(vectors).rev().map(point).collect()
}

/// The eigenvalues of a finite symmetric matrix from the largest down, and their vectors.
pub(crate) fn symmetric_eigen(order: usize, entry: impl Fn(usize, usize) -> f64) -> (Vec<f64>, Vec<Vec<f64>>) {
    let eigen = SymmetricEigen::new(DMatrix::from_fn(order, order, entry));
    let mut ranks: Vec<usize> = (0..order).collect();
    ranks.order_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
    ranks.into_iter().map(|at| (eigen.eigenvalues[at], eigen.eigenvectors.column(at).iter().copied().collect())).unzip()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_few_points_keep_the_moments_of_many() {
        let points: Vec<(f64, f64)> =
            (1..=500).map(|index| (f64::from(index).sqrt(), 1.0 / f64::from(index))).collect();
        let rule = gauss_rule_of(&points, 6);
        assert_eq!(rule.len(), 6);
        for power in 0..12 {
            let moment = |points: &[(f64, f64)]| points.iter().map(|(x, weight)| x.powi(power) * weight).sum::<f64>();
            assert!((moment(&rule) / moment(&points) - 1.0).abs() < 1e-13, "moment {power}");
        }
    }
}
