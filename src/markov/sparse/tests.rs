//! Each route against product forms and against fractions.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::rooted::Chain;
use super::routes::{Problem, Route};
use super::{Aim, Generator, Stationary, explore};
use crate::budget::Budget;
use crate::error::ErrorKind;
use crate::number::{Number, Rational, Scalar};

const ROUTES: [Route; 3] = [Route::Factored, Route::Iterative, Route::Unbounded];

/// Queues in tandem that hold `cut` jobs in all. The chain is a closed Jackson network, so it has a product form.
fn tandem(loads: &[Rational], cut: usize) -> (Vec<Rational>, Generator) {
    let (states, generator) = explore(vec![0; loads.len()], &Budget::default(), |jobs: &Vec<usize>, moves| {
        for from in 0..=loads.len() {
            let mut next = jobs.clone();
            match from.checked_sub(1) {
                None if jobs.iter().sum::<usize>() == cut => continue,
                Some(queue) if jobs[queue] == 0 => continue,
                Some(queue) => next[queue] -= 1,
                None => {}
            }
            next.get_mut(from).into_iter().for_each(|jobs| *jobs += 1);
            moves.add(next, &from.checked_sub(1).map_or(Rational::one(), |queue| Rational::one() / &loads[queue]));
        }
    })
    .unwrap();
    let weight = |jobs: &Vec<usize>| {
        loads.iter().zip(jobs).fold(Rational::one(), |weight, (load, &jobs)| weight * load.powi(jobs as i64))
    };
    let total: Rational = states.iter().map(weight).sum();
    (states.iter().map(|jobs| weight(jobs) / &total).collect(), generator)
}

fn by_route(generator: &Generator, route: Route, aim: Aim) -> Option<Stationary> {
    Problem::new(&Chain::new(generator), aim, &Budget::default()).take(route).unwrap()
}

#[track_caller]
fn assert_covers(number: &Number, truth: &Rational, log10_goal: f64) {
    assert!(
        (number.middle() - truth).abs() <= number.radius().to_rational(),
        "{number} is not {}",
        truth.to_decimal(20)
    );
    assert!(number.log10_relative_error() <= log10_goal, "{number:.60} is too rough");
}

#[track_caller]
fn assert_each(stationary: &Stationary, truth: &[Rational], log10_goal: f64) {
    for (state, truth) in truth.iter().enumerate() {
        assert_covers(&stationary.probability(state), truth, log10_goal);
    }
}

#[test]
fn every_route_gives_the_product_form_in_every_state() {
    let shapes = [
        (vec![Rational::new(1, 2), Rational::new(9, 10)], 50),
        (vec![Rational::new(1, 4), Rational::new(1, 50), Rational::new(4, 5)], 14),
        // The empty state has a probability of 1e-28.
        (vec![Rational::from(5), Rational::new(1, 2)], 40),
    ];
    for (loads, cut) in shapes {
        let (truth, generator) = tandem(&loads, cut);
        for route in ROUTES {
            let stationary = by_route(&generator, route, Aim::EachState(-13.0));
            assert_each(&stationary.unwrap_or_else(|| panic!("{route:?} failed on {loads:?}")), &truth, -13.0);
        }
    }
}

#[test]
fn every_route_gives_many_digits() {
    let (truth, generator) = tandem(&[Rational::new(2, 3), Rational::new(3, 7)], 12);
    for route in ROUTES {
        assert_each(&by_route(&generator, route, Aim::EachState(-400.0)).unwrap(), &truth, -400.0);
    }
}

#[test]
fn iteration_covers_the_error_of_a_mean() {
    let (truth, generator) = tandem(&[Rational::new(1, 2), Rational::new(1, 4), Rational::new(3, 4)], 24);
    let mean: Rational = truth.iter().enumerate().map(|(state, p)| p * Rational::from(state % 7)).sum();
    for goal in [-6.0, -12.0] {
        let stationary = by_route(&generator, Route::Iterative, Aim::Means(goal)).unwrap();
        assert_covers(&stationary.mean(|state| (state % 7) as f64), &mean, goal + 0.5);
        assert!((stationary.rough(0) / truth[0].to_f64() - 1.0).abs() < 1e-5);
    }
}

#[test]
fn probabilities_beyond_the_range_of_doubles_keep_their_digits() {
    for load in [Rational::one().scaled(-90), Rational::one().scaled(90)] {
        let (truth, generator) = tandem(&[load, Rational::new(1, 2)], 36);
        assert_each(&generator.stationary(Aim::EachState(-13.0), &Budget::default()).unwrap(), &truth, -13.0);
    }
}

#[test]
fn doubles_reach_beyond_their_range_by_scaling() {
    // The least probability is 1e-975.
    let (truth, generator) = tandem(&[Rational::one().scaled(-90), Rational::one().scaled(-70)], 36);
    for (route, goal) in [(Route::Factored, -13.0), (Route::Swept, -13.0), (Route::Factored, -60.0)] {
        let stationary = by_route(&generator, route, Aim::EachState(goal)).unwrap();
        assert_each(&stationary, &truth, goal);
        let rare: Rational = truth[600..].iter().sum();
        assert_covers(&stationary.mean(|state| f64::from(state >= 600)), &rare, goal);
    }
}

#[test]
fn sweeps_prove_a_chain_that_mixes_fast_and_give_up_on_a_slow_one() {
    let (truth, generator) = tandem(&[Rational::new(1, 40), Rational::new(1, 50), Rational::new(1, 30)], 12);
    for goal in [-13.0, -100.0] {
        assert_each(&by_route(&generator, Route::Swept, Aim::EachState(goal)).unwrap(), &truth, goal);
    }
    let (_, slow) = tandem(&[Rational::new(99, 100), Rational::new(49, 50)], 60);
    assert!(by_route(&slow, Route::Swept, Aim::EachState(-13.0)).is_none());
}

#[test]
fn random_stiff_chains_agree_with_fractions() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(3);
    let budget = Budget::default();
    for _ in 0..150 {
        let states = random.random_range(1..14);
        let spread: i64 = [1, 30, 150, 2000][random.random_range(0..4)];
        let mut transitions = Vec::new();
        // Every state leads to state 0, so there is one closed class; others may be transient.
        for from in 0..states {
            for to in [from.max(1) - 1, random.random_range(0..states), random.random_range(0..states)] {
                let rate = Rational::new(random.random_range(1..30), 7).scaled(random.random_range(-spread..spread));
                transitions.push((from, to, rate));
            }
        }
        let generator = Generator::from_transitions(states, &transitions);
        let fractions = generator.stationary_fractions(&budget).unwrap();
        let truth: Vec<Rational> = (0..states).map(|state| fractions.probability(state).middle()).collect();
        let mut net = vec![Rational::zero(); states];
        for (from, to, rate) in &transitions {
            net[*to] += &truth[*from] * rate;
            net[*from] -= &truth[*from] * rate;
        }
        assert!(net.iter().all(Rational::is_zero) && truth.iter().sum::<Rational>() == Rational::one());
        assert_each(&generator.stationary(Aim::EachState(-13.0), &budget).unwrap(), &truth, -13.0);
    }
}

#[test]
fn limits_end_the_search_and_the_solve() {
    let endless = |jobs: &u64, moves: &mut super::Moves<u64>| moves.add(jobs + 1, &Rational::one());
    let small = Budget { memory_bytes: 100_000, ..Budget::default() };
    assert_eq!(explore(0, &small, endless).unwrap_err().kind(), ErrorKind::Limit);
    let (_, generator) = tandem(&[Rational::new(1, 2), Rational::new(1, 2)], 40);
    assert_eq!(generator.stationary(Aim::Means(-12.0), &small).err().unwrap().kind(), ErrorKind::Limit);
}
