//! Finite-skip models, each solved from a parsed model to its result with errors.

use std::hint::black_box;

use criterion::Criterion;
use exactq::{Model, Options};

const H2: &str = "{ dist = 'hyperexp', probs = [0.5, 0.5], rates = [2, '2/3'] }";
const H3: &str = "{ dist = 'hyperexp', probs = [0.9, 0.09, 0.01], means = [0.2, 3, 55] }";
const E4: &str = "{ dist = 'erlang', phases = 4, mean = 1 }";

fn mgk(servers: usize, size: &str) -> Model {
    Model::parse(&format!("model = 'mgk'\nservers = {servers}\nload = 0.9\nsize = {size}")).expect("a valid model")
}

pub fn bench(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("finite-skip");
    let shared = Options::new();
    let cases: [(&str, Model, &dyn Fn() -> Options); 7] = [
        ("M/H2/4", mgk(4, H2), &Options::new),
        ("M/H2/4, states reused", mgk(4, H2), &|| shared.clone()),
        ("M/H2/4, 100 digits", mgk(4, H2), &|| Options::new().digits(100)),
        ("M/H2/4, 99th percentile", mgk(4, H2), &|| Options::new().quantile(exactq::Rational::new(99, 100))),
        ("M/H2/100", mgk(100, H2), &Options::new),
        ("M/H3/24", mgk(24, H3), &Options::new),
        ("M/E4/16", mgk(16, E4), &Options::new),
    ];
    for (name, model, options) in cases {
        group.bench_function(name, |bencher| bencher.iter(|| model.solve_with(&options()).expect("a solution")));
    }
    let erlang_a = Model::read("data/impatient.toml")
        .and_then(|model| model.with(["servers=10000", "load=1.01", "waiting_room=null"]))
        .expect("a valid model");
    group.bench_function("Erlang A, 10000 servers", |bencher| bencher.iter(|| erlang_a.solve().expect("a solution")));
    group.finish();
    compare_with_products(criterion);
}

/// M/H3/24 has blocks of 325 phases. Its solve does the work of about 90 products of that size, so its time
/// lies near that of 90 products on faer's kernels, and far below that of 90 plain loops.
fn compare_with_products(criterion: &mut Criterion) {
    const ORDER: usize = 325;
    let mut group = criterion.benchmark_group("finite-skip/one product of 325 phases");
    let block = faer::Mat::from_fn(ORDER, ORDER, |row, col| 1.0 / (1 + row + col) as f64);
    let mut product = faer::Mat::zeros(ORDER, ORDER);
    group.bench_function("faer", |bencher| {
        bencher.iter(|| {
            faer::linalg::matmul::matmul(&mut product, faer::Accum::Replace, &block, &block, 1.0, faer::Par::Seq);
        });
    });
    let rows: Vec<Vec<f64>> = block.row_iter().map(|row| row.iter().copied().collect()).collect();
    let times_block = |row: &Vec<f64>| {
        let mut sums = vec![0.0; ORDER];
        for (factor, other) in row.iter().zip(black_box(&rows)) {
            sums.iter_mut().zip(other).for_each(|(sum, entry)| *sum += factor * entry);
        }
        sums
    };
    group.bench_function("plain loops", |bencher| bencher.iter(|| rows.iter().map(times_block).collect::<Vec<_>>()));
    group.finish();
}
