//! Metrics that follow from others where a job starts as it joins the front, and no later job delays that.

use super::queue::Queue;
use crate::model::Context;
use crate::model::identities::{fill, standard_deviation};
use crate::number::Number;
use crate::solution::{Field, Metric, SERVICE_LEVEL, Solution, TIMES};

/// Adds what the solver has left out. The policy is the model's own.
pub(super) fn complete(solution: &mut Solution, queue: &Queue, context: &Context) {
    if !queue.layout.starts_in_turn() || queue.layout.room().loses_jobs() {
        return;
    }
    // Poisson arrivals see time averages (Wolff 1982).
    if let Some(full) = solution.at(Metric::ProbQueue).filter(|_| queue.is_poisson()) {
        fill(solution, Metric::ProbWait, full.clone());
    }
    for index in 0..context.options.tails.len() {
        if let Some(later) = solution.at(Field::Tail(index, TIMES[0])) {
            fill(solution, Field::Tail(index, SERVICE_LEVEL), (Number::one() - later).non_negative());
        }
    }
    if let Some(wait) = solution.at(Metric::MeanWait).filter(|wait| wait.is_zero()) {
        fill(solution, Metric::WaitSd, wait.clone());
    }
    if queue.layout.is_single_server() && queue.is_poisson() {
        add_takacs_deviation(solution, queue, context);
    }
    // A job's wait does not depend on its size.
    if let Some((wait_sd, speed)) = solution.at(Metric::WaitSd).zip(queue.layout.own_speed()) {
        let (bits, speed) = (context.law_bits(), Number::from(speed));
        let size_square: Number = queue.classes.iter().map(|class| class.moment_share(2, bits)).sum();
        let variance = (size_square - queue.mean_work.powi(2)) / speed.powi(2) + wait_sd.powi(2);
        fill(solution, Metric::ResponseSd, standard_deviation(&Number::zero(), &variance, bits));
    }
}

/// In M/G/1 the mean square of the wait is 2E[W]² + λE[S³] / (3(1 − ρ)) (Takács 1962).
fn add_takacs_deviation(solution: &mut Solution, queue: &Queue, context: &Context) {
    let (Some(wait), bits) = (solution.at(Metric::MeanWait), context.law_bits()) else { return };
    let cube: Number = queue.classes.iter().map(|class| class.moment_share(3, bits)).sum();
    let slack = (Number::one() - &queue.flow.load) * Number::from(&queue.capacity).powi(3);
    let square = wait.powi(2) * Number::exact(2) + &queue.flow.arrival_rate * cube / (slack * Number::exact(3));
    fill(solution, Metric::WaitSd, standard_deviation(wait, &square, bits));
}
