//! What the tests share: solving a model, running the command, and running a reference file.

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use exactq::{Error, Kind, Model, Number, Options, Rational, Solution};
use proptest::test_runner::{Config, RngSeed};
use serde_json::Value as Json;

/// A property test that tries the same cases on every run.
pub fn seeded(seed: u64, cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(seed), failure_persistence: None, ..Config::default() }
}

/// A path within the crate.
pub fn root(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The files of a folder within the crate that have this extension, in order.
pub fn files_in(folder: &str, extension: &str) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(root(folder)).unwrap().map(|entry| entry.unwrap().path());
    let mut paths: Vec<_> = paths.filter(|path| path.extension().is_some_and(|other| other == extension)).collect();
    paths.sort();
    paths
}

#[track_caller]
pub fn solve(model: &str) -> Solution {
    solve_with(model, &Options::new())
}

#[track_caller]
pub fn solve_with(model: &str, options: &Options) -> Solution {
    match Model::parse(model).and_then(|parsed| parsed.solve_with(options)) {
        Ok(solution) => solution,
        Err(error) => panic!("{error}\nin the model\n{model}"),
    }
}

/// The error with which a model is refused, by the reader or by the solver.
#[track_caller]
pub fn refusal(model: &str) -> Error {
    match Model::parse(model).and_then(|parsed| parsed.solve()) {
        Ok(_) => panic!("this model was not refused:\n{model}"),
        Err(error) => error,
    }
}

#[track_caller]
pub fn number<'a>(solution: &'a Solution, path: &str) -> &'a Number {
    match solution.get(path) {
        Some(number) => number,
        None => panic!("the result has no {path}:\n{}", solution.to_json()),
    }
}

#[track_caller]
pub fn value(solution: &Solution, path: &str) -> f64 {
    number(solution, path).value()
}

/// `tolerance` is relative.
#[track_caller]
pub fn assert_close(actual: f64, expected: f64, tolerance: f64) {
    approx::assert_relative_eq!(actual, expected, max_relative = tolerance, epsilon = 0.0);
}

/// Requires an error that covers the distance to `truth`, a double that took a few roundings.
#[track_caller]
pub fn assert_covers(found: &Number, truth: f64) {
    let (value, error) = (found.value(), found.error());
    assert!((value - truth).abs() <= error + 8.0 * f64::EPSILON * truth.abs(), "{value} ± {error:e} misses {truth}");
}

/// The command, to be run in the crate's folder.
pub fn command() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_exactq"));
    command.current_dir(root(""));
    command
}

pub fn exactq(args: &[&str]) -> Output {
    command().args(args).output().unwrap()
}

/// Runs the command with this on its standard input.
pub fn piped(args: &[&str], input: impl Into<Vec<u8>>) -> Output {
    assert_cmd::Command::from_std(command()).args(args).write_stdin(input).output().unwrap()
}

/// What a successful command prints.
#[track_caller]
pub fn stdout(args: &[&str]) -> String {
    let output = exactq(args);
    assert!(output.status.success(), "exactq {args:?}: {}\n{}", output.status, String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// What a successful command prints with `--format json`.
#[track_caller]
pub fn json(args: &[&str]) -> Json {
    serde_json::from_str(&stdout(&[args, &["--format", "json"]].concat())).unwrap()
}

/// The message of a command that must end with `status`.
#[track_caller]
pub fn stderr(args: &[&str], status: i32) -> String {
    let output = exactq(args);
    let message = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.status.code(), Some(status), "exactq {args:?}: {message}");
    message
}

/// The cases of a reference file.
pub fn cases_of(path: &Path) -> Vec<Json> {
    let file: Json = serde_json::from_str(&std::fs::read_to_string(path).unwrap()).unwrap();
    file["cases"].as_array().unwrap().clone()
}

/// The cases of `validation/reference/NAME.json`.
pub fn reference_cases(name: &str) -> Vec<Json> {
    cases_of(&root("validation/reference").join(name).with_extension("json"))
}

/// Requires of each default solve of a case of format 1 its digits, and an error that is small and covers the distance to the reference.
pub fn run_cases(cases: &[Json]) {
    run_cases_with(cases, &Options::new().three_moments(true));
}

/// The same for format 2, in which a law means itself.
pub fn run_cases_as_written(cases: &[Json]) {
    run_cases_with(cases, &Options::new());
}

fn run_cases_with(cases: &[Json], options: &Options) {
    assert!(!cases.is_empty());
    let faults: Vec<String> = cases
        .iter()
        .flat_map(|case| faults_of(case, options).into_iter().map(|fault| format!("{}: {fault}", case["name"])))
        .collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

fn faults_of(case: &Json, options: &Options) -> Vec<String> {
    let expected = case["expect"].as_object().unwrap();
    let last_level = expected.keys().filter_map(|path| path.strip_prefix("distribution.")?.parse().ok()).max();
    let asked = |key: &str| {
        let values = case["options"][key].as_array().into_iter().flatten();
        values.map(|value| value.to_string().trim_matches('"').parse::<Rational>().unwrap())
    };
    let options = last_level.into_iter().fold(options.clone(), Options::distribution);
    let options = asked("tail").fold(asked("quantile").fold(options, Options::quantile), Options::tail);
    let solution = match Model::parse(&case["model"].to_string()).and_then(|model| model.solve_with(&options)) {
        Ok(solution) => solution,
        Err(error) => return vec![error.to_string()],
    };
    let is_expanded = solution.method() == "expansion";
    let fault = |(path, reference): (&String, &Json)| match solution.get(path) {
        Some(number) => {
            number_fault(number, reference.as_str().unwrap(), case["digits"].as_i64().unwrap() as i32, is_expanded).map(
                |fault| format!("{path} = {:e} ± {:e} against {reference}: {fault}", number.value(), number.error()),
            )
        }
        None => Some(format!("the result has no {path}")),
    };
    expected.iter().filter_map(fault).collect()
}

fn number_fault(number: &Number, reference: &str, digits: i32, is_expanded: bool) -> Option<&'static str> {
    let Ok(value) = format!("{:.40e}", number.value()).parse::<Rational>() else {
        return (reference != "infinite").then_some("it is not finite");
    };
    let exact: Rational = reference.parse().unwrap();
    let (distance, size) = ((value - &exact).to_f64().abs(), exact.to_f64().abs());
    let scale = if size == 0.0 { 1.0 } else { size };
    let largest_error = if number.kind() == Kind::Truncated { 1e-8 } else { 1e-10 };
    // The reference of a law as written has few digits, of which the last may be off by a few units.
    let (largest_error, units) =
        if digits < 12 && is_expanded { (10f64.powi(-digits), 5.0) } else { (largest_error, 1.0) };
    // A reference that is shorter than the digits that it checks is exact.
    let last_digit = (units * unit_of_last_digit(reference)).min(scale * 10f64.powi(-digits));
    if distance > scale * 10f64.powi(-digits) {
        Some("too few digits are right")
    } else if distance > number.error() + last_digit {
        Some("the error does not cover the distance")
    } else {
        (number.error() > largest_error * scale).then_some("the error is too large")
    }
}

fn unit_of_last_digit(decimal: &str) -> f64 {
    let (mantissa, exponent) = decimal.split_once(['e', 'E']).unwrap_or((decimal, "0"));
    let places = mantissa.split_once('.').map_or(0, |(_, fraction)| fraction.len());
    10f64.powi(exponent.parse::<i32>().unwrap() - places as i32)
}
