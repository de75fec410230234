//! From a file of samples to an answer. Ten times the samples should take about ten times as long.

use std::fmt::Write;

use criterion::{Criterion, SamplingMode, Throughput};
use exactq::Model;
use rand::SeedableRng;
use rand_distr::{Distribution, LogNormal};
use rand_xoshiro::Xoshiro256PlusPlus;
use tempfile::NamedTempFile;

pub fn bench(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("samples");
    group.sampling_mode(SamplingMode::Flat);
    for count in [1_000_000, 10_000_000] {
        let mut file = None;
        group.throughput(Throughput::Elements(count));
        group.bench_function(count.to_string(), |bencher| {
            let path = file.get_or_insert_with(|| trace(count)).path().display();
            let model = format!(
                "model = 'mgk'\nservers = 8\nload = 0.9\nsize = {{ dist = 'samples', file = '{path}', column = 'size' }}"
            );
            bencher.iter(|| Model::parse(&model).and_then(|model| model.solve_with(&exactq::Options::new().three_moments(true))).unwrap());
        });
    }
    group.finish();
}

/// A CSV file in which nearly all sizes differ, which is the slowest case.
fn trace(count: u64) -> NamedTempFile {
    let sizes = LogNormal::new(3.0, 1.2).unwrap().sample_iter(Xoshiro256PlusPlus::seed_from_u64(1));
    let mut text = String::from("route,size\n");
    sizes.take(count as usize).for_each(|size: f64| writeln!(text, "search,{size:.9}").unwrap());
    let file = NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    file
}
