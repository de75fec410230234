//! Streams of arrivals, Poisson, Markovian or with independent gaps, merged into one.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::random::{Choice, LAW_BITS, Phase, Rng, Sampler, exponential};
use crate::error::Result;
use crate::number::{Rational, Scalar};
use crate::spec::{ArrivalProcess, Traffic};

/// The clock of merged streams restarts at this many arrivals, so that gaps keep their digits.
const ARRIVALS_PER_EPOCH: u32 = 1 << 22;

/// `copies` independent streams that are alike.
pub(super) struct Stream {
    pub mean_gap: f64,
    pub class: Choice,
    pub rhythm: Rhythm,
    pub copies: usize,
}

/// How gaps of mean 1 follow one another.
pub(super) enum Rhythm {
    Poisson,
    Modulated(Modulation),
    Independent { gaps: Sampler, scv: f64 },
}

impl Rhythm {
    /// Gaps are drawn from their law, and never from the process that the solvers make of it.
    pub fn of(traffic: &Traffic) -> Result<Self> {
        Ok(match (&traffic.gaps, &traffic.process) {
            (Some(law), _) => {
                let mean = law.mean(LAW_BITS);
                let scv = (law.moment(2, LAW_BITS) / mean.powi(2)).value() - 1.0;
                Self::Independent { gaps: Sampler::new(law, &(Rational::one() / mean.middle()))?, scv }
            }
            (_, Some(process)) => Self::Modulated(Modulation::new(process)?),
            _ => Self::Poisson,
        })
    }
}

/// An arrival process of rate 1. A move to phase j with an arrival has the target `phases + j`.
pub(super) struct Modulation {
    first: Choice,
    phases: Vec<Phase>,
    /// The mean number of arrivals between visits to the phase that is entered least often.
    pub longest_cycle: f64,
}

impl Modulation {
    pub fn new(process: &ArrivalProcess) -> Result<Self> {
        let order = process.stationary.len();
        let (mut phases, mut longest_cycle) = (Vec::new(), 0.0f64);
        for phase in 0..order {
            let moves = || process.silent[phase].iter().chain(&process.arriving[phase]).cloned().enumerate();
            let leaving: Rational = moves().filter(|(target, _)| target % order != phase).map(|(_, rate)| rate).sum();
            longest_cycle = longest_cycle.max(1.0 / (leaving * &process.stationary[phase]).to_f64());
            phases.push(Phase::new(moves(), &Rational::one())?);
        }
        Ok(Self { first: Choice::of(&process.stationary)?, phases, longest_cycle })
    }

    fn gap(&self, phase: &mut usize, rng: &mut Rng) -> f64 {
        let mut gap = 0.0;
        loop {
            let (stay, target) = self.phases[*phase].stay(rng);
            gap += stay;
            *phase = target % self.phases.len();
            if target >= self.phases.len() {
                return gap;
            }
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Arrival {
    /// The time since the arrival before.
    pub gap: f64,
    pub class: usize,
    /// Which copy of its stream it came from, if the stream has several.
    pub copy: Option<u32>,
}

#[derive(Clone)]
struct Feed<'a> {
    stream: &'a Stream,
    copy: Option<u32>,
    phase: usize,
}

impl Feed<'_> {
    #[inline]
    fn gap(&mut self, rng: &mut Rng) -> f64 {
        self.stream.mean_gap
            * match &self.stream.rhythm {
                Rhythm::Poisson => exponential(rng),
                Rhythm::Modulated(modulation) => modulation.gap(&mut self.phase, rng),
                Rhythm::Independent { gaps, .. } => gaps.draw(rng),
            }
    }
}

#[derive(Clone)]
pub(super) struct Source<'a> {
    feeds: Vec<Feed<'a>>,
    /// Each feed's next time, if there are several. The bits of a positive double order as it does.
    due: BinaryHeap<Reverse<(u64, usize)>>,
    clock: f64,
    arrivals_in_epoch: u32,
}

impl<'a> Source<'a> {
    pub fn new(streams: &'a [Stream], rng: &mut Rng) -> Self {
        let mut feeds = Vec::new();
        for stream in streams {
            for copy in 0..stream.copies as u32 {
                let phase =
                    if let Rhythm::Modulated(modulation) = &stream.rhythm { modulation.first.draw(rng) } else { 0 };
                feeds.push(Feed { stream, copy: (stream.copies > 1).then_some(copy), phase });
            }
        }
        let mut due = BinaryHeap::new();
        if feeds.len() > 1 {
            due.extend(feeds.iter_mut().enumerate().map(|(index, feed)| Reverse((feed.gap(rng).to_bits(), index))));
        }
        Self { feeds, due, clock: 0.0, arrivals_in_epoch: 0 }
    }

    #[inline(always)]
    pub fn next(&mut self, rng: &mut Rng) -> Arrival {
        let (gap, index) = if self.due.is_empty() { (self.feeds[0].gap(rng), 0) } else { self.earliest(rng) };
        let feed = &self.feeds[index];
        Arrival { gap, class: feed.stream.class.draw(rng), copy: feed.copy }
    }

    fn earliest(&mut self, rng: &mut Rng) -> (f64, usize) {
        self.arrivals_in_epoch += 1;
        if self.arrivals_in_epoch == ARRIVALS_PER_EPOCH {
            let shifted = |Reverse((time, index))| Reverse(((f64::from_bits(time) - self.clock).to_bits(), index));
            self.due = self.due.iter().copied().map(shifted).collect();
            (self.clock, self.arrivals_in_epoch) = (0.0, 0);
        }
        let mut first = self.due.peek_mut().expect("several feeds are due");
        let (time, index) = (f64::from_bits(first.0.0), first.0.1);
        first.0.0 = (time + self.feeds[index].gap(rng)).to_bits();
        (time - std::mem::replace(&mut self.clock, time), index)
    }
}
