//! Classes in `mgk`.

use exactq::{ErrorKind, Kind, Model, Options, Run, Solution, Verdict};

use super::{ERLANG, EXP, HYPEREXP, POISSON_IN_DISGUISE, response};
use crate::common::{assert_close, assert_covers, number, piped, refusal, solve, solve_with, stdout, value};

const RANKED: [&str; 2] = ["priority", "nonpreemptive-priority"];
const LONG: &str = "{ dist = 'exp', mean = 3 }";
const CONSTANT: &str = "{ dist = 'deterministic', value = 2 }";

/// Equally likely classes. `keys` are the model's other lines.
fn queue(policy: &str, keys: &str, sizes: &[&str]) -> String {
    let classes: String = sizes.iter().map(|size| format!("[[class]]\nsize = {size}\n")).collect();
    format!("model = 'mgk'\npolicy = '{policy}'\n{keys}\n{classes}")
}

#[track_caller]
fn assert_same_classes(one: &Solution, other: &Solution, classes: usize) {
    (0..classes).for_each(|class| assert_close(response(one, class).value(), response(other, class).value(), 1e-9));
    assert_close(value(one, "metrics.prob_empty"), value(other, "metrics.prob_empty"), 1e-9);
}

#[test]
fn the_references_hold() {
    assert!(stdout(&["check", "validation/reference/classes.json"]).ends_with("6 of 6 cases pass.\n"));
}

#[test]
fn the_chain_agrees_with_the_formulas() {
    for policy in RANKED {
        for (servers, sizes) in [(1, &[ERLANG, LONG][..]), (2, &[EXP, EXP, EXP])] {
            let keys = format!("servers = {servers}\nspeed = 2\nload = 0.25");
            let formulas = solve(&queue(policy, &keys, sizes));
            let chain = solve(&queue(policy, &format!("{keys}\n{POISSON_IN_DISGUISE}"), sizes));
            assert_eq!((formulas.method(), chain.method()), ("formula", "cut-chain"));
            assert_same_classes(&formulas, &chain, sizes.len());
        }
    }
}

#[test]
fn two_long_lines_on_a_grid_agree_with_the_formula() {
    let of = |arrivals| {
        solve(&queue("nonpreemptive-priority", &format!("servers = 1\nload = 0.99\n{arrivals}"), &[EXP, LONG]))
    };
    let (formula, grid) = (of(""), of(POISSON_IN_DISGUISE));
    assert_eq!(grid.method(), "grid");
    assert_same_classes(&formula, &grid, 2);
    (0..2).for_each(|class| assert_covers(response(&grid, class), response(&formula, class).value()));
}

#[test]
fn first_come_classes_are_jobs_of_threshold_one() {
    let model = queue("fcfs", "servers = 3\nspeed = 2\nload = 0.8", &[ERLANG, LONG]);
    let (mixed, apart) =
        (solve(&model), solve(&model.replace("mgk", "threshold").replace("size", "threshold = 1\nsize")));
    assert_same_classes(&mixed, &apart, 2);
    for metric in ["mean_wait", "mean_number", "load", "arrival_rate"] {
        let path = format!("classes.1.metrics.{metric}");
        assert_close(value(&mixed, &path), value(&apart, &path), 1e-11);
    }
}

#[test]
fn a_rare_class_keeps_its_digits() {
    // The last job waits out the busy periods of M/M/2 at load 1/2: d/dλ of λ³ / (4 − λ²) is 11/9.
    let classes =
        format!("class = [{{ prob = '0.{}', size = {EXP} }}, {{ prob = 1e-30, size = {EXP} }}]", "9".repeat(30));
    let solution = solve(&queue("priority", &format!("servers = 2\nload = 0.5\n{classes}"), &[]));
    assert_close(response(&solution, 1).value(), 1.0 + 11.0 / 9.0, 1e-13);
    assert!(response(&solution, 1).right_digits() >= 12);
}

#[test]
fn only_preemption_shields_a_class_from_an_infinite_variance() {
    let of =
        |policy| solve(&queue(policy, "servers = 1\nload = 0.5", &[EXP, "{ dist = 'pareto', shape = 1.5, min = 1 }"]));
    let (shielded, exposed) = (of("priority"), of("nonpreemptive-priority"));
    assert_eq!(response(&shielded, 0).fraction().unwrap().to_string(), "8/7");
    assert!(response(&shielded, 1).is_infinite() && response(&exposed, 0).is_infinite());
}

#[test]
fn a_fit_marks_the_classes_that_it_can_affect() {
    for (policy, first) in RANKED.into_iter().zip([Kind::Exact, Kind::Fitted]) {
        let solution =
            solve(&queue(policy, "servers = 2\nload = 0.2", &[EXP, "{ dist = 'lognormal', mean = 1, scv = 3 }"]));
        assert_eq!((response(&solution, 0).kind(), response(&solution, 1).kind()), (first, Kind::Fitted));
    }
}

#[test]
fn the_verifier_agrees() {
    let patience = "patience = { dist = 'exp', mean = 2 }";
    for model in [
        queue("priority", "servers = 2\nload = 0.5", &[LONG, HYPEREXP]),
        queue("nonpreemptive-priority", "servers = 2\nload = 0.5", &[ERLANG, LONG]),
        queue("nonpreemptive-priority", "servers = 1\nload = 0.6", &[CONSTANT, EXP, LONG]),
        queue("fcfs", "speeds = [1, 3]\nload = 0.6", &[ERLANG, LONG]),
        queue("fcfs", "servers = 2\nload = 1.2\nwaiting_room = 0", &[CONSTANT, EXP]),
        queue("fcfs", &format!("servers = 2\nload = 1.2\nwaiting_room = 2\n{patience}"), &[EXP, EXP]),
    ] {
        let verified = Model::parse(&model).unwrap().verify(&Options::new(), &Run::new().jobs(200_000)).unwrap();
        assert_eq!(verified.verdict(), Some(Verdict::Agrees), "{model}{:?}", verified.notes());
        let path = "classes.1.metrics.mean_response";
        assert_close(value(&verified, &format!("simulation.{path}")), value(&verified, path), 0.05);
    }
}

#[test]
fn moving_jobs_have_waits_and_no_response_times_by_class() {
    let model = queue("fcfs", "speeds = [1, 3]\nassignment = 'preemptive-fastest'\nload = 0.6", &[EXP, LONG]);
    let solution = solve_with(&model, &Options::new());
    assert!(solution.get("classes.0.metrics.mean_response").is_none());
    assert_eq!(number(&solution, "classes.0.metrics.mean_wait").value(), value(&solution, "metrics.mean_wait"));
}

#[test]
fn an_exported_chain_has_a_column_for_each_class() {
    let model = queue("nonpreemptive-priority", "servers = 1\nload = 0.5", &[EXP, LONG]);
    let folder = tempfile::tempdir().unwrap();
    let output = piped(&["export", "-", "--cut", "2", "--out", folder.path().join("chain").to_str().unwrap()], model);
    assert!(output.status.success(), "{output:?}");
    let states = std::fs::read_to_string(folder.path().join("chain.states.csv")).unwrap();
    // The empty system, and each class in service with no job or one of either class behind it.
    assert!(states.contains("class_0,class_1") && states.lines().count() == 1 + 7, "{states}");
}

#[test]
fn what_does_not_go_with_classes_is_refused() {
    let (keys, size) = ("servers = 2\nload = 0.5", format!("servers = 2\nload = 0.5\nsize = {EXP}"));
    for (model, kind, words) in [
        (queue("srpt", keys, &[EXP]), ErrorKind::BadInput, "takes no classes"),
        (queue("priority", &size, &[]), ErrorKind::BadInput, "has none"),
        (queue("fcfs", &size, &[EXP]), ErrorKind::BadInput, "both given"),
        (queue("priority", "speeds = [1, 2]\nload = 0.5", &[EXP]), ErrorKind::NoMethod, "different speeds"),
        (queue("priority", &format!("{keys}\nwaiting_room = 1"), &[EXP]), ErrorKind::NoMethod, "waiting_room"),
        (queue("nonpreemptive-priority", "servers = 2\nload = 1", &[EXP, LONG]), ErrorKind::Unstable, "from load 1"),
    ] {
        let error = refusal(&model);
        assert!(error.kind() == kind && error.to_string().contains(words), "{error}");
    }
}
