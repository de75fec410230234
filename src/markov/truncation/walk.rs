//! A chain with two endless counts, each put on a [`Grid`].

use std::cmp::Reverse;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::grid::Grid;
use super::{Allowance, Paced, Settled, Unbounded, settle};
use crate::error::Result;
use crate::markov::{Factors, Transient};
use crate::number::{Estimate, Rational, Real, Work};

/// No elimination could afford more.
const MAX_SHAPES: usize = 100;
/// Counts up to this are nodes of their own.
const EXACT: usize = 2;
/// Up to this length of the longest element a plain cut is as cheap.
const PLAIN_LONGEST: f64 = 30.0;
/// A multiply-add of a banded elimination takes as long as this many in a dense product.
pub(crate) const BANDED_SLOWNESS: f64 = 8.0;

pub(crate) type Counts = [usize; 2];

/// A positive recurrent chain whose state is a shape and two counts. Its moves depend only on which counts are 0 or 1.
///
/// A shape is a state with both counts at 0, and every state leads to the start.
pub(crate) trait TwoCounts: Unbounded {
    /// Each move's end and rate.
    fn steps(&self, shape: &Self::State, counts: Counts) -> Vec<(Self::State, Counts, Rational)>;

    /// The long-run means of the others are taken over that of the first. Each is linear in a count from 2 on.
    fn rewards(&self, shape: &Self::State, counts: Counts) -> Vec<Rational>;
}

/// A shape's number, and counts or nodes.
type Place = (usize, Counts);

/// What holds at one place. A count of [`EXACT`] stands for all from there on.
struct Situation {
    /// The next shape, the steps of the counts, and the rate. One move is the generator's diagonal.
    moves: Vec<(usize, [isize; 2], Rational)>,
    /// Each reward, and what one more in each count adds to it. The last four measure the counts themselves.
    rewards: Vec<[Rational; 3]>,
}

pub(crate) struct Walk {
    places: IndexSet<Place, FxBuildHasher>,
    situations: Vec<Situation>,
}

/// One solve.
struct Trial<'a> {
    walk: &'a Walk,
    grids: [Grid; 2],
    is_survey: bool,
}

impl Walk {
    /// `None` if a count can jump, or the chain is too large.
    pub fn new<C: TwoCounts>(chain: &C) -> Option<Self> {
        let mut shapes: IndexSet<C::State, FxBuildHasher> = [chain.start()].into_iter().collect();
        let mut walk = Self { places: [(0, [0, 0])].into_iter().collect(), situations: Vec::new() };
        while let Some(&(own, counts)) = walk.places.get_index(walk.situations.len()) {
            // Two large counts differ, so that a jump from one to the other shows.
            let shape = shapes[own].clone();
            let probe = [0, 1].map(|axis| counts[axis] + if counts[axis] == EXACT { 2 + 3 * axis } else { 0 });
            let mut moves = Vec::new();
            for (next, ends, rate) in chain.steps(&shape, probe) {
                let steps = [0, 1].map(|axis| ends[axis] as isize - probe[axis] as isize);
                let next = shapes.insert_full(next).0;
                if steps.iter().any(|step| step.abs() > 1) || next >= MAX_SHAPES {
                    return None;
                }
                let [firsts, seconds] = [0, 1].map(|axis| {
                    let end = counts[axis].wrapping_add_signed(steps[axis]).min(EXACT);
                    [end, if counts[axis] == EXACT { EXACT } else { end }]
                });
                walk.places.extend(firsts.into_iter().flat_map(|first| seconds.map(|second| (next, [first, second]))));
                moves.push((next, steps, rate));
            }
            moves.push((own, [0, 0], -moves.iter().map(|(_, _, rate)| rate).sum::<Rational>()));
            let rewards = |counts: Counts| {
                let of_counts = counts.into_iter().flat_map(|count| [count, count.min(1)]).map(Rational::from);
                chain.rewards(&shape, counts).into_iter().chain(of_counts).collect::<Vec<_>>()
            };
            let base = rewards(counts);
            let more = [0, 1].map(|axis| {
                let mut counts = counts;
                counts[axis] += usize::from(counts[axis] == EXACT);
                rewards(counts)
            });
            let linear =
                |(index, base): (usize, Rational)| [base.clone(), &more[0][index] - &base, &more[1][index] - base];
            walk.situations.push(Situation { moves, rewards: base.into_iter().enumerate().map(linear).collect() });
        }
        Some(walk)
    }

    /// The means of the rewards, and the number of states. `None` where the counts stay so small that a plain cut is
    /// better.
    pub fn settle(&self, allowance: &mut Allowance) -> Result<Option<(Settled, usize)>> {
        let longest = Grid::survey(0, allowance, |longest, allowance| {
            let trial = Trial { is_survey: true, ..self.trial(longest, Grid::DEPTHS.first) };
            allowance.book::<f64>(trial.cost(), || trial.describe())?;
            let means = trial.run::<f64>(1.0)?;
            Ok([0, 2].map(|at| means[at].value / means[at + 1].value))
        })?;
        if longest.iter().all(|&longest| longest <= PLAIN_LONGEST) {
            return Ok(None);
        }
        let settled =
            settle(Grid::DEPTHS, allowance, |depth, allowance| allowance.evaluate(&self.trial(longest, depth)))?;
        let states = self.trial(longest, settled.cut).states();
        Ok(Some((settled, states)))
    }

    fn trial(&self, longest: [f64; 2], depth: usize) -> Trial<'_> {
        let grids = longest.map(|longest| Grid::new(EXACT, longest, depth));
        Trial { walk: self, grids, is_survey: false }
    }
}

impl Trial<'_> {
    fn nodes(&self, counts: Counts) -> [std::ops::Range<usize>; 2] {
        let end = |axis: usize| if counts[axis] == EXACT { self.grids[axis].top() } else { counts[axis] };
        [0, 1].map(|axis| counts[axis]..end(axis) + 1)
    }

    fn states(&self) -> usize {
        self.walk
            .places
            .iter()
            .map(|&(_, counts)| self.nodes(counts).iter().map(|nodes| nodes.len()).product::<usize>())
            .sum()
    }

    /// In the order that keeps the band narrow, with the start last.
    fn places(&self) -> IndexSet<Place, FxBuildHasher> {
        let mut places = IndexSet::default();
        for &(shape, counts) in &self.walk.places {
            let [firsts, seconds] = self.nodes(counts);
            places.extend(firsts.flat_map(|first| seconds.clone().map(move |second| (shape, [first, second]))));
        }
        let outer = usize::from(self.grids[1].top() > self.grids[0].top());
        places.sort_by_key(|&(shape, nodes)| Reverse((nodes[outer], nodes[1 - outer], shape)));
        places
    }
}

impl Paced for Trial<'_> {
    /// Each mean is the reward over a cycle from the start, divided by the first reward.
    fn run<S: Real>(&self, factor: f64) -> Result<Vec<Estimate<S>>> {
        let (walk, places, factor) = (self.walk, self.places(), S::from_f64(factor));
        let spreads: [Vec<_>; 2] = self
            .grids
            .map(|grid| (0..=grid.top()).map(|node| [-1, 0, 1].map(|step| grid.spread::<S>(node, step))).collect());
        let situation = |&(shape, nodes): &Place| {
            let place = (shape, nodes.map(|node| node.min(EXACT)));
            walk.places.get_index_of(&place).expect("each node stands for a listed count")
        };
        let in_scalars =
            |own: &Situation| own.moves.iter().map(|(.., rate)| S::from_rational(rate) * &factor).collect();
        let (rates, start): (Vec<Vec<S>>, _) = (walk.situations.iter().map(in_scalars).collect(), places.len() - 1);
        let mut chain = Transient { moves: vec![Vec::new(); places.len()], exit: vec![S::zero(); places.len()] };
        for (from, place) in places.iter().enumerate() {
            for ((shape, steps, _), rate) in
                walk.situations[situation(place)].moves.iter().zip(&rates[situation(place)])
            {
                let [firsts, seconds] = [0, 1].map(|axis| &spreads[axis][place.1[axis]][(steps[axis] + 1) as usize]);
                for ((first, one), (second, other)) in firsts.iter().flat_map(|a| seconds.iter().map(move |b| (a, b))) {
                    let to = places.get_index_of(&(*shape, [*first, *second])).expect("each move's ends are listed");
                    let rate = rate.clone() * one * other;
                    if to == start { chain.exit[from] += rate } else { chain.moves[from].push((to, rate)) }
                }
            }
        }
        let entries = chain.moves.swap_remove(start);
        chain.exit.truncate(start);
        let factors = Factors::new(&chain, &S::zero());
        // For each node: the row of M times a vector of ones, and times the count's excess.
        let masses: [Vec<[S; 2]>; 2] = [0, 1].map(|axis| {
            let excess = |(node, mass): &(usize, S)| self.grids[axis].beyond::<S>(*node) * mass;
            let sums = |row: &Vec<(usize, S)>| [row.iter().map(|(_, mass)| mass).sum(), row.iter().map(excess).sum()];
            spreads[axis].iter().map(|spread| sums(&spread[1])).collect()
        });
        let in_a_cycle = |reward: usize| {
            let terms: Vec<[S; 3]> =
                walk.situations.iter().map(|own| own.rewards[reward].each_ref().map(S::from_rational)).collect();
            let at = |place: &Place| {
                let ([base, by_first, by_second], [first, second]) =
                    (&terms[situation(place)], [0, 1].map(|axis| &masses[axis][place.1[axis]]));
                (base.clone() * &first[0] + by_first.clone() * &first[1]) * &second[0]
                    + by_second.clone() * &first[0] * &second[1]
            };
            let totals = factors.solve(places.iter().take(start).map(at).collect());
            entries.iter().map(|(to, rate)| rate.clone() * &totals[*to]).sum::<S>() + at(&places[start])
        };
        let (count, time) = (walk.situations[0].rewards.len(), in_a_cycle(0));
        let wanted = if self.is_survey { count - 4..count } else { 1..count - 4 };
        Ok(wanted.map(|reward| Estimate::new(in_a_cycle(reward) / &time)).collect())
    }

    fn describe(&self) -> String {
        format!("a grid of {} states", self.states())
    }

    fn cost(&self) -> Work {
        let states = self.states() as f64;
        let band = states / self.grids[0].top().max(self.grids[1].top()) as f64;
        let operations = BANDED_SLOWNESS * states * (band + 30.0).powi(2);
        Work { operations, stored_scalars: states * (2.2 * band + 200.0) }
    }
}
