//! Cycle stealing beyond its reference cases.

use exactq::{ErrorKind, Kind, Options};

use crate::common::{assert_close, assert_covers, number, refusal, solve, solve_with, value};

const EXP: &str = "size = { dist = 'exp', mean = 1 }";
const RESPONSE: &str = "classes.1.metrics.mean_response";
/// Two phases that send jobs at the same rate.
const POISSON_IN_DISGUISE: &str = "arrivals = { d0 = [[-3, 2], [1, -2]], d1 = [[1, 0], [0, 1]] }";
const BURSTS: &str = "arrivals = { d0 = [[-5, 1], [0.5, -1]], d1 = [[4, 0], [0, 0.5]] }";

fn farm(donor: &str, beneficiary: &str) -> String {
    format!("model = 'cycle-stealing'\n[donor]\n{donor}\n[[beneficiary]]\n{beneficiary}")
}

fn exponential(donor_load: &str, beneficiary_load: &str) -> String {
    farm(&format!("load = {donor_load}\n{EXP}"), &format!("load = {beneficiary_load}\n{EXP}"))
}

#[test]
fn the_donor_has_fractions() {
    let solution = solve_with(&exponential("0.5", "0.9"), &Options::new().exact(true));
    let fraction = |name: &str| number(&solution, &format!("classes.0.metrics.{name}")).fraction().unwrap().to_string();
    assert_eq!(["mean_response", "response_second_moment", "prob_empty"].map(fraction), ["47/19", "206/19", "5/19"]);
    assert_eq!(number(&solution, RESPONSE).kind(), Kind::Truncated);
}

/// Without donor jobs, the beneficiary's server sees the overflow of an M/M/1/1 queue, and so is a GI/M/1 queue.
/// At load 1 its root solves σ² − 4σ + 2 = 0, and the jobs that overflow are half of all.
#[test]
fn an_idle_donor_leaves_an_overflow_queue_to_more_digits_than_doubles_hold() {
    let model = exponential("0", "1");
    assert_covers(number(&solve(&model), RESPONSE), 1.0 + 0.5f64.sqrt());
    let solution = solve_with(&model, &Options::new().digits(19));
    assert_eq!(number(&solution, RESPONSE).decimal(19), "1.707106781186547524");
}

#[test]
fn default_errors_cover_the_distance_to_a_deeper_solve() {
    let variable = "load = 0.6\nsize = { dist = 'hyperexp', mean = 5, scv = 8 }";
    let steady = "load = 0.5\nsize = { dist = 'erlang', phases = 20, mean = 1 }";
    for model in [
        exponential("0.95", "1.01"),
        farm(steady, &format!("load = 0.9\n{EXP}")),
        farm(variable, &format!("load = 0.3\n{EXP}")),
    ] {
        let (default, deep) = (solve(&model), solve_with(&model, &Options::new().digits(16)));
        for (path, found) in default.numbers() {
            assert_covers(found, value(&deep, path));
        }
    }
}

#[test]
fn stability_is_decided_exactly_above_load_one() {
    // ρ_D = 1/ρ_B + 1 − ρ_B at ρ_B = 5/4 and ρ_D = 11/20.
    let error = refusal(&exponential("0.55", "1.25"));
    assert_eq!(error.kind(), ErrorKind::Unstable);
    assert!(error.to_string().contains("unstable from load 1.25"), "{error}");
    let scaled = |load: &str, gap: f64| value(&solve(&exponential("0.55", load)), RESPONSE) * gap;
    assert_close(scaled("1.249999999999999999999999", 1e-24), scaled("1.24999999999", 1e-11), 1e-9);
}

/// Here a short expansion of the busy period is not the law of any duration.
#[test]
fn long_variable_donor_jobs_are_solved_near_the_limit() {
    let donor = "load = 0.8\nsize = { dist = 'coxian', rates = ['1/5', '1/80'], continue = ['1/16'] }";
    let solution = solve(&farm(donor, &format!("load = 1.104\n{EXP}")));
    // In heavy traffic only two moments of the busy period matter, and the paper's method has those.
    assert_close(value(&solution, RESPONSE), value(&solution, "classes.1.approximations.three_moment"), 0.01);
    assert!(number(&solution, RESPONSE).right_digits() >= 8);
}

#[test]
fn the_unit_of_time_does_not_matter() {
    let model = exponential("0.5", "0.9");
    let (plain, tiny) = (solve(&model), solve(&model.replace("mean = 1", "mean = 1e-250")));
    for path in [RESPONSE, "classes.1.approximations.three_moment"] {
        assert_close(value(&tiny, path), 1e-250 * value(&plain, path), 1e-10);
    }
}

#[test]
fn alike_beneficiaries_may_be_counted_or_listed() {
    let one = format!("load = 0.8\n{EXP}");
    let counted = solve(&farm(&format!("load = 0.5\n{EXP}"), &format!("{one}\ncount = 2")));
    let listed = solve(&farm(&format!("load = 0.5\n{EXP}"), &format!("{one}\n[[beneficiary]]\n{one}")));
    for path in ["metrics.mean_response", "metrics.max_load", RESPONSE] {
        assert_close(value(&listed, path), value(&counted, path), 1e-10);
    }
}

#[test]
fn an_arrival_process_without_bursts_is_poisson() {
    let model = format!("{}\ncount = 2", exponential("0.5", "0.9"));
    let (plain, disguised) = (solve(&model), solve(&format!("{model}\n{POISSON_IN_DISGUISE}")));
    for path in [RESPONSE, "classes.0.metrics.response_second_moment", "classes.0.metrics.prob_empty"] {
        assert_close(value(&disguised, path), value(&plain, path), 1e-10);
    }
}

/// The expected values are those of the chain of both queues, cut at 70 and 250 jobs and solved with SciPy.
#[test]
fn bursts_match_a_plainly_cut_chain() {
    let solution = solve(&format!("{}\n{BURSTS}", exponential("0.5", "0.8")));
    assert_close(value(&solution, RESPONSE), 4.15067253048, 1e-10);
    assert_close(value(&solution, "classes.0.metrics.mean_response"), 2.37942318669, 1e-10);
    assert_eq!(refusal(&format!("{}\n{BURSTS}", exponential("0.5", "1.26"))).kind(), ErrorKind::Unstable);
}

/// The expected value is from a long simulation.
#[test]
fn lognormal_sizes_are_solved_as_written() {
    let law = |mean| format!("size = {{ dist = 'lognormal', mean = {mean}, scv = 6 }}");
    let model = farm(&format!("load = 0.5\n{}", law(2)), &format!("load = 0.7\n{}", law(1)));
    let solution = solve_with(&model, &Options::new().digits(3));
    assert!((value(&solution, RESPONSE) - 4.00216).abs() <= 2.0 * 0.018);
    assert_eq!(number(&solution, RESPONSE).kind(), Kind::Truncated);
    assert!(solution.numbers().all(|(_, number)| number.kind() != Kind::Fitted));
}

/// A Weibull law of a shape so near to 1 is projected, and yet is exponential to all digits of a double.
#[test]
fn projected_sizes_and_gaps_match_the_same_laws_with_phases() {
    let part = |mean| format!("{{ dist = 'weibull', shape = '1.00000000000000001', mean = {mean} }}");
    let projected = format!("{{ dist = 'mixture', probs = [0.8, 0.2], parts = [{}, {}] }}", part(1), part(6));
    let phases = "{ dist = 'hyperexp', probs = [0.8, 0.2], means = [1, 6] }";
    for model in [
        farm("load = 0.5\nsize = LAW", "load = 1.1\nsize = LAW\ncount = 2"),
        farm(&format!("load = 0.3\n{EXP}"), &format!("load = 0.8\n{EXP}\ngaps = LAW")),
        format!("policy = 'dedicated'\n{}", farm(&format!("load = 0.3\n{EXP}"), "load = 0.8\nsize = LAW\ngaps = LAW")),
    ] {
        let found = solve_with(&model.replace("LAW", &projected), &Options::new().digits(3));
        let truth = solve(&model.replace("LAW", phases));
        assert_eq!(number(&found, RESPONSE).kind(), Kind::Truncated);
        for (path, number) in found.numbers().filter(|(_, number)| number.kind() == Kind::Truncated) {
            assert_covers(number, value(&truth, path));
        }
    }
}

/// Without donor jobs, a constant gap overflows with probability p = exp(−gap), independently of the others. The
/// beneficiary's server is then a GI/M/1 queue whose gaps are geometric sums.
#[test]
fn constant_gaps_leave_an_overflow_queue() {
    let model = farm(&format!("load = 0\n{EXP}"), &format!("{EXP}\ngaps = {{ dist = 'deterministic', value = 1 }}"));
    let overflow = (-1.0f64).exp();
    let transform = |one_gap: f64| overflow * one_gap / (1.0 - (1.0 - overflow) * one_gap);
    let root = (0..500).fold(0.0, |root: f64, _| transform((root - 1.0).exp()));
    let solution = solve_with(&model, &Options::new().digits(3));
    assert_covers(number(&solution, RESPONSE), 1.0 + overflow * root / (1.0 - root));
}

#[test]
fn busy_periods_without_a_variance_make_only_an_overloaded_beneficiary_wait_for_ever() {
    let donor = "load = 0.3\nsize = { dist = 'pareto', shape = 1.5, min = 1 }";
    let model = |load| farm(donor, &format!("load = {load}\n{EXP}"));
    assert!(number(&solve(&model("1.1")), RESPONSE).is_infinite());
    assert_eq!(refusal(&model("1")).kind(), ErrorKind::NoMethod);
    // Stealing can only help the M/M/1 queue, whose response time is 2.
    assert!((1.0..2.0).contains(&value(&solve_with(&model("0.5"), &Options::new().digits(2)), RESPONSE)));
}

#[test]
fn a_fit_leaves_the_donor_exact() {
    let model = farm("load = 0.5\nsize = { dist = 'lognormal', mean = 1, scv = 3 }", &format!("load = 1\n{EXP}"));
    let solution = solve_with(&model, &Options::new().three_moments(true));
    assert_eq!(number(&solution, "classes.0.metrics.mean_response").fraction().unwrap().to_string(), "7/2");
    assert_eq!(number(&solution, RESPONSE).kind(), Kind::Fitted);
    assert!(solution.notes().iter().any(|note| note.starts_with("donor.size")));
}
