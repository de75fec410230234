//! How the policies of Figures 4, 6 and 7 compare.

use std::ops::RangeInclusive;

use super::bounds::RESPONSE;
use crate::error::{ErrorKind, Result};
use crate::solution::Solution;
use crate::study::validate::{Finding, Lab, Sample, value};

const SIMULATED_RESPONSE: &str = "simulation.metrics.mean_response";

/// A policy's mean response at a load of its figure: solved if it was, and else simulated.
fn response(lab: &Lab, figure: &str, policy: &str, load: &str) -> Result<Sample> {
    let settings = format!("policy={policy} load={load}");
    Ok(lab.curve(figure, &settings, RESPONSE).or_else(|_| lab.curve(figure, &settings, SIMULATED_RESPONSE))?[0])
}

/// Whether every policy of a rank is faster than every policy of the next, by more than both errors.
fn ranking(lab: &Lab, figure: &str, load: &str, ranks: &[&[&str]]) -> Result<Finding> {
    let (mut holds, mut slowest_so_far, mut shown) = (true, 0.0, Vec::new());
    for rank in ranks {
        let samples = rank.iter().map(|policy| response(lab, figure, policy, load)).collect::<Result<Vec<_>>>()?;
        holds &= samples.iter().all(|at| at.value - at.error > slowest_so_far);
        slowest_so_far = samples.iter().map(|at| at.value + at.error).fold(0.0, f64::max);
        shown.extend(rank.iter().zip(samples).map(|(policy, at)| format!("{policy} {}", brief(at))));
    }
    Ok(Finding::new(holds, format!("E[T] at load {load}: {}", shown.join(", "))))
}

/// With its error, if that shows.
fn brief(at: Sample) -> String {
    if at.error < 0.005 { format!("{:.2}", at.value) } else { format!("{:.2} ± {:.2}", at.value, at.error) }
}

pub(super) fn fcfs_in_the_middle(lab: &Lab) -> Result<Finding> {
    let smaller = ranking(lab, "figure-4a", "0.99", &[&["inelastic-first"], &["fcfs"], &["elastic-first"]])?;
    let larger = ranking(lab, "figure-4b", "0.99", &[&["elastic-first"], &["fcfs"], &["inelastic-first"]])?;
    let mut holds = smaller.holds && larger.holds;
    for figure in ["figure-4a", "figure-4b"] {
        let band = band(&lab.solve(figure, "load=0.99")?)?;
        for policy in ["inelastic-first", "elastic-first"] {
            holds &= !band.contains(&response(lab, figure, policy, "0.99")?.value);
        }
    }
    Ok(Finding::new(holds, format!("(a) {}; (b) {}", smaller.evidence, larger.evidence)))
}

pub(super) fn reversed_at_half_load(lab: &Lab) -> Result<Finding> {
    ranking(lab, "figure-4b", "0.5", &[&["inelastic-first"], &["elastic-first"]])
}

fn band(solution: &Solution) -> Result<RangeInclusive<f64>> {
    Ok(value(solution, "bounds.finite_skip.lower")?..=value(solution, "bounds.finite_skip.upper")?)
}

pub(super) fn order_in_figure_6(lab: &Lab) -> Result<Finding> {
    ranking(lab, "figure-6", "0.9", &[&["max-weight"], &["first-fit", "server-filling"], &["most-servers-first"]])
}

pub(super) fn order_in_figure_7(lab: &Lab) -> Result<Finding> {
    ranking(lab, "figure-7", "0.9", &[&["most-servers-first"], &["first-fit", "server-filling"], &["max-weight"]])
}

pub(super) fn unstable_early(lab: &Lab) -> Result<Finding> {
    let (mut holds, mut limits) = (true, Vec::new());
    for policy in ["fcfs", "least-servers-first"] {
        let mut loads = Vec::new();
        for figure in ["figure-6", "figure-7"] {
            let solve = |load| lab.solve(figure, &format!("policy={policy} load={load}"));
            let limit = value(&solve("0.01")?, "metrics.max_load")?;
            holds &= limit < 0.99 && solve("0.99").is_err_and(|error| error.kind() == ErrorKind::Unstable);
            loads.push(format!("{limit:.4}"));
        }
        limits.push(format!("{policy} from {}", loads.join(" and ")));
    }
    Ok(Finding::new(holds, limits.join("; ")))
}

pub(super) fn first_fit_within_bounds(lab: &Lab) -> Result<Finding> {
    let curve = lab.curve("figure-6", "policy=first-fit", SIMULATED_RESPONSE)?;
    let mut outside = 0;
    for at in &curve {
        let band = band(&lab.solve("figure-6", &format!("load={}", at.x))?)?;
        outside += usize::from(at.value + at.error < *band.start() || at.value - at.error > *band.end());
    }
    let (loads, highest) = (curve.len(), curve[curve.len() - 1].x);
    Ok(Finding::new(outside == 0, format!("intervals outside them: {outside} of {loads}, at loads up to {highest}")))
}
