//! Each route against closed forms, and against the others.

use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::effort::{Effort, Walk};
use super::forward::Forward;
use super::hazard::Hazard;
use super::masses::Mass;
use super::squaring::Squaring;
use super::ticks::Ticks;
use crate::budget::Budget;
use crate::dist::partial::{Continuous, Pieces};
use crate::dist::{Law, Origin, PhaseType};
use crate::markov::{Aim, Decay, Generator, Matrix};
use crate::number::{DoubleDouble, Extended, Number, Rational, Real, Scalar, Wide};

fn walk<S: Mass, W: Walk>(walk: &W, patience: f64) -> W::Result {
    let effort = Effort { goal_bits: 42.0, patience, limit: 20.0, budget: &Budget::default() };
    Wide::with_bits(192, || walk.run::<S>(effort)).unwrap().expect("it gave up").result
}

fn long_run(generator: &Generator) -> Vec<Number> {
    let stationary = generator.stationary(Aim::EachState(-14.0), &Budget::default()).unwrap();
    (0..generator.states()).map(|state| stationary.probability(state)).collect()
}

#[track_caller]
fn assert_covers(found: &Number, truth: &Wide, log10_goal: f64) {
    let distance = Wide::with_bits(400, || (found.to_real::<Wide>() - truth).abs());
    assert!(distance <= found.radius(), "{found:.20} is not {}", truth.to_decimal(20));
    assert!(found.log10_relative_error() <= log10_goal, "{found:.20} is too rough");
}

/// Each of the machines fails at rate 1/8 and is mended at rate 2 by itself, so the number that are down is binomial.
#[test]
fn every_route_gives_the_binomial_law_of_independent_machines() {
    let machines = 40;
    let moves = |down: usize| {
        [(down, down + 1, Rational::new((machines - down) as i64, 8)), (down + 1, down, (2 * down + 2).into())]
    };
    let generator = Generator::from_transitions(machines + 1, &(0..machines).flat_map(moves).collect::<Vec<_>>());
    let ticks = Arc::new(Ticks::new(&generator, &[(0, Rational::one())], false));
    let times = [Rational::new(1, 1000), Rational::from(3), Rational::from(1_000_000_000), Rational::new(2, 5)];
    let forward =
        Forward { ticks: &ticks, times: &times, limit: &long_run(&generator), watched: &[], each_state: true };
    let courses = [
        (Squaring::new(&ticks, &times, 42.0).run(&Budget::default()).unwrap(), -12.5),
        (Squaring::new(&ticks, &times, 200.0).run(&Budget::default()).unwrap(), -60.0),
        (walk::<f64, _>(&forward, 10.0), -11.0),
        (walk::<DoubleDouble, _>(&forward, 10.0), -12.5),
        (walk::<Extended, _>(&forward, 10.0), -12.5),
    ];
    let counts: Vec<Rational> = (0..=machines).map(Rational::from).collect();
    for (snapshots, goal) in courses {
        for (snapshot, time) in snapshots.iter().zip(&times) {
            Wide::with_bits(400, || {
                let (time, rate) = (Wide::from_rational(time), Wide::from_f64(2.125));
                let forgotten = -(-&time * &rate).larger(Wide::from_f64(-1e4)).exp_m1();
                let (down, mut ways) = (&forgotten / Wide::from_usize(17), Wide::one());
                for count in 0..=machines {
                    let truth = &ways * down.powi(count as i64) * (Wide::one() - &down).powi((machines - count) as i64);
                    assert_covers(&snapshot.distribution.of(count), &truth, goal);
                    ways = ways * Wide::from_usize(machines - count) / Wide::from_usize(count + 1);
                }
                let downtime = (time - forgotten / rate) * Wide::from_usize(machines) / Wide::from_usize(17);
                assert_covers(&snapshot.occupancy.sum(counts.iter().enumerate().skip(1)), &downtime, goal);
            });
        }
    }
}

/// A counter that only rises has the Poisson law, and its mass leaves the first states behind.
#[test]
fn skipped_states_are_covered_by_the_error() {
    let last = 3000;
    let generator = Generator::from_transitions(last + 1, &Vec::from_iter((0..last).map(|at| (at, at + 1, 1.into()))));
    let ticks = Arc::new(Ticks::new(&generator, &[(0, Rational::one())], false));
    let (times, limit) = ([Rational::from(1500)], long_run(&generator));
    let forward = Forward { ticks: &ticks, times: &times, limit: &limit, watched: &[], each_state: true };
    for (patience, resolved) in [(10.0, 1e-240), (0.0, 1e-8)] {
        let snapshot = &walk::<DoubleDouble, _>(&forward, patience)[0];
        Wide::with_bits(400, || {
            let mut truth = Wide::from_f64(-1500.0).exp();
            for count in 0..last {
                let goal = if truth.to_f64() > resolved { -12.0 } else { f64::INFINITY };
                assert_covers(&snapshot.distribution.of(count), &truth, goal);
                truth = truth * Wide::from_usize(1500) / Wide::from_usize(count + 1);
            }
        });
    }
}

#[test]
fn walks_agree_with_squaring_on_random_chains() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(5);
    let budget = Budget::default();
    for round in 0..60 {
        let (states, is_discrete) = (random.random_range(3..9), round % 2 == 0);
        // A ring of live states with chords leaks slowly into the target and, in some rounds, into a dead end.
        let mut transitions = vec![(1, states, Rational::new(1, 10_i64.pow(random.random_range(1..12))))];
        transitions.extend((round % 3 == 0).then(|| (2, states + 1, Rational::new(1, 50_000))));
        for from in 0..states {
            for to in [(from + 1) % states, random.random_range(0..states)] {
                transitions.push((from, to, Rational::new(random.random_range(1..9), 20)));
            }
        }
        let start = [(0, Rational::new(1, 3)), (2, Rational::new(2, 3))];
        let chain = Generator::from_transitions(states + 2, &transitions).until(&start, &[states]);
        let ends = chain.ends(&|cycle| cycle.stationary(Aim::EachState(-14.0), &budget)).unwrap();
        let ticks = Arc::new(Ticks::new(&chain.generator, &chain.start, is_discrete));
        let times = [20, 300, 100_000, 1_000_000_000_000_i64].map(Rational::from);
        let precise = Squaring::new(&ticks, &times, 150.0).run(&budget).unwrap();
        let sinks = [states, states + 1].into_iter().filter_map(|sink| ticks.position(sink)).collect();
        let hazard = Hazard { ticks: &ticks, times: &times, sinks };
        for (reached, goal) in [(walk::<f64, _>(&hazard, 10.0), -10.0), (walk::<DoubleDouble, _>(&hazard, 10.0), -12.5)]
        {
            for (found, truth) in reached.iter().zip(&precise) {
                assert_covers(found, &Wide::with_bits(200, || truth.distribution.of(states).to_real()), goal);
            }
        }
        let limit = [vec![Number::zero(); states], ends.shares].concat();
        let forward = Forward { ticks: &ticks, times: &times[..2], limit: &limit, watched: &[], each_state: true };
        for (found, truth) in walk::<DoubleDouble, _>(&forward, 10.0).iter().zip(&precise) {
            for (found, truth) in [(&found.distribution, &truth.distribution), (&found.occupancy, &truth.occupancy)] {
                for state in 0..states + 2 {
                    assert_covers(&found.of(state), &Wide::with_bits(200, || truth.of(state).to_real()), -12.0);
                }
            }
        }
    }
}

/// Why a chain at a time, and the partial moments of a law, do not use [`Decay`].
#[test]
#[ignore = "a benchmark: cargo test --lib -- --ignored --nocapture second_exponentials"]
fn second_exponentials() {
    let decay = |generator: &Generator| {
        let mut matrix = Matrix::zeros(generator.states(), generator.states());
        for from in 0..generator.states() {
            for (to, rate) in generator.moves(from) {
                matrix[(from, to)] += rate.to_f64();
                matrix[(from, from)] -= rate.to_f64();
            }
        }
        Decay::new(Matrix::identity(generator.states()).row(0).to_vec(), matrix)
    };
    let by_decay = |generator: &Generator, time: f64, state: usize| {
        decay(generator).at(&time, Matrix::identity(generator.states()).row(state)).map(|found| found.value)
    };
    let by_squaring = |generator: &Generator, time: f64, state: usize| {
        let ticks = Arc::new(Ticks::new(generator, &[(0, Rational::one())], false));
        let snapshots = Squaring::new(&ticks, &[Rational::from_f64(time)], 42.0).run(&Budget::default());
        snapshots.unwrap()[0].distribution.of(state).value()
    };
    let walk = |states: usize, down: i32| {
        let moves = (1..states).flat_map(|to| [(to - 1, to, Rational::one()), (to, to - 1, down.into())]);
        Generator::from_transitions(states, &moves.filter(|(.., rate)| rate.is_positive()).collect::<Vec<_>>())
    };

    let (births, poisson) = (walk(40, 0), (1..=30).fold((-1f64).exp(), |term, count| term / f64::from(count)));
    let errors =
        [by_decay(&births, 1.0, 30).unwrap(), by_squaring(&births, 1.0, 30)].map(|found| found / poisson - 1.0);
    println!("30 births in the mean time of one: the relative errors of Decay and of squaring are {errors:?}");
    assert!(errors[0].abs() > 1e-6 && errors[1].abs() < 1e-14);

    // Two phases swap so fast that the law is all but exponential, with mean 1.
    let fast = Rational::from(10).powi(20);
    let stiff = Generator::from_transitions(3, &[(0, 1, fast.clone()), (1, 0, fast.clone()), (1, 2, 2.into())]);
    let (moves, exit) = (vec![vec![(1, fast.clone())], vec![(0, fast)]], vec![0.into(), 2.into()]);
    let law = Law::Ph(PhaseType { initial: vec![1.into(), 0.into()], moves, exit, origin: Origin::Written }.into());
    let mut partials = Continuous::<f64>::new(&Pieces::new(&law, None, 128).unwrap(), &Rational::one());
    let error = partials.at(&0.0).unwrap().1.above[1] * 1f64.exp() - 1.0;
    println!(
        "rates 1e20 apart: Decay gives {:?}, and the partial moments are off by {error:e}",
        by_decay(&stiff, 1.0, 0)
    );
    assert!(by_decay(&stiff, 1.0, 0).is_err() && error.abs() < 1e-13);

    let seconds = |work: &dyn Fn() -> f64| {
        let time = |_| (std::time::Instant::now(), std::hint::black_box(work())).0.elapsed().as_secs_f64();
        (0..5).map(time).fold(f64::INFINITY, f64::min)
    };
    for generator in [32, 128].map(|states| walk(states, 1)) {
        let (plain, bounded) = (|| by_decay(&generator, 1e3, 9).unwrap(), || by_squaring(&generator, 1e3, 9));
        assert!((plain() / bounded() - 1.0).abs() < 1e-11);
        println!(
            "{} states: squaring takes {:.0} times as long",
            generator.states(),
            seconds(&bounded) / seconds(&plain)
        );
    }
}
