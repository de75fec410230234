//! Load 0. Times are their limits in light traffic: those of a job that is alone.

use super::chain::Chain;
use super::solver::{self, Rates};
use crate::dist::{Origin, PhaseType};
use crate::error::Result;
use crate::model::Context;
use crate::number::{Number, Rational, Scalar};
use crate::solution::{Field, Metric, Owner, Request, Solution};

pub(super) fn solve(solution: &mut Solution, chain: &Chain, context: &Context) -> Result<()> {
    solution.set_method("light-traffic");
    let times = weighted_times(chain);
    let set_means = |solution: &mut Solution, owner: Owner, response: Rational| {
        solution.set(owner.path(Metric::MeanResponse), chain.phases.number(Number::exact(response)));
        for metric in [Metric::MeanNumber, Metric::MeanWait, Metric::MeanQueueTime] {
            solution.set(owner.path(metric), Number::zero());
        }
    };
    set_means(solution, Owner::All, times.iter().sum());
    solution.set(Metric::ProbEmpty, Number::one());
    solution.set(Metric::ProbQueue, Number::zero());
    solution.set(Metric::Utilization, Number::zero());
    for class in chain.queue.reported_classes() {
        set_means(solution, Owner::Class(class), &times[class] / &chain.queue.classes[class].prob);
    }
    for jobs in 0..Request::Distribution.count(context.options) {
        solution.set(Field::Distribution(jobs), Number::exact(usize::from(jobs == 0)));
    }
    solver::solve_times_alone(solution, chain, context)
}

/// For each class, its probability times its mean time alone.
fn weighted_times(chain: &Chain) -> Vec<Rational> {
    let (space, rates) = (&chain.space, Rates::<Rational>::new(chain, &Rational::one()));
    let fronts: Vec<usize> = space.fronts_at(1).collect();
    let phase_of = |front: u32| fronts.partition_point(|&other| other < front as usize);
    let moves =
        |&front: &usize| space.moves[front].iter().map(|edge| (phase_of(edge.to), rates.of(edge).clone())).collect();
    let stay = PhaseType {
        initial: vec![Rational::zero(); fronts.len()],
        moves: fronts.iter().map(moves).collect(),
        exit: fronts.iter().map(|&front| rates.total(&space.departures[front])).collect(),
        origin: Origin::Written,
    };
    let remaining = stay.remaining_means();
    let mut times = vec![Rational::zero(); chain.queue.classes.len()];
    for edge in &space.admissions[space.full()] {
        times[space.tallies[edge.to as usize][0].class as usize] += rates.of(edge) * &remaining[phase_of(edge.to)];
    }
    times
}
