//! Balanced fairness as a chain: the jobs of stream i share the rate Φ(x − eᵢ) / Φ(x), each in its own phase.

use rustc_hash::FxHashMap;

use super::streams::Streams;
use crate::budget::Budget;
use crate::error::Result;
use crate::markov::{Generator, Moves, explore};
use crate::number::{Rational, Scalar};
use crate::order::{with_one, without_one};

/// For each stream and phase that has jobs, in ascending order, how many it has.
pub(super) type Tally = Vec<((u16, u16), usize)>;

/// The same for each stream.
type Counts = Vec<(u16, usize)>;

pub(super) fn chain(streams: &Streams, cut: usize, budget: &Budget) -> Result<(Vec<Tally>, Generator)> {
    let mut balances = FxHashMap::from_iter([(Counts::new(), Rational::one())]);
    explore(Tally::new(), budget, |tally: &Tally, moves| {
        let of_stream = |run: &[((u16, u16), usize)]| (run[0].0.0, run.iter().map(|(_, jobs)| jobs).sum());
        let counts: Counts = tally.chunk_by(|a, b| a.0.0 == b.0.0).map(of_stream).collect();
        if counts.iter().map(|&(_, jobs)| jobs).sum::<usize>() < cut {
            for (index, stream) in streams.numbered() {
                stream
                    .arrivals
                    .iter()
                    .for_each(|(phase, rate)| moves.add(with_one(tally.clone(), (index, *phase)), rate));
            }
        }
        if counts.is_empty() {
            return;
        }
        // States are met nearest first, so each state with one job fewer has been met.
        let below: Vec<Rational> =
            counts.iter().map(|(stream, _)| balances[&without_one(&counts, *stream)].clone()).collect();
        let busy = counts.iter().fold(0, |busy, (stream, _)| busy | streams.get(*stream).servers);
        let balance = below.iter().sum::<Rational>() / streams.speed(busy);
        for (&(stream, jobs), below) in counts.iter().zip(below) {
            let speed_of_one = below / (&balance * Rational::from(jobs));
            for &(key, alike) in tally.iter().filter(|(key, _)| key.0 == stream) {
                serve(streams, &without_one(tally, key), key, &(&speed_of_one * Rational::from(alike)), moves);
            }
        }
        balances.insert(counts, balance);
    })
}

fn serve(streams: &Streams, others: &Tally, (index, phase): (u16, u16), speed: &Rational, moves: &mut Moves<Tally>) {
    let (stream, phase) = (streams.get(index), usize::from(phase));
    for (next, rate) in &stream.size.moves[phase] {
        moves.add(with_one(others.clone(), (index, *next as u16)), &(rate * speed));
    }
    let completion = &stream.size.exit[phase] * speed;
    for (next, prob) in &stream.returns {
        for (phase, start) in &streams.get(*next).starts {
            moves.add(with_one(others.clone(), (*next, *phase)), &(prob * start * &completion));
        }
    }
    moves.add(others.clone(), &(completion * &stream.leaving));
}
