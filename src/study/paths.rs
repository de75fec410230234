//! Paths of the result, as users name them for a column or a plot.

use crate::error::{Error, Result};
use crate::solution::Solution;
use crate::spec::{cure_for_unknown, nearest};

/// The names under `metrics` that the families share, other than the traffic.
pub(super) const METRICS: [&str; 12] = [
    "mean_response",
    "mean_wait",
    "mean_wait_to_start",
    "mean_number",
    "mean_queue_time",
    "mean_service_rate",
    "mean_level",
    "prob_empty",
    "prob_queue",
    "utilization",
    "max_load",
    "heavy_traffic_limit",
];

/// Adds the step `metrics` where it is left out: `mean_wait`, or `classes.1.mean_wait`.
pub(super) fn full_path(name: &str) -> String {
    match name.split('.').collect::<Vec<_>>()[..] {
        [metric] => format!("metrics.{metric}"),
        ["simulation", ref rest @ ..] => format!("simulation.{}", full_path(&rest.join("."))),
        [list @ ("classes" | "sizes"), index, metric] => format!("{list}.{index}.metrics.{metric}"),
        _ => name.into(),
    }
}

/// The full path, unless it is a single word that names no metric.
pub(crate) fn checked_path(name: &str) -> Result<String> {
    let (name, known) = (name.trim(), [&METRICS[..], &["load", "arrival_rate"]].concat());
    if !name.contains('.') && !known.contains(&name) {
        return Err(Error::bad_input(format!("there is no metric `{name}`"))
            .with_cure(cure_for_unknown(name, &known, "metrics")));
    }
    Ok(full_path(name))
}

/// What to try in place of a path that the solution lacks.
pub(super) fn path_cure(solution: &Solution, path: &str) -> String {
    fn short(path: &str) -> &str {
        path.strip_prefix("metrics.").unwrap_or(path)
    }
    let known: Vec<&str> = solution.numbers().map(|(path, _)| short(path)).collect();
    let guess = nearest(short(path), &known).map(|near| format!("did you mean `{near}`? ")).unwrap_or_default();
    format!("{guess}`exactq solve --format csv` lists the paths of a model")
}
