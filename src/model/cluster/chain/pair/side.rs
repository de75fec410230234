//! The queues whose head has one set of servers, and the laws of their two jobs.

use std::collections::BTreeSet;

use itertools::Itertools;

use crate::markov::Matrix;
use crate::model::cluster::chain::streams::{Servers, Stream, Streams};
use crate::number::{Rational, Scalar};

/// A stream, and a phase of it unless the job has no server yet.
pub(super) type Phase = (u16, Option<u16>);

pub(super) struct Side<'a> {
    streams: &'a Streams,
    pub servers: Servers,
    /// Whether the head holds every server. Then no job is passed over, and the second job is just the next in line.
    pub is_full: bool,
    pub heads: Vec<Phase>,
    pub seconds: Vec<Phase>,
    /// Those of the head come first.
    pub clocks: Vec<Clock>,
}

/// It runs while the head, or else the second job, is of this stream.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Clock {
    pub stream: usize,
    pub is_head: bool,
}

/// The phases of the head or of the second job, at its speed.
pub(super) struct Job<S> {
    /// The probability that an arrival is such a job and starts in each phase.
    pub starts: Vec<S>,
    pub generator: Matrix<S>,
    pub exit: Vec<S>,
}

/// The servers of each side.
pub(super) fn head_sets(streams: &Streams) -> BTreeSet<Servers> {
    streams.list.iter().map(|stream| stream.servers).collect()
}

impl<'a> Side<'a> {
    pub fn new(streams: &'a Streams, servers: Servers) -> Self {
        let is_full = servers == streams.all_servers();
        let (mut heads, mut seconds) = (Vec::new(), Vec::new());
        for (index, stream) in streams.numbered() {
            let phases = (0..stream.size.order() as u16).map(|phase| (index, Some(phase)));
            if stream.servers == servers { &mut heads } else { &mut seconds }.extend(phases);
        }
        if is_full {
            seconds = streams.numbered().map(|(index, _)| (index, None)).collect();
        }
        let clock = |is_head| move |&(stream, _): &Phase| Clock { stream: stream.into(), is_head };
        let clocks = heads.iter().map(clock(true)).chain(seconds.iter().map(clock(false))).dedup().collect();
        Self { streams, servers, is_full, heads, seconds, clocks }
    }

    /// The place among `heads`.
    pub fn head(&self, stream: u16, phase: u16) -> usize {
        self.heads.partition_point(|&head| head < (stream, Some(phase)))
    }

    /// The phases of a second job that becomes the head, with their probabilities.
    pub fn phases_as_head<S: Scalar>(&self, stream: u16, phase: Option<u16>) -> Vec<(u16, S)> {
        let starts = self.streams.get(stream).starts.iter().map(|(phase, prob)| (*phase, S::from_rational(prob)));
        phase.map_or_else(|| starts.collect(), |phase| vec![(phase, S::one())])
    }

    /// Times are kept for each node and clock, and last for the clocks of a head without a second job.
    pub fn clock(&self, column: usize, nodes: usize) -> (Option<usize>, Clock) {
        (Some(column / self.clocks.len()).filter(|&node| node < nodes), self.clocks[column % self.clocks.len()])
    }

    pub fn arrival_rate(&self) -> Rational {
        self.streams.arrival_rate(self.streams.all_servers())
    }

    /// For each stream, its share in the arrivals of those that have just these `servers`, or else of all.
    pub fn shares(&self, servers: Option<Servers>) -> Vec<Rational> {
        let counts = |stream: &Stream| servers.is_none_or(|servers| servers == stream.servers);
        let rate = |stream: &Stream| if counts(stream) { stream.arrival_rate.clone() } else { Rational::zero() };
        let total: Rational = self.streams.list.iter().map(rate).sum();
        self.streams.list.iter().map(|stream| rate(stream) / &total).collect()
    }

    /// The head and the second job, with every rate multiplied by `factor`.
    pub fn jobs<S: Scalar>(&self, factor: &S) -> [Job<S>; 2] {
        let rest = self.streams.all_servers() & !self.servers;
        [(&self.heads, self.servers), (&self.seconds, rest)]
            .map(|(phases, servers)| self.job(phases, &(S::from_rational(&self.streams.speed(servers)) * factor)))
    }

    fn job<S: Scalar>(&self, phases: &[Phase], speed: &S) -> Job<S> {
        let (order, total) = (phases.len(), self.arrival_rate());
        let mut job = Job { starts: Vec::new(), generator: Matrix::zeros(order, order), exit: vec![S::zero(); order] };
        for (at, &(stream, phase)) in phases.iter().enumerate() {
            let stream = self.streams.get(stream);
            job.starts.push(S::from_rational(&(&stream.arrival_rate / &total)));
            let Some(phase) = phase.map(usize::from) else { continue };
            job.starts[at] *= S::from_rational(&stream.size.initial[phase]);
            job.exit[at] = S::from_rational(&stream.size.exit[phase]) * speed;
            job.generator[(at, at)] = -S::from_rational(&stream.size.rate_out(phase)) * speed;
            for (next, rate) in &stream.size.moves[phase] {
                job.generator[(at, at - phase + next)] += S::from_rational(rate) * speed;
            }
        }
        job
    }
}
