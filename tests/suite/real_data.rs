//! Public traces and chains, which are not part of the crate. `.ci/run` runs these where the files are present.

use crate::common::stdout;

#[test]
#[ignore = "reads ../shared"]
fn the_reference_cases_pass() {
    assert!(stdout(&["check", "../shared/reference/real-data.json"]).ends_with("6 of 6 cases pass.\n"));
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
