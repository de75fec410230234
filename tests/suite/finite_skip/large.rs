//! The routes for many phases: dense blocks in doubles, and sparse sweeps.

use exactq::Options;

use super::mgk;
use crate::common::{assert_covers, number, solve, solve_with};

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

#[test]
fn reversible_phases_in_doubles_match_the_general_reduction_in_a_wider_type() {
    let stiff = "{ dist = 'hyperexp', probs = [0.9, 0.09, 0.01], means = [0.2, 3, 55] }";
    let bursts = "\ngaps = { dist = 'hyperexp', probs = [0.5, 0.5], means = [1, 3] }";
    let near_limit = format!("model = 'mgk'\nservers = 10\nload = 0.999999999999\nsize = {stiff}");
    for model in [mgk(10, 0.01, stiff), mgk(11, 0.8, stiff), near_limit, mgk(7, 0.8, stiff) + bursts] {
        let (solution, precise) = (solve(&model), solve_with(&model, &Options::new().digits(18)));
        assert_eq!(solution.method(), "qbd");
        for (path, found) in solution.numbers().filter(|(path, _)| path.starts_with("metrics.")) {
            assert!(found.right_digits() >= 12, "{path} of {model}");
            assert_covers(found, number(&precise, path).value());
        }
    }
}

#[test]
fn digits_beyond_doubles_are_given_where_sweeps_are_tried_first() {
    let size = "{ dist = 'hyperexp', probs = ['77/436', '296/436', '9/436', '51/436', '3/436'], \
                means = [1.27, 2.784, 1.678, 2.236, 9.971] }";
    for load in [0.4, 0.87] {
        let [few, many, precise] =
            [12, 16, 25].map(|digits| solve_with(&mgk(4, load, size), &Options::new().digits(digits)));
        assert_eq!([few.method(), precise.method()], ["level-sweeps", "qbd"]);
        for path in ["metrics.mean_number", "metrics.prob_empty"] {
            assert_eq!(number(&many, path).decimal(16), number(&precise, path).decimal(16));
        }
    }
}
