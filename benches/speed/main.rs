//! Timings of each family of models.

mod chains;
mod cluster;
mod expansion;
mod finite_skip;
mod queues;
mod readers;
mod samples;
mod size_based;
mod sweep;
mod verifier;

use criterion::Criterion;

fn main() {
    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(std::time::Duration::from_millis(200))
        .measurement_time(std::time::Duration::from_secs(1))
        .configure_from_args();
    size_based::bench(&mut criterion);
    chains::bench(&mut criterion);
    queues::bench(&mut criterion);
    sweep::bench(&mut criterion);
    samples::bench(&mut criterion);
    readers::bench(&mut criterion);
    finite_skip::bench(&mut criterion);
    expansion::bench(&mut criterion);
    cluster::bench(&mut criterion);
    verifier::bench(&mut criterion);
    criterion.final_summary();
}
