//! Moments against closed forms, and fits against the bounds of Bobbio, Horváth and Telek (2005).

use std::sync::Arc;

use approx::assert_relative_eq;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::error::ErrorKind;
use crate::number::{Kind, Rational, Scalar};

const BITS: usize = 160;

fn q(text: &str) -> Rational {
    text.parse().unwrap()
}

fn list(text: &str) -> Vec<Rational> {
    text.split(' ').map(q).collect()
}

fn samples(text: &str) -> Samples {
    let mut builder = SamplesBuilder::default();
    text.split(' ').for_each(|value| assert!(builder.push(value).unwrap()));
    builder.finish().unwrap()
}

fn zipf(max_phases: usize, exponent: &str) -> Law {
    Law::ZipfErlang { max_phases, exponent: q(exponent), phase_mean: q("1/2") }
}

fn pareto(shape: &str, max: Option<&str>) -> Law {
    Law::Pareto { shape: q(shape), min: q("2"), max: max.map(q) }
}

#[track_caller]
fn assert_close(found: &Rational, expected: &Rational, bits: usize) {
    let wrong = ((found - expected) / expected).log2();
    assert!(wrong < 4.0 - bits as f64, "{} for {}: 2^{wrong}", found.to_decimal(20), expected.to_decimal(20));
}

/// The order of the fit, once it is seen to be a law with these moments.
#[track_caller]
fn fitted_order(moments: &[Rational], bits: usize) -> usize {
    let fit = fit_moments(moments, bits).unwrap();
    assert!(fit.initial.iter().chain(&fit.exit).all(|entry| *entry >= Rational::zero()));
    assert!(fit.moves.iter().flatten().all(|(_, rate)| rate.is_positive()));
    assert_eq!(fit.initial.iter().sum::<Rational>(), Rational::one());
    assert_eq!(fit.moment(1), moments[0]);
    moments.iter().zip(1..).for_each(|(moment, n)| assert_close(&fit.moment(n), moment, bits));
    fit.order()
}

/// Theorem 3.1: the range of E[S³] / (E[S] E[S²]) at order `n`, given n2 = E[S²] / E[S]².
fn published_range(n: f64, n2: f64) -> std::ops::Range<f64> {
    if n2 < (n + 1.0) / n {
        return 0.0..0.0;
    }
    let lower = if n2 < (n + 4.0) / (n + 1.0) {
        let p = (n + 1.0) * (n2 - 2.0) / (3.0 * n2 * (n - 1.0))
            * (-2.0 * (n + 1.0).sqrt() / (4.0 * (n + 1.0) - 3.0 * n * n2).sqrt() - 1.0);
        let a = (n2 - 2.0) / (p * (1.0 - n2) + (p * p + p * n * (n2 - 2.0) / (n - 1.0)).sqrt());
        ((3.0 + a) * (n - 1.0) + 2.0 * a) / ((n - 1.0) * (1.0 + a * p))
            - 2.0 * a * (n + 1.0) / (2.0 * (n - 1.0) + a * p * (n * a + 2.0 * n - 2.0))
    } else {
        (n + 1.0) / n * n2
    };
    if n2 > n / (n - 1.0) {
        return lower..f64::INFINITY;
    }
    let root = (1.0 + n * (n2 - 2.0) / (n - 1.0)).sqrt();
    lower..(2.0 * (n - 2.0) * (n * n2 - n - 1.0) * root + (n + 2.0) * (3.0 * n * n2 - 2.0 * n - 2.0)) / (n * n * n2)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 300, rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_fit_has_the_moments_and_the_published_order(log_scv in -3.0..2.0f64, log_excess in -3.5..3.0f64) {
        let n2 = 1.0 + log_scv.exp();
        let n3 = n2 + (n2 - 1.0) * log_excess.exp();
        let (mean, [n2_exact, n3_exact]) = (q("3/7"), [n2, n3].map(Rational::from_f64));
        let second = n2_exact * mean.powi(2);
        let third = n3_exact * &second * &mean;
        let least = (2..).find(|&n| published_range(n as f64, n2).contains(&n3)).unwrap();
        prop_assert_eq!(fitted_order(&[mean.clone(), second.clone(), third], BITS), least);
        prop_assert_eq!(fitted_order(&[mean, second], BITS), (-log_scv).exp().ceil().max(2.0) as usize);
    }

    /// The regions meet where n2 is (n + 1) / n, and n3 is the gamma law's, or n2 (n + 1) / n, or without bound.
    #[test]
    fn a_fit_keeps_its_bits_beside_every_edge(
        (n, other, edge) in (1..12i64, 1..12i64, 0..3usize),
        nudges in [(-1..=1i64, 8..300i64), (-1..=1i64, 8..300i64)],
        bits in 64..700usize,
    ) {
        let [second_nudge, third_nudge] = nudges.map(|(sign, power)| Rational::new(sign, 3).scaled(-power));
        let n2 = Rational::new(n + 1, n) + second_nudge;
        let edges = [n2.scaled(1) - q("1"), &n2 * Rational::new(other + 1, other), q("7").scaled(nudges[1].1)];
        let third = (&edges[edge] + third_nudge) * &n2;
        let order = fitted_order(&[q("1"), n2.clone(), third.clone()], bits);
        let (n2, n3) = (n2.to_f64(), (third / n2).to_f64());
        let reaches = |order: usize, slack: f64| {
            let range = published_range(order as f64, n2);
            range.start - slack < n3 && n3 < range.end + slack
        };
        prop_assert!(order <= 2 || !reaches(order - 1, -1e-6), "{order} phases for {n2} and {n3}");
    }
}

#[test]
fn moments_on_the_edge_of_a_region_get_its_order() {
    for phases in [1, 2, 3, 10, 257] {
        let erlang = Law::Erlang { phases, mean: q("5/3") };
        let moments: Vec<_> = (1..=3).map(|n| erlang.moment(n, BITS).middle()).collect();
        for given in [2, 3] {
            let fit = fit_moments(&moments[..given], BITS).unwrap();
            assert_eq!(PhaseType { origin: Origin::Written, ..fit }, *erlang.phase_type(BITS).unwrap());
        }
        for nudge in ["1e-60", "-1e-60"].map(q) {
            let nudged = [moments[0].clone(), moments[1].clone(), &moments[2] + nudge];
            assert_eq!(fitted_order(&nudged, 400), if phases == 1 { 3 } else { phases + 1 });
        }
    }
    // Two phases in series, with rational and irrational rates; three in series; the open lower edge of order 2.
    for (moments, order) in [("3 14 90", 2), ("1 1.6 3.6", 2), ("5 36 348", 3), ("1 4 24", 3), ("1 4 24.000001", 2)] {
        assert_eq!(fitted_order(&list(moments), BITS), order, "{moments}");
    }
}

#[test]
fn extreme_moments_fit_at_any_precision() {
    let cases =
        ["1 2 1e30", "1 1.500000000000000000001 1e9", "1 1e40 1e90", "1e-9 1.7e-18 9e-27", "1 1.9999999999999999 6"];
    for moments in cases {
        for bits in [64, 3500] {
            assert!(fitted_order(&list(moments), bits) <= 3, "{moments}");
        }
    }
}

#[test]
fn a_law_without_a_fit_says_what_to_write() {
    let refusal =
        |law: Law| law.phase_type(BITS).map(drop).map_err(|error| (error.kind(), error.to_string())).unwrap_err();
    let cases = [
        (Law::Deterministic { value: q("2") }, ErrorKind::NoMethod, "erlang"),
        (pareto("2.5", None), ErrorKind::NoMethod, "third moment of the pareto law is infinite"),
        (Law::Uniform { min: q("1"), max: q("1.001") }, ErrorKind::Limit, "limit of 10000"),
        (Law::Discrete { values: list("0 3"), probs: list("1/2 1/2") }, ErrorKind::NoMethod, "either 0 or"),
        (Law::Moments { values: list("1 4 16.00001") }, ErrorKind::Limit, "two moments"),
        (Law::Erlang { phases: usize::MAX, mean: q("1") }, ErrorKind::Limit, "limit is 10000"),
    ];
    for (law, kind, words) in cases {
        let (found, message) = refusal(law);
        assert!(found == kind && message.contains(words), "{message}");
    }
}

#[test]
fn moments_match_closed_forms() {
    let cases = [
        (Law::Exp { mean: q("2") }, "2 8 48"),
        (Law::BalancedHyperexp { mean: q("1"), scv: q("4") }, "1 5 60"),
        (Law::Coxian { rates: list("1 1/2"), continues: list("1") }, "3 14 90"),
        (Law::Uniform { min: q("1"), max: q("3") }, "2 13/3 10"),
        (Law::Lognormal { mean: q("2"), scv: q("2") }, "2 12 216"),
        (pareto("4", None), "8/3 8 32"),
        (pareto("1.5", Some("8")), "24/7 96/7 64"),
        (zipf(2, "1"), "2/3 5/6 3/2"),
        (Law::Samples(Arc::new(samples("0 0.5 0.50 3e0"))), "1 19/8 109/16"),
    ];
    for (law, expected) in cases {
        for (moment, n) in list(expected).iter().zip(1..) {
            assert_eq!(law.moment(n, BITS).fraction(), Some(moment), "{law:?}");
        }
    }
    assert!(pareto("2", None).moment(2, BITS).is_infinite());
    assert_eq!(Law::Moments { values: list("1 5") }.moment(3, BITS).kind(), Kind::Fitted);
}

#[test]
fn irrational_moments_are_right_to_the_bits_asked_for() {
    let ln_2 = q("0.693147180559945309417232121458176568075500134360255254120680");
    assert_close(&pareto("1", Some("4")).mean(BITS).middle(), &(ln_2 * q("4")), BITS);
    let root = q("2").sqrt_to(300);
    assert_close(&pareto("0.5", Some("4")).mean(BITS).middle(), &root.scaled(1), BITS);
    assert_close(&zipf(2, "-0.5").mean(BITS).middle(), &((q("1/2") + &root) / (q("1") + &root)), BITS);
    let zeta_ratio = 1.202056903159594 / (std::f64::consts::PI.powi(4) / 90.0);
    assert_relative_eq!(zipf(10_000, "4").mean(BITS).value(), zeta_ratio / 2.0, max_relative = 1e-8);
    assert_eq!(zipf(50, "1e900").mean(BITS).value(), 0.5);
    assert_eq!(zipf(50, "-1e900").mean(BITS).value(), 25.0);
}

#[test]
fn phases_have_the_moments_of_their_law() {
    let erlang = |phases: usize| Law::Erlang { phases, mean: phases.into() };
    let cases = [
        (Law::BalancedHyperexp { mean: q("2"), scv: q("8") }, 2, Origin::Rounded),
        (Law::BalancedHyperexp { mean: q("2"), scv: q("5/3") }, 2, Origin::Written),
        (Law::BalancedHyperexp { mean: q("2"), scv: q("1") }, 1, Origin::Written),
        (Law::Hyperexp { probs: list("1/4 0 1/2 1/4"), means: list("1 9 3 1") }, 2, Origin::Written),
        (Law::Coxian { rates: list("1 3 5"), continues: list("1/2 0") }, 2, Origin::Written),
        (Law::Coxian { rates: list("2 1"), continues: list("1/2") }, 1, Origin::Written),
        (zipf(20, "2"), 20, Origin::Written),
        (zipf(20, "1.5"), 20, Origin::Rounded),
        (Law::Mixture { probs: list("1/3 2/3"), parts: vec![erlang(2), erlang(5)] }, 5, Origin::Written),
        (Law::Mixture { probs: list("1 0"), parts: vec![erlang(1), pareto("2", None)] }, 1, Origin::Written),
        (Law::Moments { values: list("2 8 48") }, 1, Origin::Fitted),
        (pareto("1.1", Some("1000")), 2, Origin::Fitted),
    ];
    for (law, order, origin) in cases {
        let phases = law.phase_type(BITS).unwrap();
        assert_eq!((phases.order(), phases.origin), (order, origin), "{law:?}");
        assert_eq!(law.is_exponential(), (order, origin) == (1, Origin::Written));
        (1..=3).for_each(|n| assert_close(&phases.moment(n), &law.moment(n, BITS).middle(), BITS));
    }
}

#[test]
fn a_cyclic_generator_solves_its_own_equations() {
    let moves = [[(1, "1"), (2, "2")], [(0, "3"), (2, "2")], [(0, "1"), (1, "1/2")]];
    let moves = moves.map(|row| row.map(|(to, rate)| (to, q(rate))).to_vec()).to_vec();
    let law = PhaseType { initial: list("1/2 0 1/2"), moves, exit: list("1 0 11/2"), origin: Origin::Written };
    let means = law.remaining_means();
    for phase in 0..3 {
        let onward: Rational = law.moves[phase].iter().map(|(to, rate)| rate * &means[*to]).sum();
        assert_eq!(law.rate_out(phase) * &means[phase], onward + Rational::one());
    }
}

#[test]
fn a_long_coxian_law_falls_back_to_floats() {
    let rates: Vec<Rational> = (1..=2000).map(Rational::from).collect();
    let second = Law::Coxian { rates, continues: vec![Rational::one(); 1999] }.moment(2, BITS);
    let sum = |power| (1..=2000).map(|rate| f64::from(rate).powi(power)).sum::<f64>();
    assert!(second.fraction().is_none());
    assert_relative_eq!(second.value(), sum(-1).powi(2) + sum(-2), max_relative = 1e-13);
}

#[test]
fn compact_samples_equal_plain_fractions() {
    let text = "12 0.000 1.2e1 0.1 9999999999999999999 10000000000000000000000 .5 7. 1E-300 +3 0.30000000000000004";
    for text in [text.to_string(), format!("{text} 1/3 0.12345678901234567890123")] {
        let (compact, plain) = (samples(&text), Samples::new(list(&text)));
        assert!(compact.atoms().eq(plain.atoms()));
        (1..=4).for_each(|n| assert_eq!(compact.moment(n), plain.moment(n)));
        for ((rough, _), (exact, _)) in compact.atoms_in::<f64>().zip(plain.atoms()) {
            assert_relative_eq!(rough, exact.to_f64(), epsilon = 0.0, max_relative = 5e-16);
        }
    }
}
