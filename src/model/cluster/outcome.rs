//! What a method finds, and the metrics that follow from it by Little's law.

use super::demand::Demand;
use crate::number::{Number, Scalar};
use crate::solution::{Field, Metric, Owner, Solution};
use crate::spec::system::Cluster;

pub(super) struct Outcome {
    pub prob_empty: Number,
    /// For each class. A chain has none for a class that no job visits.
    pub times: Vec<Option<Times>>,
    pub distribution: Vec<Number>,
}

/// The means of one visit.
pub(super) struct Times {
    pub response: Number,
    pub wait: Option<Number>,
}

impl Outcome {
    /// From a job's arrival to its last departure.
    pub fn mean_response(&self, demand: &Demand) -> Number {
        self.visited(demand).map(|(times, visits)| &times.response * visits).sum()
    }

    pub fn visited(&self, demand: &Demand) -> impl Iterator<Item = (&Times, Number)> {
        let visited = self.times.iter().zip(&demand.visits).filter(|(_, visits)| visits.is_positive());
        visited.filter_map(|(times, visits)| Some((times.as_ref()?, Number::from(visits))))
    }

    pub fn report(&self, solution: &mut Solution, cluster: &Cluster, demand: &Demand) {
        let flow = &demand.flow;
        let response = self.mean_response(demand);
        solution.set(Metric::MeanResponse, response.clone());
        if let Some(wait) = self.visited(demand).map(|(times, visits)| Some(times.wait.as_ref()? * visits)).sum() {
            solution.set(Metric::MeanWait, wait);
        }
        solution.set(Metric::MeanNumber, &flow.arrival_rate * &response);
        solution.set(Metric::MeanServiceRate, &demand.mean_work / &response);
        solution.set(Metric::ProbEmpty, self.prob_empty.clone());
        solution.set(Metric::Load, flow.load.clone());
        solution.set(Metric::ArrivalRate, flow.arrival_rate.clone());
        solution.set(Metric::Utilization, flow.load.clone());
        for (index, (class, times)) in cluster.classes.iter().zip(&self.times).enumerate() {
            let arrival_rate = &flow.arrival_rate * Number::from(&demand.visits[index]);
            solution.set_class_name(index, class.name.as_deref());
            if let Some(Times { response, wait }) = times {
                solution.set(Owner::Class(index).path(Metric::MeanResponse), response.clone());
                wait.iter().for_each(|wait| solution.set(Owner::Class(index).path(Metric::MeanWait), wait.clone()));
                solution.set(Owner::Class(index).path(Metric::MeanNumber), &arrival_rate * response);
                solution.set(Owner::Class(index).path(Metric::MeanServiceRate), &demand.mean_sizes[index] / response);
            } else {
                solution.note("A class that no job visits has no times under this policy.");
            }
            solution.set(Owner::Class(index).path(Metric::ArrivalRate), arrival_rate);
        }
        for (jobs, probability) in self.distribution.iter().enumerate() {
            solution.set(Field::Distribution(jobs), probability.clone());
        }
        if cluster.routing.is_some() {
            solution.note(
                "Under routing a class's numbers are those of one visit; mean_response covers all of a job's visits.",
            );
        }
    }
}
