//! Metrics that follow from others, in every family.

use crate::number::{Number, Rational, Real, Scalar, Wide};
use crate::solution::{Metric, Owner, Path, Side, Solution};

/// Adds what a solver has left out and Little's law gives, for all jobs and for each class.
pub(super) fn complete(solution: &mut Solution) {
    let owners = [Owner::All].into_iter().chain((0..).map(Owner::Class));
    for owner in owners {
        let at = |solution: &Solution, metric: Metric| solution.at(owner.path(metric)).cloned();
        let Some(arrival_rate) = at(solution, Metric::ArrivalRate) else { return };
        let share = |metric: Metric| at(solution, metric).unwrap_or_else(Number::zero);
        let loses_jobs = !share(Metric::ProbBlocked).is_zero() || !share(Metric::ProbAbandon).is_zero();
        if loses_jobs {
            continue;
        }
        if let Some(wait) = at(solution, Metric::MeanWait) {
            if wait.is_zero() {
                fill(solution, owner.path(Metric::ProbWait), wait.clone());
            }
            fill(solution, owner.path(Metric::MeanQueueLength), wait * &arrival_rate);
        }
        fill(solution, owner.path(Metric::Throughput), arrival_rate);
    }
}

/// Sets a number, unless the solver has.
pub(super) fn fill<'a>(solution: &mut Solution, path: impl Into<Path<'a>>, number: Number) {
    let path = path.into().on(Side::Solved);
    if number.is_defined() && solution.at(path).is_none() {
        solution.set(path, number);
    }
}

/// From a mean and a mean square. The root of a fraction is found to `bits` bits.
pub(super) fn standard_deviation(mean: &Number, square: &Number, bits: usize) -> Number {
    if square.is_infinite() {
        return square.clone();
    }
    let variance = square - mean * mean;
    let root = match variance.fraction() {
        _ if !variance.is_defined() => return variance,
        Some(variance) => match variance.exact_sqrt() {
            Some(root) => Number::exact(root),
            None => Number::approximately(&Rational::sqrt_to(variance, bits + 2), bits),
        },
        None => Wide::with_bits(variance.bits().unwrap_or(bits), || {
            let (middle, radius) = (variance.to_real::<Wide>().larger(Wide::zero()), variance.radius());
            let root = if middle.is_zero() { middle.clone() } else { middle.sqrt() };
            let error = if radius.is_zero() {
                radius
            } else if radius < middle {
                &radius / (&root + (middle - &radius).sqrt())
            } else {
                radius.sqrt()
            };
            Number::ball(root.clone(), error + root.scaled(4 - Wide::bits() as i64), Wide::bits())
        }),
    };
    root.marked(variance.kind())
}
