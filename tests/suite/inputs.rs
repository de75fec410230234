//! Small models of the kinds that trip other tools: those that must be answered, and those that must be refused.

use serde_json::Value as Json;

use crate::common::{cases_of, piped, root, run_cases, stdout};

#[test]
fn awkward_models_pass_through_check() {
    assert!(stdout(&["check", "tests/inputs/cases.json"]).ends_with("17 of 17 cases pass.\n"));
}

#[test]
fn awkward_models_get_an_error_that_holds() {
    run_cases(&cases_of(&root("tests/inputs/cases.json")));
    run_cases(&cases_of(&root("tests/inputs/more-cases.json")));
}

#[test]
fn refusals_have_their_status_cause_and_cure() {
    let files = ["tests/inputs/refusals.json", "tests/inputs/more-refusals.json"];
    let faults: Vec<String> = files.iter().flat_map(|file| cases_of(&root(file))).filter_map(fault).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

/// A case's `says` lists what its message must contain.
fn fault(case: Json) -> Option<String> {
    let output = piped(&["solve", "-"], case["model"].to_string());
    let message = String::from_utf8(output.stderr).unwrap();
    let is_right = output.status.code().map(i64::from) == case["status"].as_i64()
        && output.stdout.is_empty()
        && case["says"].as_array().unwrap().iter().all(|words| message.contains(words.as_str().unwrap()))
        && message.contains("\n  help: ")
        && (case["status"] != 2 || message.starts_with("error: standard input"));
    (!is_right).then(|| format!("{} should say {}, but has {}:\n{message}", case["name"], case["says"], output.status))
}
