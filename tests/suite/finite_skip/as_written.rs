//! Laws without phases, against chains of phases, closed forms and simulations.

use exactq::{ErrorKind, Kind, Model, Options, Solution};

use super::{erlang_c, mgk};
use crate::common::{assert_covers, number, solve, solve_with, stdout, value};

const LOGNORMAL: &str = "{ dist = 'lognormal', mean = 1, scv = 10 }";

fn hyperexp(means: [f64; 2]) -> String {
    format!("{{ dist = 'hyperexp', probs = [0.8, 0.2], means = {means:?} }}")
}

/// The same law to 17 digits, but one that the solver must project.
fn disguised(means: [f64; 2]) -> String {
    let parts = means.map(|mean| format!("{{ dist = 'weibull', shape = '1.00000000000000001', mean = {mean} }}"));
    format!("{{ dist = 'mixture', probs = [0.8, 0.2], parts = [{}] }}", parts.join(", "))
}

/// Each number of `found` that is not fitted has an error that covers the one of `exact`.
#[track_caller]
fn assert_within_errors(found: &Solution, exact: &Solution, model: &str) {
    let mut compared = 0;
    for (path, own) in found.numbers().filter(|(path, own)| !path.starts_with("bounds.") && own.kind() != Kind::Fitted)
    {
        let Some(truth) = exact.get(path) else { continue };
        assert!(
            (own.value() - truth.value()).abs() <= own.error() + truth.error(),
            "{path}: {own:?} is {truth}\n{model}"
        );
        compared += 1;
    }
    assert!(compared >= 12, "{compared} numbers of\n{model}");
}

#[track_caller]
fn assert_projection_agrees(model: &str, options: &Options) {
    let with = |law: fn([f64; 2]) -> String| model.replace("SHORT", &law([0.5, 3.0])).replace("LONG", &law([1.0, 2.0]));
    let found = solve_with(&with(disguised), &options.clone().digits(3));
    assert_eq!(number(&found, "metrics.mean_wait").kind(), Kind::Truncated, "{model}");
    assert_within_errors(&found, &solve_with(&with(hyperexp), options), model);
}

fn everything() -> Options {
    Options::new().distribution(9).tail("0.5".parse().unwrap()).quantile("0.9".parse().unwrap())
}

#[test]
fn equal_servers_agree_with_the_chain_of_phases() {
    for model in [
        "model = 'mgk'\nservers = 5\nspeed = 2\nload = 0.8\nsize = SHORT",
        "model = 'mgk'\nservers = 3\nload = '0.999999999'\nsize = SHORT",
        "model = 'mgk'\nservers = 3\nload = 0.7\narrivals = { d0 = [[-11, 1], [1, -2]], d1 = [[10, 0], [0, 1]] }\nsize = SHORT",
        "model = 'lps'\nspeeds = [1, 1.5, 1.2]\nload = 0.8\nsize = SHORT",
    ] {
        assert_projection_agrees(model, &everything());
    }
    assert_projection_agrees("model = 'mgk'\nservers = 150\nload = 0.9\nsize = SHORT", &Options::new());
}

#[test]
fn other_families_agree_with_the_chain_of_phases() {
    for model in [
        "model = 'mgk'\nspeeds = [2, 2, 1]\nload = 0.7\nsize = SHORT",
        "model = 'threshold'\nservers = 3\nload = 0.7\nclass = [{ prob = 0.6, threshold = 1, size = SHORT }, \
         { prob = 0.4, threshold = 3, size = { dist = 'exp', mean = 2 } }]",
        "model = 'multiserver-job'\nservers = 3\nload = 0.5\nclass = [{ prob = 0.6, need = 1, duration = SHORT }, \
         { prob = 0.4, need = 2, duration = LONG }]",
        "model = 'multiserver-job'\npolicy = 'server-filling'\nservers = 2\nload = 0.7\n\
         class = [{ prob = 0.6, need = 1, duration = SHORT }, { prob = 0.4, need = 2, duration = LONG }]",
    ] {
        assert_projection_agrees(model, &everything());
    }
}

#[test]
fn losses_and_gaps_agree_with_the_chain_of_phases() {
    for model in [
        "model = 'mgk'\nservers = 3\nload = 1.3\nwaiting_room = 3\nsize = SHORT",
        "model = 'mgk'\nspeeds = [2, 1]\npopulation = 5\nthink_time = 2\npatience = { dist = 'exp', mean = 2 }\nsize = SHORT",
        "model = 'mgk'\nservers = 3\nload = 0.7\ngaps = SHORT\nsize = { dist = 'erlang', phases = 2, mean = 1 }",
    ] {
        assert_projection_agrees(model, &everything());
    }
}

#[test]
fn one_server_has_the_tail_of_any_law() {
    let with = |law: String| solve_with(&mgk(1, 0.8, &law), &everything());
    let found = with(disguised([0.5, 3.0]));
    assert!(number(&found, "tails.0.queue_time").right_digits() >= 6);
    assert_within_errors(&found, &with(hyperexp([0.5, 3.0])), "one server");
}

#[test]
fn nearly_constant_sizes_wait_as_constant_ones_do() {
    let options = Options::new().distribution(3).tail("0.7".parse().unwrap());
    let nearly = "{ dist = 'discrete', values = ['0.99999999999999999', '1.00000000000000001'], probs = [0.5, 0.5] }";
    let found = solve_with(&mgk(4, 0.8, nearly), &options.clone().digits(2));
    assert_within_errors(&found, &solve_with(&mgk(4, 0.8, "{ dist = 'deterministic', value = 1 }"), &options), nearly);
}

/// A job of no size delays nobody, and waits as the others do.
#[test]
fn jobs_of_size_zero_change_no_wait() {
    let with = |size: &str| solve_with(&mgk(3, 0.7, size), &Options::new().max_memory(8 << 20).tail(1.into()));
    let (found, without) = (
        with("{ dist = 'discrete', values = [0, 2], probs = [0.4, 0.6] }"),
        with("{ dist = 'deterministic', value = 2 }"),
    );
    let (wait, later) = (value(&without, "metrics.mean_wait"), value(&without, "tails.0.queue_time"));
    assert_covers(number(&found, "metrics.mean_wait"), wait);
    assert_covers(number(&found, "metrics.mean_number"), 0.7 * 3.0 / 1.2 * (wait + 1.2));
    assert_covers(number(&found, "tails.0.response"), 0.6 + 0.4 * later);
}

#[test]
fn servers_that_can_fall_into_step_are_solved_as_written_only_if_never_idle() {
    let with = |size: &str, traffic: &str| {
        Model::parse(&format!("model = 'mgk'\nservers = 2\nsize = {size}\n{traffic}")).unwrap().solve()
    };
    let atoms = "{ dist = 'discrete', values = [56, 97], probs = [0.5, 0.5] }";
    for traffic in ["population = 3\nthink_time = 3", "load = 12\nwaiting_room = 1"] {
        let fitted = with(atoms, traffic).unwrap();
        assert_eq!(number(&fitted, "metrics.mean_wait").kind(), Kind::Fitted);
        assert!(fitted.notes().iter().any(|note| note.contains("fall into step")), "{traffic}");
        let error = with("{ dist = 'deterministic', value = 76 }", traffic).unwrap_err();
        assert!(error.kind() == ErrorKind::NoMethod && error.cause().contains("fall into step"), "{error}");
    }
    // Each of 20 users is served once in 20 / 2 mean sizes.
    let saturated = with(atoms, "population = 20\nthink_time = 3").unwrap();
    assert_covers(number(&saturated, "metrics.mean_response"), 10.0 * 76.5 - 3.0);
    assert_eq!(number(&saturated, "metrics.mean_response").kind(), Kind::Truncated);
}

#[test]
fn a_job_alone_has_the_quantiles_of_its_size() {
    let options = Options::new().quantile("0.75".parse().unwrap()).tail(2.into());
    let uniform = solve_with(&mgk(3, 0, "{ dist = 'uniform', min = 1, max = 5 }"), &options);
    assert_covers(number(&uniform, "quantiles.0.response"), 4.0);
    assert_covers(number(&uniform, "tails.0.response"), 0.75);
    let atoms = solve_with(&mgk(3, 0, "{ dist = 'discrete', values = [2, 7], probs = [0.75, 0.25] }"), &options);
    assert_covers(number(&atoms, "quantiles.0.response"), 2.0);
    assert_covers(number(&atoms, "tails.0.response"), 0.25);
}

/// With shape 1.5 the mean wait is finite only if three long jobs at once leave enough servers.
#[test]
fn sizes_without_variance_can_make_the_mean_wait_infinite() {
    let solution = solve_with(&mgk(2, 0.7, "{ dist = 'pareto', shape = 1.5, min = 1 }"), &Options::new().digits(2));
    assert!(number(&solution, "metrics.mean_wait").is_infinite());
    assert!((value(&solution, "metrics.prob_queue") - erlang_c(2, 0.7)).abs() < 0.03);
}

#[test]
fn phases_keep_twelve_digits_on_thousands_of_servers() {
    let exponential_in_disguise = "{ dist = 'coxian', rates = [2, 1], continue = [0.5] }";
    let solution = solve(&mgk(500, 0.95, exponential_in_disguise));
    assert_covers(number(&solution, "metrics.prob_queue"), erlang_c(500, 0.95));
    let (expanded, options) = (mgk(120, 0.9, &hyperexp([0.5, 3.0])), everything());
    let found = solve_with(&expanded, &options);
    assert_eq!((found.method(), number(&found, "metrics.prob_empty").right_digits() >= 12), ("expansion", true));
    // A policy from outside is always solved by the chain of phases.
    let by_chain = Model::parse(&expanded).unwrap().solve_policy(&Pool(120), &options).unwrap();
    assert_within_errors(&found, &by_chain, &expanded);
}

struct Pool(usize);

impl exactq::finite_skip::Policy for Pool {
    fn is_full(&self, front: &exactq::finite_skip::Front) -> bool {
        front.jobs() == self.0
    }

    fn serve(&self, front: &exactq::finite_skip::Front, service: &mut exactq::finite_skip::Service) {
        front.batches().iter().enumerate().for_each(|(index, batch)| service.run(index, batch.count, 1));
    }

    fn lump(&self, front: &mut exactq::finite_skip::Front) {
        front.pool(0..self.0);
    }
}

#[test]
fn a_long_room_is_crossed_at_once() {
    let with = |load: f64, room: &str| solve(&(mgk(4, load, &hyperexp([0.5, 3.0])) + room));
    let (long, endless) = (with(0.9, "waiting_room = 1000000"), with(0.9, ""));
    assert_covers(number(&long, "metrics.mean_wait"), value(&endless, "metrics.mean_wait"));
    assert!(number(&long, "metrics.prob_blocked").right_digits() >= 12);
    // In overload the servers never rest, and the free places do not depend on how many there are.
    let free = |room: usize| {
        let solution = with(1.25, &format!("waiting_room = {room}"));
        assert_covers(number(&solution, "metrics.prob_blocked"), 0.2);
        room as f64 - value(&solution, "metrics.mean_queue_length")
    };
    assert!((free(1_000_000) - free(500)).abs() < 1e-6);
}

#[test]
fn a_finite_chain_of_phases_has_fractions() {
    // One server, two Erlang phases of rate 2 and one place: 4/9 of all services see no arrival (Takács 1962).
    let model = "model = 'mgk'\nservers = 1\narrival_rate = 1\nwaiting_room = 1\nsize = { dist = 'erlang', phases = 2, mean = 1 }";
    let solution = solve_with(model, &Options::new().exact(true));
    assert_eq!(number(&solution, "metrics.prob_blocked").fraction().unwrap().to_string(), "4/13");
}

#[test]
fn the_stand_in_gives_the_digits_that_the_law_cannot_and_says_what_that_costs() {
    let model = ["solve", "model=mgk", "servers=2", "load=0.7", "size={dist=gamma,shape=2.5,mean=1}"];
    let as_written = crate::common::json(&model)["metrics"]["mean_response"].clone();
    let precise = crate::common::json(&[&model[..], &["--digits=20"]].concat());
    let [fitted, cost] =
        [&precise["metrics"], &precise["cost_of_fit"]["metrics"]].map(|metrics| &metrics["mean_response"]);
    assert_eq!((as_written["kind"].as_str(), fitted["kind"].as_str()), (Some("truncated"), Some("fitted")));
    let double = |number: &serde_json::Value| number["value"].as_f64().unwrap();
    assert!((double(fitted) + double(cost) - double(&as_written)).abs() < 1e-12 && double(cost).abs() > 1e-5);
    let table = stdout(&[&model[..], &["--digits=20"]].concat());
    assert!(table.lines().next().unwrap().contains(&format!("{:.3}", double(&as_written))[..4]), "{table}");
}

#[test]
fn an_unstable_model_is_refused_whatever_its_law() {
    let rigid = format!(
        "model = 'multiserver-job'\nservers = 3\nload = 0.9\nclass = [{{ prob = 0.5, need = 1, duration = {LOGNORMAL} }}, \
         {{ prob = 0.5, need = 3, duration = {LOGNORMAL} }}]"
    );
    for model in [mgk(4, 1, LOGNORMAL), rigid] {
        let error = Model::parse(&model).unwrap().solve_with(&Options::new().digits(3)).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Unstable, "{error}");
    }
}

/// The means and 95% half-widths are from long runs of a separate simulator.
#[test]
#[ignore = "slow"]
fn slow_families_are_within_two_half_widths_of_long_simulations() {
    let lognormal = |scv: u32| format!("{{ dist = 'lognormal', mean = 1, scv = {scv} }}");
    let speeds = format!("model = 'mgk'\nspeeds = [2, 2, 1, 1]\nload = 0.6\nsize = {}", lognormal(6));
    let rigid = format!(
        "model = 'multiserver-job'\nservers = 8\nload = 0.5\nclass = [{{ prob = 0.8, need = 1, duration = {} }}, \
         {{ prob = 0.2, need = 4, duration = {} }}]",
        lognormal(6),
        lognormal(3)
    );
    for (model, mean, half_width) in [(speeds, 0.292814, 0.0011), (rigid, 0.826184, 0.0038)] {
        let wait = number(&solve(&model), "metrics.mean_wait").clone();
        assert!((wait.value() - mean).abs() <= 2.0 * half_width && wait.error() < 1e-3 * mean, "{wait:?}\n{model}");
    }
}
