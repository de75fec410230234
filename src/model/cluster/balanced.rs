//! The metrics of a cluster under balanced fairness.

use super::demand::Demand;
use super::layout::Assignment;
use super::outcome::{Outcome, Times};
use super::recursion::Plan;
use super::states::Balance;
use super::weight::{Recursion, in_floats, in_fractions, require};
use crate::error::Result;
use crate::model::Context;
use crate::number::{Number, Rational, Scalar};
use crate::solution::{Field, Solution, Topic};
use crate::spec::system::{Cluster, ClusterPolicy, Placement};

/// Up to this many servers, one random choice is written out as a class for each server.
const MAX_WRITTEN_OUT: usize = 20_000;

/// Solves a stable cluster, with the distribution and the states that the options ask for.
pub(super) fn solve(cluster: &Cluster, demand: &Demand, context: &Context) -> Result<Solution> {
    let works = demand.works();
    let balance =
        |jobs: &Vec<usize>| Balance::new(cluster, &works, jobs, context).map_err(|error| error.at("Options::state"));
    let balances = context.options.states.iter().map(balance).collect::<Result<Vec<_>>>()?;
    let product_form =
        ProductForm::new(cluster, demand, context.options.distribution.map_or(0, |last| last + 1), context)?;
    let (method, structure) = product_form.plan.method();
    let mut solution = Solution::by_method(method);
    solution.set_text(Field::Method("structure"), structure);
    let outputs = evaluate(&product_form.plan, demand.works_are_exact(), context, &mut solution)?;
    let mut outcome = product_form.outcome(outputs, demand);
    // Balanced fairness serves every job at all times. The ordered queue shares its counts of jobs, but not that.
    if cluster.policy == ClusterPolicy::BalancedFairness || demand.flow.load.is_zero() {
        let finite = outcome.times.iter_mut().flatten().filter(|times| !times.response.is_infinite());
        finite.for_each(|times| times.wait = Some(Number::zero()));
    }
    outcome.report(&mut solution, cluster, demand);

    for (index, (jobs, balance)) in context.options.states.iter().zip(&balances).enumerate() {
        let outputs = evaluate(balance, true, context, &mut solution)?;
        for (class, &count) in jobs.iter().enumerate() {
            solution.set_count(Field::State(index, &format!("jobs.{class}")), count);
        }
        solution.set(Field::State(index, "balance"), outputs[0].clone());
        solution.set(Field::State(index, "probability"), &outputs[1] * &outcome.prob_empty);
        let mut rates = outputs[2..].iter();
        for (class, &count) in jobs.iter().enumerate() {
            let rate = if count > 0 { rates.next().cloned() } else { None };
            solution.set(Field::State(index, &format!("rates.{class}")), rate.unwrap_or_else(Number::zero));
        }
    }
    Ok(solution)
}

/// The means and the first `terms` of the distribution, in floats, for comparison with another policy.
pub(super) fn means(cluster: &Cluster, demand: &Demand, terms: usize, context: &Context) -> Result<Outcome> {
    let product_form = ProductForm::new(cluster, demand, terms, context)?;
    Ok(product_form.outcome(in_floats(&product_form.plan, context)?, demand))
}

fn evaluate(
    recursion: &impl Recursion,
    is_rational: bool,
    context: &Context,
    solution: &mut Solution,
) -> Result<Vec<Number>> {
    if context.options.exact && is_rational {
        if let Some(fractions) = in_fractions(recursion, context) {
            return Ok(fractions.into_iter().map(Number::exact).collect());
        }
        solution.notes.add(Topic::NoFraction,
            "The answer is rational, but its fractions are too long to compute. Options::digits gives up to 1000 digits.",
        );
    } else if context.options.exact {
        solution
            .notes
            .add(Topic::NoFraction, "A mean size is irrational, so the numbers that depend on it have no fraction.");
    }
    in_floats(recursion, context)
}

struct ProductForm {
    plan: Plan,
    /// For each class, the places among the plan's delays of its equally likely streams of jobs.
    /// It has none if it may draw nothing but servers of speed 0.
    delays_of: Vec<Vec<usize>>,
}

impl ProductForm {
    fn new(cluster: &Cluster, demand: &Demand, terms: usize, context: &Context) -> Result<Self> {
        let placements = placements(cluster);
        let mut streams = Vec::new();
        for (placements, work) in placements.iter().zip(demand.works()) {
            let work = work / Rational::from(placements.len().max(1));
            streams.extend(placements.iter().map(|placement| (placement, work.clone())));
        }
        let Assignment { layout, slots, .. } = Assignment::new(&cluster.speeds, &streams, context.budget)?;
        let plan = Plan::new(&layout, terms, context.budget)?;
        let cure = if terms > 0 {
            "ask for a shorter Options::distribution, or make the cluster smaller"
        } else {
            "use fewer servers, or simulate the model with `exactq verify`"
        };
        require(plan.cost(), context, "the recursion for this cluster", cure)?;
        let mut places = slots.into_iter().map(|slot| layout.index(slot));
        Ok(Self { plan, delays_of: placements.iter().map(|own| places.by_ref().take(own.len()).collect()).collect() })
    }

    fn outcome(&self, mut outputs: Vec<Number>, demand: &Demand) -> Outcome {
        let distribution = outputs.split_off(1 + self.plan.slots);
        let response = |(streams, size): (&Vec<usize>, &Number)| {
            if streams.is_empty() {
                return Number::infinite();
            }
            let delays: Number = streams.iter().map(|place| &outputs[1 + place]).sum();
            delays * size / Number::exact(streams.len())
        };
        let responses = self.delays_of.iter().zip(&demand.mean_sizes).map(response);
        let times = responses.map(|response| Some(Times { response, wait: None })).collect();
        Outcome { prob_empty: outputs.swap_remove(0), times, distribution }
    }
}

/// For each class, the placements that its jobs take with equal odds.
///
/// Draws tie all servers together, so those of one server or of all are written out where that leaves no draw.
fn placements(cluster: &Cluster) -> Vec<Vec<Placement>> {
    let servers = cluster.speeds.len();
    let stopped = cluster.speeds.iter().filter(|speed| speed.is_zero()).count();
    let is_simple =
        |placement: &Placement| !matches!(placement, &Placement::Choices(choices) if 1 < choices && choices < servers);
    let is_written_out = servers <= MAX_WRITTEN_OUT && cluster.classes.iter().all(|class| is_simple(&class.placement));
    let placements = |placement: &Placement| match *placement {
        Placement::Choices(choices) if choices <= stopped => Vec::new(),
        Placement::Choices(choices) if choices == servers => vec![Placement::On((0..servers).collect())],
        Placement::Choices(1) if is_written_out => (0..servers).map(|server| Placement::On(vec![server])).collect(),
        _ => vec![placement.clone()],
    };
    cluster.classes.iter().map(|class| placements(&class.placement)).collect()
}
