//! `fcfs` and `interrupt` without a product form: which method solves the ordered queue.

use super::laws::Laws;
use super::{cuts, pair, series};
use crate::error::Result;
use crate::markov::truncation::or_better;
use crate::model::Context;
use crate::model::cluster::demand::Demand;
use crate::model::cluster::outcome::{Outcome, Times};
use crate::number::{Kind, Number, Rational, Scalar};
use crate::solution::{Field, Solution};
use crate::spec::system::Cluster;

/// Solves a stable cluster that has traffic.
pub(in crate::model::cluster) fn solve(
    cluster: &Cluster,
    demand: &Demand,
    max_load: &Number,
    context: &Context,
) -> Result<Solution> {
    let laws = Laws::new(cluster, demand, context);
    let outline = laws.exponential()?;
    let (by_cuts, on_grid) = (|| cuts::solve(&laws), || pair::solve(&laws));
    let by_series = || series::solve(&laws, max_load);
    let (settled, method) = if outline.hazard.is_positive() || (outline.jobs_come_back() && outline.list.len() > 1) {
        by_series()
    } else if outline.jobs_come_back() {
        by_cuts()
    } else if !pair::applies(&outline) {
        or_better(by_cuts(), by_series)
    } else if laws.lack_phases() {
        on_grid()
    } else if pair::is_second_choice(&laws) {
        or_better(by_cuts(), on_grid)
    } else {
        or_better(on_grid(), by_cuts)
    }?;

    let mut solution = Solution::by_method(method.name);
    method.counts.iter().for_each(|(name, count)| solution.set_count(Field::Method(name), *count));
    let kind = if method.fit_notes.is_empty() { Kind::Truncated } else { Kind::Fitted };
    let numbers: Vec<Number> = settled.numbers.into_iter().map(|number| number.marked(kind)).collect();
    outcome(&numbers, demand, context).report(&mut solution, cluster, demand);
    method.fit_notes.iter().chain(&settled.note).for_each(|note| solution.note(note));
    Ok(solution)
}

/// From the numbers that a method has [`Found`](super::laws::Found), by Little's law.
fn outcome(outputs: &[Number], demand: &Demand, context: &Context) -> Outcome {
    let visited = demand.visits.iter().filter(|visits| visits.is_positive()).count();
    let (means, levels) = outputs.split_at(2 * visited);
    let mut pairs = means.chunks(2);
    let times = |visits: &Rational| {
        let pair = visits.is_positive().then(|| pairs.next())??;
        let rate = &demand.flow.arrival_rate * Number::from(visits);
        Some(Times { response: &pair[0] / &rate, wait: Some(&pair[1] / rate) })
    };
    Outcome {
        times: demand.visits.iter().map(times).collect(),
        prob_empty: levels[0].clone(),
        distribution: if context.options.distribution.is_some() { levels.to_vec() } else { Vec::new() },
    }
}
