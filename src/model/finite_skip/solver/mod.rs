//! Solves a chain by the cheapest route that fits.

mod blocks;
mod cost;
mod deviations;
mod drain;
mod guess;
mod links;
mod measures;
mod rates;
mod rounding;
mod route;
mod stages;
mod stencil;
#[cfg(test)]
mod tests;
mod times;
mod waiting;

pub(super) use blocks::Blocks;
use cost::TAIL_MATRICES;
pub(super) use rates::Rates;
pub(super) use rounding::at_level;
use rounding::with_drift_error;
use route::Route;
pub(super) use times::{log2_rarest, time_paths};
use waiting::Waiting;

use super::chain::Chain;
use super::estimates::LONG_FRACTIONS;
use crate::budget::describe_count;
use crate::dist::Origin;
use crate::error::{ErrorKind, Result};
use crate::markov::Qbd;
use crate::model::Context;
use crate::model::identities::standard_deviation;
use crate::number::{Computation, Cost, DoubleDouble, Estimate, Number, Rational, Real, Scalar, Work};
use crate::solution::{Field, Metric, Path, Request, Solution, Topic};

/// Fractions are tried while the operations times the square of their length stay below this.
pub(super) const MAX_FRACTION_WORK: f64 = 1e14;

pub(super) fn solve(solution: &mut Solution, chain: &Chain, context: &Context) -> Result<()> {
    let mut paths: Vec<Path> = measures::paths(chain).collect();
    paths.extend((0..Request::Distribution.count(context.options)).map(|level| Path::from(Field::Distribution(level))));
    paths.extend(time_paths(times::names(chain), context.options));
    let dense = cost::dense_cost(chain, context);
    let fractions = if context.options.exact { in_fractions(solution, chain, context, &dense)? } else { Vec::new() };
    let (method, mut numbers) =
        if fractions.len() == paths.len() { ("qbd", Vec::new()) } else { in_floats(chain, context, dense)? };
    numbers.splice(0..fractions.len().min(numbers.len()), fractions);
    solution.set_method(method);
    solution.set_count(Field::Method("phases"), chain.space.full() * chain.queue.arrival_phases());
    solution.set_count(Field::Method("boundary_levels"), chain.space.largest() + 1);
    paths.into_iter().zip(numbers).for_each(|(path, number)| solution.set(path, with_drift_error(number, chain)));
    if let Some((square, mean)) = solution.at(Metric::WaitSd).zip(solution.at(Metric::MeanWait)) {
        // The far levels count twice as much in a square as in the mean, for which the error was sized.
        let square = if square.fraction().is_some() { square.clone() } else { square.widened(&square.radius()) };
        solution.set(Metric::WaitSd, standard_deviation(mean, &square, context.law_bits()));
    }
    deviations::add(solution, chain, &dense, context);
    if context.options.exact {
        add_known_fractions(solution, chain);
    }
    Ok(())
}

fn in_floats(chain: &Chain, context: &Context, dense: Work) -> Result<(&'static str, Vec<Number>)> {
    let dense_bytes = size_of::<f64>() as f64 * dense.stored_scalars + chain.space.bytes() as f64;
    if let Some((plan, cost)) = cost::sweeps_worth_trying(chain, context, &dense, dense_bytes) {
        // Sweeps that succeed in doubles can still run out of patience in a wider type.
        let is_short = |number: &Number| context.accuracy.is_missed_by(number);
        let wider_seconds = dense.operations * Cost::of_floats(DoubleDouble::bits()).in_general;
        let can_widen = || wider_seconds <= context.accuracy.patience() && context.budget.fits(2.0 * dense_bytes);
        match context.evaluate(&Route { chain, context, sweeps: Some(plan), cost }) {
            Ok(numbers) if numbers.iter().any(is_short) && can_widen() => {}
            Err(error) if error.kind() == ErrorKind::Limit && context.budget.fits(dense_bytes) => {}
            outcome => return Ok(("level-sweeps", outcome?)),
        }
    }
    let phases = describe_count((chain.space.full() * chain.queue.arrival_phases()) as f64);
    context.budget.require(dense_bytes, || format!("dense blocks of {phases} phases"))?;
    if dense.operations * Cost::of_floats(f64::bits()).in_general > 1.0 {
        context.budget.report(|| format!("solving dense blocks of {phases} phases"));
    }
    Ok(("qbd", context.evaluate(&Route { chain, context, sweeps: None, cost: dense })?))
}

/// The metrics and the distribution as fractions, or none.
///
/// If every departure from a full front leaves the same front, the matrix G is known and all else is rational.
fn in_fractions(solution: &mut Solution, chain: &Chain, context: &Context, cost: &Work) -> Result<Vec<Number>> {
    let departures = chain.space.departures.span(0..chain.space.full());
    let is_rational = chain.phases.origin == Origin::Written
        && chain.queue.is_poisson()
        && chain.drift.fraction().is_some()
        && departures.iter().all(|edge| edge.to == departures[0].to);
    if !is_rational {
        solution.notes.add(
            Topic::NoFraction,
            "No fraction was found for the chain's numbers. They depend on roots of polynomials, which may or may not be rational.",
        );
        return Ok(Vec::new());
    }
    let steps = chain.space.len() + context.options.distribution.unwrap_or(0);
    let bits = (steps * (context.accuracy.input_bits + steps.ilog2() as usize)) as f64;
    if cost.operations * bits * bits > MAX_FRACTION_WORK {
        solution.notes.add(Topic::NoFraction, LONG_FRACTIONS);
        return Ok(Vec::new());
    }
    let (values, _) =
        route::solve_dense(chain, &Rates::<Rational>::new(chain, &Rational::one()), context, &Qbd::solve)?;
    Ok(values.iter().map(|value| Number::exact(value.plain())).collect())
}

/// Work is done as fast as it arrives. If it is always done at full speed, that also gives the time without any.
fn add_known_fractions(solution: &mut Solution, chain: &Chain) {
    let (space, load) = (&chain.space, &chain.queue.flow.load);
    solution.set(Metric::Utilization, load.clone());
    if (0..space.len()).all(|front| space.sizes[front] == 0 || *space.speed(front) == chain.queue.capacity) {
        solution.set(Metric::ProbEmpty, Number::one() - load);
    }
}

/// The quantiles and tails at load 0.
pub(super) fn solve_times_alone(solution: &mut Solution, chain: &Chain, context: &Context) -> Result<()> {
    struct Alone<'a>(&'a Chain<'a>, &'a Context<'a>, f64);

    impl Computation for Alone<'_> {
        fn run<S: Real>(&self) -> Result<Vec<Estimate<S>>> {
            let times = Waiting::alone(self.0, &Rates::<S>::new(self.0, &Rational::one())).times();
            Ok(times.measure(&S::one(), self.0, self.1)?.into_iter().map(|(time, _)| time).collect())
        }

        fn cost(&self) -> Work {
            Work { operations: TAIL_MATRICES * self.2.powi(3), stored_scalars: 0.0 }
        }
    }

    if context.options.asks_for_times() {
        let stages = stages::Stages::new(chain).count() as f64;
        let bytes = 16.0 * TAIL_MATRICES * stages * stages;
        context.budget.require(bytes, || format!("the tail of a time with {stages} phases"))?;
        let numbers = context.evaluate(&Alone(chain, context, stages))?;
        let paths = time_paths(times::names(chain), context.options);
        paths.into_iter().zip(numbers).for_each(|(path, time)| solution.set(path, time));
    }
    Ok(())
}
