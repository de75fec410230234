//! What is asked of a `ctmc` beyond its long run: rewards, targets and times. The values are closed forms.

use exactq::{Kind, Model, Options, Rational, Run, Solution, Verdict};

use crate::common::*;

/// It fails at rate 1 and is mended at rate 3, so it is down at time t with probability (1 − e^−4t) / 4.
const MACHINE: &str = "model = 'ctmc'\nstates = ['up', 'down']\ntransitions = [['up', 'down', 1], ['down', 'up', 3]]\n\
                       labels = { broken = 'down' }\nrewards = { profit = { up = 5, down = -7 } }\n";

/// From sun to rain with probability 1/10, and back with 1/2.
const WEATHER: &str = "model = 'ctmc'\ngenerator = [[0.9, 0.1], [0.5, 0.5]]\ninitial = 0\nlabels = { rain = [1] }\n";

/// A unit is won at rate 1 and lost at rate 2, until ruin in state 0 or victory in state 4.
const GAMBLER: &str = "model = 'ctmc'\ntransitions = [[1,0,2], [1,2,1], [2,1,2], [2,3,1], [3,2,2], [3,4,1]]\n\
                       labels = { over = [0, 4], middle = [1, 3] }\n";

fn at(times: &[&str]) -> Options {
    times.iter().fold(Options::new(), |options, time| options.at_time(time.parse().unwrap()))
}

fn fraction(solution: &Solution, path: &str) -> String {
    number(solution, path).fraction().unwrap().to_string()
}

#[track_caller]
fn assert_right(solution: &Solution, path: &str, truth: f64) {
    assert_covers(number(solution, path), truth);
    assert!(number(solution, path).right_digits() >= 12, "{path} is {}", number(solution, path));
}

fn chain(transitions: impl Iterator<Item = (usize, usize, Rational)>) -> exactq::Builder {
    Model::builder("ctmc").set("transitions", transitions.collect::<Vec<_>>()).set("initial", 0)
}

#[test]
fn the_reference_cases_hold_to_all_their_digits() {
    stdout(&["check", "validation/reference/transient.json"]);
    stdout(&["check", "validation/reference/transient.json", "--digits", "22"]);
}

#[test]
fn a_machine_follows_its_closed_form_at_times_in_any_order() {
    let times = ["2", "1e-40", "0", "0.3", "1e30"];
    let solution = solve_with(&format!("{MACHINE}initial = 'up'"), &at(&times).until("broken"));
    assert_right(&solution, "rewards.profit", 2.0);
    assert_right(&solution, "passages.0.mean_time", 1.0);
    for (index, time) in times.map(|time| time.parse::<f64>().unwrap()).into_iter().enumerate() {
        let down = -(-4.0 * time).exp_m1() / 4.0;
        let downtime = if time < 1e-20 { time * time / 2.0 } else { (time - down) / 4.0 };
        assert_right(&solution, &format!("times.{index}.distribution.1"), down);
        assert_right(&solution, &format!("times.{index}.rewards.profit"), 5.0 - 12.0 * down);
        assert_right(&solution, &format!("times.{index}.accumulated.broken"), downtime);
        assert_right(&solution, &format!("times.{index}.accumulated.profit"), 5.0 * time - 12.0 * downtime);
        assert_right(&solution, &format!("passages.0.by.{index}"), -(-time).exp_m1());
    }
}

#[test]
fn a_probability_keeps_its_digits_until_it_vanishes() {
    let decay = "model = 'ctmc'\ntransitions = [[0, 1, 1]]\ninitial = 0";
    let solution = solve_with(decay, &at(&["10000", "1e25"]).digits(20));
    // e^−10000
    assert_eq!(number(&solution, "times.0.distribution.0").decimal(20), "1.1354838653147360985e-4343");
    let vanished = number(&solution, "times.1.distribution.0");
    assert_eq!((vanished.value(), vanished.kind()), (0.0, Kind::Truncated));
    assert!(solution.to_json().len() < 4000);
}

#[test]
fn a_stochastic_matrix_counts_steps_in_fractions() {
    let solution = solve_with(WEATHER, &at(&["2", "0"]).until("rain").exact(true));
    let paths = ["times.0.labels.rain", "times.0.accumulated.rain", "passages.0.by.0", "passages.0.mean_time"];
    assert_eq!(paths.map(|path| fraction(&solution, path)), ["7/50", "1/10", "19/100", "10"]);
    let far = solve_with(WEATHER, &at(&["1e12"]).exact(true));
    assert_right(&far, "times.0.accumulated.rain", (1e12 - 1.0 / 0.6) / 6.0);
    assert!(far.notes().iter().any(|note| note.contains("too long")));
    let error = Model::parse(WEATHER).unwrap().solve_with(&at(&["2.5"])).unwrap_err();
    assert!(error.cause().contains("whole number of steps"), "{error}");
}

#[test]
fn a_periodic_chain_never_settles() {
    let ring = "model = 'ctmc'\ngenerator = [[0,1,0], [0,0,1], [1,0,0]]\ninitial = 0";
    let solution = solve_with(ring, &at(&["1000000000000"]));
    assert_eq!([0, 1, 2].map(|state| value(&solution, &format!("times.0.distribution.{state}"))), [0.0, 1.0, 0.0]);
}

#[test]
fn a_list_is_in_steps_only_if_its_loops_show_it() {
    let listed = |list: &str| solve_with(&format!("model = 'ctmc'\ninitial = 0\ntransitions = {list}"), &at(&["2"]));
    assert_right(&listed("[[0,0,0.9], [0,1,0.1], [1,0,0.5], [1,1,0.5]]"), "times.0.distribution.1", 0.14);
    let rates = listed("[[0,1,1], [1,0,1]]");
    assert_right(&rates, "times.0.distribution.1", -(-4f64).exp_m1() / 2.0);
    assert!(rates.notes()[0].contains("taken as rates"));
}

#[test]
fn a_target_that_may_be_missed_has_no_mean_time() {
    let options = Options::new().until(4).until("over").until(2).exact(true);
    let solution = solve_with(&format!("{GAMBLER}initial = 2"), &options);
    assert_eq!(fraction(&solution, "passages.0.probability"), "1/5");
    assert!(number(&solution, "passages.0.mean_time").is_infinite());
    // The game takes 18/5 rounds of mean length 1/3.
    assert_eq!(["probability", "mean_time"].map(|key| fraction(&solution, &format!("passages.1.{key}"))), ["1", "6/5"]);
    assert_eq!(fraction(&solution, "passages.2.mean_time"), "0");
    assert_eq!(solution.closed_classes(), [[0], [4]]);
    assert_eq!(fraction(&solution, "closed_classes.0.probability"), "4/5");
}

#[test]
fn the_start_is_a_state_a_label_or_a_distribution() {
    // Victory has the probabilities 0, 1/15, 1/5, 7/15 and 1.
    let starts =
        [("'3'", "7/15"), ("'middle'", "4/15"), ("[0.5, 0, 0.25, 0, 0.25]", "3/10"), ("{ 1 = 0.5, 4 = 0.5 }", "8/15")];
    for (initial, victory) in starts {
        let solution = solve_with(&format!("{GAMBLER}initial = {initial}"), &Options::new().until(4).exact(true));
        assert_eq!(["passages.0.probability", "distribution.4"].map(|path| fraction(&solution, path)), [victory; 2]);
    }
}

#[test]
fn files_give_rewards_and_several_initial_states() {
    let folder = tempfile::tempdir().unwrap();
    let files =
        [("c.tra", "3 2\n0 1 2\n1 2 4\n"), ("c.lab", "0=\"init\"\n0: 0\n1: 0\n"), ("c.srew", "3 2\n0 6\n2 0.5\n")];
    files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    let path = folder.path().join("model.toml");
    std::fs::write(&path, "model = 'ctmc'\nfile = 'c.tra'\nlabels = 'c.lab'\nrewards = { cost = 'c.srew' }").unwrap();
    let solve = ["solve", path.to_str().unwrap(), "--until", "2", "--exact"];
    assert!(stderr(&solve, 2).contains("2 states have the label init"));
    for (initial, mean) in [("initial=0", "3/4"), ("initial=1", "1/4"), ("initial=init", "1/2")] {
        let result = json(&[&solve[..], &[initial]].concat());
        assert_eq!(result["passages"][0]["mean_time"]["fraction"], mean);
        assert_eq!(result["rewards"]["cost"]["fraction"], "1/2");
    }
}

#[test]
fn what_is_unclear_is_refused_with_its_cure() {
    let cases = [
        ("initial=dwon", "did you mean `down`?"),
        ("initial=[0.5,0.4]", "sum to 0.9"),
        ("initial=[1]", "a probability for each state"),
        ("rewards.cost=[1,2,3]", "a rate for each state"),
        ("labels.mask=[1,1]", "twice"),
        ("labels.far=[2]", "a state from 0 to 1"),
        ("states=['up','down','up']", "no other state has"),
        ("states=['up','down','1']", "the number of another state"),
        ("--at-time=1", "depends on where it starts"),
        ("--at-time=-1", "negative"),
        ("--until=brokn", "did you mean `broken`?"),
    ];
    for (change, expected) in cases {
        let output = piped(&["solve", "-", change], MACHINE);
        let message = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.code() == Some(2) && message.contains(expected), "{change}: {message}");
    }
}

#[test]
fn names_stay_names_in_every_format() {
    let model =
        "model = 'ctmc'\ngenerator = [[-1, 1], [3, -3]]\ninitial = 0\nrewards = { 0 = [4, 0], 'a.b_c' = [0, 4] }";
    let print =
        |format| String::from_utf8(piped(&["solve", "-", "--at-time=0", "--format", format], model).stdout).unwrap();
    let result: serde_json::Value = serde_json::from_str(&print("json")).unwrap();
    assert_eq!(result["rewards"]["a.b_c"]["value"], 1.0);
    assert_eq!(result["times"][0]["rewards"]["0"]["value"], 4.0);
    assert_eq!(result["times"][0]["accumulated"]["a.b_c"]["value"], 0.0);
    assert_eq!(print("table").matches("a.b_c").count(), 3);
    assert!(piped(&["check", "-"], print("case")).status.success());
}

/// Servers without limit, at arrival rate 3: from empty, the number of jobs is Poisson with mean 3 (1 − e^−t).
#[test]
fn a_large_chain_is_uniformised_and_its_rare_states_keep_their_digits() {
    let moves =
        (1..3000).flat_map(|jobs| [(jobs - 1, jobs, 3.into()), (jobs, jobs - 1, Rational::from(jobs.min(200)))]);
    let model = chain(moves).set("labels.crowded", [100]).build().unwrap();
    let solution = model.solve_with(&at(&["0.5", "1e9"])).unwrap();
    assert!(solution.to_json().contains("uniformisation"));
    for (index, mean) in [(0, -3.0 * (-0.5f64).exp_m1()), (1, 3.0)] {
        let truth = (1..=100).fold((-mean).exp(), |weight, jobs| weight * mean / f64::from(jobs));
        assert_close(value(&solution, &format!("times.{index}.labels.crowded")), truth, 1e-12);
    }
}

/// Each of 13 parts fails at rate 1/50 and is mended at rate 1 by itself.
#[test]
fn a_chain_of_independent_parts_is_swept() {
    let flip = |state: usize, part: usize| {
        (state, state ^ 1 << part, Rational::new(1, if state >> part & 1 == 0 { 50 } else { 1 }))
    };
    let moves = (0..1 << 13).flat_map(|state| (0..13).map(move |part| flip(state, part)));
    let solution = chain(moves).build().unwrap().solve().unwrap();
    assert_eq!(solution.method(), "gauss-seidel");
    assert_right(&solution, "distribution.8191", 51f64.powi(-13));
}

#[test]
fn a_sweep_draws_a_curve_over_time() {
    let folder = tempfile::tempdir().unwrap();
    let plot = folder.path().join("curve.svg");
    let sweep = ["sweep", "-", "--over=at_time=0:2:0.5", "--over=initial=up,down", "--format=json", "--plot"];
    let output = piped(&[&sweep[..], &[plot.to_str().unwrap()]].concat(), MACHINE);
    let rows: Vec<serde_json::Value> = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(rows.len(), 10);
    for row in rows {
        let (time, start) = (row["at"]["at_time"].as_f64().unwrap(), f64::from(row["at"]["initial"] == "down"));
        let found = row["times"][0]["labels"]["broken"]["value"].as_f64().unwrap();
        assert_close(found, 0.25 + (start - 0.25) * (-4.0 * time).exp(), 1e-13);
    }
    assert!(std::fs::read_to_string(plot).unwrap().contains("P(broken)"));
}

#[test]
fn the_verifier_follows_trips() {
    let cases = [
        (format!("{MACHINE}initial = [0.5, 0.5]"), at(&["0.4", "0.1"]).until("down"), "times.1.accumulated.profit"),
        (WEATHER.into(), at(&["3"]).until("rain"), "passages.0.mean_time"),
        (format!("{GAMBLER}initial = 'middle'"), at(&["1"]).until(4), "passages.0.by.0"),
    ];
    for (model, options, path) in cases {
        let result = Model::parse(&model).unwrap().verify(&options, &Run::new().jobs(200_000)).unwrap();
        assert_eq!(result.verdict(), Some(Verdict::Agrees), "{:?}", result.notes());
        assert_close(value(&result, &format!("simulation.{path}")), value(&result, path), 0.1);
    }
}

#[test]
fn the_verifier_gives_no_estimate_of_a_failure_that_it_cannot_wait_for() {
    let model = Model::read("data/repair.toml").unwrap().with(["transitions.2.2=1e-12"]).unwrap();
    let result = model.verify(&at(&["5"]).until("down"), &Run::new().jobs(100_000)).unwrap();
    assert_eq!(result.verdict(), Some(Verdict::Agrees));
    assert!(result.get("simulation.passages.0.mean_time").is_none());
    assert!(result.notes().iter().any(|note| note.contains("down has no estimate")), "{:?}", result.notes());
}
