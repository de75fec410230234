//! The exact routes for Poisson arrivals of jobs that have one size, or on one server a few.

use super::constant::Constant;
use super::estimates::{Pooled, add_traffic};
use super::lattice::Lattice;
use super::policies::BoundTerms;
use super::queue::Queue;
use crate::error::{ErrorKind, Result};
use crate::model::Context;
use crate::number::Number;
use crate::solution::{Options, Solution};

/// None if no such route applies, or if one server's means are all that is wanted.
pub(super) fn solve(queue: &Queue, context: &Context) -> Result<Option<Solution>> {
    let (options, is_single) = (context.options, queue.layout.is_single_server());
    if !queue.has_endless_chain() {
        return Ok(None);
    }
    let without_times = |distribution| {
        let options = Options { distribution, ..options.without_times() };
        super::answer::solve(queue, None, &Context { options: &options, ..*context })
    };
    match Constant::of(queue, context) {
        Some(constant) if !is_single => {
            let (mut solution, pooled) = (constant.solve()?, Pooled::new(queue, context));
            add_traffic(&mut solution, queue, Some(Number::one()), context);
            // No job has more left than its whole size.
            pooled.add_bounds(&mut solution, &BoundTerms::for_front_of(constant.servers), &pooled.mean_size);
            pooled.add_approximation(&mut solution, queue, context);
            Ok(Some(solution))
        }
        Some(constant) if options.asks_for_times() || options.distribution.is_some() => {
            // The formulas give the means as fractions.
            let (mut solution, means) = (constant.solve()?, without_times(None)?);
            means.entries().for_each(|(path, number)| solution.set(path, number.clone()));
            Ok(Some(solution))
        }
        None if is_single && queue.is_poisson() && options.asks_for_times() && !options.three_moments => {
            let Some(lattice) = Lattice::of(queue, context) else { return Ok(None) };
            let mut solution = without_times(options.distribution)?;
            match lattice.add_times(&mut solution) {
                Err(error) if matches!(error.kind(), ErrorKind::Limit | ErrorKind::Accuracy) => Ok(None),
                outcome => outcome.map(|()| Some(solution)),
            }
        }
        _ => Ok(None),
    }
}
