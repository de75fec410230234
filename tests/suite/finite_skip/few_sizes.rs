//! M/D/k, and the tails of one server with a few sizes.

use exactq::{Kind, Options, Rational, Solution};
use proptest::prelude::*;

use super::mgk;
use crate::common::{assert_close, number, seeded, solve, solve_with, value};

const UNIT: &str = "{ dist = 'deterministic', value = 1 }";
const TWO_SIZES: &str = "{ dist = 'discrete', values = [1, 10], probs = [0.9, 0.1] }";

fn exact(text: &str) -> Rational {
    text.parse().unwrap()
}

/// Solves by default and to 28 digits. The `expected` values have 33.
#[track_caller]
fn assert_digits(model: &str, options: Options, paths: &[&str], expected: &str) {
    for (options, digits) in [(options.clone(), 12), (options.digits(28), 28)] {
        let solution = solve_with(model, &options);
        for (path, known) in paths.iter().zip(expected.split(' ').map(exact)) {
            let found = number(&solution, path);
            let distance = ((exact(&found.decimal(40)) - &known) / &known).to_f64().abs();
            assert!(found.kind() == Kind::Exact && found.right_digits() >= digits, "{path} = {found} in\n{model}");
            assert!(distance <= found.error() / found.value() + 1e-32, "{path} is off by {distance:e} in\n{model}");
        }
    }
}

/// The values come from the chain of the queue length, cut far out and solved by elimination in 45 digits.
#[test]
fn constant_sizes_match_a_plain_chain() {
    for (servers, load, time, jobs, expected) in [
        (1, "0.9", "3.5", 9, "4.5 0.9 0.452008077733348322104901600084572 0.0332961365528820294503317266859906"),
        (
            3,
            "0.7",
            "0.25",
            2,
            "0.286246717141387485780970233412029 0.476085026679721551498028954930454 \
          0.349617418631453546125152578495352 0.235738624563612997379879394059902",
        ),
        (
            3,
            "0.3",
            "7.25",
            30,
            "0.0200943636396690232206298775349915 0.0664811851999319841534504188428837 \
          7.98010193226336823127165369510302e-21 1.36701533842052634928832975522034e-25",
        ),
        (
            5,
            "1e-9",
            "2.5",
            12,
            "4.34027776227678574335007436708588e-45 2.6041666558159722454737102835519e-44 \
          7.12197619853241043215092877986915e-142 5.09686447350691267110084407679926e-109",
        ),
        (
            40,
            "0.8",
            "1.5",
            55,
            "0.00907158642655135264765564679008576 0.108635021475268779080382268767523 \
          1.48745230138968268239327420840552e-12 0.000140511311723717782547514327843186",
        ),
        (
            60,
            "0.2",
            "1.75",
            130,
            "1.04595991543001878009925494992857e-24 5.17472274180747781562932043436573e-23 \
          8.25256625990636904769779501448259e-125 1.86782011109483023794746212146185e-85",
        ),
    ] {
        let paths = ["metrics.mean_wait", "metrics.prob_queue", "tails.0.queue_time", &format!("distribution.{jobs}")];
        assert_digits(&mgk(servers, load, UNIT), Options::new().tail(exact(time)).distribution(jobs), &paths, expected);
    }
}

/// The values come from Lambert's function in 70 digits.
#[test]
fn many_servers_and_heavy_traffic_match_the_roots() {
    for (servers, load, expected) in [
        (10_000, "0.99", "0.00126107230641136717376267767452357 0.199093745373618388769628018523441"),
        (10_000, "0.95", "3.47856063814745274202980401254895e-10 1.86245609679746166715581664431118e-7"),
        (7, "0.999999999999", "71428571428.370363306469464147979 0.999999999996718874478365766825582"),
    ] {
        assert_digits(
            &mgk(servers, load, UNIT),
            Options::new(),
            &["metrics.mean_wait", "metrics.prob_queue"],
            expected,
        );
    }
}

#[test]
fn a_constant_is_known_in_every_spelling_and_at_any_speed() {
    let options = Options::new().quantile(exact("0.9")).tail(exact("0.5")).tail(2.into());
    let numbers = |model: String| -> Vec<String> {
        let solution = solve_with(&model, &options);
        let own = solution.numbers().filter(|(path, _)| !path.ends_with("error"));
        own.map(|(path, number)| format!("{path} {}", number.decimal(12))).collect()
    };
    let plain = numbers(mgk(4, 0.8, UNIT));
    for size in [
        "{ dist = 'discrete', values = [3, 3, 5], probs = [0.5, 0.5, 0] }",
        "{ dist = 'uniform', min = 3, max = 3 }",
        "{ dist = 'gamma', mean = 3, sd = 0 }",
        "{ dist = 'mixture', probs = [0.5, 0.5], parts = [{ dist = 'moments', values = [3, 9] }, { dist = 'deterministic', value = 3 }] }",
    ] {
        assert_eq!(numbers(mgk(4, 0.8, size) + "speed = 3"), plain, "{size}");
    }
    assert!(plain.contains(&"tails.0.response 1.00000000000".to_string()));
}

#[test]
fn an_empty_queue_has_only_the_service_time() {
    let solution = solve_with(&mgk(3, 0, UNIT), &Options::new().distribution(1).quantile(exact("0.5")).tail(1.into()));
    let paths = ["metrics.mean_response", "metrics.prob_empty", "distribution.0", "quantiles.0.response"];
    assert_eq!(paths.map(|path| value(&solution, path)), [1.0; 4]);
    let paths = ["metrics.prob_queue", "distribution.1", "quantiles.0.queue_time", "tails.0.response"];
    assert_eq!(paths.map(|path| value(&solution, path)), [0.0; 4]);
}

/// The two loads lie on either side of the change from the contour to the series.
#[test]
fn the_two_ways_to_the_distribution_meet() {
    let options = Options::new().distribution(2900).tail(exact("0.3")).tail(exact("7.5"));
    let [series, contour] =
        ["0.9687096746099", "0.9687096746105"].map(|load| solve_with(&mgk(1000, load, UNIT), &options));
    for (path, number) in series.numbers() {
        let ratio = exact(&number.decimal(15)) / exact(&contour.get(path).unwrap().decimal(15));
        assert!(number.right_digits() >= 12 && (ratio.to_f64() - 1.0).abs() < 1e-8, "{path}");
    }
}

fn tail_at(model: &str, solution: &Solution, time: &str) -> f64 {
    let quantile = number(solution, &format!("quantiles.0.{time}")).decimal(30);
    value(&solve_with(model, &Options::new().tail(exact(&quantile))), &format!("tails.0.{time}"))
}

proptest! {
    #![proptest_config(seeded(13, 24))]

    /// The means come from roots or from one series, and the distributions from a contour or from another.
    #[test]
    fn the_distributions_of_constant_sizes_have_the_means(servers in 1..200usize, percent in 20..96u32) {
        let (model, last) = (mgk(servers, format!("{percent}%"), UNIT), servers + 500);
        let solution = solve_with(&model, &Options::new().distribution(last).tail(0.into()));
        let prob = |jobs: usize| value(&solution, &format!("distribution.{jobs}"));
        let (waits, mean) = (value(&solution, "metrics.prob_queue"), value(&solution, "metrics.mean_number"));
        assert_close((0..=last).map(prob).sum(), 1.0, 1e-13);
        assert_close((0..=last).map(|jobs| jobs as f64 * prob(jobs)).sum(), mean, 1e-13);
        assert_close((servers..=last).map(prob).sum(), waits, 1e-13);
        assert_close(value(&solution, "tails.0.queue_time"), waits, 1e-13);
        let pairs: f64 = (2..=last - servers).map(|queued| (queued * (queued - 1)) as f64 * prob(servers + queued)).sum();
        let [rate, wait, sd] = ["arrival_rate", "mean_wait", "wait_sd"].map(|name| value(&solution, &format!("metrics.{name}")));
        assert_close(pairs / (rate * rate), wait * wait + sd * sd, 1e-12);
        let [lower, response, upper] =
            ["bounds.finite_skip.lower", "metrics.mean_response", "bounds.finite_skip.upper"].map(|path| value(&solution, path));
        prop_assert!(lower <= response && response <= upper);

        let level = exact(&format!("{:.3e}", waits / 1e3));
        let solution = solve_with(&model, &Options::new().quantile(Rational::from(1) - &level));
        assert_close(tail_at(&model, &solution, "response"), level.to_f64(), 1e-11);
    }
}

/// The values are Takács's alternating sum over all sums of sizes, in 250 digits.
#[test]
fn a_few_sizes_on_one_server_match_the_finite_sum() {
    let three = "{ dist = 'discrete', values = [3, 7, 200], probs = [0.5, 0.25, 0.25] }";
    for (size, load, time, expected) in [
        (TWO_SIZES, "0.8", "12.5", "0.335581137518444642403013200070167 0.385104218847105182339016085165179"),
        (TWO_SIZES, "0.8", "300", "7.39153160389142383930702009158415e-10 8.60912729526684690931936913163179e-10"),
        (three, "1e-6", "450", "5.82083587985555288668302212743342e-20 6.19918068540316745741441688791702e-14"),
    ] {
        let paths = ["tails.0.queue_time", "tails.0.response"];
        assert_digits(&mgk(1, load, size), Options::new().tail(exact(time)), &paths, expected);
    }
}

/// Jobs of size 0 delay nobody, so the wait is that of M/D/1, which has another method.
#[test]
fn a_size_of_zero_leaves_the_wait_alone() {
    let options = Options::new().quantile(exact("0.9999999")).tail(exact("1.5")).tail(1000.into());
    for load in ["0.01", "0.6", "0.999999999999"] {
        let [thinned, plain] = ["{ dist = 'discrete', values = [0, 1], probs = [0.75, 0.25] }", UNIT]
            .map(|size| solve_with(&mgk(1, load, size), &options));
        for path in ["quantiles.0.queue_time", "tails.0.queue_time", "tails.1.queue_time"] {
            assert_eq!(number(&thinned, path).decimal(11), number(&plain, path).decimal(11), "{path} at {load}");
        }
    }
}

#[test]
fn a_quantile_of_the_response_may_be_a_size() {
    let model = mgk(1, 0.3, TWO_SIZES);
    let quantile = |p: &str| solve_with(&model, &Options::new().quantile(exact(p)));
    // Of all jobs, 63% are small and do not wait. Another 7% are large and do not wait.
    assert_eq!(value(&quantile("0.63"), "quantiles.0.response"), 1.0);
    assert_eq!(value(&quantile("0.7"), "quantiles.0.queue_time"), 0.0);
    assert_eq!(value(&quantile("0.9"), "quantiles.0.response"), 10.0);
    for (p, level) in [("0.7", 0.3), ("0.99", 0.01)] {
        assert_close(tail_at(&model, &quantile(p), "response"), level, 1e-12);
    }
    assert_eq!(solve(&model).method(), "pollaczek-khinchine");
}
