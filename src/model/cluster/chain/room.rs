//! How many states each cut of the ordered queue has, and so how deep a cut can be solved.

use std::collections::BTreeMap;

use super::streams::{Servers, Stream, Streams};
use crate::budget::describe_count;
use crate::error::Error;
use crate::model::Context;

/// The most work for one cut, in seconds of a typical core, without and with `--digits`.
const MAX_SECONDS: f64 = 25.0;
const MAX_SECONDS_FOR_DIGITS: f64 = 400.0;
/// A cut that takes longer is solved only if the cheaper ones show that it can lead to an answer.
const CHEAP_SECONDS: f64 = 0.1;
/// To list the states and iterate on them. The solver checks for itself whether it has room to eliminate.
const BYTES_PER_STATE: f64 = 700.0;
/// With fewer right digits in its worst number, a chain does no better than a simulation.
pub(super) const LEAST_DIGITS: usize = 3;

pub(super) struct Room {
    /// At each cut from 0, up to the first one that is too large.
    states: Vec<f64>,
    seconds_per_state: f64,
    /// The digits without which an answer is of no use.
    pub wanted_digits: usize,
}

impl Room {
    /// Counts the queues of each length by the servers that their jobs hold.
    ///
    /// Jobs that wait side by side are alike, and each queue takes `overhead` states.
    pub fn new(streams: &Streams, overhead: f64, context: &Context) -> Self {
        let demanded = context.accuracy.demanded;
        let seconds_per_state = seconds_per_state(streams, context);
        let max_states = if demanded.is_some() { MAX_SECONDS_FOR_DIGITS } else { MAX_SECONDS } / seconds_per_state;
        let mut queues: BTreeMap<Servers, f64> = BTreeMap::from([(0, overhead)]);
        let (mut total, mut states) = (1.0, vec![1.0]);
        while total <= max_states && context.budget.fits(total * BYTES_PER_STATE) {
            let mut longer = BTreeMap::new();
            for (&taken, count) in &queues {
                *longer.entry(taken).or_default() += count * f64::from(taken != 0);
                for stream in streams.list.iter().filter(|stream| stream.servers & !taken != 0) {
                    *longer.entry(taken | stream.servers).or_default() += count * stream.size.order() as f64;
                }
            }
            queues = longer;
            total += queues.values().sum::<f64>();
            states.push(total);
        }
        Self { states, seconds_per_state, wanted_digits: demanded.unwrap_or(0).max(LEAST_DIGITS) }
    }

    pub fn deepest(&self) -> usize {
        self.states.len().saturating_sub(2)
    }

    pub fn seconds(&self, cut: usize) -> f64 {
        self.states[cut] * self.seconds_per_state
    }

    pub fn is_cheap(&self, cut: usize) -> bool {
        self.seconds(cut) <= CHEAP_SECONDS
    }

    /// Why no cut is deeper than [`Self::deepest`].
    pub fn limit(&self) -> String {
        let (jobs, states) = (self.states.len() - 1, describe_count(self.states[self.states.len() - 1]));
        format!("room for {jobs} jobs takes about {states} states, which is past the limit on time or memory")
    }

    /// The refusal where even the deepest cut gives, or would give, only `digits`.
    pub fn too_few_digits(&self, digits: usize) -> Error {
        let digits = match digits {
            0 => "no right digit".into(),
            1 => "at most 1 right digit".into(),
            _ => format!("at most {digits} right digits"),
        };
        Error::no_method(format!("its chain reaches {digits}: {}", self.limit()))
    }
}

fn seconds_per_state(streams: &Streams, context: &Context) -> f64 {
    let moves = |stream: &Stream| {
        streams.ways_back(stream) + stream.size.moves.iter().map(Vec::len).sum::<usize>() / stream.size.order()
    };
    let moves = streams.list.iter().map(moves).max().unwrap_or(0) as f64;
    3e-5 * (1.0 + moves / 10.0) * (context.accuracy.goal_bits() as f64 / 42.0).powf(1.5)
}
