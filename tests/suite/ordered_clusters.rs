//! Clusters under `fcfs` and `interrupt`.

use exactq::{Kind, Model, Options, Run, Solution, Verdict};

use crate::common::{assert_close, number, refusal, solve, solve_with, value};

const HYPEREXP: &str = "{ dist = 'hyperexp', probs = ['1/6', '5/6'], means = [5, 0.2] }";
const MILD: &str = "{ dist = 'hyperexp', probs = [0.5, 0.5], means = [1.5, 0.5] }";
const ZIPF: &str = "{ dist = 'zipf-erlang', max_phases = 200, exponent = 2, phase_mean = 1 }";
const FCFS: &str = "'fcfs'";

fn interrupt(interruptions: f64) -> String {
    format!("'interrupt'\ninterruptions = {interruptions}")
}

/// The first example of Bonald and Comte (2017).
fn shared_server(policy: &str, size: &str, load: f64) -> String {
    format!(
        "model = 'cluster'\nservers = 3\nclass = [{{ on = [1, 3] }}, {{ on = [2, 3] }}]\nload = {load}\nsize = {size}\npolicy = {policy}"
    )
}

fn one_server(policy: &str, size: &str, load: f64) -> String {
    format!("model = 'cluster'\nservers = 1\nclass = [{{ on = [1] }}]\nload = {load}\nsize = {size}\npolicy = {policy}")
}

#[track_caller]
fn assert_covers(solution: &Solution, path: &str, truth: f64) {
    let found = number(solution, path);
    assert!(
        (found.value() - truth).abs() <= found.error() + 1e-14 * truth,
        "{found} ± {:e}, not {truth}",
        found.error()
    );
    assert!(found.error() <= 1e-9 * truth, "{found} ± {:e}", found.error());
}

/// Two answers to one question, each within its error, and the first with so many digits.
#[track_caller]
fn assert_agree(found: &Solution, other: &Solution, digits: usize) {
    for path in ["metrics.mean_response", "classes.1.metrics.mean_wait", "metrics.prob_empty"] {
        let (found, other) = (number(found, path), number(other, path));
        assert!((found.value() - other.value()).abs() <= found.error() + other.error(), "{path}: {found}, not {other}");
        assert!(found.right_digits() >= digits, "{path}: {found}");
    }
}

#[test]
fn exponential_sizes_of_one_mean_give_balanced_fairness_exactly() {
    for policy in [FCFS, &interrupt(5.0)] {
        let solution =
            solve_with(&shared_server(policy, "{ dist = 'exp', mean = 1 }", 0.8), &Options::new().exact(true));
        assert_eq!(solution.mean_response().unwrap().fraction().unwrap().to_string(), "35/16");
        assert!(solution.get("metrics.mean_wait").is_none());
    }
}

#[test]
fn at_load_zero_a_job_is_alone_under_any_law() {
    let solution = solve(&shared_server(FCFS, "{ dist = 'deterministic', value = 3 }", 0.0));
    assert_close(value(&solution, "metrics.mean_response"), 1.5, 1e-15);
}

#[test]
fn fcfs_on_one_server_is_pollaczek_khinchine() {
    let solution = solve(&one_server(FCFS, HYPEREXP, 0.8));
    assert_covers(&solution, "metrics.mean_wait", 0.8 * 8.4 / (2.0 * 0.2));
    assert_covers(&solution, "metrics.prob_empty", 0.2);
    assert_eq!(solution.mean_response().unwrap().kind(), Kind::Truncated);
    assert_close(value(&solution, "approximations.balanced_fairness.relative_error"), 5.0 / 17.8 - 1.0, 1e-9);
}

#[test]
fn servers_that_share_no_class_are_separate_queues() {
    let model = "model = 'cluster'\npolicy = 'fcfs'\nspeeds = [1, 2]\narrival_rate = 0.5\n\
                 size = { dist = 'erlang', phases = 2, mean = 1 }\nclass = [{ choices = 1 }]";
    let response = |service: f64| service + 0.25 * 1.5 * service * service / (2.0 * (1.0 - 0.25 * service));
    let solution = solve_with(model, &Options::new().distribution(1));
    assert_covers(&solution, "metrics.mean_response", (response(1.0) + response(0.5)) / 2.0);
    assert_covers(&solution, "distribution.0", 0.75 * 0.875);
}

#[test]
fn rare_long_jobs_are_not_missed() {
    // They bring 1e-13 of the load, and one millionth of the second moment.
    let rare = "{ dist = 'hyperexp', probs = ['1e-20', '0.99999999999999999999'], means = [1e7, 1] }";
    assert_covers(&solve(&one_server(FCFS, rare, 0.5)), "metrics.mean_wait", (1.0 + 1e-6) / (1.0 + 1e-13));
    let rare = "{ dist = 'hyperexp', probs = ['1e-16', '0.9999999999999999'], means = [1000, 1] }";
    let load = 0.2;
    let wait = load * (1.0 + 1e-10) / (1.0 + 1e-13) / (1.0 - load);
    assert_covers(&solve(&one_server(FCFS, rare, load)), "metrics.mean_wait", wait);
}

/// The expected values are those of the chain of all counts, cut at 218 and at 45 jobs.
#[test]
fn a_grid_agrees_with_the_plain_cut() {
    let long = "servers = 3\nload = 0.86\nclass = [{ on = [1, 3], size = { dist = 'exp', mean = 1 } }, \
                { on = [2, 3], size = { dist = 'exp', mean = 1.1 } }]";
    let mixed = "speeds = [1, 2, 1]\nload = 0.3\nclass = [{ choices = 2, size = { dist = 'erlang', phases = 2, mean = 1 } }, \
                 { on = [1, 2, 3], size = { dist = 'exp', mean = 2 } }, { on = [1, 3], size = { dist = 'exp', mean = 0.5 } }]";
    for (keys, expected) in [
        (long, [3.139_273_784_8, 2.612_942_570_1, 0.063_121_086_883, 0.086_543_912_365]),
        (mixed, [0.554_053_073_411, 0.125_718_916_3, 0.628_898_569_729, 0.028_494_919_082]),
    ] {
        let model = format!("model = 'cluster'\npolicy = 'fcfs'\n{keys}");
        let solution = solve_with(&model, &Options::new().distribution(3));
        assert_eq!(solution.method(), "grid");
        let paths = ["metrics.mean_response", "classes.1.metrics.mean_wait", "metrics.prob_empty", "distribution.3"];
        paths
            .into_iter()
            .zip(expected)
            .for_each(|(path, expected)| assert_close(value(&solution, path), expected, 1e-9));
    }
}

#[test]
fn a_projected_law_on_the_grid_agrees_with_the_plain_cut() {
    let model = shared_server(FCFS, "{ dist = 'zipf-erlang', max_phases = 9, exponent = 2, phase_mean = 1 }", 0.02);
    let (grid, plain) = (solve_with(&model, &Options::new().digits(3)), solve(&model));
    assert_eq!((grid.method(), plain.method()), ("grid", "ordered-chain"));
    assert_agree(&grid, &plain, 3);
}

/// So few interruptions change nothing, but the queue is then solved by its series.
#[test]
fn the_series_agrees_with_the_grid() {
    let options = Options::new().max_memory(24 << 20);
    for (size, load, digits) in [(MILD, 0.2, 5), (MILD, 0.6, 2), ("{ dist = 'erlang', phases = 7, mean = 1 }", 0.2, 2)]
    {
        let series = solve_with(&shared_server(&interrupt(1e-14), size, load), &options);
        assert_eq!(series.method(), "load-series");
        assert_agree(&series, &solve(&shared_server(FCFS, size, load)), digits);
    }
}

#[test]
fn interruptions_at_a_middling_load_agree_with_the_verifier() {
    let model = Model::parse(&shared_server(&interrupt(1.0), HYPEREXP, 0.6)).unwrap();
    let options = Options::new().digits(2);
    assert_eq!(model.verify(&options, &Run::new().jobs(500_000)).unwrap().verdict(), Some(Verdict::Agrees));
}

#[test]
fn the_lightest_load_keeps_its_wait() {
    // Half of the arrivals find their servers taken by a job that runs at speed 2, and wait for the rest of it.
    let solution = solve(&shared_server(FCFS, HYPEREXP, 1e-200));
    assert_close(value(&solution, "metrics.mean_wait"), 1.5e-200 * 8.4 / 8.0, 1e-9);
}

#[test]
fn more_digits_deepen_the_cut() {
    let solution = solve_with(&one_server(FCFS, MILD, 0.25), &Options::new().digits(40));
    assert_eq!(solution.mean_response().unwrap().decimal(40), format!("1.41{}7", "6".repeat(36)));
}

/// The mean response of each kind of job on one server, where a turn ends at `rates` and is followed by another with
/// the probabilities `again`. A job meets the time averages, and each of its turns waits for one of every other job.
fn by_tagged_job(arrivals: [f64; 2], rates: [f64; 2], again: [f64; 2]) -> [f64; 2] {
    let (mut times, mut met) = ([0.0; 2], [[0.0; 2]; 2]);
    for _ in 0..20_000 {
        for own in 0..2 {
            for other in 0..2 {
                let later = again[other] * met[own][other] + arrivals[other] * times[own];
                met[own][other] = arrivals[other] * times[other] + again[own] * later;
            }
            times[own] = met[own][0] / rates[0] + met[own][1] / rates[1] + 1.0 / (rates[own] * (1.0 - again[own]));
        }
    }
    times
}

#[test]
fn interruptions_on_one_server_agree_with_a_tagged_job() {
    let (load, hazard) = (0.2, 2.0);
    let rates = [1.0 / 1.5 + hazard, 2.0 + hazard];
    let times = by_tagged_job([load / 2.0; 2], rates, rates.map(|rate| hazard / rate));
    let solution = solve(&one_server(&interrupt(hazard), MILD, load));
    assert_covers(&solution, "metrics.mean_response", (times[0] + times[1]) / 2.0);
}

#[test]
fn the_error_of_a_few_terms_holds() {
    let mut answered = 0;
    for (long, short, odds) in [(5.0, 0.2, 1.0 / 6.0), (1.5, 0.5, 0.5), (20.0, 0.81, 0.01)] {
        let size = format!("{{ dist = 'hyperexp', probs = [{odds}, {}], means = [{long}, {short}] }}", 1.0 - odds);
        let mean: f64 = odds * long + (1.0 - odds) * short;
        for (load, interruptions) in
            [0.1, 0.3, 0.5].into_iter().flat_map(|load| [(load, 0.2), (load, 1.0), (load, 5.0)])
        {
            let hazard = interruptions / mean;
            let rates = [1.0 / long + hazard, 1.0 / short + hazard];
            let times =
                by_tagged_job([odds, 1.0 - odds].map(|p| p * load / mean), rates, rates.map(|rate| hazard / rate));
            let model = Model::parse(&one_server(&interrupt(interruptions), &size, load)).unwrap();
            for kibibytes in [256, 2048] {
                let Ok(solution) = model.solve_with(&Options::new().max_memory(kibibytes << 10)) else { continue };
                let (found, truth) = (solution.mean_response().unwrap(), odds * times[0] + (1.0 - odds) * times[1]);
                assert!((found.value() - truth).abs() <= found.error() + 1e-13 * truth, "{found}, not {truth}");
                answered += 1;
            }
        }
    }
    assert!(answered >= 20, "{answered}");
}

#[test]
fn jobs_that_come_back_agree_with_a_tagged_job() {
    let model = "model = 'cluster'\npolicy = 'fcfs'\nservers = 1\narrival_rate = 0.02\nrouting = [[0.5, 0], [0, 0.2]]\n\
                 class = [{ on = [1], size = { dist = 'exp', rate = 1 } }, { on = [1], size = { dist = 'exp', rate = 3 } }]";
    let (solution, times) = (solve(model), by_tagged_job([0.01; 2], [1.0, 3.0], [0.5, 0.2]));
    assert_covers(&solution, "classes.0.metrics.mean_response", times[0] * 0.5);
    assert_covers(&solution, "classes.1.metrics.mean_response", times[1] * 0.8);
    assert_covers(&solution, "metrics.mean_response", (times[0] + times[1]) / 2.0);
}

#[test]
fn interruptions_lead_from_fcfs_to_balanced_fairness() {
    let options = Options::new().max_memory(24 << 20);
    let gap = |policy: &str| {
        -value(
            &solve_with(&shared_server(policy, MILD, 0.005), &options),
            "approximations.balanced_fairness.relative_error",
        )
    };
    let gaps = [FCFS, &interrupt(0.0), &interrupt(1.0), &interrupt(5.0), &interrupt(1000.0)].map(gap);
    assert_eq!(gaps[0], gaps[1]);
    assert!(gaps[1..].windows(2).all(|pair| pair[0] > pair[1] && pair[1] > 0.0), "{gaps:?}");
    assert!(gaps[4] < gaps[0] / 500.0, "{gaps:?}");
}

#[test]
fn endless_interruptions_are_balanced_fairness() {
    let solution = solve(&one_server(&interrupt(1e30), HYPEREXP, 0.01));
    assert_covers(&solution, "metrics.mean_response", 1.0 / 0.99);
}

#[test]
fn a_small_budget_gives_fewer_digits_with_an_error_that_holds() {
    let model = shared_server(&interrupt(1.0), HYPEREXP, 0.2);
    let [deep, shallow] = [64, 1].map(|mebibytes| solve_with(&model, &Options::new().max_memory(mebibytes << 20)));
    let (deep, short) = (deep.mean_response().unwrap(), shallow.mean_response().unwrap());
    assert!(short.error() > 100.0 * deep.error() && (short.value() - deep.value()).abs() <= short.error());
    assert!(shallow.notes().iter().any(|note| note.contains("right digits")));
}

#[test]
fn a_law_without_phases_is_taken_as_written_unless_its_fit_is_asked_for() {
    let model = one_server(FCFS, "{ dist = 'lognormal', mean = 1, scv = 2 }", 0.3);
    let [written, fitted] =
        [Options::new().digits(4), Options::new().three_moments(true)].map(|options| solve_with(&model, &options));
    assert_eq!([&written, &fitted].map(|one| one.mean_response().unwrap().kind()), [Kind::Truncated, Kind::Fitted]);
    let wait = number(&written, "metrics.mean_wait");
    assert!((wait.value() - 0.3 * 3.0 / (2.0 * 0.7)).abs() <= wait.error(), "{wait}");
    assert_covers(&fitted, "metrics.mean_wait", 0.3 * 3.0 / (2.0 * 0.7));
}

#[test]
fn many_phases_in_heavy_load_agree_with_the_verifier() {
    let model = Model::parse(&shared_server(FCFS, ZIPF, 0.8)).unwrap();
    let verification = model.verify(&Options::new().digits(2), &Run::new().jobs(2_000_000)).unwrap();
    assert_eq!(verification.verdict(), Some(Verdict::Agrees));
}

#[test]
fn elsewhere_the_refusal_gives_balanced_fairness_and_points_to_verify() {
    let large = format!(
        "model = 'cluster'\npolicy = 'fcfs'\nservers = 100\nload = 0.9\nsize = {HYPEREXP}\nclass = [{{ choices = 2 }}]"
    );
    for (model, approximation) in [
        (shared_server(&interrupt(0.01), ZIPF, 0.8), "7.84062"),
        (shared_server(FCFS, "{ dist = 'pareto', shape = 1.5, min = '1/3' }", 0.8), "2.18750"),
        (large, "1.76510"),
    ] {
        let error = refusal(&model);
        assert_eq!(error.exit_status(), 4);
        assert!(error.cause().contains(&format!("mean_response {approximation}")), "{error}");
        assert!(error.cure().unwrap().contains("exactq verify"), "{error}");
    }
}

#[test]
fn too_many_digits_are_refused_with_the_number_in_reach() {
    let model = Model::parse(&shared_server(&interrupt(1.0), HYPEREXP, 0.05)).unwrap();
    let error = model.solve_with(&Options::new().digits(40)).unwrap_err();
    assert!(error.exit_status() == 4 && error.cause().contains("right digits"), "{error}");
}
