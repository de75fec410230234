//! From the settled numbers to a solution.

use super::effort::Effort;
use super::fractions;
use super::paths::{Wanted, settles_slowly, wanted};
use super::plan::{Basis, Plan};
use super::refinement::{Refined, refine, shortfall};
use crate::error::{Error, ErrorKind, Result};
use crate::model::finite_skip::stability::too_close;
use crate::model::identities::standard_deviation;
use crate::model::require_stable;
use crate::number::{Accuracy, Kind, Number, Scalar, Wide};
use crate::solution::{Field, Metric, Path, Solution, Unit};

/// A projection is made in doubles, and gives no more.
const MAX_PROJECTED_DIGITS: usize = 11;
/// With fewer digits than this in the mean response, there is no answer.
const MIN_DIGITS: usize = 2;

/// The solution, unless an exact chain that takes `rival` seconds would give a better one.
pub(super) fn solve(plan: &Plan, rival: Option<f64>) -> Result<Option<Solution>> {
    let demanded = plan.context.accuracy.demanded;
    if demanded > Some(MAX_PROJECTED_DIGITS) && plan.is_projected() {
        let cause = format!("a law without phases is solved to at most {MAX_PROJECTED_DIGITS} digits");
        return Err(Error::accuracy(cause).with_cure("ask for fewer Options::digits"));
    }
    let (Wanted { paths, infinite }, effort) = (wanted(plan)?, Effort::new(plan, rival));
    let Refined { numbers, order } = match refine(plan, &paths, &effort) {
        Err(error) if rival.is_some() && matches!(error.kind(), ErrorKind::Accuracy | ErrorKind::Limit) => {
            return Ok(None);
        }
        outcome => outcome?,
    };
    let full_digits = demanded.unwrap_or(0).max(Accuracy::DEFAULT_DIGITS);
    let loses = |(path, number): (&Path, &Option<Number>)| {
        effort.to_win.is_some_and(|goal| goal.is_for_all || !settles_slowly(*path, 1.0, plan))
            && !number.as_ref().is_some_and(|number| shortfall(&number.to_real(), &number.radius(), full_digits) <= 0.0)
    };
    if paths.iter().zip(&numbers).any(loses) {
        return Ok(None);
    }
    let mut solution = Solution::by_method(if plan.basis == Basis::Phases { "levels" } else { "expansion" });
    solution.set_count(Field::Method("phases"), order);
    solution.set_count(Field::Method("boundary_levels"), plan.servers + 1);
    infinite.into_iter().for_each(|metric| solution.set(metric, Number::infinite()));
    for (&path, number) in paths.iter().zip(numbers) {
        let Some(number) = number.map(|number| finished(path, number, plan)) else { continue };
        if settles_slowly(path, number.value(), plan) && demanded.is_some_and(|digits| number.right_digits() < digits) {
            solution.lagging.insert(path.into());
        }
        let is_exact =
            !plan.is_projected() && (plan.basis == Basis::Phases || number.right_digits() >= Accuracy::DEFAULT_DIGITS);
        solution.set(path, if is_exact { number } else { number.marked(Kind::Truncated) });
    }
    require_answer(&solution, plan)?;
    if plan.context.options.exact {
        fractions::add(&mut solution, plan, &paths, order)?;
    }
    add_use(&mut solution, plan);
    Ok(Some(solution))
}

fn finished(path: Path, number: Number, plan: &Plan) -> Number {
    if path.is_deviation() {
        return standard_deviation(&Number::zero(), &number, plan.context.law_bits());
    }
    let (value, error): (Wide, _) = (number.to_real(), number.radius());
    if path.field.unit() == Some(Unit::Share) && (value > Wide::one() || error > Wide::one()) {
        return Number::with_error(&value.smaller(Wide::one()), &error.smaller(Wide::one()));
    }
    number
}

fn require_answer(solution: &Solution, plan: &Plan) -> Result<()> {
    let load = &plan.queue.flow.load;
    if let Some(max_load) = solution.at(Metric::MaxLoad) {
        if (max_load - load).log10_relative_error() > 0.0 {
            return Err(too_close(max_load));
        }
        require_stable(load, max_load, "FCFS")?;
    }
    if solution.mean_response().is_none_or(|response| response.right_digits() < MIN_DIGITS) {
        plan.context.budget.check()?;
        return Err(Error::accuracy("the expansion of this model does not settle")
            .with_cure("simulate it with `exactq verify`"));
    }
    Ok(())
}

/// What follows from the throughput. The traffic of a population is among it.
fn add_use(solution: &mut Solution, plan: &Plan) {
    let queue = plan.queue;
    let Some(throughput) = solution.at(Metric::Throughput).cloned() else {
        return solution.set(Metric::Utilization, queue.flow.load.clone());
    };
    let per_job = &queue.mean_work / Number::from(&queue.capacity);
    solution.set(Metric::Utilization, throughput * &per_job);
    if let Some(offered) = solution.at(Metric::ArrivalRate).cloned() {
        solution.set(Metric::Load, offered * per_job);
    }
}
