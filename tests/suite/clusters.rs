//! Clusters under balanced fairness, against closed forms and the properties that define it.

use exactq::{Options, Rational, Solution};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::common::{assert_close, json, number, refusal, solve, solve_with, stderr, value};

const EXP: &str = "size = { dist = 'exp', mean = 1 }";

fn cluster(keys: &str) -> String {
    format!("model = 'cluster'\n{EXP}\n{keys}")
}

fn exactly(model: &str) -> Solution {
    solve_with(model, &Options::new().exact(true))
}

#[track_caller]
fn fraction(solution: &Solution, path: &str) -> Rational {
    number(solution, path).fraction().unwrap().clone()
}

fn whole(value: usize) -> Rational {
    Rational::from(value)
}

fn binomial(n: usize, k: usize) -> Rational {
    (0..k).fold(whole(1), |product, taken| product * whole(n.saturating_sub(taken)) / whole(taken + 1))
}

/// `class = […]` for equally likely classes on these sets of servers.
fn classes(sets: impl IntoIterator<Item = Vec<usize>>) -> String {
    format!("class = [{}]", sets.into_iter().map(|set| format!("{{ on = {set:?} }}")).collect::<Vec<_>>().join(", "))
}

fn ring(servers: usize, width: usize) -> impl Iterator<Item = Vec<usize>> {
    (0..servers).map(move |start| (start..start + width).map(|place| place % servers + 1).collect())
}

/// Equations 10 and 11 of Bonald and Comte (2017).
#[test]
fn the_three_server_example_has_the_papers_service_rates() {
    for (speeds, fifths) in [([1, 1, 1], [6, 6]), ([1, 0, 1], [4, 4]), ([2, 5, 3], [21, 11])] {
        let [mu1, mu2, mu3] = speeds.map(whole);
        let [rate1, rate2] = fifths.map(|fifths| Rational::new(fifths, 5));
        let (mu, rate) = (&mu1 + &mu2 + &mu3, &rate1 + &rate2);
        let solution = exactly(&cluster(&format!(
            "speeds = {speeds:?}\narrival_rate = '{rate}'\n\
             class = [{{ prob = '{}', on = [1, 3] }}, {{ prob = '{}', on = [2, 3] }}]",
            &rate1 / &rate,
            &rate2 / &rate
        )));
        let (one, rho1, rho2) = (whole(1), &rate1 / (&mu1 + &mu3), &rate2 / (&mu2 + &mu3));
        let shared = &mu - &rate + &mu3 * &rho1 * &rho2;
        let own = [
            &mu2 / (&mu1 + &mu3) * (&one - &rho2) / (&one - &rho1),
            &mu1 / (&mu2 + &mu3) * (&one - &rho1) / (&one - &rho2),
        ];
        for (class, own) in own.iter().enumerate() {
            let expected = &one / (&one / (&mu - &rate) + own / &shared);
            assert_eq!(fraction(&solution, &format!("classes.{class}.metrics.mean_service_rate")), expected);
        }
    }
}

/// The formula of Gardner et al. (2016) that the paper's Figures 3 and 4 draw.
#[test]
fn random_choices_have_the_closed_form() {
    for (servers, choices) in [(5, 1), (5, 5), (7, 2), (100, 2), (100, 3)] {
        let solution =
            exactly(&cluster(&format!("servers = {servers}\nload = 0.9\nclass = [{{ choices = {choices} }}]")));
        let speed = |busy: usize| whole(servers) * binomial(servers - 1, choices - 1) / binomial(busy - 1, choices - 1);
        let term = |busy| whole(1) / (speed(busy) - whole(servers) * Rational::new(9, 10));
        assert_eq!(fraction(&solution, "metrics.mean_response"), (choices..=servers).map(term).sum());
    }
}

#[test]
fn one_pool_is_a_processor_sharing_queue_for_any_law() {
    let model = "model = 'cluster'\nspeeds = [1, 3]\nload = 0.75\nsize = { dist = 'pareto', shape = 1.5, min = 1 }\n\
                 class = [{ on = [1, 2] }]";
    let solution = solve_with(model, &Options::new().exact(true).distribution(2));
    assert_eq!(fraction(&solution, "metrics.mean_response"), whole(3));
    assert_eq!(fraction(&solution, "distribution.2"), Rational::new(9, 64));
    assert!(solution.notes().iter().any(|note| note.contains("any size law")));
}

#[test]
fn rates_are_balanced_feasible_and_use_every_busy_server() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    for _ in 0..40 {
        let speeds: Vec<usize> = (0..random.random_range(1..=5)).map(|_| random.random_range(1..=4)).collect();
        let masks: Vec<usize> = (0..4).map(|_| random.random_range(1..1 << speeds.len())).collect();
        let servers = |mask: usize| (1..=speeds.len()).filter(move |server| mask >> (server - 1) & 1 == 1);
        let sets = classes(masks.iter().map(|&mask| servers(mask).collect()));
        let model = cluster(&format!("speeds = {speeds:?}\nload = 0.01\n{sets}"));
        let jobs: Vec<usize> = (0..4).map(|_| random.random_range(0..=3)).collect();
        let present: Vec<usize> = (0..4).filter(|&class| jobs[class] > 0).collect();
        let fewer = |gone| (0..4).map(|class| jobs[class] - usize::from(class == gone)).collect();
        let options = Options::new().exact(true).state(jobs.clone());
        let solution = solve_with(&model, &present.iter().copied().map(fewer).fold(options, Options::state));
        let rate = |state: usize, class: usize| fraction(&solution, &format!("states.{state}.rates.{class}"));

        for (without_i, &i) in (1..).zip(&present) {
            for (without_j, &j) in (1..).zip(&present) {
                assert_eq!(rate(0, i) * rate(without_i, j), rate(without_j, i) * rate(0, j), "{model}");
            }
        }
        for set in 1..16 {
            let members: Vec<usize> = (0..4).filter(|class| set >> class & 1 == 1).collect();
            let used: Rational = members.iter().map(|&class| rate(0, class)).sum();
            let reach = members.iter().fold(0, |reach, &class| reach | masks[class]);
            let speed = whole(servers(reach).map(|server| speeds[server - 1]).sum());
            assert!(if members == present { used == speed } else { used <= speed }, "{members:?} in {model}");
        }
    }
}

#[test]
fn a_state_far_beyond_the_range_of_doubles_keeps_its_digits() {
    let model = cluster("speeds = [0.001, 0.001]\nload = 0.5\nclass = [{ on = [1] }, { on = [2] }]");
    let solution = solve_with(&model, &Options::new().state(vec![700, 500]));
    assert_eq!(number(&solution, "states.0.balance").decimal(12), "1.00000000000e3600");
    // Two queues at load 1/2: 2^−1202.
    assert_eq!(number(&solution, "states.0.probability").decimal(10), "1.451928439e-362");
    assert_close(value(&solution, "states.0.rates.1"), 0.001, 1e-14);
}

#[test]
fn a_state_of_drawn_jobs_adds_up_the_draws() {
    let options = Options::new().exact(true).distribution(3).state(vec![3]);
    let solution = solve_with(&cluster("speeds = [1, 2, 2, 3]\nload = 0.5\nclass = [{ choices = 2 }]"), &options);
    assert_eq!(fraction(&solution, "states.0.probability"), fraction(&solution, "distribution.3"));
}

#[test]
fn routing_counts_every_visit() {
    // A job of class 0 comes back as class 1, which comes back as class 0 half of the time: two visits each.
    let routed = "speeds = [1, 3]\narrival_rate = 0.25\nrouting = [[0, 1], [0.5, 0]]\n\
                  class = [{ prob = 1, on = [1] }, { prob = 0, on = [2] }]";
    let solution = exactly(&cluster(routed));
    assert_eq!(fraction(&solution, "metrics.load"), Rational::new(1, 4));
    assert_eq!(fraction(&solution, "metrics.max_load"), Rational::new(1, 2));
    assert_eq!(fraction(&solution, "classes.0.metrics.mean_response"), whole(2));
    assert_eq!(fraction(&solution, "classes.1.metrics.mean_response"), Rational::new(2, 5));
    assert_eq!(fraction(&solution, "metrics.mean_response"), Rational::new(24, 5));
}

#[test]
fn an_overload_names_its_classes_and_servers() {
    let model = |load: &str| {
        cluster(&format!(
            "servers = 4\nload = '{load}'\nclass = [{{ prob = 0.4, on = [1, 2], name = 'web' }}, {{ prob = 0.35, on = [2] }}, \
             {{ prob = 0.25, on = [2, 3, 4] }}]"
        ))
    };
    let error = refusal(&model("2/3"));
    assert_eq!(error.exit_status(), 3);
    assert!(error.cause().contains("classes 0 (\"web\") and 1 overload servers 1 and 2"), "{error}");
    let nearly = solve(&model("0.666666666666666666666666"));
    assert_eq!(fraction(&nearly, "metrics.max_load"), Rational::new(2, 3));
    // The pool's slack is 2e-24, and three quarters of the jobs share it.
    assert_close(value(&nearly, "metrics.mean_response"), 0.75 / 2e-24, 1e-12);
}

#[test]
fn load_zero_gives_a_job_all_its_servers() {
    let classes = "class = [{ on = [1, 2] }, { on = [2, 3] }, { choices = 2 }]";
    let solution = exactly(&cluster(&format!("speeds = [1, 2, 4]\nload = 0\n{classes}")));
    let times = [Rational::new(1, 3), Rational::new(1, 6), Rational::new(7, 30)];
    for (class, time) in times.into_iter().enumerate() {
        assert_eq!(fraction(&solution, &format!("classes.{class}.metrics.mean_response")), time);
    }
}

#[test]
fn units_do_not_matter() {
    let response = |speed: &str, mean: &str| {
        let model = format!(
            "model = 'cluster'\nspeeds = [{speed}, {speed}, {speed}]\nload = 0.8\nsize = {{ dist = 'exp', mean = {mean} }}\n\
             class = [{{ on = [1, 3] }}, {{ on = [2, 3] }}]"
        );
        number(&solve(&model), "metrics.mean_response").decimal(12)
    };
    assert_eq!(response("'1e-400'", "'1e400'"), "2.18750000000e800");
    assert_eq!(response("1e200", "1e-100"), "2.18750000000e-300");
}

#[test]
fn structured_clusters_of_many_classes_are_solved() {
    let structure = |sets: Vec<Vec<usize>>, servers: usize| {
        let model = cluster(&format!("servers = {servers}\nload = 0.3\n{}", classes(sets)));
        let solution: serde_json::Value = serde_json::from_str(&solve(&model).to_json()).unwrap();
        solution["method"]["structure"].as_str().unwrap().to_string()
    };
    assert_eq!(structure(ring(200, 4).collect(), 200), "ring");
    assert_eq!(structure(ring(60, 3).take(58).collect(), 60), "line");
    let halves = (0..8).flat_map(|depth| (0..1 << depth).map(move |part| (128 >> depth, part)));
    assert_eq!(
        structure(halves.map(|(width, part)| (part * width + 1..=(part + 1) * width).collect()).collect(), 128),
        "nested"
    );
}

#[test]
fn a_large_assignment_without_structure_is_refused() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(2);
    let sets = (0..150).map(|_| (0..3).map(|third| 20 * third + random.random_range(1..=20)).collect());
    let error = refusal(&cluster(&format!("servers = 60\nload = 0.1\n{}", classes(sets))));
    assert_eq!(error.exit_status(), 4);
    assert!(error.cause().contains("no ring, line or nested pools"), "{error}");
}

#[test]
fn the_command_gives_states_in_fractions() {
    let model = [
        "solve",
        "model=cluster",
        "servers=3",
        "load=0.8",
        "size={dist='exp',mean=1}",
        "class=[{on=[1,3]},{on=[2,3]}]",
    ];
    let result = json(&[&model[..], &["--exact", "--state", "2,1"]].concat());
    // Φ(2,1) = (Φ(1,1) + Φ(2,0)) / 3 = (1/3 + 1/4) / 3.
    assert_eq!(result["states"][0]["balance"]["fraction"], "7/36");
    assert_eq!(result["states"][0]["rates"][0]["fraction"], "12/7");
    assert_eq!(result["states"][0]["jobs"], serde_json::json!([2, 1]));
    assert!(stderr(&[&model[..], &["--state", "1,1,1"]].concat(), 2).contains("2 classes"));
}
