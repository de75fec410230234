//! The verifier: against the solvers, against published figures, and as a command.

mod command;
mod models;
mod studies;
mod verdicts;

use exactq::{Model, Options, Run, Solution, Verdict};

use crate::common::{number, root};

/// The multiserver jobs of Figure 6 of the finite-skip paper.
const FIGURE_6: &str = "class=[{need=1,duration={dist='exp',rate=5}},{need=2,duration={dist='exp',rate=2}},\
                        {need=4,duration={dist='exp',rate=0.5}}]";

/// An example's name, and then changes to it without blanks.
#[track_caller]
fn model(words: &str) -> Model {
    let mut parts = words.split_whitespace();
    let file = root("data").join(parts.next().unwrap()).with_extension("toml");
    Model::read(file).and_then(|model| model.with(parts)).unwrap_or_else(|error| panic!("{words}: {error}"))
}

#[track_caller]
fn verify(words: &str, options: &Options, jobs: u64) -> Solution {
    model(words).verify(options, &Run::new().jobs(jobs)).unwrap_or_else(|error| panic!("{words}: {error}"))
}

#[track_caller]
fn simulate(words: &str, jobs: u64) -> Solution {
    model(words).simulate(&Options::new(), &Run::new().jobs(jobs)).unwrap_or_else(|error| panic!("{words}: {error}"))
}

#[track_caller]
fn assert_all_agree(models: impl IntoIterator<Item = impl AsRef<str>>, options: &Options, jobs: u64) {
    let fault = |words: &str| match model(words).verify(options, &Run::new().jobs(jobs)) {
        Ok(result) if result.verdict() == Some(Verdict::Agrees) => None,
        Ok(result) => Some(format!("{words}: {:?} {:#?}", result.verdict(), result.notes())),
        Err(error) => Some(format!("{words}: {error}")),
    };
    let faults: Vec<String> = models.into_iter().filter_map(|words| fault(words.as_ref())).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

/// Within four standard errors, in an interval that is narrow enough to mean something.
#[track_caller]
fn assert_estimates(result: &Solution, path: &str, expected: f64) {
    let estimate = number(result, &format!("simulation.{path}"));
    let (value, error) = (estimate.value(), estimate.error());
    assert!(
        (value - expected).abs() < 2.0 * error && error < 0.06 * expected,
        "{path}: {value} ± {error}, not {expected}"
    );
}
