//! What `exactq solve` prints, in each format.

use std::process::Stdio;

use serde_json::json;

use crate::common::{command, exactq, files_in, json, piped, stderr, stdout};

/// M/M/2 at load 1/2: the mean response is 4/3, and the system is empty a third of the time.
const MM2: [&str; 6] = ["solve", "model=mgk", "servers=2", "load=0.5", "size.dist=exp", "size.mean=1"];

fn mm2<'a>(more: &[&'a str]) -> Vec<&'a str> {
    [&MM2[..], more].concat()
}

#[test]
fn a_table_starts_with_the_answer_in_words() {
    assert!(stdout(&MM2).starts_with("The mean response time is 1.33333333333.\n"));
    assert!(stdout(&mm2(&["--digits=20"])).starts_with("The mean response time is 1.3333333333333333333.\n"));
    assert!(stdout(&mm2(&["--exact"])).contains("1.33333333333 = 4/3\n"));
    assert!(stdout(&mm2(&["policy=srpt"])).starts_with("The mean response time is between "));
    assert!(
        stdout(&mm2(&["size.dist=lognormal", "size.scv=4", "--three-moments"]))
            .lines()
            .next()
            .unwrap()
            .contains("(fitted")
    );
}

#[test]
fn quantiles_join_the_answer() {
    // In M/M/1 the response time is exponential, so its median is ln 2 times its mean.
    let table = stdout(&mm2(&["servers=1", "--quantile=0.5,0.99"]));
    assert!(
        table.contains("\n50% of jobs finish within 1.38629436112.\n99% of jobs finish within 9.21034037198.\n"),
        "{table}"
    );
    assert!(stderr(&mm2(&["--tail=10,20"]), 2).contains("one number or two"));
}

#[test]
fn every_example_has_a_table_in_words() {
    for file in files_in("data", "toml") {
        let table = stdout(&["solve", file.to_str().unwrap()]);
        let headline = table.lines().next().unwrap();
        assert!(headline.ends_with('.') && headline.contains(char::is_numeric) && !table.contains('_'), "{table}");
    }
}

#[test]
fn json_has_the_documented_shape() {
    let result = json(&mm2(&["--digits=5", "--exact", "--distribution=1"]));
    for key in ["format", "model", "metrics", "classes", "bounds", "approximations", "method", "notes"] {
        assert!(result.get(key).is_some(), "{key}");
    }
    let empty = &result["distribution"][0];
    assert_eq!([&empty["kind"], &empty["decimal"], &empty["fraction"]], ["exact", "0.33333", "1/3"]);
    assert_eq!(empty["value"], 1.0 / 3.0);
    assert!((1.8e-17..1e-15).contains(&empty["error"].as_f64().unwrap()));
    assert_eq!(json(&MM2)["metrics"]["prob_empty"].as_object().unwrap().len(), 3);
}

#[test]
fn values_beyond_doubles_have_a_decimal_and_infinite_ones_a_flag() {
    let response = |changes| json(&mm2(changes))["metrics"]["mean_response"].take();
    assert_eq!(response(&["size.mean=3e900"])["decimal"], "4.0000000000000000e900");
    assert_eq!(response(&["size.mean=3e-900"])["decimal"], "4.0000000000000000e-900");
    let infinite = response(&["servers=1", "size={dist=pareto, shape=1.5, min=1}"]);
    assert_eq!([&infinite["value"], &infinite["infinite"]], [&json!(null), &json!(true)]);
}

#[test]
fn a_probability_far_below_doubles_is_written_with_its_digits() {
    let result =
        json(&["solve", "model=ctmc", "transitions=[[0,1,2e-1000],[1,2,3e-1000],[1,0,1],[2,1,1]]", "--digits=9"]);
    assert_eq!(result["distribution"][2]["decimal"], "6.00000000e-2000");
    let table = stdout(&mm2(&["size={dist=erlang, phases=2, mean=1}", "servers=1", "load=1e-999", "--distribution=3"]));
    // To first order, three jobs are present with the probability ρ³ E[S³] / (3! E[S]³), which is ρ³ / 2.
    assert!(table.contains(" 5.00000000000e-2998\n"), "{table}");
}

#[test]
fn csv_has_a_row_for_each_path() {
    let csv = stdout(&mm2(&["--format=csv"]));
    assert!(csv.starts_with("path,value,error,kind\n"));
    assert!(
        csv.contains("\nmetrics.mean_response,1.3333333333333333,") && csv.contains("\nmetrics.load,0.5,0,exact\n")
    );
}

#[test]
fn a_class_name_stays_text() {
    let named = ["solve", "data/cluster.toml", r#"class.0.name="=1+1,\"x\"""#, r#"class.1.name="\u001b[2J\n""#];
    let csv = stdout(&[&named[..], &["--format=csv"]].concat());
    assert!(csv.contains("\nclasses.0.name,\"'=1+1,\"\"x\"\"\",,\n"), "{csv}");
    let table = stdout(&named);
    assert!(table.contains(r"\u{1b}[2J\n") && !table.contains('\u{1b}'), "{table}");
    assert_eq!(json(&named)["classes"][1]["name"], "\u{1b}[2J\n");
    assert!(!piped(&["solve", "-"], "model = 'mgk'\n\"\\u001b[2J\" = 1").stderr.contains(&0x1b));
}

#[test]
fn notes_go_to_standard_error_and_into_the_json() {
    let output = exactq(&mm2(&["--state=1", "--format=json"]));
    let note = "--state has no exact answer for this model and policy, so it is left out.";
    assert!(String::from_utf8_lossy(&output.stderr).contains(&format!("note: {note}\n")));
    let result: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(result["notes"].as_array().unwrap().contains(&note.into()));
}

#[test]
fn a_closed_pipe_ends_the_command_quietly() {
    let with_a_note = mm2(&["--state=1"]);
    for args in [&with_a_note[..], &["example"], &["schema"], &["completions", "bash"], &["--help"]] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = command().args(args).stdout(writer).stderr(Stdio::piped()).output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{args:?}: {output:?}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_an_error() {
    let output = command().args(MM2).stdout(std::fs::File::create("/dev/full").unwrap()).output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("cannot be written"));
}
