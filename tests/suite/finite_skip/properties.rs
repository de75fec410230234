//! What holds for every finite-skip model.

use exactq::{Options, Solution};
use proptest::prelude::*;

use super::random::{Queue, law, queue};
use super::{EXP, erlang_c, mgk};
use crate::common::{assert_close, seeded, solve, solve_with, value};

/// This share of the load at which the model becomes unstable.
fn stable_load(queue: &Queue, share: f64) -> f64 {
    share * value(&solve(&queue.text(0.0, "1")), "metrics.max_load")
}

fn metric(solution: &Solution, name: &str) -> f64 {
    value(solution, &format!("metrics.{name}"))
}

fn shares() -> impl Strategy<Value = f64> {
    prop::sample::select(vec![0.001, 0.3, 0.7, 0.95, 0.999999])
}

proptest! {
    #![proptest_config(seeded(2021, 60))]

    #[test]
    fn the_bounds_enclose_the_value(queue in queue(), share in shares()) {
        let solution = solve(&queue.text(stable_load(&queue, share), "1"));
        prop_assume!(solution.get("bounds.finite_skip.lower").is_some());
        let response = metric(&solution, "mean_response");
        prop_assert!(value(&solution, "bounds.finite_skip.lower") <= response);
        prop_assert!(response <= value(&solution, "bounds.finite_skip.upper"));
        if share > 0.9999 {
            assert_close(response * (1.0 - share), metric(&solution, "heavy_traffic_limit"), 1e-4);
        }
    }

    #[test]
    fn busy_capacity_equals_the_load(queue in queue(), share in shares()) {
        let load = stable_load(&queue, share);
        assert_close(metric(&solve(&queue.text(load, "1")), "utilization"), load, 1e-14);
    }

    #[test]
    fn littles_law_holds_for_the_distribution(queue in queue()) {
        let solution = solve_with(&queue.text(stable_load(&queue, 0.5), "1"), &Options::new().distribution(200));
        let jobs = (0..=200).map(|level| f64::from(level) * value(&solution, &format!("distribution.{level}"))).sum();
        assert_close(metric(&solution, "arrival_rate") * metric(&solution, "mean_response"), jobs, 1e-13);
        if queue.classes.len() > 1 {
            let of_class = |class, name| value(&solution, &format!("classes.{class}.metrics.{name}"));
            let by_class = (0..2).map(|class| of_class(class, "arrival_rate") * of_class(class, "mean_response")).sum();
            assert_close(by_class, jobs, 1e-13);
        }
    }

    #[test]
    fn rescaling_time_rescales_the_answer(
        queue in queue(),
        unit in prop::sample::select(vec!["1e-40", "0.003", "7", "1e9"]),
    ) {
        let load = stable_load(&queue, 0.8);
        let (plain, scaled) = (solve(&queue.text(load, "1")), solve(&queue.text(load, unit)));
        for time in ["mean_response", "mean_wait", "mean_queue_time"] {
            assert_close(metric(&scaled, time), metric(&plain, time) * unit.parse::<f64>().unwrap(), 1e-13);
        }
        assert_close(metric(&scaled, "prob_empty"), metric(&plain, "prob_empty"), 1e-13);
    }

    /// The first model goes through the chain, and the second through the formula.
    #[test]
    fn one_server_gives_pollaczek_khinchine(law in law(), load in shares()) {
        let size = law.text("1");
        let chain = solve(&format!("model = 'threshold'\nservers = 1\nload = {load}\nclass = [{{ threshold = 1, size = {size} }}]"));
        let formula = solve(&mgk(1, load, &size));
        prop_assert_eq!((chain.method(), formula.method()), ("qbd", "pollaczek-khinchine"));
        for name in ["mean_response", "mean_wait", "prob_empty"] {
            assert_close(metric(&chain, name), metric(&formula, name), 1e-14);
        }
    }

    #[test]
    fn exponential_sizes_give_erlang_c(servers in 2..60usize, percent in 1..100u32) {
        let load = f64::from(percent) / 100.0;
        let (solution, waits) = (solve(&mgk(servers, load, EXP)), erlang_c(servers, load));
        assert_close(metric(&solution, "prob_queue"), waits, 1e-13);
        assert_close(metric(&solution, "mean_wait"), waits / (servers as f64 * (1.0 - load)), 1e-13);
    }
}
