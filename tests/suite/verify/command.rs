//! `exactq verify` as a user meets it.

use crate::common::{command, json, root, stderr, stdout};

const QUICK: [&str; 5] = ["verify", "data/cluster.toml", "load=0.5", "--jobs", "5e4"];

#[test]
fn every_format_has_the_estimates_and_the_verdict() {
    let result = json(&QUICK);
    assert_eq!(result["verdict"], "agrees");
    assert_eq!(result["simulation"]["jobs"], 50_000);
    assert_eq!(result["simulation"]["classes"][1]["metrics"]["mean_response"]["kind"], "simulated");
    let table = stdout(&QUICK);
    assert!(table.contains("The simulated mean response time is") && table.contains("Verdict: agrees."), "{table}");
    let csv = stdout(&[&QUICK[..], &["--format", "csv"]].concat());
    assert!(csv.contains("\nsimulation.metrics.mean_response,") && csv.contains("\nverdict,agrees,"), "{csv}");
}

#[test]
fn a_table_sets_the_cost_of_a_fit_beside_the_mean() {
    let table = stdout(&[
        "verify",
        "data/mgk.toml",
        "load=0.5",
        "size={dist='lognormal',mean=1,scv=1}",
        "--three-moments",
        "--jobs",
        "5e4",
    ]);
    assert!(table.contains("fit simulated") && table.contains("cost of the fit"), "{table}");
    let row = table.lines().find(|line| line.starts_with("  mean response time")).unwrap();
    assert_eq!(row.matches('±').count(), 3, "{table}");
}

#[test]
fn the_solve_can_be_left_out() {
    let result = json(&[&QUICK[..], &["--no-solve"]].concat());
    assert_eq!(result["verdict"], "unchecked");
    assert_eq!(result["simulation"]["metrics"], json(&QUICK)["simulation"]["metrics"]);
}

#[test]
fn the_seed_decides_the_result_and_the_threads_do_not() {
    let run = |seed: &str, threads: &str| {
        let more = ["--seed", seed, "--quantile", "0.9", "--format", "json"];
        let output = command().args(QUICK).args(more).env("RAYON_NUM_THREADS", threads).output().unwrap();
        serde_json::from_slice::<serde_json::Value>(&output.stdout).unwrap()["simulation"].take()
    };
    assert_eq!(run("5", "1"), run("5", "7"));
    assert_ne!(run("5", "1")["metrics"], run("6", "1")["metrics"]);
}

#[test]
fn bad_runs_are_refused() {
    for jobs in ["0", "-5", "1.5", "many"] {
        assert!(stderr(&["verify", "data/mgk.toml", "--jobs", jobs], 2).contains("whole number"));
    }
    assert!(stderr(&["verify", "data/mgk.toml", "--jobs", "1e16"], 4).contains("1e15"));
    assert!(stderr(&["verify", "data/multiserver-job.toml", "policy=first-fit", "load=1"], 3).contains("unstable"));
}

#[test]
fn a_run_of_one_job_estimates_nothing() {
    let result = json(&["verify", "data/cluster.toml", "--jobs", "1", "--quantile", "0.5"]);
    assert_eq!(result["verdict"], "inconclusive");
    assert!(result["simulation"]["metrics"].is_null());
}

#[cfg(target_os = "linux")]
#[test]
fn ctrl_c_prints_what_is_known() {
    use std::process::{Command, Stdio};
    let args = ["verify", "data/srpt.toml", "--jobs", "1e13", "--format", "json"];
    let child = command()
        .args(args)
        .env("RAYON_NUM_THREADS", "2")
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    // Waits for processor time, so that a busy machine changes nothing. Field 14 counts it in hundredths of a second.
    let spent = || {
        let status = std::fs::read_to_string(format!("/proc/{}/stat", child.id())).unwrap();
        let fields: Vec<&str> = status.split(' ').collect();
        assert_ne!(fields[2], "Z", "the run ended by itself");
        fields[13].parse::<u32>().unwrap()
    };
    while spent() < 100 {
        std::thread::sleep(std::time::Duration::from_millis(20));
    }
    let interrupt = |id: u32| Command::new("sh").args(["-c", &format!("kill -INT {id}")]).status().unwrap();
    assert!(interrupt(child.id()).success());
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(130));
    let result: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(result["simulation"]["metrics"]["mean_response"]["value"].is_number(), "{result}");
    assert!(result["notes"].to_string().contains("interrupted"));
}

#[test]
#[ignore = "reads a public trace"]
fn real_data_samples_are_drawn_as_they_are() {
    let file = format!("size.file={}", root("../shared/data/azure-llm-code.csv").display());
    let model =
        ["model=mgk", "servers=1", "policy=srpt", "load=0.7", "size.dist=samples", "size.column=GeneratedTokens"];
    assert_eq!(json(&[&["verify", &file, "--jobs", "1e6"], &model[..]].concat())["verdict"], "agrees");
}
