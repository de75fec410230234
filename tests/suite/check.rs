//! `exactq check`, and the reference files that `exactq solve --format case` writes for it.

use std::fs;

use serde_json::{Value as Json, json};

use crate::common::{files_in, piped, stderr, stdout};

/// State 0 has the probability 2/3.
fn case(name: &str, path: &str, value: &str) -> Json {
    let model = json!({ "model": "ctmc", "generator": [[-1, 1], [2, -2]] });
    json!({ "name": name, "model": model, "digits": 12, "expect": { path: value } })
}

/// The exit status and the output.
fn check(cases: &[Json], options: &[&str]) -> (i32, String) {
    let output = piped(&[&["check", "-"], options].concat(), json!({ "format": 1, "cases": cases }).to_string());
    (output.status.code().unwrap(), String::from_utf8(output.stdout).unwrap())
}

#[test]
fn it_counts_correct_digits_and_fails_on_too_few() {
    let mut cases = vec![
        case("13 digits", "distribution.0", "0.66666666666670000"),
        case("11 digits", "distribution.0", "0.66666666667000000"),
        case("no such path", "metrics.mean_response", "1"),
        case("not infinite", "distribution.0", "infinite"),
        case("bad model", "distribution.0", "1"),
    ];
    cases[4]["model"]["initial"] = 5.into();
    assert_eq!(check(&cases[..1], &[]).0, 0);
    let (status, report) = check(&cases, &["--format=json"]);
    let report: Json = serde_json::from_str(&report).unwrap();
    let digits: Vec<_> = report["cases"].as_array().unwrap().iter().map(|case| &case["correct_digits"]).collect();
    assert_eq!((status, json!(digits), &report["failed"]), (1, json!([13, 11, 0, 0, 0]), &json!(4)));
    assert!(
        check(&cases, &[]).1.contains("distribution.0 is 0.66666666666667, and the reference is 0.66666666667000000")
    );
}

#[test]
fn demanded_digits_are_required_as_far_as_the_reference_goes() {
    let wrong_in_digit_31 = case("", "distribution.0", &format!("0.{}{}", "6".repeat(30), "0".repeat(20)));
    assert_eq!(check(std::slice::from_ref(&wrong_in_digit_31), &["--digits=25"]).0, 0);
    assert_eq!(check(&[wrong_in_digit_31], &["--digits=45"]).0, 1);
    assert_eq!(check(&[case("", "distribution.0", "0.66666666666666667")], &["--digits=45"]).0, 0);
}

#[test]
fn every_example_passes_as_a_case() {
    let options = ["--distribution=2", "--quantile=0.9", "--tail=1", "--at-size=2", "--format=case"];
    for file in files_in("data", "toml") {
        let written = stdout(&[&["solve", file.to_str().unwrap()], &options[..]].concat());
        let output = piped(&["check", "-"], written.clone());
        assert!(output.status.success(), "{written}\n{}", String::from_utf8_lossy(&output.stdout));
        assert!(serde_json::from_str::<Json>(&written).unwrap()["cases"][0]["digits"].as_u64() >= Some(9), "{written}");
    }
}

#[test]
fn a_case_holds_the_demanded_digits() {
    let written = stdout(&["solve", "model=ctmc", "generator=[[-1,1],[2,-2]]", "--digits=30", "--format=case"]);
    assert!(written.contains(&format!("\"distribution.1\": \"0.{}\"", "3".repeat(30))), "{written}");
    assert!(piped(&["check", "-", "--digits=30"], written).status.success());
}

#[test]
fn junit_has_every_case_and_is_written_whole_or_not_at_all() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("report.xml");
    let junit = ["--junit", path.to_str().unwrap()];
    let cases = [case("a<b & \"c\"", "distribution.0", "0.666666666666667"), case("wrong", "distribution.0", "1")];
    assert_eq!(check(&cases, &junit).0, 1);
    let xml = fs::read_to_string(&path).unwrap();
    assert!(
        xml.contains("<testsuites tests=\"2\" failures=\"1\" errors=\"0\">") && xml.ends_with("</testsuites>\n"),
        "{xml}"
    );
    assert!(xml.contains("name=\"a&lt;b &amp; &quot;c&quot;\"") && xml.contains("<failure message="), "{xml}");

    assert_eq!(check(&[json!({})], &junit).0, 2);
    assert_eq!((fs::read_to_string(&path).unwrap(), fs::read_dir(folder.path()).unwrap().count()), (xml, 1));
}

#[test]
fn a_file_of_the_other_kind_is_pointed_to_its_command() {
    assert!(stderr(&["check", "data/mgk.toml"], 2).contains("--format case"));
    assert!(stderr(&["solve", "tests/inputs/cases.json"], 2).contains("exactq check"));
    assert_eq!(check(&[], &[]).0, 2);
}
