//! Paths of the result, as users name them for a column or a plot.

use crate::error::{Error, Result};
use crate::solution::{Metric, Path, Solution};
use crate::spec::{cure_for_unknown, nearest};

/// The full path of a name such as `mean_wait` or `classes.1.mean_wait`, unless it is a word that names no metric.
pub(crate) fn checked_path(name: &str) -> Result<String> {
    let name = name.trim();
    if !name.contains('.') && Metric::named(name).is_none() {
        let known: Vec<&str> = Metric::ALL.iter().map(|metric| metric.row().name).collect();
        return Err(Error::bad_input(format!("there is no metric `{name}`"))
            .with_cure(cure_for_unknown(name, &known, "metrics")));
    }
    Ok(Path::parse_short(name).into())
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
