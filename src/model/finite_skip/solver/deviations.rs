//! The standard deviations that the number of jobs does not give: under arrivals that are not Poisson, and where a job
//! can be blocked in the front. They are integrals of the tails.

use super::waiting::Waiting;
use super::{Blocks, Rates};
use crate::error::Result;
use crate::model::Context;
use crate::model::finite_skip::chain::Chain;
use crate::model::identities::standard_deviation;
use crate::number::{Computation, Estimate, Rational, Real, Scalar, Work};
use crate::solution::{Metric, Solution};

/// They take another solve, which may have so many operations, or the second if tails were asked for anyway.
const MAX_OPERATIONS: [f64; 2] = [3e7, 2e9];

struct Moments<'a> {
    chain: &'a Chain<'a>,
    operations: f64,
}

impl Computation for Moments<'_> {
    fn run<S: Real>(&self) -> Result<Vec<Estimate<S>>> {
        let rates = Rates::<S>::new(self.chain, &Rational::one());
        let solution = Blocks::new(&self.chain.space, &rates).qbd().solve()?;
        Ok(Waiting::new(self.chain, &rates, &solution)?.moments(self.chain)?.into_iter().map(Estimate::new).collect())
    }

    fn cost(&self) -> Work {
        Work { operations: self.operations, stored_scalars: 0.0 }
    }
}

pub(super) fn add(solution: &mut Solution, chain: &Chain, dense: &Work, context: &Context) {
    let is_wanted = chain.starts_in_turn() && !chain.queue.is_poisson() || chain.can_block();
    let is_cheap = dense.operations <= MAX_OPERATIONS[usize::from(context.options.asks_for_times())];
    if !is_wanted || !is_cheap || !context.budget.fits(64.0 * dense.stored_scalars) {
        return;
    }
    // The other numbers stand without these.
    let Ok(moments) = context.evaluate(&Moments { chain, operations: 3.0 * dense.operations }) else { return };
    let metrics = [Metric::WaitSd, Metric::ResponseSd].into_iter().take(1 + usize::from(chain.runs_undisturbed()));
    for (metric, moments) in metrics.zip(moments.chunks(2)) {
        let [mean, square] = [0, 1].map(|n| super::rounding::with_drift_error(moments[n].clone(), chain));
        solution.set(metric, standard_deviation(&mean, &square, context.law_bits()));
    }
}
