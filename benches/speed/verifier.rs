//! Jobs a second of the verifier on one thread, beside a loop that only draws the same random numbers.

use criterion::{Criterion, Throughput};
use exactq::{Model, Options, Run};
use rand::{RngExt, SeedableRng};
use rand_distr::Exp1;
use rand_xoshiro::Xoshiro256PlusPlus;

const MEASURED: u64 = 800_000;

/// With the warm-up.
const JOBS: u64 = MEASURED + MEASURED / 8;

const FIGURE_6: &str = "
    model = 'multiserver-job'
    servers = 4
    policy = 'server-filling'
    load = 0.6
    class = [
        { need = 1, duration = { dist = 'exp', rate = 5 } },
        { need = 2, duration = { dist = 'exp', rate = 2 } },
        { need = 4, duration = { dist = 'exp', rate = 0.5 } },
    ]";

const SRPT: &str = "
    model = 'mgk'
    servers = 2
    speed = 0.5
    policy = 'srpt'
    load = 0.8
    size = { dist = 'exp', mean = 1 }";

/// A gap and a size for each job, and its class if there are several.
fn draw_only(has_classes: bool) -> f64 {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(std::hint::black_box(0));
    let job = |_| {
        let class = if has_classes { rng.random() } else { 0.0 };
        rng.sample::<f64, _>(Exp1) + rng.sample::<f64, _>(Exp1) + class
    };
    (0..JOBS).map(job).sum()
}

pub fn bench(criterion: &mut Criterion) {
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    let (options, run) = (Options::new(), Run::new().jobs(MEASURED));
    let mut group = criterion.benchmark_group("verifier");
    group.throughput(Throughput::Elements(JOBS));
    for (name, text, has_classes) in [("figure-6", FIGURE_6, true), ("srpt-2", SRPT, false)] {
        let model = Model::parse(text).unwrap();
        let simulate = || one_thread.install(|| model.simulate(&options, &run).unwrap());
        group.bench_function(format!("{name}/simulate"), |bencher| bencher.iter(simulate));
        group.bench_function(format!("{name}/draw-only"), |bencher| bencher.iter(|| draw_only(has_classes)));
    }
    group.finish();
}
