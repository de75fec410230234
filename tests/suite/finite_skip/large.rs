//! The routes for many phases: doubles checked by a twin solve, and sparse sweeps.

use exactq::Options;

use super::mgk;
use crate::common::{number, solve, solve_with};

#[test]
fn published_values_lie_within_the_error() {
    let stiff = "{ dist = 'hyperexp', probs = [0.9, 0.09, 0.01], means = [0.2, 3, 55] }";
    let erlang = "{ dist = 'erlang', phases = 4, mean = 1 }";
    for (model, method, expected) in
        [(mgk(24, 0.9, stiff), "qbd", 6.331060968246), (mgk(16, 0.9, erlang), "level-sweeps", 1.23845007419743)]
    {
        let solution = solve(&model);
        let response = number(&solution, "metrics.mean_response");
        assert_eq!(solution.method(), method);
        assert!(
            (response.value() - expected).abs() <= response.error() && response.right_digits() >= 12,
            "{response:?}"
        );
    }
}

/// A tail needs dense blocks, and a small memory limit forbids them.
#[test]
fn sweeps_and_dense_blocks_agree_within_their_errors() {
    let erlang = "{ dist = 'erlang', phases = 4, mean = 1 }";
    let parallel = |policy: &str, servers: usize, load: f64| {
        let class =
            |need: usize| format!("{{ need = {need}, duration = {{ dist = 'erlang', phases = 2, mean = 1 }} }}");
        let classes = [1, 2, servers].map(class).join(", ");
        format!(
            "model = 'multiserver-job'\nservers = {servers}\npolicy = '{policy}'\nload = {load}\nclass = [{classes}]"
        )
    };
    let cyclic = "{ dist = 'ph', initial = [0.6, 0.4, 0], generator = [[-3, 1, 1], [0.5, -2, 1], [1, 0, -1.5]] }";
    let models = [
        mgk(8, 0.01, erlang),
        mgk(8, "0.999999999999", erlang),
        mgk(16, 0.8, cyclic),
        parallel("fcfs", 7, 0.5),
        parallel("server-filling", 4, 0.9),
    ];
    for model in models {
        let options = Options::new().distribution(40);
        let dense = solve_with(&model, &options.clone().tail(0.into()));
        let swept = solve_with(&model, &options.max_memory(2 << 20));
        assert_eq!((dense.method(), swept.method()), ("qbd", "level-sweeps"), "{model}");
        for (path, found) in swept.numbers().filter(|(path, _)| !path.ends_with("relative_error")) {
            let other = number(&dense, path);
            assert!((found.value() - other.value()).abs() <= found.error() + other.error(), "{path} of {model}");
            assert!(found.right_digits() >= 12, "{path} of {model}");
        }
    }
}
