//! Sparse chains: two queues in tandem, checked against their product form, and machines that fail, over time.

use std::time::Instant;

use criterion::{BenchmarkId, Criterion};
use exactq::{Model, Number, Options, Rational, solve_ctmc};

const MAX_BYTES: u64 = 4 << 30;

/// Each queue holds fewer than `side` jobs. A job that finds one full skips it, which keeps the product form exact.
struct Tandem {
    side: usize,
    /// In hundredths.
    loads: [i64; 2],
}

impl Tandem {
    fn solve(&self) -> Vec<Number> {
        let side = self.side;
        let [first_rate, second_rate] = self.loads.map(|load| Rational::new(100, load));
        let moves = |state: usize| {
            let (first, second) = (state / side, state % side);
            let into_second = usize::from(second + 1 < side);
            [
                Some((state, state + if first + 1 < side { side } else { into_second }, Rational::from(1))),
                (first > 0).then(|| (state, state - side + into_second, first_rate.clone())),
                (second > 0).then(|| (state, state - 1, second_rate.clone())),
            ]
        };
        let transitions = (0..side * side).flat_map(moves).flatten();
        solve_ctmc(side * side, transitions, &Options::new().max_memory(MAX_BYTES)).unwrap()
    }

    /// The greatest relative distance of a probability from the product form.
    fn worst_distance(&self, probabilities: &[Number]) -> f64 {
        let [first, second] = self.loads.map(|load| geometric(Rational::new(load, 100), self.side));
        let distance = |(state, probability): (usize, &Number)| {
            let (found, a, b) = (split(&probability.decimal(17)), first[state / self.side], second[state % self.side]);
            (found.0 / (a.0 * b.0) * 10f64.powi(found.1 - a.1 - b.1) - 1.0).abs()
        };
        probabilities.iter().enumerate().map(distance).fold(0.0, f64::max)
    }
}

/// A decimal as a double and a power of ten, since it may be beyond the range of doubles.
fn split(decimal: &str) -> (f64, i32) {
    let (mantissa, exponent) = decimal.split_once('e').unwrap_or((decimal, "0"));
    (mantissa.parse().unwrap(), exponent.parse().unwrap())
}

/// Probabilities in proportion to the powers of `ratio`, each as a double and a power of ten.
fn geometric(ratio: Rational, count: usize) -> Vec<(f64, i32)> {
    let powers = std::iter::successors(Some(Rational::from(1)), |power| Some(power * &ratio));
    let powers: Vec<Rational> = powers.take(count).collect();
    let total: Rational = powers.iter().sum();
    let split = |power: &Rational| {
        let (mut value, mut exponent) = (power / &total, 0);
        while value < Rational::new(1, 10_000_000_000) {
            (value, exponent) = (value * Rational::new(10_000_000_000, 1), exponent - 10);
        }
        (value.to_f64(), exponent)
    };
    powers.iter().map(split).collect()
}

/// Each fails at rate 1/100 and is mended at rate 1. The state is the number that are down.
fn machines(count: usize) -> Model {
    let failure = |down: usize| (down, down + 1, Rational::from(count - down) / Rational::from(100));
    let moves: Vec<_> = (0..count).flat_map(|down| [failure(down), (down + 1, down, (down + 1).into())]).collect();
    Model::builder("ctmc").set("transitions", moves).set("initial", 0).build().unwrap()
}

pub fn bench(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("chains");
    for side in [30, 100] {
        let tandem = Tandem { side, loads: [90, 80] };
        group.bench_function(BenchmarkId::new("tandem", side * side), |bencher| bencher.iter(|| tandem.solve()));
    }
    // A few machines are squared up to a far time, and many are uniformised up to a near one.
    for (count, time) in [(30, 1_000_000_000), (10_000, 1)] {
        let (model, options) = (machines(count), Options::new().at_time(time.into()).until(count / 10));
        let solve = || model.solve_with(&options).unwrap();
        group.bench_function(BenchmarkId::new("machines-at-a-time", count), |bencher| bencher.iter(solve));
    }
    group.finish();
    // These take too long to be sampled, so each runs once, and only when it is named.
    for (name, loads) in [("million-states", [90, 80]), ("million-rare-states", [50, 25])] {
        if std::env::args().any(|argument| argument == name) {
            solve_once(name, &Tandem { side: 1001, loads });
        }
    }
}

fn solve_once(name: &str, tandem: &Tandem) {
    let start = Instant::now();
    let probabilities = tandem.solve();
    let (seconds, peak) = (start.elapsed().as_secs_f64(), peak_bytes());
    let distance = tandem.worst_distance(&probabilities);
    let memory = peak.map_or("an unknown peak of memory".into(), |bytes| format!("{} MiB at the peak", bytes >> 20));
    println!("{name}: {} states in {seconds:.1} s, with {memory}", probabilities.len());
    println!("the least probability is {}", probabilities[probabilities.len() - 1]);
    println!("each probability is within {distance:.1e} of the product form, relatively");
    assert!(distance < 1e-12 && peak.is_none_or(|bytes| bytes < MAX_BYTES));
}

/// Of the whole process, where Linux reports it.
fn peak_bytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.split_whitespace().next()?;
    Some(kibibytes.parse::<u64>().ok()? << 10)
}
