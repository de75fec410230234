//! The ordered queue with every job listed (Bonald and Comte 2017, Section 2 and Algorithm 1).
//!
//! Each server works on the first job that it may serve. A job that is interrupted, or comes back, joins the end.

use super::means::{Means, Solver};
use super::streams::{Servers, Streams};
use crate::budget::Budget;
use crate::error::Result;
use crate::markov::{Generator, Moves, explore};
use crate::number::{Number, Rational, Scalar};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Job {
    pub stream: u16,
    /// Without interruptions a phase is drawn only when service begins, which saves states.
    pub phase: Option<u16>,
}

/// The jobs, from the head of the queue.
pub(super) type Queue = Vec<Job>;

pub(super) fn chain(streams: &Streams, cut: usize, budget: &Budget) -> Result<(Vec<Queue>, Generator)> {
    explore(Queue::new(), budget, |queue: &Queue, moves| {
        if queue.len() < cut {
            for (index, stream) in streams.numbered() {
                join(streams, queue, index, &stream.arrival_rate, moves);
            }
        }
        for (place, servers) in servers_of_each(streams, queue).enumerate().filter(|(_, servers)| *servers != 0) {
            serve(streams, queue, place, &streams.speed(servers), moves);
        }
    })
}

/// For each job, the servers that work on it.
pub(super) fn servers_of_each(streams: &Streams, queue: &[Job]) -> impl Iterator<Item = Servers> {
    queue.iter().scan(0, |taken: &mut Servers, job| {
        let own = streams.get(job.stream).servers & !*taken;
        *taken |= own;
        Some(own)
    })
}

fn serve(streams: &Streams, queue: &[Job], place: usize, speed: &Rational, moves: &mut Moves<Queue>) {
    let job = queue[place];
    let (stream, Some(phase)) = (streams.get(job.stream), job.phase.map(usize::from)) else { return };
    for (next, rate) in &stream.size.moves[phase] {
        let mut moved = queue.to_vec();
        moved[place].phase = Some(*next as u16);
        moves.add(moved, &(rate * speed));
    }
    let others = [&queue[..place], &queue[place + 1..]].concat();
    moves.add([&others[..], &[job]].concat(), &(&streams.hazard * speed));
    let completion = &stream.size.exit[phase] * speed;
    for (next, prob) in &stream.returns {
        join(streams, &others, *next, &(&completion * prob), moves);
    }
    draw_phases(streams, others, &(completion * &stream.leaving), moves);
}

fn join(streams: &Streams, queue: &[Job], stream: u16, rate: &Rational, moves: &mut Moves<Queue>) {
    draw_phases(streams, [queue, &[Job { stream, phase: None }]].concat(), rate, moves);
}

/// Adds a move to `queue`, split over the first phases of the jobs that now need one.
fn draw_phases(streams: &Streams, queue: Queue, rate: &Rational, moves: &mut Moves<Queue>) {
    let is_interrupted = streams.hazard.is_positive();
    let needs_phase = |(job, servers): (&Job, Servers)| job.phase.is_none() && (is_interrupted || servers != 0);
    let first_in_need = queue.iter().zip(servers_of_each(streams, &queue)).position(needs_phase);
    let Some(place) = first_in_need.filter(|_| rate.is_positive()) else { return moves.add(queue, rate) };
    for (phase, prob) in &streams.get(queue[place].stream).starts {
        let mut started = queue.clone();
        started[place].phase = Some(*phase);
        draw_phases(streams, started, &(rate * prob), moves);
    }
}

/// How many kinds of job may wait behind those that hold the servers `taken`.
pub(super) fn waiting_kinds(streams: &Streams, taken: Servers) -> usize {
    let is_interrupted = streams.hazard.is_positive();
    streams.within(taken).map(|(_, stream)| if is_interrupted { stream.size.order() } else { 1 }).sum()
}

pub(super) fn means(streams: &Streams, cut: usize, levels: usize, budget: &Budget, solver: Solver) -> Result<Means> {
    let (queues, generator) = chain(streams, cut, budget)?;
    let stationary = solver(&generator)?;
    let by_class = |is_served: bool| -> Vec<Number> {
        let count = |class: usize, queue: &Queue| {
            let counts = |(job, servers): &(&Job, Servers)| {
                streams.get(job.stream).class == class && (*servers != 0) == is_served
            };
            queue.iter().zip(servers_of_each(streams, queue)).filter(counts).count() as f64
        };
        (0..streams.classes).map(|class| stationary.mean(|state| count(class, &queues[state]))).collect()
    };
    let level = |jobs: usize| stationary.mean(|state| f64::from(queues[state].len() == jobs));
    Ok(Means {
        served: by_class(true),
        waiting: by_class(false),
        levels: (0..levels).map(level).collect(),
        at_cut: level(cut),
        states: queues.len(),
    })
}
