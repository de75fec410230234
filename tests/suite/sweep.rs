//! `exactq sweep`: its rows, its formats and its shards.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use serde_json::{Value as Json, json};

use crate::common::{assert_close, command, exactq, files_in, json, root, stderr, stdout};

/// Its mean response is 1 / (1 − ρ) on one server, and 1 / (1 − ρ²) on two.
pub const MMK: &str = "sweep model=mgk servers=1 load=0.5 size.dist=exp size.mean=1";

pub fn words(line: &str) -> Vec<&str> {
    line.split_whitespace().collect()
}

fn rows(flags: &str) -> Vec<Json> {
    json(&words(&format!("{MMK} {flags}"))).as_array().unwrap().clone()
}

fn printed(flags: &str) -> String {
    stdout(&words(&format!("{MMK} {flags}")))
}

fn response(row: &Json) -> f64 {
    row["metrics"]["mean_response"]["value"].as_f64().unwrap()
}

/// The cells under one heading of a CSV text.
fn column(text: &str, heading: &str) -> Vec<String> {
    let mut reader = csv::Reader::from_reader(text.as_bytes());
    let index = reader.headers().unwrap().iter().position(|name| name == heading).unwrap();
    reader.records().map(|record| record.unwrap()[index].to_string()).collect()
}

#[test]
fn a_grid_comes_in_order_with_the_last_key_fastest() {
    let rows = rows("--over servers=1,2 --over load=0.1:0.7:0.1");
    assert_eq!(rows.len(), 14);
    for (index, row) in rows.iter().enumerate() {
        let (servers, load) = (index as i32 / 7 + 1, (index % 7 + 1) as f64 / 10.0);
        assert_eq!(row["at"], json!({ "servers": servers, "load": load }));
        assert_close(response(row), 1.0 / (1.0 - load.powi(servers)), 1e-13);
    }
}

#[test]
fn a_heavy_range_goes_beyond_doubles() {
    let rows = rows("--over load=0.9:0.999999999999999999999:heavy:5");
    let responses: Vec<f64> = rows.iter().map(response).collect();
    assert_eq!(responses.len(), 5);
    responses.iter().zip([1e1, 1e6, 1e11, 1e16, 1e21]).for_each(|(&found, known)| assert_close(found, known, 1e-13));
    assert_eq!(rows[4]["at"]["load"], "0.999999999999999999999");
}

#[test]
fn policies_and_whole_laws_can_be_swept() {
    let rows = rows("--over policy=fcfs,ps --over size={dist='erlang',phases=2,mean=1},{dist='deterministic',value=1}");
    // Pollaczek–Khinchine, and then processor sharing, which is insensitive.
    assert_eq!(rows.iter().map(response).collect::<Vec<_>>(), [1.75, 1.5, 2.0, 2.0]);
}

#[test]
fn a_refused_point_gets_a_row_and_the_rest_go_on() {
    let line = "sweep data/threshold.toml class=[{threshold=1,size={dist='erlang',phases=12,mean=1}}] --over servers=500,0,1 --over load=1,0.5";
    let output = exactq(&words(&format!("{line} --format csv")));
    let (text, notes) = (String::from_utf8(output.stdout).unwrap(), String::from_utf8(output.stderr).unwrap());
    assert!(output.status.success());
    assert_eq!(column(&text, "status"), ["unstable", "too-large", "invalid", "invalid", "unstable", "ok"]);
    assert_eq!(column(&text, "metrics.mean_response")[..5], [""; 5]);
    assert!(column(&text, "message")[0].contains("unstable from load 1"));
    assert!(notes.contains("unstable: 2 of 6") && notes.contains("too-large: 1 of 6"), "{notes}");
    assert_eq!(rows("--over load=1")[0]["error"]["exit_status"], 3);
}

#[test]
fn a_row_is_what_solve_gives() {
    let flags = "data/multiserver-job.toml --distribution 2 --digits 20";
    let mut row = json(&words(&format!("sweep {flags} --over load=0.3,0.8")))[1].clone();
    ["point", "at", "status"].iter().for_each(|key| drop(row.as_object_mut().unwrap().remove(*key)));
    assert_eq!(row, json(&words(&format!("solve {flags} load=0.8"))));
}

#[test]
fn chosen_paths_replace_the_usual_columns() {
    let table = printed("--over load=1/2,3/4 --y mean_number --y prob_empty --exact");
    assert_eq!(
        table.lines().map(words).collect::<Vec<_>>(),
        [["load", "mean_number", "prob_empty"], ["0.5", "1", "1/2"], ["0.75", "3", "1/4"]]
    );
    let message = stderr(&words(&format!("{MMK} --over load=0.5 --y classes.3.mean_wait")), 4);
    assert!(message.contains("no point has classes.3.metrics.mean_wait"), "{message}");
}

#[test]
fn csv_has_a_column_for_every_mean_and_bound_of_every_example() {
    for file in files_in("data", "toml") {
        let file = file.to_str().unwrap();
        let header = stdout(&["sweep", file, "--over", "format=1", "--shard", "2/2", "--format", "csv"]);
        let paths = column(&stdout(&["solve", file, "--format", "csv"]), "path");
        let marks = ["metrics.mean_", "metrics.prob_", "labels.", ".lower", ".upper", "approximations."];
        let is_result = |path: &&String| marks.iter().any(|mark| path.contains(mark)) && !path.ends_with("error");
        for path in paths.iter().filter(is_result) {
            assert!(header.split(',').any(|heading| heading == path), "{file}: {path}");
        }
    }
}

#[test]
fn bad_sweeps_are_refused_before_any_row() {
    let cases = [
        ("--over load", 2, "KEY=VALUES"),
        ("--over laod=0.1,0.2", 2, "did you mean `load`"),
        ("--over policy=fcfs,sprt", 2, "did you mean `srpt`"),
        ("--over load=0.1:0.9:0", 2, "the step is 0"),
        ("--over load=0.9:0.1:0.1", 2, "lead away"),
        ("--over load=0.1:0.9", 2, "needs a step"),
        ("--over load=0.5:1:heavy:9", 2, "below 1"),
        ("--over load=0.1 --over load=0.2", 2, "swept twice"),
        ("--over load=0.1 --over arrival_rate=0.2", 2, "load"),
        ("--over load=0:1:1e-900", 4, "limit is 1000000"),
        ("--over load=0:0.9:0.0001 --over servers=1:200", 4, "limit is 1000000"),
        ("--over load=0.5 --shard 4/3", 2, "not a shard"),
        ("--over load=0.5 --y mean_respnse", 2, "did you mean `mean_response`"),
        ("--over load=0.5 --digits 0", 2, "--digits"),
        ("--over load=0.5 --jobs 1000", 2, "--verify"),
        ("--over load=0.5 --plot a.png", 2, "SVG"),
        ("--over load=0.5 --plot no/such/folder.svg", 2, "does not exist"),
        ("--over load=0:0.9:0.01 --over servers=1:40 --plot a.svg", 4, "40 curves"),
    ];
    for (flags, status, says) in cases {
        let output = exactq(&words(&format!("{MMK} {flags}")));
        let message = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.code() == Some(status) && message.contains(says), "{flags}: {message}");
        assert!(output.stdout.is_empty(), "{flags}");
    }
}

#[test]
fn rows_stream_and_a_closed_pipe_ends_the_sweep() {
    let mut sweep = command();
    sweep.args(words("sweep data/mgk.toml servers=30 --over load=0:0.999999:0.000001"));
    let mut child = sweep.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let third = BufReader::new(child.stdout.take().unwrap()).lines().nth(2).unwrap().unwrap();
    assert!(third.starts_with("1e-6 "), "{third}");
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

#[test]
fn the_number_of_threads_changes_nothing() {
    let line = "sweep data/lps.toml --over limit=1:5 --over load=0.2,0.9 --verify --jobs 5000 --format csv";
    let on = |threads| command().args(words(line)).env("RAYON_NUM_THREADS", threads).output().unwrap().stdout;
    let alone = String::from_utf8(on("1")).unwrap();
    assert_eq!(alone.lines().count(), 11);
    assert_eq!(alone.as_bytes(), on("5"));
}

#[test]
fn simulated_columns_stand_beside_the_solved_ones() {
    let text = printed("--over load=0.2,0.5 --verify --jobs 100000 --format csv");
    assert_eq!(column(&text, "verdict"), ["agrees", "agrees"]);
    let number = |heading| column(&text, heading)[1].parse::<f64>().unwrap();
    let half_width = number("simulation.metrics.mean_response.error");
    assert!(half_width < 0.1 && (number("simulation.metrics.mean_response") - 2.0).abs() < 2.0 * half_width);
    assert_eq!(number("metrics.mean_response"), 2.0);

    let some = printed("--over load=0.1:0.5:0.1 --over servers=1,2 --verify-every 3 --jobs 50000 --format csv");
    assert_eq!(column(&some, "verdict"), ["agrees", "agrees", "", "", "", "", "agrees", "agrees", "", ""]);

    let alone = printed("--over load=0.2,0.5 --simulate --jobs 100000 --format csv");
    assert_eq!(column(&alone, "simulation.metrics.mean_response"), column(&text, "simulation.metrics.mean_response"));
    assert!(!alone.contains(",metrics.") && column(&alone, "kind") == ["simulated"; 2]);
}

const SHARDED: &str = "sweep data/mgk.toml --over servers=1,3 --over load=0:1:1/11";

#[test]
fn shards_may_be_counted_from_zero_and_may_be_empty() {
    let points = |shard: &str| {
        let rows = json(&words(&format!("{SHARDED} --shard {shard}")));
        rows.as_array().unwrap().iter().map(|row| row["point"].as_u64().unwrap()).collect::<Vec<_>>()
    };
    assert_eq!(
        [points("2/10"), points("0/10"), points("10/10"), points("30/40")],
        [vec![2, 12, 22], vec![10, 20], vec![10, 20], vec![]]
    );
}

#[test]
#[ignore = "needs GNU parallel, which .ci/run installs"]
fn shards_under_gnu_parallel_join_to_the_whole() {
    let script = format!(
        "parallel --halt now,fail=1 \"$0\" {SHARDED} --format csv --shard {{}}/5 ::: 1 2 3 4 5 | sort -t, -k1,1n -u"
    );
    let joined =
        Command::new("sh").args(["-c", &script, env!("CARGO_BIN_EXE_exactq")]).current_dir(root("")).output().unwrap();
    let whole = stdout(&words(&format!("{SHARDED} --format csv")));
    assert_eq!(whole.lines().count(), 25);
    assert_eq!(String::from_utf8(joined.stdout).unwrap(), whole, "{}", String::from_utf8_lossy(&joined.stderr));
}

#[test]
fn a_note_is_told_once_for_all_numbers_and_again_for_another_word() {
    let flags = "size.dist=lognormal size.scv=2 servers=2 --three-moments --over size.dist=lognormal,gamma --over size.scv=0.3,0.45";
    let notes = stderr(&words(&format!("{MMK} {flags}")), 0);
    for law in ["lognormal", "gamma"] {
        assert_eq!(notes.matches(&format!("the {law} law was fitted")).count(), 1, "{notes}");
    }
}
