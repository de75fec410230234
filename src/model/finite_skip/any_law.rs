//! Decides which law the expansion is given: the one that was written, its stand-in, or at load 0 only its mean.

use super::chain::Chain;
use super::phases::Phases;
use super::queue::Queue;
use super::{expansion, lone_job};
use crate::dist::partial::{SPREAD_ERROR, Spread, crossing};
use crate::dist::{Law, Origin};
use crate::error::Result;
use crate::model::Context;
use crate::number::{Kind, Number, Rational, Scalar};
use crate::solution::{Field, Metric, Options, SERVICE_LEVEL, Solution, TIMES};

/// The numbers that depend on the chain, unless the quasi-birth–death chain of phases is the way to them.
pub(super) fn solve(queue: &Queue, context: &Context) -> Result<Option<Solution>> {
    let laws = || queue.occurring().map(|class| class.law);
    let needs_fit = laws().any(|law| !law.is_known_in_full() || (context.options.three_moments && !law.has_phases()));
    let mut solution = if needs_fit {
        for_stand_in(queue, context)?
    } else if queue.flow.load.is_zero() {
        let has_chain = queue.has_endless_chain() && laws().all(Law::has_phases);
        (!has_chain).then(|| without_traffic(queue, context)).transpose()?
    } else {
        expansion::solve(queue, context)?
    };
    let fitted_gaps = queue.traffic.gaps.as_ref().filter(|gaps| !gaps.is_known_in_full());
    if let Some((solution, gaps)) = solution.as_mut().zip(fitted_gaps) {
        solution.mark(Kind::Fitted);
        solution.note(format!(
            "For `gaps`, a phase-type law stands in for the {} law. The errors are those of the fitted model.",
            gaps.name()
        ));
    }
    Ok(solution)
}

fn for_stand_in(queue: &Queue, context: &Context) -> Result<Option<Solution>> {
    let phases = match Phases::new(queue, context.law_bits()) {
        // The chain says why, or that the model is unstable anyway.
        Err(_) if queue.has_endless_chain() => return Ok(None),
        phases => phases?,
    };
    let fitted =
        |(class, phases): (&super::queue::Class, &Option<_>)| phases.clone().map_or_else(|| class.law.clone(), Law::Ph);
    let laws: Vec<Law> = queue.classes.iter().zip(&phases.laws).map(fitted).collect();
    let options = Options { three_moments: false, ..context.options.clone() };
    let mut solution = solve(&queue.with_laws(&laws), &Context { options: &options, ..*context })?;
    if let Some(solution) = solution.as_mut().filter(|_| phases.origin == Origin::Fitted) {
        solution.mark(Kind::Fitted);
        phases.notes.iter().for_each(|note| solution.note(note));
    }
    Ok(solution)
}

/// Exponential laws with the means of the classes.
pub(super) fn means_alone(queue: &Queue, bits: usize) -> Vec<Law> {
    queue.classes.iter().map(|class| Law::Exp { mean: class.law.mean(bits).middle() }).collect()
}

/// At load 0 a job is alone, so its means depend only on its mean size, and its tail is that of its size.
fn without_traffic(queue: &Queue, context: &Context) -> Result<Solution> {
    let (laws, options, mut solution) = (means_alone(queue, context.law_bits()), context.options, Solution::default());
    let (exponential, only_means) = (queue.with_laws(&laws), options.without_times());
    let context = Context { options: &only_means, ..*context };
    let chain = Chain::new(&exponential, None, &context)?;
    lone_job::solve(&mut solution, &chain, &context)?;
    // An irrational mean has been rounded.
    let rounding = &queue.mean_work / Number::exact(queue.mean_work.middle());
    let responses: Vec<_> = solution
        .entries()
        .filter(|(path, _)| path.field == Metric::MeanResponse.into())
        .map(|(path, time)| (String::from(path), time * &rounding))
        .collect();
    responses.into_iter().for_each(|(path, time)| solution.set(path, time));
    solution.set(Metric::ProbWait, Number::zero());
    if queue.layout.room().loses_jobs() {
        solution.set(Metric::ProbBlocked, Number::zero());
        solution.set(Metric::ProbAbandon, Number::zero());
    }
    for index in 0..options.quantiles.len() {
        solution.set(Field::Quantile(index, TIMES[0]), Number::zero());
    }
    for index in 0..options.tails.len() {
        solution.set(Field::Tail(index, TIMES[0]), Number::zero());
        solution.set(Field::Tail(index, SERVICE_LEVEL), Number::one());
    }
    let mean = solution.mean_response().cloned().filter(|_| chain.runs_undisturbed() && !queue.layout.has_classes());
    if let Some(mean) = mean.filter(|_| options.asks_for_times()) {
        let spread = Spread::new(queue.classes[0].law)?;
        let number = |value: f64| Number::with_error(&value, &(value * SPREAD_ERROR + f64::MIN_POSITIVE));
        for (index, probability) in options.quantiles.iter().enumerate() {
            let size = crossing(&mut |size| Ok(spread.tail(size)), (Rational::one() - probability).to_f64())?;
            solution.set(Field::Quantile(index, TIMES[1]), number(size) * &mean);
        }
        for (index, time) in options.tails.iter().enumerate() {
            solution.set(Field::Tail(index, TIMES[1]), number(spread.tail((time / mean.middle()).to_f64())));
        }
    }
    Ok(solution)
}
