//! The chain as the level sweeps see it: flat lists of transitions, with no block ever formed. Arrivals are Poisson.

use std::ops::Range;

use super::links::{Link, Links, pass_on, spread};
use super::{Rates, guess};
use crate::markov::{Neighbour, SweptLevels, add_scaled, dot};
use crate::model::finite_skip::chain::Chain;
use crate::model::finite_skip::space::{Rows, Space};
use crate::number::{Rational, Real};

pub(super) struct Stencil<'a, S> {
    space: &'a Space,
    arrival_rate: S,
    /// The mean time of one stay in each front.
    holding: Vec<S>,
    departure_rates: Vec<S>,
    /// Moves to later fronts, weighted by their probabilities. One pass in order follows every path of them.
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
        let forward = |front: usize| {
            let later = Link::all(&space.moves, front, rates).filter(|link| link.to > link.from);
            later.map(|link| Link { weight: link.weight * &holding[link.from as usize], ..link })
        };
        let backward = |front: usize| Link::all(&space.moves, front, rates).filter(|link| link.to <= link.from);
        Self {
            space,
            arrival_rate: rates.arrival_rate.clone(),
            forward: Rows::from_rows(fronts().map(forward)),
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
    fn parts<'v>(&self, level: usize, vector: &'v [S]) -> [(Range<usize>, &'v [S]); 2] {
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
    fn fall_rate(&self, level: usize, shape: &[S]) -> S {
        let [full, open] = self.parts(level, shape);
        dot(&self.departure_rates[full.0], full.1) + dot(&self.departure_rates[open.0], open.1)
    }

    #[inline(always)]
    fn relax(&self, level: usize, [below, above]: [Neighbour<S>; 2], old: &[S], flows: &mut [S], new: &mut [S]) {
        let space = self.space;
        let [(_, full), (open, values)] = self.parts(level + 1, above.shape);
        self.down.fall_to(space, level, full, &above.weight, flows);
        spread(flows, self.down.departures.span(open.clone()), open.start, values, &above.weight);
        let [(_, full), (open, values)] = self.parts(level - 1, below.shape);
        add_scaled(flows, &below.weight, full);
        spread(flows, self.admissions.span(open.clone()), open.start, values, &below.weight);

        let mut unwritten = new;
        for (fronts, values) in self.parts(level, old) {
            spread(flows, self.backward.span(fronts.clone()), fronts.start, values, &S::one());
            pass_on(flows, self.forward.span(fronts.clone()));
            let (times, rest) = unwritten.split_at_mut(fronts.len());
            for ((time, flow), holding) in times.iter_mut().zip(&mut flows[fronts.clone()]).zip(&self.holding[fronts]) {
                *time = std::mem::replace(flow, S::zero()) * holding;
            }
            unwritten = rest;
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
