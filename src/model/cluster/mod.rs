//! Clusters in which a job may use all the servers of its class at once (Bonald and Comte 2017).

mod balanced;
mod demand;
mod layout;
mod max_flow;
mod recursion;
mod stability;
mod states;
mod weight;

use demand::Demand;

use super::Context;
use crate::error::{Error, Result};
use crate::number::Number;
use crate::solution::Solution;
use crate::spec::system::{Cluster, ClusterPolicy};

pub(super) fn solve(cluster: &Cluster, context: &Context) -> Result<Solution> {
    let demand = Demand::new(cluster, context)?;
    let max_load = stability::max_load(cluster, &demand, context)?;
    let note = if cluster.policy == ClusterPolicy::BalancedFairness {
        "Balanced fairness is insensitive: these numbers hold for any size laws with the same means."
    } else if has_one_exponential_size(cluster, &demand) {
        "Sizes are exponential with one mean, so this policy has the same numbers as balanced fairness."
    } else {
        return Err(Error::no_method("PENDING"));
    };
    let mut solution = balanced::solve(cluster, &demand, context)?;
    solution.set_metric("max_load", max_load);
    solution.note(note);
    Ok(solution)
}

/// Whether the ordered queue is order independent, and so has the product form (Theorem 2).
fn has_one_exponential_size(cluster: &Cluster, demand: &Demand) -> bool {
    cluster.classes.iter().all(|class| class.size.is_exponential())
        && demand.mean_sizes.windows(2).all(|pair| pair[0].middle() == pair[1].middle())
}

/// What a method finds, from which the other metrics follow by Little's law.
struct Outcome {
    prob_empty: Number,
    /// The mean response of one visit, for each class.
    responses: Vec<Number>,
    distribution: Vec<Number>,
}

impl Outcome {
    /// From a job's arrival to its last departure.
    fn mean_response(&self, demand: &Demand) -> Number {
        self.responses.iter().zip(&demand.visits).map(|(response, visits)| response * Number::from(visits)).sum()
    }
}

fn set_metrics(solution: &mut Solution, cluster: &Cluster, demand: &Demand, outcome: &Outcome) {
    let flow = &demand.flow;
    let response = outcome.mean_response(demand);
    solution.set_metric("mean_response", response.clone());
    solution.set_metric("mean_number", &flow.arrival_rate * &response);
    solution.set_metric("mean_service_rate", &demand.mean_work / &response);
    solution.set_metric("prob_empty", outcome.prob_empty.clone());
    solution.set_metric("load", flow.load.clone());
    solution.set_metric("arrival_rate", flow.arrival_rate.clone());
    solution.set_metric("utilization", flow.load.clone());
    for (index, (class, response)) in cluster.classes.iter().zip(&outcome.responses).enumerate() {
        let arrival_rate = &flow.arrival_rate * Number::from(&demand.visits[index]);
        solution.set_class_name(index, class.name.as_deref());
        solution.set_class_metric(index, "mean_response", response.clone());
        solution.set_class_metric(index, "mean_number", &arrival_rate * response);
        solution.set_class_metric(index, "mean_service_rate", &demand.mean_sizes[index] / response);
        solution.set_class_metric(index, "arrival_rate", arrival_rate);
    }
    for (jobs, probability) in outcome.distribution.iter().enumerate() {
        solution.set(format!("distribution.{jobs}"), probability.clone());
    }
    if cluster.routing.is_some() {
        solution.note(
            "Under routing a class's numbers are those of one visit; mean_response covers all of a job's visits.",
        );
    }
}
