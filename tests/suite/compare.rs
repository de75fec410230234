//! `exactq compare`, on an M/M/1 whose mean response is 1 / (1 − ρ).

use serde_json::Value as Json;

use crate::common::{assert_close, piped};
use crate::sweep::{MMK, words};
use crate::sweep_plot::{drawn, texts};

const COMPARE: &str = "compare model=mgk servers=1 load=0.5 size.dist=exp size.mean=1";
/// The exact values are 2, 4 and 10.
const TABLE: &str = "load,mine,half_width\n0.5,2.2,0.1\n0.75,4,0.1\n0.9,9.5,0.5\n";

/// The exit status, the results and the messages.
fn run(table: impl Into<Vec<u8>>, flags: &str) -> (i32, String, String) {
    let output = piped(&words(&format!("{COMPARE} - {flags}")), table);
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
}

fn scores(table: impl Into<Vec<u8>>, flags: &str) -> Json {
    let (_, printed, messages) = run(table, &format!("{flags} --format json"));
    serde_json::from_str(&printed).expect(&messages)
}

fn errors(scores: &Json) -> Vec<Option<f64>> {
    scores["rows"].as_array().unwrap().iter().map(|row| row["relative_error"]["value"].as_f64()).collect()
}

#[test]
fn each_row_is_scored_with_the_worst_and_the_mean() {
    let scores = scores(TABLE, "");
    assert_eq!(errors(&scores), [0.1, 0.0, -0.05].map(Some));
    let summary = &scores["summary"];
    assert_close(summary["worst"]["value"].as_f64().unwrap(), 0.1, 1e-15);
    assert_close(summary["mean"]["value"].as_f64().unwrap(), 0.05, 1e-15);
    // The last interval ends at the exact value, and so holds it.
    assert_eq!([&summary["worst_line"], &summary["intervals"], &summary["misses"]], [2, 3, 1]);

    let (status, table, _) = run(TABLE, "");
    assert!(status == 0 && table.contains("+10.0%") && table.contains("-5.00%") && table.contains("1 of 3"), "{table}");
    let (_, csv, _) = run(TABLE, "--format csv");
    assert_eq!(csv.lines().nth(1), Some("2,0.5,mine,metrics.mean_response,2.2,0.1,ok,2,0,exact,0.1,true,,"));
}

#[test]
fn the_tolerance_sets_the_exit_status() {
    let statuses = ["0.1", "10%", "0.0999", "-1", "much"].map(|limit| run(TABLE, &format!("--tolerance {limit}")).0);
    assert_eq!(statuses, [0, 0, 1, 2, 2]);
}

#[test]
fn a_row_without_an_exact_value_never_passes() {
    let table = "load,mine\n0.5,2\n1,50\n";
    assert_eq!(errors(&scores(table, "")), [Some(0.0), None]);
    assert_eq!((run(table, "").0, run(table, "--tolerance 100").0), (0, 1));
    assert_eq!(run("load,mine\n1,50\n", "").0, 3);
}

#[test]
fn tables_are_read_as_people_save_them() {
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
    let tables = [
        utf16(&format!("\u{feff}{}", TABLE.replace('\n', "\r\n").replace(',', "\t"))),
        b"R\xe9sultats;;\n\nLOAD;Mean Response [s];\xb1\n0,5;2,2;0,1\n;;\n0,75;4;0,1\n0,9;9,5;0,5\n".to_vec(),
        "\"\",\"ρ\",\"seed\",\"mean\",\"95% CI\"\n1,50%,7,\"2.2\",0.1\n2,75%,8,4,0.1\n3,90%,9,9.5,0.5\n".into(),
        "load,mine\n0.5,2.2 ± 0.1\n0.75,4+-0.1\n0.9,9.5 +/- 0.5\n".into(),
    ];
    for table in tables {
        let scores = scores(table, "");
        assert_eq!(errors(&scores), [0.1, 0.0, -0.05].map(Some));
        assert_eq!(scores["summary"]["misses"], 1);
    }
}

#[test]
fn columns_are_scored_against_the_paths_that_they_name() {
    let table = "servers,policy,mean_number,prob_empty,guess,seed\n1,ps,1,0.25,3,17\n2,fcfs,,0.5,2,18\n";
    assert_eq!(errors(&scores(table, "")), [0.0, -0.5, 0.5, 0.5, 0.5].map(Some));
    assert_eq!(errors(&scores(table, "--value guess --metric mean_number")), [2.0, 0.5].map(Some));
    assert!(run(table, "").2.contains("Not used: seed"));
}

#[test]
fn a_sweeps_own_csv_scores_no_error() {
    let csv =
        crate::common::stdout(&words(&format!("{MMK} --over load=0.1,0.7 --y mean_response,mean_wait --format csv")));
    let (status, table, _) = run(csv, "--tolerance 1e-15");
    assert!(status == 0 && table.contains("exact mean_wait"), "{table}");
}

#[test]
fn doubtful_tables_are_refused() {
    let cases = [
        ("0.5,2\n", "no header"),
        ("load\n0.5\n", "no column holds values"),
        ("laod,mine\n0.5,2\n", "rename it load"),
        ("utilization,mine\n0.5,2\n", "rename it load"),
        ("load,rho,mine\n0.5,0.5,2\n", "two columns set load"),
        ("load,mine\n0.5,2\n0.6,2.x\n", "line 3"),
        ("load,mine\n0.5,2\n,3\n", "line 3: load is empty"),
        ("load,mine,ci\n0.5,2,-1\n", "negative"),
        ("servers,mine\n1.5,2\n", "whole number"),
    ];
    for (table, says) in cases {
        let (status, printed, message) = run(table, "");
        assert!(status == 2 && printed.is_empty() && message.contains(says), "{table:?}: {message}");
    }
}

#[test]
fn errors_or_values_are_plotted() {
    let line = "compare data/mgk.toml data/estimates.csv";
    assert!(texts(&drawn(line)).contains(&"relative error of the mean response time (%)"));
    assert!(texts(&drawn(&format!("{line} --plot-values"))).iter().any(|text| text.ends_with("exact")));
}
