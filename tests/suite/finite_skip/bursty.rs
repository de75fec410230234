//! Markovian arrival processes.

use exactq::Options;

use super::tails::assert_tails_integrate_to_means;
use super::{EXP, H2, THREE_NEEDS, mgk};
use crate::common::{assert_close, solve, solve_with, value};

const BURSTS: &str = "arrivals = { d0 = [[-11, 1], [0.5, -1.5]], d1 = [[9, 1], [0, 1]] }\n";

#[test]
fn processes_that_are_poisson_give_poissons_answers() {
    let options = Options::new().tail(2.into());
    for model in [mgk(3, 0.8, H2), format!("{THREE_NEEDS}load = 0.8\n")] {
        let poisson = solve_with(&model, &options);
        for arrivals in ["{ d0 = [[-3]], d1 = [[3]] }", "{ d0 = [[-4, 1], [2, -5]], d1 = [[1, 2], [0, 3]] }"] {
            for (path, number) in solve_with(&format!("{model}arrivals = {arrivals}"), &options).numbers() {
                assert_close(number.value(), value(&poisson, path), 1e-13);
            }
        }
    }
}

/// In GI/M/1 an arrival waits with the probability σ that solves σ = A*(1 − σ), here (1 / (2 − σ))².
#[test]
fn erlang_arrivals_give_the_gi_m_1_queue() {
    let model = format!("{}arrivals = {{ d0 = [[-1, 1], [0, -1]], d1 = [[0, 0], [1, 0]] }}", mgk(1, 0.5, EXP));
    let (solution, sigma) = (solve_with(&model, &Options::new().tail(2.into())), (3.0 - 5f64.sqrt()) / 2.0);
    assert_close(value(&solution, "metrics.mean_response"), 1.0 / (1.0 - sigma), 1e-14);
    assert_close(value(&solution, "tails.0.queue_time"), sigma * (-2.0 * (1.0 - sigma)).exp(), 1e-14);
    assert_close(value(&solution, "metrics.prob_queue"), 0.5, 1e-14);
}

#[test]
fn bursts_lengthen_the_wait_and_void_the_bounds() {
    for model in [
        mgk(3, 0.7, H2),
        format!("{THREE_NEEDS}load = 0.6\n"),
        format!("{THREE_NEEDS}load = 0.6\npolicy = 'server-filling'\n"),
    ] {
        let (poisson, bursty) = (solve(&model), solve(&format!("{model}{BURSTS}")));
        assert!(value(&bursty, "metrics.mean_wait") > value(&poisson, "metrics.mean_wait"));
        assert_close(value(&bursty, "metrics.utilization"), value(&poisson, "metrics.load"), 1e-14);
        assert!(bursty.numbers().all(|(path, _)| path.contains("metrics.")));
        assert_tails_integrate_to_means(&format!("{model}{BURSTS}"));
    }
}
