//! Priority by class in closed form: on one server for any laws, and on several for exponential sizes of one mean.

use std::f64::consts::LOG10_2;

use super::workload::{Rule, Workload};
use crate::error::Result;
use crate::model::Context;
use crate::model::finite_skip::solve_mmk;
use crate::number::{Accuracy, Number, Rational, Scalar};
use crate::solution::{Metric, Options, Solution};

/// The mean wait of each line, and the probability that all are empty.
pub(super) type Waits = (Vec<Number>, Option<Number>);

/// `None` where there is no closed form. The model must be stable, and have traffic.
pub(super) fn waits(workload: &Workload, context: &Context) -> Result<Option<Waits>> {
    let law = |line: usize| &workload.classes[workload.lines[line].classes[0]].law;
    let mean = |line: usize| law(line).mean(workload.bits).middle();
    let is_alike = |line: usize| law(line).is_exponential() && mean(line) == mean(0);
    if !workload.rule.is_by_class() || workload.process.is_some() {
        Ok(None)
    } else if workload.servers == 1 {
        Ok(Some(on_one_server(workload)))
    } else {
        (0..workload.lines.len()).all(is_alike).then(|| of_alike_classes(workload, context)).transpose()
    }
}

/// The load of the lines before each line, and then of all.
fn loads(workload: &Workload) -> Vec<Number> {
    let up_to = |line| &workload.load * workload.demand_up_to(line) / Number::exact(workload.servers);
    [Number::zero()].into_iter().chain((0..workload.lines.len()).map(up_to)).collect()
}

/// Cobham's formula, where an arrival finds so much `residual` work in service.
fn cobham(residual: &Number, loads: &[Number], line: usize) -> Number {
    residual / ((Number::one() - &loads[line]) * (Number::one() - &loads[line + 1]))
}

fn on_one_server(workload: &Workload) -> Waits {
    let (loads, classes) = (loads(workload), || workload.lines.iter().map(|line| line.classes[0]));
    let residual = |class: usize| {
        let (written, pace) = (&workload.classes[class], workload.pace(class));
        let rate = &workload.arrival_rate * Number::from(&written.prob);
        rate * written.law.moment(2, workload.bits) / Number::exact(pace.powi(2).scaled(1))
    };
    let (of_all, mut so_far) = (classes().map(residual).sum::<Number>(), Number::zero());
    let wait = |(line, class): (usize, usize)| {
        if workload.rule == Rule::ByClassUnpreempted {
            return cobham(&of_all, &loads, line);
        }
        so_far += residual(class);
        let preempted = workload.time_alone(class) * &loads[line] / (Number::one() - &loads[line]);
        cobham(&so_far, &loads, line) + preempted
    };
    (classes().enumerate().map(wait).collect(), Some(Number::one() - &workload.load))
}

/// The order of service does not change how many such jobs are present. With preemption that holds for each line
/// together with those before it, which are so an M/M/k queue of their own.
fn of_alike_classes(workload: &Workload, context: &Context) -> Result<Waits> {
    // A rare class is a small difference between two queues.
    let rarest = workload.lines.iter().map(|line| line.prob.log2()).fold(0.0, f64::min);
    let digits = context.accuracy.demanded.unwrap_or(Accuracy::DEFAULT_DIGITS) + 1 + (-rarest * LOG10_2) as usize;
    let options = Options { digits: Some(digits), exact: context.options.exact, ..Options::new() };
    let accuracy = Accuracy { demanded: Some(digits), ..context.accuracy };
    let queue_at = |load: &Number| {
        solve_mmk(workload.servers, load.middle(), &Context { options: &options, accuracy, budget: context.budget })
    };
    let service = workload.time_alone(workload.lines[0].classes[0]);
    let wait_in = |queue: &Solution| queue.at(Metric::MeanWait).expect("the M/M/k queue has a mean wait") * &service;
    let (loads, whole) = (loads(workload), queue_at(&workload.load)?);
    let (mut waits, mut share, mut ahead) = (Vec::new(), Rational::zero(), Number::zero());
    for (index, line) in workload.lines.iter().enumerate() {
        if workload.rule == Rule::ByClassUnpreempted {
            waits.push(cobham(&(wait_in(&whole) * (Number::one() - &workload.load)), &loads, index));
            continue;
        }
        share += &line.prob;
        let wait = if share == Rational::one() { wait_in(&whole) } else { wait_in(&queue_at(&loads[index + 1])?) };
        let together = wait * Number::from(&share);
        waits.push((&together - ahead) / Number::from(&line.prob));
        ahead = together;
    }
    Ok((waits, whole.at(Metric::ProbEmpty).cloned()))
}
