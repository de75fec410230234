//! The routes for many phases: doubles checked by a twin solve, and sparse sweeps.

use super::mgk;
use crate::common::{number, solve};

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
