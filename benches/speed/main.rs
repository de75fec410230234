//! Timings of each family of models.

use criterion::Criterion;

fn main() {
    let criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(std::time::Duration::from_millis(200))
        .measurement_time(std::time::Duration::from_secs(1))
        .configure_from_args();
    criterion.final_summary();
}
