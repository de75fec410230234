//! The verifier can fail.

use super::{Run, Verdict};
use crate::number::{Number, Rational};
use crate::solution::{Options, Solution};
use crate::spec::Model;

fn example(name: &str, changes: &[&str]) -> Model {
    Model::read(format!("{}/data/{name}.toml", env!("CARGO_MANIFEST_DIR"))).unwrap().with(changes).unwrap()
}

fn verdict(model: &Model, solution: Solution, options: &Options) -> Verdict {
    model.cross_check(solution, options, &Run::new().jobs(1_000_000)).unwrap().verdict().unwrap()
}

fn scaled(solution: &Solution, path: &str, percent: i64) -> Solution {
    let mut wrong = solution.clone();
    wrong.set(path, solution.get(path).unwrap() * Number::exact(Rational::new(percent, 100)));
    wrong
}

#[test]
fn one_value_off_by_two_percent_disagrees() {
    let (model, options) = (example("mgk", &["load=0.5"]), Options::new().quantile(Rational::new(1, 2)));
    let right = model.solve_with(&options).unwrap();
    assert_eq!(verdict(&model, right.clone(), &options), Verdict::Agrees);
    for (path, percent) in
        [("metrics.mean_response", 102), ("metrics.mean_response", 98), ("quantiles.0.response", 102)]
    {
        assert_eq!(verdict(&model, scaled(&right, path, percent), &options), Verdict::Disagrees, "{path}");
    }
}

#[test]
fn a_wrong_class_or_state_disagrees() {
    let cases = [
        (example("cluster", &["load=0.3"]), "classes.1.metrics.mean_response"),
        (example("ctmc", &[]), "distribution.1"),
    ];
    for (model, path) in cases {
        assert_eq!(verdict(&model, scaled(&model.solve().unwrap(), path, 102), &Options::new()), Verdict::Disagrees);
    }
}

#[test]
fn the_solution_of_a_neighbouring_policy_disagrees() {
    let one_server = ["servers=1", "load=0.5"];
    let neighbours = [
        (example("mgk", &one_server), "policy=srpt", "policy=psjf"),
        (example("heterogeneous", &["load=0.5"]), "assignment=fastest", "assignment=random"),
        (example("lps", &["load=0.5"]), "limit=2", "limit=3"),
    ];
    for (base, simulated, solved) in neighbours {
        let solution = base.with([solved]).unwrap().solve().unwrap();
        assert_eq!(
            verdict(&base.with([simulated]).unwrap(), solution, &Options::new()),
            Verdict::Disagrees,
            "{solved}"
        );
    }
}

#[test]
fn a_bound_on_the_wrong_side_disagrees() {
    // The mean response of this M/M/1 queue is 2.
    let model = example("mgk", &["servers=1", "load=0.5", "size={dist='exp',mean=1}"]);
    let cases = [("upper", 21, Verdict::Agrees), ("upper", 19, Verdict::Disagrees), ("lower", 21, Verdict::Disagrees)];
    for (end, tenths, expected) in cases {
        let mut solution = Solution::default();
        solution.set(format!("bounds.made_up.{end}"), Number::exact(Rational::new(tenths, 10)));
        assert_eq!(verdict(&model, solution, &Options::new()), expected);
    }
}

#[test]
fn a_finite_mean_for_a_growing_queue_disagrees() {
    let model =
        example("multiserver-job", &["policy=fcfs", "load=0.5", "class=[{need=3,duration={dist='exp',mean=1}}]"]);
    let overloaded = model.with(["load=0.9"]).unwrap();
    assert_eq!(verdict(&overloaded, model.solve().unwrap(), &Options::new()), Verdict::Disagrees);
}
