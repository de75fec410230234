//! `exactq fit`, on made-up samples whose answers are known, and on public traces.

use std::fs;

use serde_json::{Value as Json, json};
use tempfile::TempDir;

use crate::common::{assert_close, exactq, json, piped, root, stderr, stdout};

/// A file that lasts as long as this value.
struct Scratch(TempDir, String);

impl Scratch {
    fn new(name: &str, text: &str) -> Self {
        let folder = TempDir::new().unwrap();
        let path = folder.path().join(name).display().to_string();
        fs::write(&path, text).unwrap();
        Self(folder, path)
    }

    fn path(&self) -> &str {
        &self.1
    }

    fn beside(&self, name: &str) -> String {
        self.0.path().join(name).display().to_string()
    }
}

#[track_caller]
fn at(result: &Json, path: &str) -> f64 {
    let item = result.pointer(&format!("/{}", path.replace('.', "/"))).unwrap_or_else(|| panic!("no {path}: {result}"));
    item.get("value").unwrap_or(item).as_f64().unwrap()
}

fn of_classes(result: &Json, path: &str) -> Vec<f64> {
    result["classes"].as_array().unwrap().iter().map(|class| at(class, path)).collect()
}

#[test]
fn three_moments_are_those_of_the_column() {
    let data = Scratch::new("sizes.csv", "id,size\n1,1\n2,1\n3,2\n4,0\n5,16\n6,\n");
    let fit = json(&["fit", data.path(), "--column", "size"]);
    assert_eq!(fit["model"]["size"], json!({ "dist": "moments", "values": [4, 52.4, 821.2] }));
    assert_eq!(
        [at(&fit, "samples.count"), at(&fit, "samples.zeros"), at(&fit, "quantiles.1.samples")],
        [5.0, 1.0, 1.0]
    );
    assert_eq!(fit["notes"], json!(["line 7 was left out for lack of a value"]));
    assert!(stdout(&["fit", data.path(), "--column", "2", "--format", "csv"]).contains("\nsamples.scv,2.275,"));
}

#[test]
fn one_phase_has_the_quantiles_and_the_distance_of_an_exponential() {
    let fit: Json =
        serde_json::from_slice(&piped(&["fit", "-", "--phases=1", "--format=json"], "1\n3\n").stdout).unwrap();
    assert_eq!(fit["model"]["size"], json!({ "dist": "exp", "mean": 2 }));
    assert_close(at(&fit, "quantiles.3.fit"), 2.0 * 100f64.ln(), 1e-10);
    assert_close(at(&fit, "fit.distance"), 1.0 - (-0.5f64).exp(), 1e-8);
}

#[test]
fn more_phases_follow_the_shape_and_keep_the_mean() {
    let fit = |more: &[&str]| json(&[&["fit", "data/requests.csv", "--column", "service_ms"], more].concat());
    let (moments, shape) = (fit(&[]), fit(&["--phases", "5"]));
    // At this distance Kolmogorov's test cannot tell 300 samples from the law, at the 5% level.
    let indistinguishable = 1.36 / 300f64.sqrt();
    assert!(at(&shape, "fit.distance") < indistinguishable && at(&moments, "fit.distance") > indistinguishable);
    assert!(at(&shape, "fit.phases") <= 5.0);
    assert_close(at(&shape, "fit.mean"), at(&shape, "samples.mean"), 1e-6);
    assert_eq!(shape, fit(&["--phases", "5"]));
}

#[test]
fn the_printed_law_solves_as_the_stand_in_of_the_samples_does() {
    let queue = ["model=mgk", "servers=3", "load=0.8"];
    let samples = ["size.dist=samples", "size.file=data/requests.csv", "size.column=service_ms"];
    let direct = at(&json(&[&["solve", "--three-moments"], &queue[..], &samples].concat()), "metrics.mean_response");
    for format in ["table", "json"] {
        let law = Scratch::new("law", &stdout(&["fit", "data/requests.csv", "--column", "3", "--format", format]));
        assert_close(at(&json(&[&["solve", law.path()], &queue[..]].concat()), "metrics.mean_response"), direct, 1e-12);
    }
}

#[test]
fn samples_without_a_three_moment_fit_get_the_nearest_thing() {
    for (text, dist, note) in [("5\n5\n", "deterministic", "do not vary"), ("0\n3\n", "moments", "only the first two")]
    {
        let fit = json(&["fit", Scratch::new("sizes.txt", text).path()]);
        assert!(fit["model"]["size"]["dist"] == dist && fit["notes"].to_string().contains(note), "{fit}");
    }
}

#[test]
fn a_log_becomes_a_model() {
    let jobs = [(0, 10, 1), (10, 30, 1), (15, -1, 2), (30, 4, 4), (40, 0, 1), (80, 8, 4)];
    let row = |(submitted, run, need)| format!("1 {submitted} -1 {run} {need}{}\n", " -1".repeat(13));
    let log = Scratch::new("log.txt", &format!("; MaxProcs: 8\n{}", jobs.map(row).concat()));
    let fit = json(&["fit", log.path(), "--phases", "1"]);
    assert_eq!(
        fit["model"]["class"][1],
        json!({ "name": "need-4", "prob": 0.4, "need": 4, "duration": { "dist": "exp", "mean": 6 } })
    );
    assert_eq!(
        [at(&fit, "model.servers"), at(&fit, "model.arrival_rate"), at(&fit, "log.rows_left_out")],
        [8.0, 0.05, 1.0]
    );
    assert_close(at(&fit, "metrics.load"), 0.05 * (40.0 + 4.0 * 12.0) / 5.0 / 8.0, 1e-15);
    assert!(stderr(&["fit", log.path()], 0).contains("line 4 was left out for lack of a run time"));
}

#[test]
fn merged_classes_keep_the_jobs_and_the_load() {
    let (whole, merged) = (json(&["fit", "data/jobs.swf"]), json(&["fit", "data/jobs.swf", "--max-classes", "2"]));
    assert_eq!((of_classes(&whole, "need").len(), of_classes(&merged, "need").len()), (4, 2));
    assert_eq!(of_classes(&merged, "samples.count").iter().sum::<f64>(), 118.0);
    let model = Scratch::new("model.toml", &stdout(&["fit", "data/jobs.swf", "--max-classes", "2"]));
    assert_close(at(&json(&["solve", model.path()]), "metrics.load"), at(&whole, "metrics.load"), 1e-13);
}

#[test]
fn a_plot_shows_the_samples_and_the_fit() {
    let data = Scratch::new("sizes.txt", "1\n2\n2\n9\n40\n");
    let plot = data.beside("fit.svg");
    for (input, labels) in [(data.path(), ["samples", "by moments"]), ("data/jobs.swf", ["need-1", "need-8"])] {
        stdout(&["fit", input, "--plot", &plot]);
        let svg = fs::read_to_string(&plot).unwrap();
        assert!(labels.iter().all(|label| svg.contains(label)) && svg.contains("<polyline"));
    }
}

#[test]
fn a_request_that_cannot_be_met_is_refused_before_anything_is_printed() {
    let cases = [
        ("data/requests.csv", 2, "\"service_ms\""),
        ("data/requests.csv --column route", 2, "line 2: \"search\" is not a number"),
        ("data/requests.csv --column 3 --phases 0", 2, "--phases"),
        ("data/requests.csv --column 3 --phases 257", 4, "limit of 256"),
        ("data/requests.csv --column 3 --max-classes 2", 2, "leave out --max-classes"),
        ("data/jobs.swf --column 4", 2, "leave out --column"),
        ("data/jobs.swf --max-classes 0", 2, "at least one class"),
        ("data/jobs.swf --plot fit.png", 2, "SVG"),
        ("data/jobs.swf --plot missing/fit.svg", 2, "folder does not exist"),
        ("data/missing.csv", 2, "no such file"),
    ];
    for (arguments, status, words) in cases {
        let output = exactq(&["fit"].into_iter().chain(arguments.split(' ')).collect::<Vec<_>>());
        let message = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.code() == Some(status) && message.contains(words), "{arguments}: {message}");
        assert!(output.stdout.is_empty());
    }
}

/// The expected values are the published facts of each file.
mod real_data {
    use super::*;

    const AZURE: &str = "../shared/data/azure-llm-code.csv";
    const NASA: &str = "../shared/data/nasa-ipsc-1993.swf";

    #[test]
    #[ignore = "reads public traces that are not in the repository"]
    fn the_azure_trace_has_its_moments() {
        let fit = json(&["fit", AZURE, "--column", "GeneratedTokens"]);
        assert_eq!([at(&fit, "samples.count"), at(&fit, "fit.phases")], [8819.0, 2.0]);
        assert_close(at(&fit, "fit.mean"), 27.8825, 2e-6);
        assert_close(at(&fit, "fit.scv"), 4.60885, 2e-6);
        let shape = json(&["fit", AZURE, "--column", "GeneratedTokens", "--phases", "8"]);
        assert!(at(&shape, "fit.distance") < at(&fit, "fit.distance") / 2.0);
    }

    #[test]
    #[ignore = "reads public traces that are not in the repository"]
    fn the_nasa_log_has_its_jobs() {
        let fit = json(&["fit", NASA]);
        assert_eq!(
            [at(&fit, "model.servers"), at(&fit, "log.jobs"), at(&fit, "log.rows_left_out")],
            [128.0, 18239.0, 0.0]
        );
        assert_eq!(of_classes(&fit, "need"), [1, 2, 4, 8, 16, 32, 64, 128].map(f64::from));
        let counts = [4935, 1763, 2683, 1793, 1780, 3662, 1203, 420].map(f64::from);
        assert_eq!(of_classes(&fit, "samples.count"), counts);
        assert_eq!(of_classes(&fit, "samples.zeros").iter().sum::<f64>(), 173.0);
        let moment = |n: usize| {
            let term = |(class, count)| count * at(&fit, &format!("model.class.{class}.duration.values.{}", n - 1));
            counts.into_iter().enumerate().map(term).sum::<f64>() / 18239.0
        };
        assert_close(moment(1), 764.887, 1e-6);
        assert_close(moment(2) / moment(1).powi(2) - 1.0, 12.1053, 5e-6);
    }

    #[test]
    #[ignore = "reads public traces that are not in the repository"]
    fn the_nasa_model_is_verified_whole_and_solved_once_merged() {
        for (merging, verdicts) in [("8", &["agrees", "unchecked"][..]), ("3", &["agrees"])] {
            let model = Scratch::new("nasa.toml", &stdout(&["fit", NASA, "--max-classes", merging]));
            for policy in ["policy=fcfs", "policy=server-filling"] {
                let result = json(&["verify", model.path(), "load=0.5", policy, "--jobs", "4000000"]);
                assert!(verdicts.contains(&result["verdict"].as_str().unwrap()), "{result}");
                assert_close(at(&result, "simulation.metrics.utilization"), 0.5, 0.03);
            }
        }
    }

    #[test]
    #[ignore = "reads public traces that are not in the repository"]
    fn the_guide_to_tail_latency_holds() {
        let guide = fs::read_to_string(root("docs/tail-latency.md")).unwrap();
        let queue = ["model=mgk", "servers=8", "load=0.9", "--quantile=0.99"];
        let [by_moments, _] = [&[][..], &["--phases=4"]].map(|method| {
            let law = Scratch::new("law.toml", &stdout(&[&["fit", AZURE, "--column=3"], method].concat()));
            let percentile = at(&json(&[&["solve", law.path()], &queue[..]].concat()), "quantiles.0.response");
            assert!(guide.contains(&format!("{percentile:.3}")), "{percentile}");
            percentile
        });
        let raw = ["verify", "--jobs=1e7", "size.dist=samples", &format!("size.file={AZURE}"), "size.column=3"];
        let simulated = json(&[&raw[..], &queue].concat());
        let half_width = at(&simulated, "simulation.quantiles.0.response.error");
        assert!((at(&simulated, "simulation.quantiles.0.response") - by_moments).abs() < 2.0 * half_width);
    }
}
