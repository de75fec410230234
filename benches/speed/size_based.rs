//! Size-based policies: one integral for each kind of law, many digits, and files of samples.

use std::io::{BufWriter, Write};

use criterion::Criterion;
use exactq::{Model, Options};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use tempfile::NamedTempFile;

const EXP: &str = "{ dist = 'exp', mean = 1 }";

fn model(policy: &str, load: &str, size: &str) -> Model {
    Model::parse(&format!("model = 'mgk'\nservers = 1\npolicy = '{policy}'\nload = {load}\nsize = {size}"))
        .expect("a valid model")
}

/// Pareto sizes, nearly all distinct, in random order.
fn samples(count: usize) -> std::io::Result<NamedTempFile> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut file = BufWriter::new(NamedTempFile::new()?);
    for _ in 0..count {
        writeln!(file, "{:.9}", (1.0 - random.random::<f64>()).powf(-0.6))?;
    }
    Ok(file.into_inner()?)
}

pub fn bench(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("size-based");
    let queues = [
        ("srpt-exp", model("srpt", "0.8", EXP), Options::new()),
        ("rs-exp", model("rs", "0.8", EXP), Options::new()),
        ("srpt-exp-0.999999", model("srpt", "0.999999", EXP), Options::new()),
        ("srpt-pareto", model("srpt", "0.8", "{ dist = 'pareto', shape = 1.5, min = 1 }"), Options::new()),
        ("srpt-lognormal", model("srpt", "0.8", "{ dist = 'lognormal', mean = 1, scv = 10 }"), Options::new()),
        ("srpt-exp-100-digits", model("srpt", "0.8", EXP), Options::new().digits(100)),
    ];
    for (name, model, options) in queues {
        group.bench_function(name, |bencher| bencher.iter(|| model.solve_with(&options).expect("a solvable model")));
    }
    // Reading and sorting the file are timed too.
    for count in [100_000, 1_000_000] {
        let mut file = None;
        group.bench_function(format!("srpt-samples/{count}"), |bencher| {
            let file = file.get_or_insert_with(|| samples(count).expect("a writable file"));
            let size = format!("{{ dist = 'samples', file = '{}' }}", file.path().display());
            bencher.iter(|| model("srpt", "0.9", &size).solve().expect("a solvable model"));
        });
    }
}
