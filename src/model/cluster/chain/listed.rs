//! The ordered queue with every job listed (Bonald and Comte 2017, Section 2 and Algorithm 1).
//!
//! Each server works on the first job that it may serve. A job that is interrupted, or comes back, joins the end.

use super::means::Means;
use super::streams::{Servers, Stream, Streams};
use crate::budget::Budget;
use crate::error::Result;
use crate::markov::{Aim, Generator, explore};
use crate::number::{Number, Rational, Scalar};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Job {
    pub stream: u16,
    /// Without interruptions a phase is drawn only when service begins, which saves states.
    pub phase: Option<u16>,
}

/// The jobs, from the head of the queue.
pub(super) type Queue = Vec<Job>;

/// Receives a move and its rate, which is not zero.
pub(super) type Add<'a, S> = dyn FnMut(Queue, S) + 'a;

/// The moves of the queue, with rates in any scalar.
pub(super) struct Rules<'a, S> {
    pub streams: &'a Streams,
    hazard: S,
    speeds: Vec<S>,
    rates: Vec<Rates<S>>,
}

/// The fields of a stream.
struct Rates<S> {
    arrival: S,
    starts: Vec<(u16, S)>,
    moves: Vec<Vec<(usize, S)>>,
    exit: Vec<S>,
    returns: Vec<(u16, S)>,
    leaving: S,
}

fn converted<S: Scalar, K: Copy>(pairs: &[(K, Rational)]) -> Vec<(K, S)> {
    pairs.iter().map(|(key, value)| (*key, S::from_rational(value))).collect()
}

impl<'a, S: Scalar> Rules<'a, S> {
    /// The rates of arrival are multiplied by `traffic`.
    pub fn new(streams: &'a Streams, traffic: &Rational) -> Self {
        let rates = |stream: &Stream| Rates {
            arrival: S::from_rational(&(&stream.arrival_rate * traffic)),
            starts: converted(&stream.starts),
            moves: stream.size.moves.iter().map(|moves| converted(moves)).collect(),
            exit: stream.size.exit.iter().map(S::from_rational).collect(),
            returns: converted(&stream.returns),
            leaving: S::from_rational(&stream.leaving),
        };
        let (hazard, speeds) = (S::from_rational(&streams.hazard), streams.speeds.iter().map(S::from_rational));
        Self { streams, hazard, speeds: speeds.collect(), rates: streams.list.iter().map(rates).collect() }
    }

    pub fn arrival_rate(&self) -> S {
        self.rates.iter().map(|rates| &rates.arrival).sum()
    }

    pub fn arrivals(&self, queue: &[Job], add: &mut Add<S>) {
        for (stream, rates) in (0..).zip(&self.rates) {
            self.draw_phases([queue, &[Job { stream, phase: None }]].concat(), rates.arrival.clone(), add);
        }
    }

    pub fn services(&self, queue: &[Job], add: &mut Add<S>) {
        for (place, servers) in servers_of_each(self.streams, queue).enumerate().filter(|(_, servers)| *servers != 0) {
            let speeds = self.speeds.iter().enumerate().filter(|(bit, _)| servers >> bit & 1 == 1);
            self.serve(queue, place, &speeds.map(|(_, speed)| speed).sum(), add);
        }
    }

    fn serve(&self, queue: &[Job], place: usize, speed: &S, add: &mut Add<S>) {
        let job = queue[place];
        let (rates, Some(phase)) = (&self.rates[usize::from(job.stream)], job.phase.map(usize::from)) else { return };
        for (next, rate) in rates.moves[phase].iter().filter(|(_, rate)| !rate.is_zero()) {
            let mut moved = queue.to_vec();
            moved[place].phase = Some(*next as u16);
            add(moved, rate.clone() * speed);
        }
        let (ahead, behind) = (&queue[..place], &queue[place + 1..]);
        if self.hazard.is_positive() {
            add([ahead, behind, &[job]].concat(), self.hazard.clone() * speed);
        }
        let completion = rates.exit[phase].clone() * speed;
        for &(stream, ref prob) in &rates.returns {
            self.draw_phases([ahead, behind, &[Job { stream, phase: None }]].concat(), completion.clone() * prob, add);
        }
        self.draw_phases([ahead, behind].concat(), completion * &rates.leaving, add);
    }

    /// Adds a move to `queue`, split over the first phases of the jobs that now need one.
    fn draw_phases(&self, queue: Queue, rate: S, add: &mut Add<S>) {
        if rate.is_zero() {
            return;
        }
        let needs_phase = |(job, servers): (&Job, Servers)| job.phase.is_none() && self.streams.has_phase(servers);
        let first_in_need = queue.iter().zip(servers_of_each(self.streams, &queue)).position(needs_phase);
        let Some(place) = first_in_need else { return add(queue, rate) };
        for (phase, prob) in &self.rates[usize::from(queue[place].stream)].starts {
            let mut started = queue.clone();
            started[place].phase = Some(*phase);
            self.draw_phases(started, rate.clone() * prob, add);
        }
    }
}

pub(super) fn chain(streams: &Streams, cut: usize, budget: &Budget) -> Result<(Vec<Queue>, Generator)> {
    let rules = Rules::<Rational>::new(streams, &Rational::one());
    explore(Queue::new(), budget, |queue: &Queue, moves| {
        let add = &mut |next, rate| moves.add(next, &rate);
        if queue.len() < cut {
            rules.arrivals(queue, add);
        }
        rules.services(queue, add);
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

pub(super) fn means(streams: &Streams, cut: usize, levels: usize, aim: Aim, budget: &Budget) -> Result<Means> {
    let (queues, generator) = chain(streams, cut, budget)?;
    let stationary = generator.stationary(aim, budget)?;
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
