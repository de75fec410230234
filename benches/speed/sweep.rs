//! `exactq sweep` on M/H2/4: what the command adds to its solves, and its memory.

use std::hint::black_box;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use criterion::{Criterion, SamplingMode};
use exactq::{Model, Options};

const MODEL: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/data/mgk.toml");

fn sweep(loads: &str, format: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_exactq"));
    command.args(["sweep", MODEL, "--over", loads, "--format", format]);
    command
}

pub fn bench(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("sweep of 1000 loads");
    group.sampling_mode(SamplingMode::Flat);
    group.bench_function("the solves alone, one thread", |bencher| {
        let (base, options) = (Model::read(MODEL).unwrap(), Options::new());
        let models: Vec<Model> = (0..1000).map(|step| base.with([format!("load={step}/1000")]).unwrap()).collect();
        bencher.iter(|| models.iter().for_each(|model| drop(black_box(model.solve_with(&options).unwrap()))));
    });
    // No number of threads means all cores.
    for (name, threads) in [("one thread", "1"), ("all cores", "0")] {
        for format in ["table", "csv", "json"] {
            let mut command = sweep("load=0:0.999:0.001", format);
            command.env("RAYON_NUM_THREADS", threads).stdout(Stdio::null());
            group.bench_function(format!("the command, {name}, {format}"), |bencher| {
                bencher.iter(|| assert!(command.status().unwrap().success()));
            });
        }
    }
    let mut is_shown = false;
    group.bench_function("one point, and the memory of many", |bencher| {
        if !std::mem::replace(&mut is_shown, true) {
            show_memory();
        }
        bencher.iter(|| sweep("load=0.5", "csv").output().unwrap());
    });
    group.finish();
}

/// Prints the peak memory of one long sweep as its rows go by, on a system that tells it.
fn show_memory() {
    let mut child = sweep("load=0:0.999999:0.000001", "csv").stdout(Stdio::piped()).spawn().unwrap();
    let rows = BufReader::new(child.stdout.take().unwrap()).lines().enumerate().take(100_001);
    for (count, _) in rows.filter(|(count, _)| [1000, 10_000, 100_000].contains(count)) {
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap_or("unknown");
        println!("\npeak memory after {count} points: {}", peak.trim());
    }
    assert!(child.wait().unwrap().success());
}
