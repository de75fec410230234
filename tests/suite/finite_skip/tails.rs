//! Quantiles and tails of queue time and response time.

use exactq::{Options, Rational};
use proptest::prelude::*;

use super::random::queue;
use super::{EXP, H2, THREE_NEEDS, erlang_c, mgk};
use crate::common::{assert_close, number, seeded, solve_with, value};

fn exactly(number: f64) -> Rational {
    format!("{number:e}").parse().unwrap()
}

/// Integrates each tail by the trapezoidal rule in log t, which converges exponentially, and compares the means.
pub fn assert_tails_integrate_to_means(model: &str) {
    let (step, times) = (0.3, (-75..28).map(|node| (0.3 * f64::from(node)).exp()));
    let solution = solve_with(model, &times.clone().map(exactly).fold(Options::new(), Options::tail));
    for name in ["queue_time", "response"] {
        if name == "queue_time" || solution.get("tails.0.response").is_some() {
            let term = |(index, time): (usize, f64)| step * time * value(&solution, &format!("tails.{index}.{name}"));
            assert_close(
                times.clone().enumerate().map(term).sum(),
                value(&solution, &format!("metrics.mean_{name}")),
                1e-7,
            );
        }
    }
}

proptest! {
    #![proptest_config(seeded(2021, 12))]

    #[test]
    fn tails_integrate_to_the_means(queue in queue().prop_filter("few phases", |queue| !queue.text(0.0, "1").contains("divisor"))) {
        assert_tails_integrate_to_means(&queue.text(0.55, "0.1e2"));
    }
}

#[test]
fn the_response_is_known_where_a_job_runs_undisturbed() {
    for model in [mgk(3, 0.9, H2), mgk(1, 0.9, H2), format!("{THREE_NEEDS}load = 0.8"), mgk(3, 0, H2)] {
        assert!(solve_with(&model, &Options::new().tail(1.into())).get("tails.0.response").is_some());
        assert_tails_integrate_to_means(&model);
    }
    let filling = format!("{THREE_NEEDS}load = 0.8\npolicy = 'divisor-filling'");
    assert!(solve_with(&filling, &Options::new().tail(1.into())).get("tails.0.response").is_none());
    assert_tails_integrate_to_means(&filling);
}

#[test]
fn exponential_sizes_give_erlang_c() {
    for (servers, load, slack) in [(5, 0.7, 0.3), (30, 0.2, 0.8), (4, 0.999999999999, 1e-12)] {
        let options = Options::new().tail(3.into()).tail(20.into()).quantile(Rational::new(99, 100));
        let solution = solve_with(&mgk(servers, load, EXP), &options);
        let (waits, rate) = (erlang_c(servers, load), servers as f64 * slack);
        for (index, time) in [3.0, 20.0].into_iter().enumerate() {
            assert_close(value(&solution, &format!("tails.{index}.queue_time")), waits * (-rate * time).exp(), 1e-12);
            let after_waiting = (rate * (-time).exp() - (-rate * time).exp()) / (rate - 1.0);
            let response = (1.0 - waits) * (-time).exp() + waits * after_waiting;
            assert_close(value(&solution, &format!("tails.{index}.response")), response, 1e-12);
        }
        assert_close(value(&solution, "quantiles.0.queue_time"), ((100.0 * waits).ln() / rate).max(0.0), 1e-12);
    }
}

#[test]
fn a_quantile_is_where_the_tail_says() {
    let model = format!("{THREE_NEEDS}load = 0.8");
    let quantile = solve_with(&model, &Options::new().quantile(Rational::new(999, 1000)));
    let tail = solve_with(&model, &Options::new().tail(exactly(value(&quantile, "quantiles.0.response"))));
    assert_close(value(&tail, "tails.0.response"), 1e-3, 1e-13);
}

#[test]
fn the_median_wait_of_a_half_busy_server_is_zero() {
    let solution = solve_with(&mgk(1, 0.5, EXP), &Options::new().quantile(Rational::new(1, 2)).digits(30));
    assert_eq!(value(&solution, "quantiles.0.queue_time"), 0.0);
    // 2 ln 2.
    assert_eq!(number(&solution, "quantiles.0.response").decimal(30), "1.38629436111989061883446424292");
}

#[test]
fn far_tails_keep_their_digits_or_are_zero_with_an_error() {
    let solution = solve_with(&mgk(1, 0.5, EXP), &Options::new().tail(2000.into()).tail("1e50".parse().unwrap()));
    assert_eq!(number(&solution, "tails.0.response").decimal(12), "5.07595889755e-435");
    assert_eq!(value(&solution, "tails.1.response"), 0.0);
}
