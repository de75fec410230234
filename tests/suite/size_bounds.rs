//! The bounds of Grosof, Scully and Harchol-Balter (2018), and the order among the size-based policies.

use exactq::{Model, Options, Run, Solution, Verdict};
use proptest::prelude::*;

use crate::common::{assert_close, assert_covers, exactq, number, seeded, solve, solve_with, value};
use crate::size_based::{EXP, POLICIES, RESPONSE, at_sizes, queue};

const UPPER: &str = "bounds.tagged_job.upper";
const REFINED: &str = "bounds.tagged_job_refined.upper";
const LOWER: &str = "bounds.pooled.lower";
const RELEVANT: &str = "bounds.relevant_work.lower";

fn plain_law() -> impl Strategy<Value = String> {
    (0..8, 1..40u32, 2..30u32).prop_map(|(kind, a, b)| match kind {
        0 => format!("{{ dist = 'erlang', phases = {b}, mean = {a} }}"),
        1 => format!("{{ dist = 'hyperexp', mean = {a}, scv = {b} }}"),
        2 => format!("{{ dist = 'coxian', rates = ['1/{a}', '{b}/7'], continue = ['1/{b}'] }}"),
        3 => format!("{{ dist = 'uniform', min = {}, max = {} }}", a - 1, a + b),
        4 => format!("{{ dist = 'pareto', shape = '{}/10', min = {a} }}", 10 + b),
        5 => format!("{{ dist = 'pareto', shape = '{b}/10', min = 1, max = {} }}", 100 * a),
        6 => format!("{{ dist = 'lognormal', mean = {a}, scv = '{b}/4' }}"),
        _ => format!("{{ dist = 'discrete', values = [{a}, {}], probs = [0.7, 0.3] }}", a + b),
    })
}

fn law() -> impl Strategy<Value = String> {
    let mixture = |(a, b)| format!("{{ dist = 'mixture', probs = [0.4, 0.6], parts = [{a}, {b}] }}");
    prop_oneof![3 => plain_law(), 1 => (plain_law(), plain_law()).prop_map(mixture)]
}

fn load() -> impl Strategy<Value = String> {
    prop_oneof![3 => (1..100).prop_map(|percent| format!("{percent}/100")), 1 => Just("0.999999".into())]
}

#[track_caller]
fn assert_ordered(solution: &Solution, paths: &[&str]) {
    for pair in paths.windows(2) {
        let (low, high) = (number(solution, pair[0]), number(solution, pair[1]));
        assert!(low.value() - low.error() <= high.value() + high.error(), "{pair:?}: {low} is above {high}");
    }
}

proptest! {
    #![proptest_config(seeded(5, 32))]

    #[test]
    fn no_policy_beats_srpt_on_one_server(law in law(), load in load()) {
        let response = |policy| value(&solve(&queue(1, policy, &load, &law)), RESPONSE);
        let best = response("srpt");
        for policy in ["psjf", "rs", "fb", "ps", "fcfs"] {
            prop_assert!(best <= response(policy) * (1.0 + 1e-12), "{policy}");
        }
    }

    /// On one server Theorem 8 is FB's own integral, and so does not rest on the equality that is being tested.
    #[test]
    fn fb_equals_processor_sharing_for_exponential_sizes(mean in 1..1000u32, load in load()) {
        let size = format!("{{ dist = 'exp', mean = '{mean}/30' }}");
        let [fb, ps] = ["fb", "ps"].map(|policy| solve(&queue(1, policy, &load, &size)));
        assert_close(value(&fb, UPPER), value(&ps, RESPONSE), 1e-12);
        assert_close(value(&fb, RESPONSE), value(&ps, RESPONSE), 1e-12);
    }

    #[test]
    fn on_one_server_the_bounds_enclose_the_exact_value(law in law(), load in load(), size in 1..400u32) {
        for policy in POLICIES {
            let solution = solve_with(&queue(1, policy, &load, &law), &at_sizes(&[&format!("{size}/8")]));
            let order: &[&str] = if policy == "srpt" { &[LOWER, RESPONSE, REFINED, UPPER] } else { &[LOWER, RESPONSE, UPPER] };
            assert_ordered(&solution, order);
            let at_size: Vec<String> = order.iter().map(|path| format!("sizes.0.{path}")).collect();
            assert_ordered(&solution, &at_size.iter().map(String::as_str).collect::<Vec<_>>());
        }
    }
}

#[test]
fn theorem_2_as_printed_is_not_a_bound() {
    let solution = solve_with(&queue(1, "srpt", "0.8", EXP), &at_sizes(&["0.5"]));
    let rounded = |path| number(&solution, &format!("sizes.0.{path}")).decimal(4);
    assert_eq!(["approximations.refined_as_published", RESPONSE, REFINED].map(rounded), ["0.5659", "0.5975", "0.6967"]);
}

/// Sizes of 1 at load 1/2 on three servers of speed 1/3: the wait is 1/2, and a relevant busy period doubles its work.
fn deterministic_bound(policy: &str) -> f64 {
    value(&solve(&(queue(3, policy, "0.5", "{ dist = 'deterministic', value = 1 }") + "speed = '1/3'")), UPPER)
}

#[test]
fn theorem_6_has_the_2k_of_its_proof() {
    assert_close(deterministic_bound("rs"), 0.5 + 2.0 * 6.0, 1e-14);
    assert_close(deterministic_bound("srpt"), 0.5 + 2.0 * 6.0, 1e-14);
    assert_close(deterministic_bound("psjf"), 0.5 + 2.0 * 5.0, 1e-14);
}

#[test]
fn theorem_8_takes_the_relevant_work_of_one_server() {
    assert_close(deterministic_bound("fb"), 2.0 * (0.5 + 5.0), 1e-14);
}

#[test]
fn bounds_are_in_the_models_units() {
    for policy in POLICIES {
        let model = queue(4, policy, "0.9", "{ dist = 'uniform', min = 0, max = 2 }");
        let (unit, papers) = (solve(&model), solve(&(model + "speed = '1/4'")));
        for path in [LOWER, UPPER] {
            assert_close(4.0 * value(&unit, path), value(&papers, path), 1e-14);
        }
    }
}

#[test]
fn the_lower_bound_is_the_pooled_server_or_the_service_time() {
    let lower = |servers| value(&solve(&queue(servers, "psjf", "0.8", EXP)), LOWER);
    assert_close(lower(2), 2.35277327029972 / 2.0, 1e-14);
    assert_eq!(lower(3), 1.0);
}

/// The values are the integral as it is written in the manual, by mpmath's quadrature in 30 digits.
#[test]
fn the_relevant_work_bound_is_its_integral() {
    for (servers, load, law, expected) in [
        (2, "0.8", EXP, "1.392595463148183586256"),
        (10, "0.99", EXP, "2.353255140577230735847"),
        (3, "0.9", "{ dist = 'uniform', min = 0, max = 2 }", "1.812419644001600973059"),
        (4, "0.8", "{ dist = 'pareto', shape = 1.5, min = 1 }", "3.028494333982030106216"),
        (2, "0.8", "{ dist = 'discrete', values = [1, 5], probs = [0.75, 0.25] }", "3.050000000000000000000"),
        (5, "0.8", EXP, "1.000000000000000000000"),
    ] {
        let model = queue(servers, "psjf", load, law);
        assert_covers(number(&solve(&model), RELEVANT), expected.parse().unwrap());
        assert_eq!(number(&solve_with(&model, &Options::new().digits(22)), RELEVANT).decimal(22), expected);
    }
}

proptest! {
    #![proptest_config(seeded(19, 24))]

    #[test]
    fn the_relevant_work_bound_is_srpt_on_one_server_and_tighter_on_more(law in law(), servers in 2..6usize) {
        let alone = solve(&queue(1, "srpt", "0.9", &law));
        assert_close(value(&alone, RELEVANT), value(&alone, RESPONSE), 1e-11);
        let several = solve(&queue(servers, "srpt", "0.9", &law));
        prop_assert!(value(&several, LOWER) < value(&several, RELEVANT));
        prop_assert!(value(&several, RELEVANT) < value(&several, UPPER));
    }
}

#[test]
fn the_bounds_close_in_heavy_traffic() {
    for policy in ["srpt", "psjf", "rs"] {
        let gap = |load| value(&solve(&queue(10, policy, load, EXP)), "bounds.tagged_job.ratio") - 1.0;
        let gaps = ["0.99", "0.9999", "0.999999", "0.999999999999"].map(gap);
        assert!(gaps.is_sorted_by(|a, b| a > b) && 0.0 < gaps[3] && gaps[3] < 1e-7, "{policy}: {gaps:?}");
    }
}

#[test]
fn the_mended_theorem_2_lies_above_simulated_jobs_of_each_size() {
    let size = "{ dist = 'discrete', values = [0.5, 1, 8], probs = [0.5, 0.4, 0.1] }";
    for (servers, load) in [(2, "0.5"), (2, "0.85"), (8, "0.8")] {
        let model = Model::parse(&queue(servers, "srpt", load, size)).unwrap();
        let verified = model.verify(&at_sizes(&["0.5", "1", "8"]), &Run::new().jobs(200_000)).unwrap();
        assert_eq!(verified.verdict(), Some(Verdict::Agrees), "{:?}", verified.notes());
        for job in ["", "sizes.0.", "sizes.1.", "sizes.2."] {
            assert_ordered(&verified, &[&format!("simulation.{job}{RESPONSE}"), &format!("{job}{REFINED}")]);
        }
    }
}

#[test]
fn on_several_servers_the_command_prints_an_interval() {
    let output = exactq(&["solve", "data/srpt.toml", "servers=4"]);
    assert!(output.status.success());
    assert!(String::from_utf8(output.stdout).unwrap().starts_with("The mean response time is between"));
    let notes = String::from_utf8(output.stderr).unwrap();
    assert!(notes.contains("No exact mean response") && notes.contains("no published proof"), "{notes}");
}

#[test]
fn fb_with_exponential_sizes_is_exact_on_several_servers() {
    let solution = solve_with(&queue(2, "fb", "0.5", EXP), &Options::new());
    assert_close(value(&solution, RESPONSE), 4.0 / 3.0, 1e-14);
    assert_ordered(&solution, &[LOWER, RESPONSE, UPPER]);
}

#[test]
fn fb_keeps_its_bounds_where_the_exact_value_needs_too_much_memory() {
    let solution = solve_with(&queue(1_000_000_000, "fb", "0.5", EXP), &Options::new().max_memory(1 << 20));
    assert_eq!(value(&solution, LOWER), 1.0);
    assert_ordered(&solution, &[LOWER, UPPER]);
}
