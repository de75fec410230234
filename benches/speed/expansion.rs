//! Many servers and laws as written, each solved once, beside what the verifier would need for three digits.

use std::time::Instant;

use criterion::Criterion;
use exactq::{Model, Options, Run};

const H2: &str = "size = { dist = 'hyperexp', probs = [0.5, 0.5], rates = [2, '2/3'] }";
const E8: &str = "size = { dist = 'erlang', phases = 8, mean = 1 }";
const LOGNORMAL: &str = "size = { dist = 'lognormal', mean = 1, scv = 10 }";
const IMPATIENT: &str = "size = { dist = 'lognormal', mean = 1, scv = 10 }\npatience = { dist = 'exp', mean = 2 }";

/// The name, the servers, the load, the rest of the model, the digits of the mean wait, and the seconds for them.
const TARGETS: [(&str, usize, f64, &str, usize, f64); 6] = [
    ("M/H2/1000", 1000, 0.9, H2, 12, 0.1),
    ("M/H2/10,000", 10_000, 0.99, H2, 12, 1.0),
    ("M/E8/100", 100, 0.9, E8, 9, 15.0),
    ("Lognormal, 100 servers", 100, 0.9, LOGNORMAL, 5, 1.0),
    ("Lognormal, 1,000 servers", 1000, 0.97, LOGNORMAL, 5, 5.0),
    ("Lognormal with patience, 100 servers", 100, 1.0, IMPATIENT, 4, 5.0),
];
const MEMORY: u64 = 1 << 30;
const JOBS: u64 = 4_000_000;

/// Prints the table of `docs/performance.md`. A solve takes too long to be repeated as criterion would.
pub fn bench(criterion: &mut Criterion) {
    let mut is_printed = false;
    criterion.bench_function("expansion", |bencher| {
        if !std::mem::replace(&mut is_printed, true) && std::env::args().any(|argument| argument == "--bench") {
            println!("\n| Model | Digits of the mean wait | Time | Target | The verifier, for 3 digits |\n|---|---|---|---|---|");
            TARGETS.into_iter().for_each(print_row);
        }
        let model = model(16, 0.8, LOGNORMAL);
        bencher.iter(|| model.solve_with(&Options::new().digits(2)).expect("a solution"));
    });
}

fn model(servers: usize, load: f64, rest: &str) -> Model {
    Model::parse(&format!("model = 'mgk'\nservers = {servers}\nload = {load}\n{rest}")).expect("a valid model")
}

fn print_row((name, servers, load, rest, digits, seconds): (&str, usize, f64, &str, usize, f64)) {
    let (model, options) = (model(servers, load, rest), Options::new().max_memory(MEMORY));
    let start = Instant::now();
    let solution = model.solve_with(&options).expect("a solution");
    let (solved, wait) = (start.elapsed().as_secs_f64(), solution.get("metrics.mean_wait").expect("a wait"));
    let start = Instant::now();
    let simulated = model.simulate(&options, &Run::new().jobs(JOBS)).expect("a run");
    // An interval narrows as the root of the jobs. A short run understates it, so this flatters the verifier.
    let narrowing = simulated.get("simulation.metrics.mean_wait").expect("a wait").error() / (1e-3 * wait.value());
    let verifier = start.elapsed().as_secs_f64() * narrowing.powi(2);
    let verdict = if solved <= seconds && wait.right_digits() >= digits { "met" } else { "missed" };
    println!(
        "| {name} | {} | {solved:.2} s | {digits} in {seconds} s: {verdict} | {verifier:.0} s |",
        wait.right_digits()
    );
}
