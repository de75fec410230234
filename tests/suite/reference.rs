//! The files of `validation/reference`, whose values come from a separate implementation.

use serde_json::{Value as Json, json};

use crate::common::{piped, reference_cases, run_cases, run_cases_as_written};

/// Each of these takes seconds at 45 digits.
const LARGE: [&str; 5] = ["m-e3-8", "m-h2-100", "m-h3-12", "threshold-three-classes", "server-filling-phase-type"];

macro_rules! default_solves {
    ($($test:ident: $file:literal),*) => {$(
        #[test]
        fn $test() {
            run_cases(&reference_cases($file));
        }
    )*};
}

/// Every error is small, and covers the distance to the reference.
mod errors_hold {
    use super::{reference_cases, run_cases};

    default_solves!(
        finite_skip: "finite-skip",
        two_queues: "two-queues",
        clusters: "clusters",
        sizes: "sizes",
        chains: "chains"
    );
}

#[test]
fn queues_that_lose_jobs_have_their_digits() {
    run_cases_as_written(&reference_cases("everyday"));
}

fn laws_as_written(selects: impl Fn(&str) -> bool) {
    let mut cases = reference_cases("any-law");
    cases.retain(|case| selects(case["name"].as_str().unwrap()));
    run_cases_as_written(&cases);
}

fn is_quick(name: &str) -> bool {
    ["gamma", "constant", "hyperexp", "lps"].iter().any(|start| name.starts_with(start))
}

#[test]
fn laws_as_written_have_their_digits() {
    laws_as_written(is_quick);
}

#[test]
#[ignore = "slow"]
fn slow_laws_as_written_have_their_digits() {
    laws_as_written(|name| !is_quick(name));
}

/// How many of the large or of the other cases match their references to 45 digits. None may fail.
fn matched_to_45_digits(large: bool) -> usize {
    let mut cases: Vec<Json> = ["finite-skip", "clusters", "chains"].into_iter().flat_map(reference_cases).collect();
    cases.retain(|case| LARGE.contains(&case["name"].as_str().unwrap()) == large);
    let output = piped(&["check", "-", "--digits=45", "--format=json"], json!({ "cases": cases }).to_string());
    let report: Json = serde_json::from_slice(&output.stdout).unwrap();
    assert!(output.status.success(), "{report:#}");
    report["cases"].as_array().unwrap().iter().filter(|case| case["correct_digits"].as_u64() >= Some(45)).count()
}

#[test]
fn references_of_50_digits_are_matched_to_45() {
    // The reference of one chain has only 15 digits.
    assert_eq!(matched_to_45_digits(false), 25 + 7 + 5);
}

/// The two largest get the most digits that need no wide floats.
#[test]
fn slow_references_are_matched_in_a_quick_form() {
    for (names, digits) in [(vec![LARGE[0], LARGE[3], LARGE[4]], 45), (vec![LARGE[1], LARGE[2]], 18)] {
        let mut cases = reference_cases("finite-skip");
        cases.retain(|case| names.contains(&case["name"].as_str().unwrap()));
        let output = piped(&["check", "-", &format!("--digits={digits}")], json!({ "cases": cases }).to_string());
        let report = String::from_utf8_lossy(&output.stdout);
        assert!(report.ends_with(&format!("{0} of {0} cases pass.\n", names.len())), "{report}");
    }
}

#[test]
#[ignore = "slow"]
fn slow_references_of_50_digits_are_matched_to_45() {
    assert_eq!(matched_to_45_digits(true), LARGE.len());
}
