//! Clusters in which a job may use all the servers of its class at once (Bonald and Comte 2017).

mod balanced;
mod chain;
mod demand;
mod layout;
mod max_flow;
mod outcome;
mod recursion;
mod stability;
mod states;
mod weight;

pub(super) use chain::cut_chain;
use demand::Demand;

use super::Context;
use crate::error::{Error, Result};
use crate::number::{Accuracy, Number, Scalar};
use crate::solution::{Metric, Owner, Solution};
use crate::spec::Flow;
use crate::spec::system::{Cluster, ClusterPolicy};

pub(super) fn flow(cluster: &Cluster, context: &Context) -> Result<Flow> {
    Ok(Demand::new(cluster, context)?.flow)
}

pub(super) fn solve(cluster: &Cluster, context: &Context) -> Result<Solution> {
    let demand = Demand::new(cluster, context)?;
    let max_load = stability::max_load(cluster, &demand, context)?;
    let mut solution = match why_balanced(cluster, &demand) {
        Some(reason) => {
            let mut solution = balanced::solve(cluster, &demand, context)?;
            solution.note(reason);
            solution
        }
        None => without_product_form(cluster, &demand, &max_load, context)?,
    };
    solution.set(Metric::MaxLoad, max_load);
    Ok(solution)
}

/// Why the numbers of balanced fairness hold for this model, if they do.
fn why_balanced(cluster: &Cluster, demand: &Demand) -> Option<&'static str> {
    if cluster.policy == ClusterPolicy::BalancedFairness {
        Some("Balanced fairness is insensitive: these numbers hold for any size laws with the same means.")
    } else if has_one_exponential_size(cluster, demand) {
        Some("Sizes are exponential with one mean, so this policy has the same numbers as balanced fairness.")
    } else if demand.flow.load.is_zero() {
        Some("At load 0 no job meets another, so this policy has the same numbers as balanced fairness.")
    } else {
        None
    }
}

/// Whether the ordered queue is order independent, and so has the product form (Theorem 2).
fn has_one_exponential_size(cluster: &Cluster, demand: &Demand) -> bool {
    cluster.classes.iter().all(|class| class.size.is_exponential())
        && demand.mean_sizes.windows(2).all(|pair| pair[0].middle() == pair[1].middle())
}

/// The truncated chain's answer, or else its refusal. Both come with balanced fairness as an approximation.
fn without_product_form(cluster: &Cluster, demand: &Demand, max_load: &Number, context: &Context) -> Result<Solution> {
    let mut solution = match chain::solve(cluster, demand, max_load, context) {
        Ok(solution) => solution,
        Err(refusal) => return Err(with_approximation(&refusal, cluster, demand, context)),
    };
    if let Ok(balanced) = balanced::means(cluster, demand, 0, context) {
        let by_class = balanced
            .times
            .iter()
            .enumerate()
            .filter_map(|(class, times)| Some((Owner::Class(class), times.as_ref()?.response.clone())));
        for (owner, estimate) in std::iter::once((Owner::All, balanced.mean_response(demand))).chain(by_class) {
            solution.set_approximation(owner, "balanced_fairness", estimate);
        }
    }
    let is_interrupted =
        matches!(&cluster.policy, ClusterPolicy::Interrupt { interruptions } if interruptions.is_positive());
    if is_interrupted || cluster.routing.is_some() {
        solution.note(
            "No policy is stable from max_load on. That this one is stable up to it is proven only for exponential \
             sizes with one mean.",
        );
    }
    Ok(solution)
}

fn with_approximation(refusal: &Error, cluster: &Cluster, demand: &Demand, context: &Context) -> Error {
    let policy = if cluster.policy == ClusterPolicy::Fcfs { "fcfs" } else { "interrupt" };
    let plain = Context { accuracy: Accuracy { demanded: None, ..context.accuracy }, ..*context };
    let mut cause = format!("{policy} has no product form with these sizes, and {}", refusal.cause());
    let mut cure = String::from("simulate the model with `exactq verify`");
    if context.accuracy.demanded.is_some() {
        cure += ", ask for fewer Options::digits";
    }
    if let Ok(balanced) = balanced::means(cluster, demand, 0, &plain) {
        cause += &format!(
            ". As an approximation, balanced fairness has mean_response {:.6}",
            balanced.mean_response(demand)
        );
        cure += ", or set policy=balanced-fairness for the whole approximation";
    }
    Error::no_method(cause).with_cure(cure)
}
