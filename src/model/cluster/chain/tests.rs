//! The theorems of Bonald and Comte (2017), on chains that are built from the rules of service alone.
//!
//! Losing the arrivals at a cut keeps both the product form and insensitivity, so these hold in fractions.

use std::collections::BTreeMap;

use super::means::Means;
use super::streams::Streams;
use super::{grouped, listed, whittle};
use crate::budget::Budget;
use crate::markov::{Aim, Generator};
use crate::model::Context;
use crate::model::cluster::demand::Demand;
use crate::number::{Number, Rational, Scalar};
use crate::solution::Options;
use crate::spec::Model;
use crate::spec::system::System;

const SPEEDS: [i32; 4] = [2, 1, 3, 1];
const ON: [&[usize]; 3] = [&[1, 3], &[2, 3], &[1, 2, 4]];
const EXP: &str = "{ dist = 'exp', mean = 2 }";
const HYPEREXP: &str = "{ dist = 'hyperexp', probs = ['1/6', '5/6'], means = [10, 0.4] }";
const ERLANG: &str = "{ dist = 'erlang', phases = 2, mean = 2 }";
const ROUTING: &str = "routing = [[0.25, 0.25, 0], [0, 0, 0.5], [0.1, 0, 0]]";

fn model(size: &str, rest: &str) -> Model {
    let [a, b, c] = ON;
    let classes = format!("[{{ prob = 0.5, on = {a:?} }}, {{ prob = 0.3, on = {b:?} }}, {{ prob = 0.2, on = {c:?} }}]");
    Model::parse(&format!(
        "model = 'cluster'\nspeeds = {SPEEDS:?}\nload = 0.5\nsize = {size}\nclass = {classes}\n{rest}"
    ))
    .unwrap()
}

fn streams(model: &Model) -> Streams {
    let System::Cluster(cluster) = &model.system else { unreachable!() };
    let options = Options::new();
    let context = Context::new(model, &options).unwrap();
    Streams::new(cluster, &Demand::new(cluster, &context).unwrap(), &context).unwrap()
}

fn fraction(number: Option<&Number>) -> Rational {
    number.unwrap().fraction().unwrap().clone()
}

/// Each state's probability over that of the empty state.
fn weights(generator: &Generator) -> Vec<Rational> {
    let stationary = generator.stationary_fractions(&Budget::default()).unwrap();
    (0..generator.states())
        .map(|state| fraction(Some(&(stationary.probability(state) / stationary.probability(0)))))
        .collect()
}

/// μ of the paper: the speed of the servers that these jobs may use.
fn pooled_speed(jobs: &[listed::Job]) -> Rational {
    let is_used = |server: &usize| jobs.iter().any(|job| ON[usize::from(job.stream)].contains(server));
    (1..=SPEEDS.len()).filter(is_used).map(|server| Rational::from(SPEEDS[server - 1])).sum()
}

#[test]
fn the_ordered_queue_has_the_product_form_and_aggregates_to_balanced_fairness() {
    for (policy, routing) in [("'fcfs'", ""), ("'fcfs'", ROUTING), ("'interrupt'\ninterruptions = 3", ROUTING)] {
        let ordered = model(EXP, &format!("policy = {policy}\n{routing}"));
        let (queues, generator) = listed::chain(&streams(&ordered), 4, &Budget::default()).unwrap();
        assert_eq!(queues.len(), 1 + 3 + 9 + 27 + 81);
        let balanced = model(EXP, routing);
        let means = balanced.solve().unwrap();
        let work = |class| fraction(means.get(&format!("classes.{class}.metrics.arrival_rate"))) * Rational::from(2);

        // By the jobs of each class: the weight, and the weighted rate of service of each class.
        let mut aggregates: BTreeMap<Vec<usize>, (Rational, Vec<Rational>)> = BTreeMap::new();
        for (queue, weight) in queues.iter().zip(weights(&generator)) {
            let factors = (0..queue.len()).map(|last| work(queue[last].stream) / pooled_speed(&queue[..=last]));
            assert_eq!(weight, factors.fold(Rational::one(), |product, factor| product * factor), "equation 1");
            let jobs = (0..3).map(|class| queue.iter().filter(|job| job.stream == class).count()).collect();
            let (sum, rates) = aggregates.entry(jobs).or_insert((Rational::zero(), vec![Rational::zero(); 3]));
            for (place, job) in queue.iter().enumerate() {
                let speed = pooled_speed(&queue[..=place]) - pooled_speed(&queue[..place]);
                rates[usize::from(job.stream)] += speed * &weight;
            }
            *sum += weight;
        }
        for (jobs, (weight, rates)) in aggregates {
            let solution = balanced.solve_with(&Options::new().exact(true).state(jobs)).unwrap();
            let at = |path: &str| fraction(solution.get(path));
            assert_eq!(at("states.0.probability") / at("metrics.prob_empty"), weight, "equation 3");
            for (class, rate) in rates.iter().enumerate() {
                assert_eq!(at(&format!("states.0.rates.{class}")), rate / &weight, "equation 8");
            }
        }
    }
}

#[test]
fn the_ordered_queue_is_sensitive_to_the_size_law() {
    let of_empty = |size| {
        let (_, generator) = listed::chain(&streams(&model(size, "policy = 'fcfs'")), 2, &Budget::default()).unwrap();
        weights(&generator).iter().sum::<Rational>()
    };
    assert_ne!(of_empty(HYPEREXP), of_empty(EXP));
}

#[test]
fn balanced_fairness_gives_phase_type_sizes_the_distribution_of_exponential_ones() {
    let distribution = |size, routing| {
        let (tallies, generator) = whittle::chain(&streams(&model(size, routing)), 3, &Budget::default()).unwrap();
        let mut by_jobs = BTreeMap::new();
        for (tally, weight) in tallies.iter().zip(weights(&generator)) {
            let mut jobs = [0; 3];
            tally.iter().for_each(|&((class, _), count)| jobs[usize::from(class)] += count);
            *by_jobs.entry(jobs).or_insert_with(Rational::zero) += weight;
        }
        by_jobs
    };
    for routing in ["", ROUTING] {
        assert_eq!(distribution(EXP, routing).len(), 20);
        assert_eq!(distribution(HYPEREXP, routing), distribution(EXP, routing));
        assert_eq!(distribution(ERLANG, routing), distribution(EXP, routing));
    }
}

#[test]
fn a_deep_chain_with_phase_type_sizes_has_the_means_of_the_recursion() {
    let text = format!(
        "model = 'cluster'\nspeeds = [1, 2, 1]\nload = 0.1\nclass = [{{ on = [1, 3], size = {HYPEREXP} }}, \
         {{ on = [2, 3], size = {{ dist = 'erlang', phases = 2, mean = 3 }} }}]"
    );
    let (model, budget) = (Model::parse(&text).unwrap(), Budget::default());
    let (tallies, generator) = whittle::chain(&streams(&model), 14, &budget).unwrap();
    let (stationary, solution) = (generator.stationary(Aim::Means(-13.0), &budget).unwrap(), model.solve().unwrap());
    for class in 0..2 {
        let jobs = |at: usize| tallies[at].iter().filter(|run| run.0.0 == class).map(|run| run.1 as f64).sum();
        let expected = solution.get(&format!("classes.{class}.metrics.mean_number")).unwrap().value();
        approx::assert_relative_eq!(stationary.mean(jobs).value(), expected, max_relative = 1e-11);
    }
}

#[test]
fn counting_the_waiting_jobs_changes_no_mean() {
    let drawn = "model = 'cluster'\npolicy = 'fcfs'\nspeeds = [1, 2, 0, 1]\nload = 0.3\n\
                 class = [{ choices = 2, size = { dist = 'exp', mean = 1 } }, { on = [2], size = { dist = 'exp', mean = 0.5 } }]";
    let budget = Budget::default();
    for (model, cut) in [(model(HYPEREXP, "policy = 'fcfs'"), 5), (Model::parse(drawn).unwrap(), 4)] {
        let [short, long] = [grouped::means, listed::means].map(|means| {
            let Means { served, waiting, levels, .. } =
                means(&streams(&model), cut, cut + 1, Aim::EachState(-16.0), &budget).unwrap();
            [served, waiting, levels].concat()
        });
        assert_eq!(short.len(), long.len());
        for (short, long) in short.iter().zip(&long) {
            approx::assert_relative_eq!(short.value(), long.value(), max_relative = 1e-14, epsilon = 0.0);
        }
    }
}
