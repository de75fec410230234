//! The metrics of each class and of the whole system.

use super::class_formulas::Waits;
use super::queues::{Quantity, Queues};
use super::routes::{Answer, Method};
use super::workload::Workload;
use crate::number::{Number, Scalar};
use crate::solution::{Field, Metric, Owner, Solution};

/// The mean wait and response time of a class.
type Times = (Number, Number);

/// What the solves of a model have found so far.
#[derive(Default)]
pub(super) struct Findings {
    values: Vec<((usize, Quantity), Number)>,
    method: Option<Method>,
    /// On digits that were not reached.
    pub notes: Vec<String>,
}

impl Findings {
    pub fn add(&mut self, quantities: impl IntoIterator<Item = (usize, Quantity)>, (settled, method): Answer) {
        self.values.extend(quantities.into_iter().zip(settled.numbers));
        self.method = self.method.max(Some(method));
        self.notes.extend(settled.note);
    }

    pub fn get(&self, line: usize, quantity: Quantity) -> Option<&Number> {
        self.values.iter().find(|(key, _)| *key == (line, quantity)).map(|(_, number)| number)
    }

    pub fn into_solution(self, queues: &Queues) -> Solution {
        let workload = queues.workload;
        let kind_up_to =
            |line: usize| queues.kind_of(if workload.rule.couples_lines() { queues.lines.len() } else { line + 1 });
        let mut times: Vec<Option<Times>> = vec![None; workload.classes.len()];
        for (line, own) in queues.lines.iter().enumerate() {
            for (index, group) in own.groups.iter().enumerate() {
                let rate = &workload.arrival_rate * Number::exact(&workload.lines[line].prob * &group.share);
                let time = |quantity| self.get(line, quantity).map(|jobs| (jobs / &rate).marked(kind_up_to(line)));
                for &class in &group.classes {
                    times[class] = time(Quantity::Waiting(index)).map(|wait| {
                        let response = time(Quantity::Present(index));
                        (wait.clone(), response.unwrap_or_else(|| wait + workload.time_alone(class)))
                    });
                }
            }
        }
        let last = queues.lines.len() - 1;
        let empty = self.get(last, Quantity::Empty).map(|empty| empty.clone().marked(kind_up_to(last)));
        let mut solution = report(self.method.unwrap_or(Method::Formula), workload, &times, empty);
        queues.fit_notes().chain(self.notes).for_each(|note| solution.note(note));
        solution
    }
}

pub(super) fn of_formulas(workload: &Workload, (waits, empty): Waits) -> Solution {
    let mut times = vec![None; workload.classes.len()];
    for (line, wait) in workload.lines.iter().zip(waits) {
        times[line.classes[0]] = Some((wait.clone(), wait + workload.time_alone(line.classes[0])));
    }
    report(Method::Formula, workload, &times, empty)
}

pub(super) fn absence_note(class: usize) -> String {
    format!("class.{class} has probability 0, so its times are left out.")
}

/// The limits in light traffic, where each job is alone.
pub(super) fn without_traffic(workload: &Workload) -> Solution {
    let times: Vec<_> =
        (0..workload.classes.len()).map(|class| Some((Number::zero(), workload.time_alone(class)))).collect();
    report(Method::Formula, workload, &times, Some(Number::one()))
}

fn report(method: Method, workload: &Workload, times: &[Option<Times>], empty: Option<Number>) -> Solution {
    let (name, size) = match method {
        Method::Formula => ("formula", None),
        Method::Qbd(phases) => ("qbd", Some(("phases", phases))),
        Method::BusyPeriodQbd(phases) => ("busy-period-qbd", Some(("phases", phases))),
        Method::Grid(states) => ("grid", Some(("states", states))),
        Method::CutChain(states) => ("cut-chain", Some(("states", states))),
    };
    let mut solution = Solution::by_method(name);
    size.into_iter().for_each(|(key, count)| solution.set_count(Field::Method(key), count));
    let overall = |pick: fn(&Times) -> &Number| -> Number {
        let part = |(class, times): (usize, &Option<Times>)| {
            Some(Number::from(&workload.classes[class].prob) * pick(times.as_ref()?))
        };
        times.iter().enumerate().filter_map(part).sum()
    };
    let response = overall(|(_, response)| response);
    solution.set(Metric::MeanResponse, response.clone());
    solution.set(Metric::MeanWait, overall(|(wait, _)| wait));
    solution.set(Metric::MeanNumber, &workload.arrival_rate * response);
    empty.into_iter().for_each(|empty| solution.set(Metric::ProbEmpty, empty));
    solution.set(Metric::Load, workload.load.clone());
    solution.set(Metric::ArrivalRate, workload.arrival_rate.clone());
    solution.set(Metric::Utilization, workload.load.clone());
    for (class, (written, times)) in workload.classes.iter().zip(times).enumerate() {
        solution.set_class_name(class, written.name.as_deref());
        let rate = &workload.arrival_rate * Number::from(&written.prob);
        let load = &rate * workload.time_alone(class) * Number::exact(written.width) / Number::exact(workload.servers);
        let mut set = |metric: Metric, number| solution.set(Owner::Class(class).path(metric), number);
        if let Some((wait, response)) = times {
            set(Metric::MeanResponse, response.clone());
            set(Metric::MeanWait, wait.clone());
        }
        set(Metric::MeanNumber, times.as_ref().map_or_else(Number::zero, |(_, response)| &rate * response));
        set(Metric::Load, load.clone());
        set(Metric::ArrivalRate, rate);
        set(Metric::Utilization, load);
        if times.is_none() && written.prob.is_zero() {
            solution.note(absence_note(class));
        }
    }
    solution
}
