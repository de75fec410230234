//! A chain that is stopped when it enters one of several sets of states: where it ends, and how soon.

use super::generator::{Generator, breadth_first, breadth_first_outside};
use super::stationary::Stationary;
use crate::error::Result;
use crate::number::{Number, Rational, Scalar};

/// The states that a chain may start in, each once and with a positive probability.
pub(crate) type Start = [(usize, Rational)];

/// The states that can be visited before the end come first. Each set of ends follows as one state, a sink.
pub(crate) struct Absorbing {
    pub(super) generator: Generator,
    pub(super) start: Vec<(usize, Rational)>,
    pub(super) live: usize,
}

pub(crate) struct Ends {
    /// The probability of ending in each sink.
    pub shares: Vec<Number>,
    pub mean_time: Number,
}

impl Generator {
    /// `sink_of` gives the set of each state that is an end. Every other state must lead to one.
    pub fn absorbing(&self, start: &Start, sink_of: &[Option<usize>], sinks: usize) -> Absorbing {
        let moving = start.iter().map(|(state, _)| *state).filter(|&state| sink_of[state].is_none()).collect();
        let states = breadth_first_outside(&self.outgoing, moving, sink_of.iter().map(Option::is_some).collect());
        let live = states.len();
        let mut nodes: Vec<usize> = sink_of.iter().map(|sink| live + sink.unwrap_or(0)).collect();
        states.iter().enumerate().for_each(|(node, &state)| nodes[state] = node);
        let generator = Self::by_rows(live + sinks, |node, row| {
            let moves = states.get(node).into_iter().flat_map(|&state| self.moves(state));
            moves.for_each(|(to, rate)| row.add(nodes[to], rate));
        });
        let mut shares = vec![Rational::zero(); live + sinks];
        start.iter().for_each(|(state, share)| shares[nodes[*state]] += share);
        let start = shares.into_iter().enumerate().filter(|(_, share)| share.is_positive()).collect();
        Absorbing { generator, start, live }
    }

    /// The chain that is stopped in `target`, which is sink 0, or in sink 1 as soon as it cannot get there.
    pub fn until(&self, start: &Start, target: &[usize]) -> Absorbing {
        let mut sink_of = vec![Some(1); self.states()];
        let leading_there = breadth_first(&self.outgoing.to_other_storage(), target.iter().copied());
        leading_there.into_iter().for_each(|state| sink_of[state] = None);
        target.iter().for_each(|&state| sink_of[state] = Some(0));
        self.absorbing(start, &sink_of, 2)
    }
}

impl Absorbing {
    /// Whether each sink can be reached.
    pub fn reached(&self) -> Vec<bool> {
        let mut reached = vec![false; self.generator.states()];
        let starts = self.start.iter().map(|(state, _)| *state);
        breadth_first(&self.generator.outgoing, starts).into_iter().for_each(|state| reached[state] = true);
        reached.split_off(self.live)
    }

    /// Sends every sink back to the start at one rate. The sinks then share their time in the odds of ending there,
    /// and the other states' time is that of the passage. So the answers are quotients of stationary probabilities,
    /// and nothing is subtracted.
    pub fn ends(&self, stationary: &dyn Fn(&Generator) -> Result<Stationary>) -> Result<Ends> {
        let (live, hub) = (self.live, self.generator.states());
        let (moving, ended) = self.start.split_at(self.start.partition_point(|(state, _)| *state < live));
        let mut shares = vec![Number::zero(); hub - live];
        ended.iter().for_each(|(state, share)| shares[state - live] = share.into());
        let Some(back) = self.generator.rates.first() else { return Ok(Ends { shares, mean_time: Number::zero() }) };
        let cycle = stationary(&Generator::by_rows(hub + 1, |state, row| match state {
            _ if state < live => self.generator.moves(state).for_each(|(to, rate)| row.add(to, rate)),
            _ if state < hub => row.add(hub, back),
            _ => moving.iter().for_each(|(to, share)| row.add(*to, &(share * back))),
        }))?;
        let moving: Rational = moving.iter().map(|(_, share)| share).sum();
        let per_passage = Number::exact(moving) / cycle.mean(|state| f64::from((live..hub).contains(&state)));
        let is_certain = self.reached().into_iter().filter(|&reached| reached).count() == 1;
        for (sink, share) in shares.iter_mut().enumerate() {
            *share += cycle.probability(live + sink) * &per_passage;
            if is_certain && !share.is_zero() {
                *share = Number::one();
            }
        }
        Ok(Ends { shares, mean_time: cycle.mean(|state| f64::from(state < live)) * per_passage / Number::from(back) })
    }
}
