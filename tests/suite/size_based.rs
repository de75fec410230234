//! SRPT, PSJF, RS, FB and processor sharing on one server, against values that come from elsewhere.

use exactq::{ErrorKind, Kind, Options, Rational, Solution};

use crate::common::{assert_close, number, refusal, solve_with, value};

pub const POLICIES: [&str; 4] = ["srpt", "psjf", "rs", "fb"];
pub const EXP: &str = "{ dist = 'exp', mean = 1 }";
pub const RESPONSE: &str = "metrics.mean_response";

pub fn queue(servers: usize, policy: &str, load: &str, size: &str) -> String {
    format!("model = 'mgk'\nservers = {servers}\npolicy = '{policy}'\nload = '{load}'\nsize = {size}\n")
}

pub fn at_sizes(sizes: &[&str]) -> Options {
    sizes.iter().map(|size| size.parse().unwrap()).fold(Options::new(), Options::at_size)
}

fn one_server(policy: &str, load: &str, size: &str, options: &Options) -> Solution {
    solve_with(&queue(1, policy, load, size), options)
}

fn fraction(solution: &Solution, path: &str) -> String {
    number(solution, path).fraction().map(Rational::to_string).unwrap_or_default()
}

/// The values are the nested textbook integrals, by mpmath at 24 digits.
#[test]
fn an_atom_inside_a_density_matches_nested_quadrature() {
    let size = "{ dist = 'mixture', probs = [0.5, 0.5], parts = [{ dist = 'deterministic', value = 1 }, \
                { dist = 'exp', mean = 2 }] }";
    let expected = [
        [3.42694388976960, 0.565854253639630, 1.36988333928463, 6.86928489042766],
        [3.80685637956890, 0.509539879095748, 1.27848671972935, 7.39254091497102],
        [3.49073258864243, 0.519072576629648, 1.28790113896455, 6.90217541949990],
        [6.75735943118805, 0.777721513479110, 2.74795342763568, 15.3493729905315],
    ];
    for (policy, [mean, by_size @ ..]) in POLICIES.into_iter().zip(expected) {
        let solution = one_server(policy, "0.8", size, &at_sizes(&["0.5", "1", "3"]));
        assert_close(value(&solution, RESPONSE), mean, 1e-13);
        for (index, (response, size)) in by_size.into_iter().zip([0.5, 1.0, 3.0]).enumerate() {
            assert_close(value(&solution, &format!("sizes.{index}.{RESPONSE}")), response, 1e-13);
            assert_close(value(&solution, &format!("sizes.{index}.metrics.mean_slowdown")), response / size, 1e-13);
        }
    }
}

/// Erlang mixtures have closed forms, and other chains are advanced step by step. Each checks the other.
#[test]
fn one_law_written_in_two_ways_has_the_same_times() {
    let pairs = [
        (
            "{ dist = 'hyperexp', probs = [0.75, 0.25], rates = [5, 1] }",
            "{ dist = 'coxian', rates = [5, 1], continue = [0.2] }",
        ),
        (
            "{ dist = 'erlang', phases = 4, mean = 4 }",
            "{ dist = 'ph', initial = [0, 0, 0, 1], generator = [[-1,0,0,0], [1,-1,0,0], [0,1,-1,0], [0,0,1,-1]] }",
        ),
        (
            "{ dist = 'zipf-erlang', max_phases = 3, exponent = 1, phase_mean = 1 }",
            "{ dist = 'coxian', rates = [1, 1, 1], continue = ['5/11', '2/5'] }",
        ),
        (
            "{ dist = 'uniform', min = 0, max = 4 }",
            "{ dist = 'mixture', probs = [0.25, 0.75], parts = [{ dist = 'uniform', min = 0, max = 1 }, \
             { dist = 'uniform', min = 1, max = 4 }] }",
        ),
    ];
    for (first, second) in pairs {
        for (policy, load) in POLICIES.into_iter().zip(["0.5", "0.9", "0.999999", "0.99"]) {
            let [first, second] = [first, second].map(|size| one_server(policy, load, size, &at_sizes(&["0.01", "7"])));
            for (path, expected) in first.numbers() {
                let actual = number(&second, path);
                let distance = (actual.value() - expected.value()).abs();
                assert!(distance <= actual.error() + expected.error(), "{policy} {path}: {actual} and {expected}");
            }
        }
    }
}

/// With λ = 1/4, the small job waits λE[min(S, 1)²] / 2(1 − ρ≤) = 1/7, and the large one λE[S²] / 2(7/8)(1/2) = 10/7.
/// The large one then takes 1 for its last unit of work, and 8/7 for each of the other two.
#[test]
fn atoms_give_fractions() {
    let size = "{ dist = 'discrete', values = [1, 3], probs = [0.5, 0.5] }";
    let solution = one_server("srpt", "0.5", size, &at_sizes(&["1", "3"]).exact(true));
    assert_eq!(fraction(&solution, "sizes.0.metrics.mean_response"), "8/7");
    assert_eq!(fraction(&solution, "sizes.1.metrics.mean_response"), "33/7");
    assert_eq!(fraction(&solution, "sizes.1.metrics.mean_wait_to_start"), "10/7");
    assert_eq!(fraction(&solution, RESPONSE), "41/14");
    assert_eq!(fraction(&solution, "metrics.mean_wait"), "13/14");
    assert_eq!(fraction(&solution, "metrics.mean_number"), "41/56");

    // Under RS the large job is preempted only while 3 × its remaining size is above 1: 1/3 + (8/3)(8/7).
    let solution = one_server("rs", "0.5", size, &at_sizes(&["3"]).exact(true));
    assert_eq!(fraction(&solution, "sizes.0.metrics.mean_response"), "101/21");
}

#[test]
fn an_integral_has_no_fraction_and_says_so() {
    let solution = one_server("srpt", "0.5", EXP, &Options::new().exact(true));
    assert_eq!(fraction(&solution, RESPONSE), "");
    assert!(solution.notes().iter().any(|note| note.contains("without a fraction")));
}

#[test]
fn samples_are_used_as_they_are() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "2.5\n0\n1\n7\n1\n").unwrap();
    let samples = format!("{{ dist = 'samples', file = '{}' }}", file.path().display());
    let atoms = "{ dist = 'discrete', values = [0, 1, 2.5, 7], probs = [0.2, 0.4, 0.2, 0.2] }";
    let options = at_sizes(&["0.5", "1", "3", "7", "9"]);
    for policy in POLICIES {
        let exact = one_server(policy, "0.9", atoms, &options.clone().exact(true));
        let sampled = one_server(policy, "0.9", &samples, &options);
        for (path, expected) in exact.numbers() {
            assert_eq!(number(&sampled, path).kind(), Kind::Exact);
            assert_close(value(&sampled, path), expected.value(), 1e-14);
        }
    }
}

/// For exponential sizes, FB's integral must come to 1 / (1 − ρ). On one server Theorem 8 is that integral.
#[test]
fn many_digits_are_all_right() {
    let solution = one_server("fb", "0.3", EXP, &Options::new().digits(103));
    assert_eq!(number(&solution, "bounds.tagged_job.upper").decimal(103), format!("1.{}", "428571".repeat(17)));

    // By Lemma 4, Theorem 1 exceeds the wait to start by (2k / λ) ln(1 / (1 − ρ)), here 4 ln 2.
    for (policy, size) in [("rs", EXP), ("srpt", "{ dist = 'lognormal', mean = 1, scv = 2 }")] {
        let solution = one_server(policy, "0.5", size, &Options::new().digits(45));
        let exact = |path| number(&solution, path).decimal(45).parse::<Rational>().unwrap();
        let expected: Rational = "2.77258872223978123766892848583270627230200053744".parse().unwrap();
        let distance = exact("bounds.tagged_job.upper") - exact("metrics.mean_wait_to_start") - expected;
        assert!(distance.to_f64().abs() < 1e-44, "{policy}: {}", distance.to_f64());
    }
}

#[test]
fn loads_that_doubles_cannot_tell_from_1_keep_their_digits() {
    let load = "0.999999999999999999999999";
    let solution = one_server("fb", load, EXP, &Options::new());
    assert_close(value(&solution, "bounds.tagged_job.upper"), 1e24, 1e-13);
    // The work, E[S²] / 2E[S](1 − ρ), is all in jobs of the largest size, 2. Little's law does the rest.
    let solution = one_server("srpt", load, "{ dist = 'uniform', min = 0, max = 2 }", &Options::new());
    assert_close(value(&solution, RESPONSE), 1e24 / 3.0, 1e-13);
}

#[test]
fn infinite_variance_hurts_only_fcfs() {
    for shape in ["1.001", "1.5", "2"] {
        let size = format!("{{ dist = 'pareto', shape = {shape}, min = 1 }}");
        let response = |policy| number(&one_server(policy, "0.999999", &size, &Options::new()), RESPONSE).clone();
        assert!(response("fcfs").is_infinite());
        for policy in POLICIES {
            assert!(response(policy).right_digits() >= 12 && response(policy).value() < response("ps").value());
        }
    }
}

#[test]
fn times_follow_the_units() {
    for policy in POLICIES {
        let response = |max: &str, speed: &str| {
            let model = queue(1, policy, "0.9", &format!("{{ dist = 'uniform', min = 0, max = {max} }}"));
            value(&solve_with(&format!("{model}speed = {speed}"), &Options::new()), RESPONSE)
        };
        assert_close(response("2e50", "4"), response("2", "1") * 2.5e49, 1e-13);
        assert_close(response("2e-200", "1e-200"), response("2", "1"), 1e-13);
    }
}

/// Hardly any job is smaller, so it waits only for one whose remaining size is below its own: λx² / 2.
#[test]
fn a_job_far_below_the_usual_sizes_is_answered() {
    let size = "{ dist = 'erlang', phases = 200, mean = 1 }";
    let solution = one_server("srpt", "0.5", size, &at_sizes(&["1e-9"]));
    assert_close(value(&solution, "sizes.0.metrics.mean_wait"), 0.25e-18, 1e-13);
}

#[test]
fn without_traffic_a_job_takes_its_own_service_time() {
    for policy in ["srpt", "psjf", "rs", "fb", "ps"] {
        let model = queue(3, policy, "0", "{ dist = 'pareto', shape = 1.5, min = 1 }") + "speed = 2";
        let solution = solve_with(&model, &at_sizes(&["5"]));
        assert_eq!((value(&solution, RESPONSE), value(&solution, "sizes.0.metrics.mean_response")), (1.5, 2.5));
    }
}

/// M/M/2 has a mean response of E[S] / (1 − ρ²), and is empty with probability (1 − ρ) / (1 + ρ).
#[test]
fn processor_sharing_ignores_the_shape_of_the_law() {
    let model = queue(2, "ps", "0.5", "{ dist = 'pareto', shape = 1.5, min = 1 }");
    let solution = solve_with(&model, &at_sizes(&["6"]).exact(true));
    assert_eq!(fraction(&solution, RESPONSE), "4");
    assert_eq!(fraction(&solution, "metrics.prob_empty"), "1/3");
    assert_eq!(fraction(&solution, "sizes.0.metrics.mean_response"), "8");
}

/// Pollaczek–Khinchine: the wait is λE[S²] / 2(1 − ρ) = 2/3.
#[test]
fn under_fcfs_every_size_has_the_same_wait() {
    let solution = one_server("fcfs", "0.5", "{ dist = 'uniform', min = 0, max = 2 }", &at_sizes(&["2"]).exact(true));
    assert_eq!(fraction(&solution, RESPONSE), "5/3");
    assert_eq!(fraction(&solution, "sizes.0.metrics.mean_slowdown"), "4/3");
}

#[test]
fn a_law_of_moments_alone_is_marked_as_fitted() {
    let solution = one_server("srpt", "0.5", "{ dist = 'moments', values = [1, 5, 100] }", &Options::new());
    assert_eq!(number(&solution, RESPONSE).kind(), Kind::Fitted);
}

#[test]
fn bursty_arrivals_are_refused_with_a_cure() {
    let model = queue(1, "srpt", "0.5", EXP) + "arrivals = { d0 = [[-3, 1], [1, -1]], d1 = [[2, 0], [0, 0]] }";
    let error = refusal(&model);
    assert_eq!(error.kind(), ErrorKind::NoMethod);
    assert!(error.cure().unwrap().contains("exactq verify"));
}
