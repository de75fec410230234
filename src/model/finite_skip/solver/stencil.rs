//! The chain as the level sweeps see it: flat lists of transitions, with no block ever formed. Arrivals are Poisson.

use std::ops::Range;

use itertools::Itertools;

use super::links::{Link, Links, add_lanes, spread};
use super::{Rates, guess};
use crate::markov::{Neighbour, SweptLevels, dot, lane_sums};
use crate::model::finite_skip::chain::Chain;
use crate::model::finite_skip::space::{Rows, Space};
use crate::number::{Rational, Real};

pub(super) struct Stencil<'a, S> {
    space: &'a Space,
    arrival_rate: S,
    /// The mean time of one stay in each front.
    holding: Vec<S>,
    departure_rates: Vec<S>,
    /// For each front, the moves into it from earlier ones. One pass in order follows every path of them.
    forward: Rows<Link<S>>,
    /// Moves to earlier fronts, weighted by their rates.
    backward: Rows<Link<S>>,
    admissions: Rows<Link<S>>,
    down: Links<S>,
    poisson: Option<Poisson<S>>,
    log_guesses: Vec<f64>,
}

/// The solution h of Poisson's equation, which a policy that conserves work has in closed form: the level plus h is
/// the mean work present, in mean jobs, and so has the same drift in every front.
struct Poisson<S> {
    drift: S,
    offsets: Vec<S>,
    /// For each full front, its departures' rates times h after them.
    offsets_after_departure: Vec<S>,
}

impl<S: Real> Poisson<S> {
    fn new(chain: &Chain, rates: &Rates<S>) -> Self {
        let (space, mean) = (&chain.space, chain.queue.mean_work.middle());
        let excess =
            |works: Vec<Rational>| works.iter().map(|work| S::from_rational(&((work - &mean) / &mean))).collect();
        let excess: Vec<Vec<S>> = chain.phases.remaining_work(chain.queue).into_iter().map(excess).collect();
        let offset = |front: usize| -> S {
            space.batches(front).map(|batch| S::from_usize(batch.count) * &excess[batch.class][batch.phase]).sum()
        };
        let offsets: Vec<S> = (0..space.len()).map(offset).collect();
        let after = |front: usize| {
            space.departures[front].iter().map(|edge| offsets[edge.to as usize].clone() * rates.of(edge)).sum()
        };
        Self { drift: rates.drift.clone(), offsets_after_departure: (0..space.full()).map(after).collect(), offsets }
    }
}

impl<'a, S: Real> Stencil<'a, S> {
    pub fn new(chain: &'a Chain, rates: &Rates<S>, is_twin: bool) -> Self {
        let space = &*chain.space;
        let fronts = || 0..space.len();
        let departure_rates: Vec<S> = fronts().map(|front| rates.total(&space.departures[front])).collect();
        let leaving = |front: usize| rates.total(&space.moves[front]) + &departure_rates[front] + &rates.arrival_rate;
        let holding: Vec<S> = fronts().map(|front| S::one() / leaving(front)).collect();
        let moves = fronts().flat_map(|front| Link::all(&space.moves, front, rates));
        let mut forward = moves.filter(|link| link.to > link.from).sorted_by_key(|link| link.to).peekable();
        let entering = |front: usize| forward.peeking_take_while(|link| link.to as usize == front).collect_vec();
        let backward = |front: usize| Link::all(&space.moves, front, rates).filter(|link| link.to <= link.from);
        Self {
            space,
            arrival_rate: rates.arrival_rate.clone(),
            forward: Rows::from_rows(fronts().map(entering)),
            backward: Rows::from_rows(fronts().map(backward)),
            admissions: Rows::from_rows(fronts().map(|front| Link::all(&space.admissions, front, rates))),
            down: Links::new(space, rates),
            poisson: chain.conserves_work.then(|| Poisson::new(chain, rates)),
            log_guesses: guess::log_weights(chain, is_twin),
            holding,
            departure_rates,
        }
    }

    /// The fronts of a level in two runs, each with its part of the level's vector.
    fn parts<'v, T>(&self, level: usize, vector: &'v [T]) -> [(Range<usize>, &'v [T]); 2] {
        let (full, open) = vector.split_at(self.space.full_at(level).len());
        [(self.space.full_at(level), full), (self.space.open_at(level), open)]
    }
}

impl<S: Real> SweptLevels<S> for Stencil<'_, S> {
    fn last_boundary(&self) -> usize {
        self.space.largest()
    }

    fn phases(&self, level: usize) -> usize {
        self.space.count_at(level)
    }

    fn guess(&self, level: usize) -> Vec<f64> {
        let logs = || self.space.fronts_at(level).map(|front| self.log_guesses[front]);
        let peak = logs().fold(f64::NEG_INFINITY, f64::max);
        logs().map(|log| (log - peak).max(-400.0).exp()).collect()
    }

    fn scratch_len(&self) -> usize {
        self.space.len()
    }

    fn rise_rate(&self) -> &S {
        &self.arrival_rate
    }

    #[inline(always)]
    fn fall_rates<const N: usize>(&self, level: usize, shapes: &[[S; N]]) -> [S; N] {
        let mut rates = std::array::from_fn(|_| S::zero());
        for (fronts, shapes) in self.parts(level, shapes) {
            let more: [S; N] = lane_sums(
                shapes,
                &self.departure_rates[fronts],
                #[inline(always)]
                |shares, rate, lane| shares[lane].clone() * rate,
            );
            rates.iter_mut().zip(more).for_each(|(rate, more)| *rate += more);
        }
        rates
    }

    #[inline(always)]
    fn relax<const N: usize>(
        &self,
        level: usize,
        [below, above]: [Neighbour<S, N>; 2],
        old: &[[S; N]],
        flows: &mut [[S; N]],
        new: &mut [[S; N]],
    ) {
        let space = self.space;
        let [(_, full), (open, values)] = self.parts(level + 1, above.shapes);
        self.down.fall_to(space, level, full, &above.weights, flows);
        spread(flows, self.down.departures.span(open.clone()), open.start, values, &above.weights);
        let [(_, mut rising), (open, values)] = self.parts(level - 1, below.shapes);
        spread(flows, self.admissions.span(open.clone()), open.start, values, &below.weights);

        let mut unwritten = new;
        for (fronts, values) in self.parts(level, old) {
            spread(flows, self.backward.span(fronts.clone()), fronts.start, values, &std::array::from_fn(|_| S::one()));
            let (times, rest) = unwritten.split_at_mut(fronts.len());
            let inputs = flows[fronts.clone()].iter_mut().zip(&self.holding[fronts.clone()]);
            for (index, ((flows, holding), links)) in inputs.zip(self.forward.each(fronts.clone())).enumerate() {
                let mut flows = std::mem::replace(flows, std::array::from_fn(|_| S::zero()));
                if let Some(shares) = rising.get(index) {
                    flows = std::array::from_fn(|lane| shares[lane].clone() * &below.weights[lane] + &flows[lane]);
                }
                for link in links {
                    add_lanes(&mut flows, &link.weight, &times[link.from as usize - fronts.start]);
                }
                times[index] = std::array::from_fn(|lane| flows[lane].clone() * holding);
            }
            (unwritten, rising) = (rest, &[]);
        }
    }

    /// With levels ηʲv, multiplying their balance by h gives 1 − η = ηδ / (η vD1 + v(U − ηD)h).
    fn decay_margin(&self, shape: &[S]) -> Option<S> {
        let poisson = self.poisson.as_ref()?;
        let ratio = self.arrival_rate.clone() / dot(&self.departure_rates, shape);
        let rising = (S::one() + dot(&poisson.offsets, shape)) * &self.arrival_rate;
        Some(ratio.clone() * &poisson.drift / (rising - ratio * dot(&poisson.offsets_after_departure, shape)))
    }
}
