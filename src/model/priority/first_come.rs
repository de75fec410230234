//! Classes without priority. The queue is that of the mixture of their laws, and a job's wait does not depend on its size.

use crate::model::Context;
use crate::number::{Kind, Number, Scalar};
use crate::solution::{Metric, Owner, Solution};
use crate::spec::system::{Assignment, Mgk};

const ALIKE: [Metric; 5] =
    [Metric::MeanWait, Metric::MeanQueueTime, Metric::ProbWait, Metric::ProbBlocked, Metric::ProbAbandon];
const BY_JOBS: [Metric; 3] = [Metric::ArrivalRate, Metric::Throughput, Metric::MeanQueueLength];
const BY_WORK: [Metric; 2] = [Metric::Load, Metric::Utilization];

/// Adds the metrics of each class to the `solution` for their mixture.
pub(in crate::model) fn with_first_come_classes(mut solution: Solution, model: &Mgk, context: &Context) -> Solution {
    if model.classes.is_empty() {
        return solution;
    }
    let (whole, mean) = (solution.clone(), model.size.mean(context.law_bits()));
    let service = service_per_size(&whole, model, &mean);
    for (index, class) in model.classes.iter().enumerate() {
        solution.set_class_name(index, class.name.as_deref());
        let (prob, size) = (Number::from(&class.prob), class.law.mean(context.law_bits()));
        let mut set = |metric: Metric, number: Number| solution.set(Owner::Class(index).path(metric), number);
        let mut share_out = |metrics: &[Metric], share: &Number| {
            metrics.iter().for_each(|&metric| whole.at(metric).into_iter().for_each(|all| set(metric, all * share)));
        };
        share_out(&BY_JOBS, &prob);
        share_out(&BY_WORK, &(&prob * &size / &mean));
        if class.prob.is_zero() {
            set(Metric::MeanNumber, Number::zero());
            solution.note(super::report::absence_note(index));
            continue;
        }
        share_out(&ALIKE, &Number::one());
        let response = match (whole.at(Metric::MeanWait), &service) {
            (Some(wait), Some(service)) if class.law != model.size => Some(wait + service * size),
            _ => whole.mean_response().filter(|_| class.law == model.size).cloned(),
        };
        let Some((response, rate)) = response.zip(admitted_rate(&whole)) else {
            solution.note(
                "The classes' response times are left out: where jobs move between servers of different speeds, they \
                 do not follow from the mean sizes. `exactq verify` estimates them.",
            );
            continue;
        };
        set(Metric::MeanResponse, response.clone());
        set(Metric::MeanNumber, response * rate * prob);
    }
    if model.classes.len() > 1 && whole.numbers().any(|(_, number)| number.kind() == Kind::Fitted) {
        solution.note("Under fcfs the classes are solved as one law, `size`, which is the mixture of theirs.");
    }
    solution
}

fn is_positive(whole: &Solution, metric: Metric) -> bool {
    whole.at(metric).is_some_and(|share| !share.is_zero())
}

/// Little's law keeps the digits that 1 − `prob_blocked` would lose.
fn admitted_rate(whole: &Solution) -> Option<Number> {
    match is_positive(whole, Metric::ProbBlocked) {
        true => Some(whole.at(Metric::MeanNumber)? / whole.mean_response()?),
        false => whole.at(Metric::ArrivalRate).cloned(),
    }
}

/// A job's mean time in service for each unit of its size, where that does not depend on the size.
fn service_per_size(whole: &Solution, model: &Mgk, mean_size: &Number) -> Option<Number> {
    let wait = whole.at(Metric::MeanWait)?;
    let jobs_move = matches!(model.assignment, Assignment::PreemptiveFastest | Assignment::PreemptiveSlowest);
    match model.groups.as_slice() {
        _ if wait.is_infinite() => Some(Number::zero()),
        [group] if is_positive(whole, Metric::ProbAbandon) => {
            Some(whole.at(Metric::Throughput)? / admitted_rate(whole)? / Number::from(&group.speed))
        }
        [group] => Some(Number::one() / Number::from(&group.speed)),
        _ if jobs_move => None,
        _ => Some((whole.mean_response()? - wait) / mean_size),
    }
}
