//! Public traces and chains, which are not part of the crate. `.ci/run` runs these where the files are present.

use crate::common::{cases_of, root, run_cases_as_written, stdout};

#[test]
#[ignore = "reads ../shared"]
fn the_reference_cases_pass() {
    assert!(stdout(&["check", "../shared/reference/real-data.json"]).ends_with("6 of 6 cases pass.\n"));
}

#[test]
#[ignore = "reads ../shared"]
fn a_raw_column_is_solved_as_written() {
    let mut cases = cases_of(&root("../shared/reference/any-law-real-data.json"));
    cases.iter_mut().for_each(|case| case["model"]["size"]["file"] = "../shared/data/azure-llm-code.csv".into());
    // A case with a quantile is the same solve as the one before it.
    let expected: Vec<_> = cases.iter().step_by(2).map(|case| case["expect"].as_object().unwrap().clone()).collect();
    cases.retain(|case| case["options"].is_object());
    cases.iter_mut().zip(expected).for_each(|(case, means)| case["expect"].as_object_mut().unwrap().extend(means));
    run_cases_as_written(&cases);
}

#[test]
#[ignore = "reads ../shared"]
fn a_trace_gives_a_mean_response_that_is_marked_as_fitted() {
    let sizes = ["size.dist=samples", "size.file=../shared/data/azure-llm-code.csv", "size.column=GeneratedTokens"];
    for (model, servers, response) in
        [("model=lps", "limit=16", "360.914975344"), ("model=mgk", "servers=8", "88.0982537024")]
    {
        let table =
            stdout(&[&["solve", model, servers, "load=0.9", "--three-moments", "--digits=12"], &sizes[..]].concat());
        assert!(table.starts_with(&format!("The mean response time is {response} (fitted")), "{table}");
    }
}

#[test]
#[ignore = "reads ../shared"]
fn a_trace_waits_less_in_its_own_order_than_with_independent_gaps() {
    let column = |key, name| format!("{key}={{dist=samples,file=../shared/data/azure-llm-code.csv,column={name}}}");
    let (gaps, size) = (column("gaps", "TIMESTAMP"), column("size", "GeneratedTokens"));
    let wait = |more: &[&str]| {
        let model = ["verify", "model=mgk", "servers=8", "load=0.6", &gaps, &size, "--no-solve"];
        let wait = &crate::common::json(&[&model, more].concat())["simulation"]["metrics"]["mean_wait"];
        [&wait["value"], &wait["error"]].map(|number| number.as_f64().unwrap())
    };
    assert_eq!(wait(&["--replay", "--jobs=1e4"])[0].round(), 425.0);
    let [independent, error] = wait(&["--jobs=1e7"]);
    assert!((independent - 501.586).abs() < error + 1.1, "{independent} ± {error}");
}
