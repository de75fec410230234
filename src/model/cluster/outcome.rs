//! What a method finds, and the metrics that follow from it by Little's law.

use super::demand::Demand;
use crate::number::{Number, Scalar};
use crate::solution::Solution;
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

    fn visited(&self, demand: &Demand) -> impl Iterator<Item = (&Times, Number)> {
        let visited = self.times.iter().zip(&demand.visits).filter(|(_, visits)| visits.is_positive());
        visited.filter_map(|(times, visits)| Some((times.as_ref()?, Number::from(visits))))
    }

    pub fn report(&self, solution: &mut Solution, cluster: &Cluster, demand: &Demand) {
        let flow = &demand.flow;
        let response = self.mean_response(demand);
        solution.set_metric("mean_response", response.clone());
        if let Some(wait) = self.visited(demand).map(|(times, visits)| Some(times.wait.as_ref()? * visits)).sum() {
            solution.set_metric("mean_wait", wait);
        }
        solution.set_metric("mean_number", &flow.arrival_rate * &response);
        solution.set_metric("mean_service_rate", &demand.mean_work / &response);
        solution.set_metric("prob_empty", self.prob_empty.clone());
        solution.set_metric("load", flow.load.clone());
        solution.set_metric("arrival_rate", flow.arrival_rate.clone());
        solution.set_metric("utilization", flow.load.clone());
        for (index, (class, times)) in cluster.classes.iter().zip(&self.times).enumerate() {
            let arrival_rate = &flow.arrival_rate * Number::from(&demand.visits[index]);
            solution.set_class_name(index, class.name.as_deref());
            if let Some(Times { response, wait }) = times {
                solution.set_class_metric(index, "mean_response", response.clone());
                wait.iter().for_each(|wait| solution.set_class_metric(index, "mean_wait", wait.clone()));
                solution.set_class_metric(index, "mean_number", &arrival_rate * response);
                solution.set_class_metric(index, "mean_service_rate", &demand.mean_sizes[index] / response);
            } else {
                solution.note("A class that no job visits has no times under this policy.");
            }
            solution.set_class_metric(index, "arrival_rate", arrival_rate);
        }
        for (jobs, probability) in self.distribution.iter().enumerate() {
            solution.set(format!("distribution.{jobs}"), probability.clone());
        }
        if cluster.routing.is_some() {
            solution.note(
                "Under routing a class's numbers are those of one visit; mean_response covers all of a job's visits.",
            );
        }
    }
}
