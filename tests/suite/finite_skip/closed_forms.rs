//! Single cases whose answers are known.

use exactq::{ErrorKind, Kind, Options, Rational};

use super::{EXP, H2, THREE_NEEDS, erlang_c, mgk};
use crate::common::{assert_close, number, refusal, solve, solve_with, value};

fn fraction(model: &str, path: &str) -> Option<Rational> {
    number(&solve_with(model, &Options::new().exact(true)), path).fraction().cloned()
}

#[test]
fn rational_answers_come_as_fractions() {
    assert_eq!(fraction(&mgk(3, "2/3", EXP), "metrics.prob_queue"), Some(Rational::new(4, 9)));
    assert_eq!(fraction(&mgk(3, "2/3", EXP), "metrics.mean_response"), Some(Rational::new(13, 9)));
    assert_eq!(fraction(&mgk(1, 0.9, H2), "metrics.mean_response"), Some(Rational::new(49, 4)));
    assert_eq!(fraction(&mgk(4, 0.9, H2), "bounds.finite_skip.upper"), Some(Rational::new(79, 16)));
    assert_eq!(fraction(&mgk(4, 0.9, H2), "metrics.mean_response"), None);
}

#[test]
fn a_load_that_is_1_in_doubles_keeps_its_digits() {
    // The bounds are 3 apart, so they fix the first 23 digits.
    let solution = solve(&mgk(4, "0.999999999999999999999999", H2));
    assert_eq!(number(&solution, "metrics.mean_response").to_string(), "3.12500000000e23");
    // Near full load P(empty) is proportional to 1 − ρ. The reference gives the factor at 1 − 1e-12.
    assert_close(value(&solution, "metrics.prob_empty"), 9.8452950e-26, 1e-7);
    assert!(solution.numbers().all(|(path, number)| number.right_digits() >= 12 || path.ends_with("relative_error")));
}

#[test]
fn probabilities_below_the_range_of_doubles_keep_their_digits() {
    // Hardly anybody waits, so the number of jobs is Poisson: P(empty) = exp(−1000).
    let solution = solve(&mgk(2000, 0.5, EXP));
    assert_eq!(number(&solution, "metrics.prob_empty").decimal(12), "5.07595889755e-435");
}

#[test]
fn the_approximations_follow_their_formulas() {
    let solution = solve(&mgk(4, 0.9, H2));
    let estimate = 1.0 + 1.25 * erlang_c(4, 0.9) / 0.4;
    assert_close(value(&solution, "approximations.lee_longton"), estimate, 1e-14);
    assert_close(value(&solution, "approximations.lee_longton.relative_error"), estimate / 3.44391315676 - 1.0, 1e-8);
    let solution = solve(&format!("model = 'lps'\nlimit = 4\nload = 0.9\nsize = {H2}"));
    assert_close(value(&solution, "approximations.zhang_zwart"), 10.0 * (1.0 + 0.25 * 0.9f64.powi(4)), 1e-14);
}

#[test]
fn one_server_takes_any_law_as_it_is() {
    let solution = solve(&mgk(1, 0.5, "{ dist = 'deterministic', value = 2 }"));
    assert_eq!(
        (value(&solution, "metrics.mean_wait"), number(&solution, "metrics.mean_wait").kind()),
        (1.0, Kind::Exact)
    );
    let solution = solve(&mgk(1, 0.5, "{ dist = 'pareto', shape = 1.5, min = 1 }"));
    assert!(number(&solution, "metrics.mean_response").is_infinite());
}

#[test]
fn a_fit_is_marked_and_explained() {
    let solution =
        solve_with(&mgk(2, 0.5, "{ dist = 'lognormal', mean = 1, scv = 3 }"), &Options::new().three_moments(true));
    assert_eq!(number(&solution, "metrics.mean_response").kind(), Kind::Fitted);
    assert_eq!(number(&solution, "metrics.load").kind(), Kind::Exact);
    assert!(solution.notes().iter().any(|note| note.contains("first three moments")));
}

#[test]
fn load_0_gives_the_time_of_a_job_alone() {
    let solution = solve(&format!("model = 'mgk'\nspeeds = [4, 1]\nassignment = 'random'\nload = 0\nsize = {H2}"));
    assert_eq!(value(&solution, "metrics.mean_response"), (0.25 + 1.0) / 2.0);
    let solution = solve(&format!("{THREE_NEEDS}load = 0"));
    assert_eq!(value(&solution, "classes.1.metrics.mean_response"), 0.5);
}

/// Two servers, and jobs that need one or both for Exp(1): the saturated system has three states, solved by hand.
#[test]
fn fcfs_is_unstable_from_its_saturated_throughput() {
    let model = |load: &str| {
        let classes = format!("[{{ need = 1, duration = {EXP} }}, {{ need = 2, duration = {EXP} }}]");
        format!("model = 'multiserver-job'\nservers = 2\nload = '{load}'\nclass = {classes}")
    };
    assert_eq!(fraction(&model("0.5"), "metrics.max_load"), Some(Rational::new(6, 7)));
    assert_eq!(refusal(&model("6/7")).kind(), ErrorKind::Unstable);
    assert!(refusal(&model("1.5")).cause().contains("0.857"));
    let [near, nearer] = ["0.85714285714285714285", "0.857142857142857142857142857142"].map(|load| solve(&model(load)));
    let slack = |load: &str| (Rational::new(6, 7) - load.parse::<Rational>().unwrap()).to_f64();
    assert_close(
        value(&near, "metrics.mean_response") * slack("0.85714285714285714285"),
        value(&nearer, "metrics.mean_response") * slack("0.857142857142857142857142857142"),
        1e-13,
    );
    assert!(near.get("bounds.finite_skip.upper").is_none());
}

#[test]
fn too_many_states_are_refused_with_their_count() {
    // C(349, 49) phases.
    let size = "{ dist = 'erlang', phases = 50, mean = 1 }";
    let error = refusal(&format!(
        "model = 'threshold'\nservers = 300\nload = 0.7\nclass = [{{ threshold = 1, size = {size} }}]"
    ));
    assert!(error.kind() == ErrorKind::Limit && error.cause().contains("e60 phases"), "{error}");
    let needs =
        |needs: &[usize]| needs.iter().map(|need| format!("{{ need = {need}, duration = {H2} }},")).collect::<String>();
    for (policy, needs) in [
        ("fcfs", needs(&[1, 2, 3, 5, 7])),
        ("server-filling", needs(&[1, 2, 4, 8])),
        ("server-filling", needs(&[20, 30])),
        ("divisor-filling", needs(&[1, 2])),
    ] {
        let model =
            format!("model = 'multiserver-job'\nservers = 2400\npolicy = '{policy}'\nload = 0.1\nclass = [{needs}]");
        assert_eq!(refusal(&model).kind(), ErrorKind::Limit);
    }
}

/// Preemptive slowest-first leaves a lone job on the slowest server, so the bound must use that server's speed.
#[test]
fn the_upper_bound_uses_the_slowest_speed() {
    let solution = solve(&format!(
        "model = 'mgk'\nspeeds = [1, 99]\nassignment = 'preemptive-slowest'\nload = 1e-5\nsize = {EXP}"
    ));
    let response = value(&solution, "metrics.mean_response");
    let with_fastest_speed = 0.01 * (1e-5 / (1.0 - 1e-5) + 1.0 + 100.0 / 99.0);
    assert!(with_fastest_speed < response && response <= value(&solution, "bounds.finite_skip.upper"));
}
