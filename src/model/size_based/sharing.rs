//! Processor sharing on k servers: with n jobs present, each has min(1, k/n) of a server.
//!
//! Whatever the size law, the number of jobs is that of the M/M/k queue, and a job's mean response is proportional to
//! its size.

use super::{Station, set_response_at_size};
use crate::error::Result;
use crate::model::Context;
use crate::model::finite_skip::solve_mmk;
use crate::number::{Number, Rational, Scalar};
use crate::solution::{Field, Metric, Owner, Path, Solution};

/// An irrational load is known to far more bits than these, beyond the goal.
const SPARE_BITS: usize = 64;

impl Station<'_> {
    pub fn solve_processor_sharing(&self) -> Result<Solution> {
        let mut solution = Solution::by_method("insensitivity");
        let slowdown = self.add_number_in_system(&mut solution)?;
        solution.set(Metric::MeanWait, Number::zero());
        self.set_traffic(&mut solution);
        for (index, size) in self.context.options.at_sizes.iter().enumerate() {
            let service = Number::from(size) / &self.speed;
            solution.set_given(Owner::Size(index).path(Field::Other("size")), size.clone());
            set_response_at_size(&mut solution, index, &slowdown * &service, &service);
            solution.set(Owner::Size(index).path(Metric::MeanWait), Number::zero());
        }
        Ok(solution)
    }

    /// Adds the means and probabilities of the M/M/k queue at this load, and returns its response over its service.
    pub(super) fn add_number_in_system(&self, solution: &mut Solution) -> Result<Number> {
        let context = self.context;
        let options = context.options.without_times();
        let solved =
            solve_mmk(self.mgk.servers(), self.flow.load.middle(), &Context { options: &options, ..*context })?;
        let certainty = match self.flow.load.fraction() {
            Some(_) => Number::one(),
            None => Number::approximately(&Rational::one(), context.accuracy.goal_bits() + SPARE_BITS),
        };
        let slowdown = solved.mean_response().expect("the M/M/k queue has a mean response") * &certainty;
        self.set_response(solution, &slowdown * &self.mean_size / &self.speed);
        let is_count = |(path, _): &(Path, &Number)| {
            *path == Metric::ProbEmpty.into() || matches!(path.field, Field::Distribution(_))
        };
        for (path, number) in solved.entries().filter(is_count) {
            solution.set(path, number * &certainty);
        }
        Ok(slowdown)
    }
}
