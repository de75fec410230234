//! Cycle stealing, the priority policies and MaxWeight.

use criterion::{Criterion, SamplingMode};
use exactq::Model;
use serde_json::Value as Json;

const REFERENCE: &str = include_str!("../../validation/reference/two-queues.json");

/// A probability, a need and a service rate.
type Class = (&'static str, usize, &'static str);

/// The classes of two figures of the finite-skip paper.
const FIGURES: [(&str, [Class; 3]); 2] = [
    ("figure-6", [("1/3", 1, "5"), ("1/3", 2, "2"), ("1/3", 4, "1/2")]),
    ("figure-7", [("4/7", 1, "1"), ("2/7", 2, "8"), ("1/7", 4, "64")]),
];

/// The sparse chain of three lines takes seconds, so it is timed at a lighter load.
const POLICIES: [(&str, f64); 3] = [("most-servers-first", 0.6), ("least-servers-first", 0.6), ("max-weight", 0.4)];

fn models() -> Vec<(String, String)> {
    let reference: Json = serde_json::from_str(REFERENCE).unwrap();
    let case = |case: &Json| (case["name"].as_str().unwrap().to_string(), case["model"].to_string());
    let mut models: Vec<_> = reference["cases"].as_array().unwrap().iter().map(case).collect();
    for (figure, classes) in FIGURES {
        let class = |(prob, need, rate)| {
            format!("[[class]]\nprob = '{prob}'\nneed = {need}\nduration = {{ dist = 'exp', rate = '{rate}' }}\n")
        };
        for (policy, load) in POLICIES {
            let head = format!("model = 'multiserver-job'\nservers = 4\npolicy = '{policy}'\nload = {load}\n");
            models.push((format!("{figure}-{policy}"), head + &classes.map(class).concat()));
        }
    }
    models
}

pub fn bench(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("queues");
    group.sampling_mode(SamplingMode::Flat);
    for (name, text) in models() {
        let model = Model::parse(&text).unwrap();
        group.bench_function(name, |bencher| bencher.iter(|| model.solve().unwrap()));
    }
    group.finish();
}
