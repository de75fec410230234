//! `exactq export`: what it writes is read back as a `ctmc`, and gives the model's own answer.

use std::path::Path;

use crate::common::*;

/// A model of each family that has a chain, and the path of its mean number of jobs.
const MODELS: &[(&[&str], &str)] = &[
    (&["data/qbd.toml"], "/metrics/mean_level"),
    (&["data/cycle-stealing.toml", "donor.load=0.3", "beneficiary.0.load=0.4"], "/metrics/mean_number"),
    (&["data/threshold.toml", "policy=elastic-first", "load=0.3"], "/metrics/mean_number"),
    (&["data/multiserver-job.toml", "policy=max-weight", "load=0.2", "class.1.duration.scv=2"], "/metrics/mean_number"),
    (&["data/mgk.toml", "load=0.5"], "/metrics/mean_number"),
    (&["data/multiserver-job.toml", "load=0.4"], "/metrics/mean_number"),
    (&["data/bursty.toml", "load=0.3"], "/metrics/mean_number"),
    (&["data/cluster.toml", "load=0.1", "size={dist='erlang',phases=2,mean=1}"], "/metrics/mean_number"),
    (
        &["data/cluster.toml", "load=0.02", "policy=fcfs", "size={dist='erlang',phases=2,mean=1}"],
        "/metrics/mean_number",
    ),
];

fn export(model: &[&str], stem: &Path, more: &[&str]) {
    stdout(&[&["export"], model, &["--out", stem.to_str().unwrap()], more].concat());
}

fn read(stem: &Path, extension: &str) -> String {
    std::fs::read_to_string(stem.with_extension(extension)).unwrap()
}

fn read_back(stem: &Path, extension: &str, more: &[&str]) -> serde_json::Value {
    let pair = |key: &str, extension: &str| format!("{key}={}", stem.with_extension(extension).display());
    json(&[&["solve", "model=ctmc", &pair("file", extension), &pair("labels", "lab")], more].concat())
}

/// The jobs in each state, from the table of states.
fn jobs(stem: &Path) -> Vec<f64> {
    let mut table = csv::Reader::from_path(stem.with_extension("states.csv")).unwrap();
    let columns = table.headers().unwrap().iter().position(|name| name == "at_cut").unwrap();
    let total = |row: csv::StringRecord| (1..columns).map(|column| row[column].parse::<f64>().unwrap()).sum();
    table.records().map(|row| total(row.unwrap())).collect()
}

#[test]
fn an_exported_chain_gives_the_models_mean_number() {
    let folder = tempfile::tempdir().unwrap();
    let stem = folder.path().join("chain");
    let formats = [("prism", "tra"), ("storm", "tra"), ("scipy", "mtx")];
    for (index, (model, path)) in MODELS.iter().enumerate() {
        let expected = json(&[&["solve"], *model].concat()).pointer(path).unwrap()["value"].as_f64().unwrap();
        // The first model goes through every format, and each other through one.
        for (format, extension) in formats.iter().cycle().skip(index).take(if index == 0 { 3 } else { 1 }) {
            export(model, &stem, &["--format", format]);
            let result = read_back(&stem, extension, &[]);
            let (probabilities, jobs) = (result["distribution"].as_array().unwrap(), jobs(&stem));
            assert_eq!(probabilities.len(), jobs.len());
            let mean = probabilities.iter().zip(jobs).map(|(p, jobs)| p["value"].as_f64().unwrap() * jobs).sum();
            assert!(result["labels"]["at_cut"]["value"].as_f64().unwrap() <= 1e-13, "{model:?}");
            assert_close(mean, expected, 1e-9);
            assert_eq!(result["notes"], serde_json::json!([]));
        }
    }
}

const ONE_SERVER: &[&str] = &["model=qbd", "up=[['1/3']]", "down=[[1]]", "local=[['-4/3']]", "first_local=[['-1/3']]"];

#[test]
fn each_tool_gets_its_own_files() {
    let folder = tempfile::tempdir().unwrap();
    let stem = folder.path().join("chain");
    export(ONE_SERVER, &stem, &["--cut", "2", "--exact"]);
    assert_eq!(read(&stem, "tra"), "3 4\n0 1 1/3\n1 0 1\n1 2 1/3\n2 1 1\n");
    assert_eq!(read(&stem, "lab"), "0=\"init\" 1=\"empty\" 2=\"at_cut\"\n0: 0 1\n2: 2\n");
    assert_eq!(read(&stem, "srew"), "3 2\n1 1\n2 2\n");
    let table = "state,level,at_cut,description\n0,0,0,phase 0\n1,1,0,phase 0\n2,2,1,phase 0\n";
    assert_eq!(read(&stem, "states.csv"), table);
    assert_eq!(read_back(&stem, "tra", &["--exact"])["labels"]["at_cut"]["fraction"], "1/13");

    export(ONE_SERVER, &stem, &["--cut", "1", "--format", "storm", "--digits", "3"]);
    assert_eq!(read(&stem, "tra"), "ctmc\n0 1 0.333\n1 0 1\n");
    assert_eq!(read(&stem, "lab"), "#DECLARATION\ninit empty at_cut\n#END\n0 init empty\n1 at_cut\n");
    assert_eq!(read(&stem, "srew"), "1 1\n");

    export(ONE_SERVER, &stem.with_extension("mtx"), &["--cut", "1", "--digits", "3"]);
    let banner = "%%MatrixMarket matrix coordinate real general";
    assert_eq!(read(&stem, "mtx"), format!("{banner}\n2 2 4\n1 2 0.333\n1 1 -0.333\n2 1 1\n2 2 -1\n"));
}

#[test]
fn a_reducible_chain_keeps_its_start_and_its_absorbing_states() {
    let folder = tempfile::tempdir().unwrap();
    let stem = folder.path().join("chain");
    export(&["model=ctmc", "generator=[[0,0,0],[1,-4,3],[0,0,0]]", "initial=1"], &stem, &["--format", "storm"]);
    assert_eq!(read(&stem, "tra"), "ctmc\n0 0 1\n1 0 1\n1 2 3\n2 2 1\n");
    assert_eq!(read_back(&stem, "tra", &[])["distribution"][2]["value"], 0.75);
}

#[test]
fn without_out_the_transitions_are_printed_and_the_cut_is_told() {
    let output = exactq(&[&["export"], ONE_SERVER, &["--cut", "2"]].concat());
    assert!(output.stdout.starts_with(b"3 4\n0 1 0.33333333333333333333\n"));
    assert!(String::from_utf8(output.stderr).unwrap().contains("cut at 2, where it spends 0.077 of its time"));
}

#[test]
fn refusals_have_their_status_and_cause() {
    let refusal = |more: &[&str], status| stderr(&[&["export"], ONE_SERVER, more].concat(), status);
    assert!(refusal(&["down=[['1/3']]", "local=[['-2/3']]"], 3).contains("unstable"));
    assert!(refusal(&["--exact", "--format", "scipy"], 2).contains("no fractions"));
    assert!(refusal(&["--out", "data"], 2).contains("does not name a file"));
    assert!(refusal(&["--cut", "1000000000", "--max-memory", "1MiB"], 4).contains("memory"));
    assert!(stderr(&["export", "data/srpt.toml"], 4).contains("no Markov chain"));
}
