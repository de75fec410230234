//! The priority policies and MaxWeight beyond their reference cases.

mod classes;

use exactq::{ErrorKind, Kind, Model, Options, Solution};

use crate::common::{assert_close, assert_covers, number, refusal, solve, solve_with, value};

const EXP: &str = "{ dist = 'exp', mean = 1 }";
const ERLANG: &str = "{ dist = 'erlang', phases = 2, mean = 1 }";
const HYPEREXP: &str = "{ dist = 'hyperexp', probs = [0.5, 0.5], means = [0.5, 1.5] }";
/// Two phases that send jobs at the same rate. Any arrival process takes the general sparse chain.
const POISSON_IN_DISGUISE: &str = "arrivals = { d0 = [[-3, 2], [1, -2]], d1 = [[1, 0], [0, 1]] }";

/// Equally likely classes, each with its need and its duration.
fn jobs(servers: usize, policy: &str, traffic: &str, classes: &[(usize, &str)]) -> String {
    let class = |(need, law): &(usize, &str)| format!("[[class]]\nneed = {need}\nduration = {law}\n");
    let classes: String = classes.iter().map(class).collect();
    format!("model = 'multiserver-job'\nservers = {servers}\npolicy = '{policy}'\n{traffic}\n{classes}")
}

fn thresholds(servers: usize, policy: &str, traffic: &str, classes: &[(usize, &str)]) -> String {
    let model = jobs(servers, policy, traffic, classes).replace("multiserver-job", "threshold");
    model.replace("need", "threshold").replace("duration", "size")
}

fn response(solution: &Solution, class: usize) -> &exactq::Number {
    number(solution, &format!("classes.{class}.metrics.mean_response"))
}

/// No two of these jobs fit together, so the system is an M/G/1 queue with preemptive priorities.
#[test]
fn jobs_that_exclude_each_other_follow_the_formula_for_one_server() {
    let (classes, second_moments) = ([(5, HYPEREXP), (4, EXP), (3, ERLANG)], [2.5, 2.0, 1.5]);
    for (policy, order) in [("most-servers-first", [0, 1, 2]), ("least-servers-first", [2, 1, 0])] {
        let solution = solve(&jobs(5, policy, "arrival_rate = 0.6", &classes));
        let (mut residual, mut slack) = (0.0, 1.0);
        for class in order {
            residual += 0.1 * second_moments[class];
            assert_covers(response(&solution, class), 1.0 / slack + residual / slack / (slack - 0.2));
            slack -= 0.2;
        }
        assert_covers(number(&solution, "metrics.prob_empty"), 0.4);
        assert_covers(number(&solution, "metrics.max_load"), 0.8);
    }
}

/// The same formula, where the first two lines hold hundreds of jobs and so are put on grids.
#[test]
fn long_lines_ahead_follow_the_formula_for_one_server() {
    let (means, laws) = ([1.0, 1.0, 0.02], [EXP, ERLANG, "{ dist = 'exp', mean = 0.02 }"]);
    let model = jobs(5, "most-servers-first", "arrival_rate = 1.44", &[(5, laws[0]), (4, laws[1]), (3, laws[2])]);
    let solution = solve_with(&model, &Options::new().digits(6));
    let (mut residual, mut slack) = (0.0, 1.0);
    for (class, (mean, second_moment)) in means.into_iter().zip([2.0, 1.5, 0.0008]).enumerate() {
        residual += 0.24 * second_moment;
        assert_covers(response(&solution, class), mean / slack + residual / slack / (slack - 0.48 * mean));
        slack -= 0.48 * mean;
    }
    assert_eq!(solution.method(), "busy-period-qbd");
}

/// One job is served at a time, so the work is that of an M/G/1 queue. The chains are large enough for cycles.
#[test]
fn max_weight_conserves_work_near_full_load() {
    for (means, rate) in [([1.0, 1.0, 1.0], 0.95), ([1.0, 0.25, 0.05], 1.8)] {
        let laws = means.map(|mean| format!("{{ dist = 'exp', mean = {mean} }}"));
        let classes = [(5, &*laws[0]), (4, &*laws[1]), (3, &*laws[2])];
        let solution = solve(&jobs(5, "max-weight", &format!("arrival_rate = {rate}"), &classes));
        let idle = 1.0 - rate / 3.0 * means.iter().sum::<f64>();
        let work = rate / 3.0 * means.iter().map(|mean| mean * mean).sum::<f64>() / idle;
        let held = |part: fn(&exactq::Number) -> f64| -> f64 {
            (0..3).map(|class| rate / 3.0 * means[class] * part(response(&solution, class))).sum()
        };
        let (found, error) = (held(exactq::Number::value), held(exactq::Number::error));
        assert!((found - work).abs() <= error && error < 1e-8 * work, "{found} ± {error} for {work}");
        assert_covers(number(&solution, "metrics.prob_empty"), idle);
    }
}

#[test]
fn figure_6_agrees_with_the_simulation_of_its_authors() {
    let durations = ["5", "2", "0.5"].map(|rate| format!("{{ dist = 'exp', rate = {rate} }}"));
    let classes = [(1, &*durations[0]), (2, &*durations[1]), (4, &*durations[2])];
    let solution = solve(&jobs(4, "most-servers-first", "load = 0.6", &classes));
    let mean = solution.mean_response().unwrap();
    assert!((mean.value() - 5.65119).abs() < 3.0 * 0.01311, "{mean}");
    assert!(mean.right_digits() >= 9 && mean.kind() == Kind::Truncated);
}

#[test]
fn busy_periods_and_the_sparse_chain_agree() {
    let models: [&dyn Fn(&str) -> String; 3] = [
        &|traffic| thresholds(3, "inelastic-first", traffic, &[(1, ERLANG), (2, EXP), (2, HYPEREXP)]),
        &|traffic| thresholds(4, "elastic-first", traffic, &[(1, EXP), (3, ERLANG)]),
        &|traffic| jobs(4, "most-servers-first", traffic, &[(1, ERLANG), (3, EXP)]),
    ];
    for model in models {
        let (folded, sparse) =
            (solve(&model("load = 0.3")), solve(&model(&format!("load = 0.3\n{POISSON_IN_DISGUISE}"))));
        assert_eq!((folded.method(), sparse.method()), ("busy-period-qbd", "cut-chain"));
        for (path, found) in folded.numbers() {
            let other = number(&sparse, path);
            assert!((found.value() - other.value()).abs() <= found.error() + other.error(), "{path}: {found}, {other}");
        }
    }
}

/// The expected values are those of chains cut at 30 jobs, and solved with SciPy.
#[test]
fn three_coupled_lines_match_plainly_cut_chains() {
    let cases = [
        ("max-weight", [1, 2, 4], [1.27166476350, 1.25577918919, 1.29570495895]),
        ("most-servers-first", [1, 2, 3], [1.05434722891, 1.46315546147, 1.2]),
    ];
    for (policy, needs, expected) in cases {
        let solution = solve(&jobs(4, policy, "load = 0.25", &needs.map(|need| (need, EXP))));
        (0..3).for_each(|class| assert_close(response(&solution, class).value(), expected[class], 1e-10));
    }
}

/// One job is served at a time at rate 1, so the total is that of an M/M/1 queue.
#[test]
fn max_weight_reaches_the_digits_that_are_asked_for() {
    let model = jobs(4, "max-weight", "arrival_rate = 0.25", &[(3, EXP), (4, EXP)]);
    assert_covers(solve(&model).mean_response().unwrap(), 4.0 / 3.0);
    let solution = solve_with(&model, &Options::new().digits(25));
    assert_eq!(solution.mean_response().unwrap().decimal(25), "1.333333333333333333333333");
}

/// Wide jobs run while the M/M/2 queue of narrow ones is empty: a = (2 − a) / (2 + a) at the limit, and the load is 3a/2.
#[test]
fn least_servers_first_is_unstable_below_load_one() {
    let model = |load: &str| jobs(2, "least-servers-first", &format!("load = {load}"), &[(1, EXP), (2, EXP)]);
    assert_covers(number(&solve(&model("0.84")), "metrics.max_load"), 0.75 * (17f64.sqrt() - 3.0));
    for load in ["0.842329219213245412366058", "0.9", "3"] {
        let error = refusal(&model(load));
        assert!(error.kind() == ErrorKind::Unstable && error.cause().contains("from load 0.842329"), "{error}");
    }
    assert!(solve(&model("0.842329219213245412366057")).mean_response().unwrap().value() > 1e23);
}

#[test]
fn three_lines_are_refused_when_only_the_last_is_unstable() {
    let model = |load: f64| jobs(4, "least-servers-first", &format!("load = {load}"), &[(1, EXP), (2, EXP), (4, EXP)]);
    let max_load = value(&solve(&model(0.3)), "metrics.max_load");
    assert_eq!(refusal(&model(max_load * 1.0001)).kind(), ErrorKind::Unstable);
    let near = |gap: f64| gap * response(&solve(&model(max_load * (1.0 - gap))), 2).value();
    assert_close(near(1e-4), near(1e-5), 1e-2);
}

#[test]
fn max_weight_is_unstable_where_no_packing_keeps_up() {
    // A job of need 3 runs alone and two of need 2 together, so five servers' worth of work takes 3/2 units of time.
    let error = refusal(&jobs(4, "max-weight", "load = '5/6'", &[(2, EXP), (3, EXP)]));
    assert!(error.kind() == ErrorKind::Unstable && error.cause().contains("exactly"), "{error}");
}

#[test]
fn default_errors_cover_the_distance_to_a_deeper_solve() {
    let classes = [(1, "{ dist = 'exp', rate = 2 }"), (8, "{ dist = 'exp', rate = '2/3' }")];
    for (policy, load) in [("elastic-first", 0.6), ("elastic-first", 0.9), ("inelastic-first", 0.99)] {
        let model = thresholds(8, policy, &format!("load = {load}"), &classes);
        let (default, deep) = (solve(&model), solve_with(&model, &Options::new().digits(16)));
        default.numbers().for_each(|(path, found)| assert_covers(found, value(&deep, path)));
    }
}

#[test]
fn heavy_traffic_keeps_its_digits() {
    let model = |load: &str| thresholds(2, "inelastic-first", &format!("load = {load}"), &[(1, EXP), (2, EXP)]);
    // All work then waits in the last line, and it is that of an M/M/1 queue of speed 2.
    let solution = solve(&model("0.999999999999999999999999"));
    assert_covers(number(&solution, "metrics.mean_number"), 1e24);
    assert_eq!(refusal(&model("1")).kind(), ErrorKind::Unstable);
}

#[test]
fn the_first_line_has_fractions_and_light_traffic_has_limits() {
    let model = |traffic| thresholds(2, "inelastic-first", traffic, &[(1, EXP), (2, EXP)]);
    let solution = solve_with(&model("arrival_rate = 1"), &Options::new().exact(true));
    assert_eq!(response(&solution, 0).fraction().unwrap().to_string(), "16/15");
    assert_eq!(value(&solve(&model("load = 0")), "metrics.mean_response"), 0.75);
    assert_close(value(&solve(&model("load = 1e-40")), "classes.1.metrics.mean_wait"), 2.5e-41, 1e-10);
}

#[test]
fn a_small_budget_gives_fewer_digits_and_says_so() {
    let model = Model::parse(&jobs(4, "max-weight", "arrival_rate = 0.8", &[(3, EXP), (4, EXP)])).unwrap();
    let within = |bytes: u64| model.solve_with(&Options::new().max_memory(bytes));
    let solution = within(1 << 20).unwrap();
    assert_covers(solution.mean_response().unwrap(), 5.0);
    assert!(solution.notes().iter().any(|note| note.contains("right digits")), "{:?}", solution.notes());
    assert_eq!(within(1 << 14).unwrap_err().exit_status(), 4);
}
