//! The recursions against each other and against sums over every set, in fractions, on seeded random layouts.

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::arcs::Arcs;
use super::nesting::Nesting;
use super::plan::{Method, Plan};
use super::{PoolGraph, Pools, Sums};
use crate::budget::Budget;
use crate::model::cluster::layout::{Assignment, Layout};
use crate::model::cluster::stability::tightest_set;
use crate::model::cluster::weight::{Recursion, Weight};
use crate::number::{Rational, Scalar};
use crate::spec::system::Placement;

const TERMS: usize = 5;

#[derive(Clone, Debug, PartialEq)]
struct Exact(Rational);

impl Weight for Exact {
    fn of(value: &Rational) -> Self {
        Self(value.clone())
    }
    fn plus(&self, other: &Self) -> Self {
        Self(&self.0 + &other.0)
    }
    fn times(&self, other: &Self) -> Self {
        Self(&self.0 * &other.0)
    }
    fn over(&self, other: &Self) -> Self {
        Self(&self.0 / &other.0)
    }
}

struct Sample {
    speeds: Vec<Rational>,
    streams: Vec<(Placement, Rational)>,
}

impl Sample {
    /// Few distinct speeds and works, so that symmetries and ties are common.
    fn new(random: &mut Xoshiro256PlusPlus, servers: usize, placements: Vec<Placement>) -> Self {
        let (top_speed, least_work, top_work) =
            (random.random_range(1..=3), random.random_range(0..=1), random.random_range(1..=3));
        let speeds = (0..servers).map(|_| Rational::new(random.random_range(1..=top_speed), 2)).collect();
        let mut work = |index| Rational::new(random.random_range(least_work.max(i64::from(index == 0))..=top_work), 3);
        Self { speeds, streams: placements.into_iter().enumerate().map(|(index, on)| (on, work(index))).collect() }
    }

    fn assignment(&self) -> Assignment {
        let streams: Vec<_> = self.streams.iter().map(|(placement, work)| (placement, work.clone())).collect();
        Assignment::new(&self.speeds, &streams, &Budget::default()).unwrap()
    }

    fn made_stable(mut self) -> Self {
        let load = tightest_set(&self.assignment().layout).0 * Rational::new(9, 10);
        self.streams.iter_mut().for_each(|(_, work)| *work *= &load);
        self
    }

    /// The same cluster with a stream for each possible draw, and for each of those the stream that it came from.
    fn written_out(&self) -> (Self, Vec<usize>) {
        let (mut streams, mut origins) = (Vec::new(), Vec::new());
        for (origin, (placement, work)) in self.streams.iter().enumerate() {
            let sets: Vec<Vec<usize>> = match placement {
                Placement::On(servers) => vec![servers.clone()],
                Placement::Choices(choices) => subsets(self.speeds.len()).filter(|set| set.len() == *choices).collect(),
            };
            origins.extend(sets.iter().map(|_| origin));
            streams.extend(sets.iter().map(|set| (Placement::On(set.clone()), work / Rational::from(sets.len()))));
        }
        (Self { speeds: self.speeds.clone(), streams }, origins)
    }
}

fn subsets(size: usize) -> impl Iterator<Item = Vec<usize>> {
    (1..1usize << size).map(move |set| (0..size).filter(|member| set >> member & 1 == 1).collect())
}

fn any_sets(random: &mut Xoshiro256PlusPlus, servers: usize, count: usize) -> Vec<Placement> {
    let mut all: Vec<usize> = (0..servers).collect();
    let mut set = |_| {
        all.shuffle(random);
        on(all[..random.random_range(1..=servers.min(4))].to_vec())
    };
    (0..count).map(&mut set).collect()
}

fn on(mut servers: Vec<usize>) -> Placement {
    servers.sort_unstable();
    Placement::On(servers)
}

/// Runs of neighbours under a random numbering of the servers.
fn shuffled_runs(random: &mut Xoshiro256PlusPlus, servers: usize, runs: &[(usize, usize)]) -> Vec<Placement> {
    let mut names: Vec<usize> = (0..servers).collect();
    names.shuffle(random);
    let mut sets: Vec<Placement> = runs
        .iter()
        .map(|&(start, length)| on((start..start + length).map(|place| names[place % servers]).collect()))
        .collect();
    sets.shuffle(random);
    sets
}

/// In the form of a plan's outputs, and none if the work was stopped.
fn outputs(method: &Method) -> Vec<Exact> {
    let Ok(Sums { total, delays, series }) = method.sums::<Exact>(TERMS) else { return Vec::new() };
    let probability = |weight: &Exact| weight.over(&total);
    [probability(&Exact::one())].into_iter().chain(delays).chain(series.iter().map(probability)).collect()
}

fn by_pools(layout: &Layout) -> Vec<Exact> {
    outputs(&Method::Pools(Box::new(Pools::required(layout, &Budget::default()).unwrap())))
}

fn by_class_sets(layout: &Layout) -> Vec<Exact> {
    outputs(&Method::ClassSets(layout.clone()))
}

#[test]
fn the_two_recursions_agree_in_fractions() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let (mut cores, mut spans) = (0, 0);
    for _ in 0..300 {
        let (servers, classes) = (random.random_range(1..=8), random.random_range(1..=6));
        let sets = any_sets(&mut random, servers, classes);
        let layout = Sample::new(&mut random, servers, sets).made_stable().assignment().layout;
        let expected = by_class_sets(&layout);
        assert_eq!(by_pools(&layout), expected, "{layout:?}");
        let plan = Plan::new(&layout, TERMS, &Budget::default()).unwrap();
        assert_eq!(plan.run::<Exact>().unwrap(), expected, "{layout:?}");
        let nesting = Nesting::new(&layout);
        (cores, spans) = (cores + nesting.cores.len(), spans + nesting.spans.len());
    }
    assert!(cores > 50 && spans > 50, "{cores} cores, {spans} spans");
}

#[test]
fn a_cancelled_budget_stops_the_recursions() {
    let sets = vec![on(vec![0, 1]), on(vec![1, 2])];
    let layout = Sample::new(&mut Xoshiro256PlusPlus::seed_from_u64(1), 3, sets).made_stable().assignment().layout;
    let budget = Budget::default();
    let lengths = || budget.watching(|| [by_pools(&layout).len(), by_class_sets(&layout).len()]);
    assert!(lengths().iter().all(|&length| length > TERMS));
    budget.cancel.cancel();
    assert_eq!(lengths(), [0, 0]);
}

#[test]
fn rings_and_lines_are_found_under_any_numbering() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(2);
    for trial in 0..1500 {
        let is_small = trial < 200;
        let (servers, classes) = if is_small { (8, 6) } else { (30, 25) };
        let (servers, classes) = (random.random_range(2..=servers), random.random_range(1..=classes));
        let longest = random.random_range(1..=servers);
        let mut run = |_| {
            let length = random.random_range(1..=longest);
            (random.random_range(0..=if trial % 2 == 0 { servers - length } else { servers - 1 }), length)
        };
        let runs: Vec<_> = (0..classes).map(&mut run).collect();
        let sets = shuffled_runs(&mut random, servers, &runs);
        let layout = Sample::new(&mut random, servers, sets).made_stable().assignment().layout;
        let arcs = Arcs::new(&layout).unwrap_or_else(|| panic!("no order for {layout:?}"));
        if is_small {
            assert_eq!(outputs(&Method::Arcs(arcs)), by_class_sets(&layout), "{layout:?}");
        }
    }
}

#[test]
fn a_ring_that_repeats_is_solved_for_one_period() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(3);
    for (servers, period) in [(7, 1), (8, 2), (9, 3), (8, 4)] {
        let mut names: Vec<usize> = (0..servers).collect();
        names.shuffle(&mut random);
        let stream = |start: usize| {
            (on((start..start + 3).map(|place| names[place % servers]).collect()), Rational::from(1 + start % period))
        };
        let sample = Sample { speeds: vec![Rational::one(); servers], streams: (0..servers).map(stream).collect() };
        let layout = sample.made_stable().assignment().layout;
        let arcs = Arcs::new(&layout).unwrap();
        assert_eq!(arcs.size().pools, (period * (servers - 1) + 1) as f64);
        assert_eq!(outputs(&Method::Arcs(arcs)), by_class_sets(&layout));
    }
}

fn mixture(random: &mut Xoshiro256PlusPlus, servers: usize) -> Sample {
    let (fixed, choices) = (random.random_range(0..=3), random.random_range(1..=servers));
    let mut sets = any_sets(random, servers, fixed);
    sets.push(Placement::Choices(choices));
    let mut sample = Sample::new(random, servers, sets);
    if choices > 1 && random.random_bool(0.3) {
        sample.speeds.push(Rational::zero());
    }
    sample
}

#[test]
fn draws_equal_a_class_for_each_set_of_servers() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(4);
    for _ in 0..80 {
        let servers = random.random_range(1..=4);
        let sample = mixture(&mut random, servers).made_stable();
        let (explicit, origins) = sample.written_out();
        let (drawn, explicit) = (sample.assignment(), explicit.assignment());
        let (found, expected) = (by_pools(&drawn.layout), by_class_sets(&explicit.layout));
        assert_eq!(found[found.len() - TERMS..], expected[expected.len() - TERMS..]);
        for (stream, &slot) in drawn.slots.iter().enumerate() {
            let own = explicit.slots.iter().zip(&origins).filter(|(_, origin)| **origin == stream);
            let delays: Vec<&Rational> = own.map(|(&slot, _)| &expected[1 + explicit.layout.index(slot)].0).collect();
            let mean = delays.iter().copied().sum::<Rational>() / Rational::from(delays.len());
            assert_eq!(found[1 + drawn.layout.index(slot)].0, mean, "{:?}", drawn.layout);
        }
    }
}

#[test]
fn minimum_cuts_find_the_tightest_of_all_sets() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(5);
    for trial in 0..400 {
        let servers = random.random_range(1..=7);
        let sets = any_sets(&mut random, servers, 1 + trial % 7);
        let sample =
            if trial % 2 == 0 { mixture(&mut random, servers) } else { Sample::new(&mut random, servers, sets) };
        let (explicit, _) = sample.written_out();
        let ratio = |set: Vec<usize>| {
            let is_confined =
                |on: &Placement| matches!(on, Placement::On(own) if own.iter().all(|server| set.contains(server)));
            let work: Rational = explicit.streams.iter().filter(|(on, _)| is_confined(on)).map(|(_, work)| work).sum();
            work.is_positive().then(|| set.iter().map(|&server| &sample.speeds[server]).sum::<Rational>() / work)
        };
        let layout = sample.assignment().layout;
        assert_eq!(Some(tightest_set(&layout).0), subsets(sample.speeds.len()).filter_map(ratio).min(), "{layout:?}");
    }
}
