//! The terms of the ordered queue's means in powers of the load (the power-series algorithm).
//!
//! A queue of n jobs has a weight of order n in the load. So each order is found from the one before, level by level
//! from the top, and needs no longer queue than itself.

use std::collections::BTreeMap;

use super::level::{Iteration, Level, Numbering};
use crate::error::Result;
use crate::markov::truncation::Allowance;
use crate::markov::{add_scaled, total};
use crate::model::cluster::chain::laws::Laws;
use crate::model::cluster::chain::listed::{Job, Rules, servers_of_each};
use crate::model::cluster::chain::streams::{Servers, Stream, Streams};
use crate::number::{Cost, DoubleDouble, Rational, Real, Scalar, Wide};

/// The digits that doubles and pairs of them can give.
const DIGITS: [usize; 2] = [9, 24];
/// The least residual that an iteration leaves, in units of the last place.
const RESIDUAL_BITS: i64 = 9;
/// At x, doubles leave this times x to this power, which is far below what the terms left out add up to.
const ENOUGH: (f64, i32) = (1e-7, 6);
/// Less than any queue costs.
const SECONDS_PER_ROW: f64 = 3e-7;

pub(super) struct Terms {
    pub streams: Streams,
    /// The model's load, in the unit of the series.
    x: Rational,
    /// The relative residual that is left to the rarest stream, and the least that these floats allow.
    residuals: [Wide; 2],
    iteration: Iteration,
    orders: Box<dyn Orders>,
    /// For each order, the sums that give the outputs, and last that of all weights.
    sums: Vec<Vec<Wide>>,
    /// The work and the memory so far.
    seconds: f64,
    pub bytes: f64,
    /// Whether the next order has been tried in vain.
    pub has_failed: bool,
}

/// The part of the work that depends on the type of the floats.
trait Orders {
    /// Adds a level of so many `moves`. Gives the sums of the next order, and the most sweeps that a level took.
    fn next(
        &mut self,
        streams: &Streams,
        iteration: &Iteration,
        moves: f64,
        allowance: &mut Allowance,
    ) -> Result<(Vec<Wide>, usize)>;

    /// The first level that is not inverted.
    fn first_iterated(&self) -> Option<usize>;
}

struct Levels<S> {
    /// It multiplies the rates of arrival.
    traffic: Rational,
    /// How many probabilities of the number of jobs are wanted.
    wanted_levels: usize,
    /// What an iteration aims for.
    tolerance: S,
    /// From the queues of one job up.
    levels: Vec<Level<S>>,
    /// Of the last order, for each level from the empty queue up.
    weights: Vec<Vec<S>>,
}

impl Terms {
    pub fn new(streams: Streams, x: &Rational, laws: &Laws) -> Self {
        let accuracy = laws.context.accuracy;
        match accuracy.demanded.unwrap_or(0) {
            digits if digits > DIGITS[1] || accuracy.extreme_range => {
                Self::in_floats::<Wide>(streams, x, laws.levels())
            }
            digits if digits > DIGITS[0] => Self::in_floats::<DoubleDouble>(streams, x, laws.levels()),
            _ => Self::in_floats::<f64>(streams, x, laws.levels()),
        }
    }

    fn in_floats<S: Real>(streams: Streams, x: &Rational, wanted_levels: usize) -> Self {
        let stiffness = |stream: &Stream| {
            let longest = stream.size.remaining_means().into_iter().max().unwrap_or_else(Rational::zero);
            ((longest * &streams.hazard).to_f64().abs() + 1.0) / stream.leaving.to_f64().max(0.2)
        };
        let stiffness = streams.list.iter().map(stiffness).fold(1.0, f64::max);
        // A rare class needs its digits too.
        let rates = streams.list.iter().map(|stream| stream.arrival_rate.log2()).filter(|log| log.is_finite());
        let rarest = rates.clone().fold(f64::INFINITY, f64::min) - rates.fold(f64::NEG_INFINITY, f64::max);
        let enough = if S::IS_DOUBLE { ENOUGH.0 * x.to_f64().min(1.0).powi(ENOUGH.1) } else { 0.0 };
        let residual = S::epsilon().scaled(RESIDUAL_BITS).larger(S::from_f64(enough / stiffness.sqrt()));
        let tolerance = residual.scaled(rarest.max(-300.0) as i64);
        let sweeps = -tolerance.log2() * stiffness.powf(0.7) / 2.0;
        let iteration = Iteration { sweeps, floats: Cost::of_floats(S::bits()) };
        let residuals = [residual.to_wide(), S::epsilon().to_wide().scaled(RESIDUAL_BITS)];
        let mut first = vec![Wide::zero(); 2 * streams.visited().len() + wanted_levels + 1];
        let count = first.len();
        (first[count - 1], first[count - 1 - wanted_levels]) = (Wide::one(), Wide::one());
        let (traffic, weights, sums) = (Rational::one() / x, vec![vec![S::one()]], vec![first]);
        let orders = Box::new(Levels { traffic, wanted_levels, tolerance, levels: Vec::new(), weights });
        Self { streams, x: x.clone(), residuals, iteration, orders, sums, seconds: 0.0, bytes: 0.0, has_failed: false }
    }

    pub fn order(&self) -> usize {
        self.sums.len() - 1
    }

    /// The rows of streams of this length, each of which makes one queue or more.
    fn rows(&self, length: usize) -> f64 {
        (self.streams.list.len() as f64).powf(length as f64)
    }

    /// The queues of this length. Where even counting them would take long, only their rows of streams.
    pub fn states(&self, length: usize) -> f64 {
        if self.rows(length) > 1e8 || length > 100 { self.rows(length).min(1e300) } else { self.size(length).0 }
    }

    /// Whether the terms up to this order are expected to take no more than these seconds in all.
    pub fn fits(&self, order: usize, seconds: f64) -> bool {
        !self.has_failed && self.rows(order) * SECONDS_PER_ROW <= seconds && self.cost(order).0 <= seconds
    }

    /// The queues of this length, and their moves.
    fn size(&self, length: usize) -> (f64, f64) {
        let is_interrupted = self.streams.hazard.is_positive();
        let moves_of = |stream: &Stream| {
            let (size, order) = (&stream.size, stream.size.order() as f64);
            let ends = (1 + self.streams.ways_back(stream)) * if is_interrupted { 1 } else { stream.starts.len() };
            (size.moves.iter().map(Vec::len).sum::<usize>() as f64 / order) + (1 + ends) as f64
        };
        let mut by_taken: BTreeMap<Servers, (f64, f64)> = BTreeMap::from([(0, (1.0, 1.0))]);
        for _ in 0..length {
            let mut longer = BTreeMap::<Servers, (f64, f64)>::new();
            for ((taken, (queues, moves)), stream) in
                by_taken.iter().flat_map(|own| self.streams.list.iter().map(move |stream| (own, stream)))
            {
                let is_served = stream.servers & !taken != 0;
                let kinds = if is_served || is_interrupted { stream.size.order() as f64 } else { 1.0 };
                let sums = longer.entry(taken | stream.servers).or_default();
                sums.0 += kinds * queues;
                sums.1 += kinds * (moves + if is_served { queues * moves_of(stream) } else { 0.0 });
            }
            by_taken = longer;
        }
        by_taken.into_values().fold((0.0, 0.0), |sum, (queues, moves)| (sum.0 + queues, sum.1 + moves))
    }

    /// The seconds in all, and the bytes in all, that the terms up to this order are expected to take.
    pub fn cost(&self, order: usize) -> (f64, f64) {
        let costs = (1..=order).map(|length| (length, self.size(length)));
        costs.fold((self.seconds, self.bytes), |(seconds, bytes), (length, (states, moves))| {
            let [listing, solving, stored] = self.iteration.cost(states, moves);
            let is_new = f64::from(length > self.order());
            let solves = (order + 1).saturating_sub(length.max(self.order() + 1)) as f64;
            (seconds + is_new * listing + solves * solving, bytes + is_new * stored)
        })
    }

    /// Finds the next order. After an error the terms are as before.
    pub fn extend(&mut self, allowance: &mut Allowance) -> Result<()> {
        let (order, spent) = (self.order() + 1, allowance.spent());
        let (states, moves) = self.size(order);
        let [listing, _, bytes] = self.iteration.cost(states, moves);
        allowance.spend(listing, self.bytes + bytes, || format!("the queues of {order} jobs"))?;
        let (sums, sweeps) = self.orders.next(&self.streams, &self.iteration, moves, allowance)?;
        if sweeps > 0 {
            self.iteration.sweeps = sweeps as f64;
        }
        self.sums.push(sums);
        (self.seconds, self.bytes) = (self.seconds + allowance.spent() - spent, self.bytes + bytes);
        Ok(())
    }

    /// The relative error that rounding and iterations leave in a sum.
    pub fn rounding(&self) -> Wide {
        let (pace, [residual, least]) = (Wide::from_rational(&self.x).scaled(1).smaller(Wide::one()), &self.residuals);
        let share = self.orders.first_iterated().map_or(Wide::zero(), |at| pace.powi((at as i64 - 1).max(0)));
        residual * Wide::from_f64(10.0 + self.iteration.sweeps / 10.0) * share + least
    }

    /// The series of one output, or with `None` that of the weights' sum, by which it is to be divided.
    pub fn series(&self, output: Option<usize>) -> Vec<Wide> {
        self.sums.iter().map(|sums| sums[output.unwrap_or(sums.len() - 1)].clone()).collect()
    }
}

impl<S: Real> Orders for Levels<S> {
    fn next(
        &mut self,
        streams: &Streams,
        iteration: &Iteration,
        moves: f64,
        allowance: &mut Allowance,
    ) -> Result<(Vec<Wide>, usize)> {
        let (rules, empty) = (Rules::<S>::new(streams, &self.traffic), Numbering::new(streams, 0));
        let below = self.levels.last().map_or(&empty, |level| &level.numbering);
        let top = Level::new(&rules, below, iteration, moves)?;
        let levels: Vec<&Level<S>> = self.levels.iter().chain([&top]).collect();
        let (order, visited, mut sweeps) = (levels.len(), streams.visited(), 0);
        let mut weights = vec![Vec::new(); order + 1];
        let mut sums = vec![S::zero(); 2 * visited.len() + self.wanted_levels + 1];
        weights[0].push(S::zero());
        for length in (1..=order).rev() {
            let level = levels[length - 1];
            let mut inflow = level.arrivals(&self.weights[length - 1]);
            if length < order {
                add_scaled(&mut inflow, &-rules.arrival_rate(), &self.weights[length]);
                levels[length].add_departures(&weights[length + 1], &mut inflow);
            }
            let (found, taken) = level.weights(inflow, &self.tolerance, iteration, allowance)?;
            sweeps = sweeps.max(taken);
            let mut of_level = vec![Vec::new(); 2 * visited.len() + 1];
            for (queue, states) in level.numbering.rows(streams) {
                let (weight, counts) = (total(&found[states]), counts_in(streams, &visited, &queue));
                of_level.iter_mut().zip(counts).for_each(|(terms, count)| terms.push(S::from_usize(count) * &weight));
            }
            let mut of_level: Vec<S> = of_level.iter().map(|terms| total(terms)).collect();
            let queues = of_level.pop().unwrap_or_else(S::zero);
            of_level.extend((0..self.wanted_levels).map(|wanted| S::from_f64(f64::from(wanted == length)) * &queues));
            of_level.push(queues);
            add_scaled(&mut sums, &S::one(), &of_level);
            weights[length] = found;
        }
        self.levels.push(top);
        self.weights = weights;
        Ok((sums.iter().map(S::to_wide).collect(), sweeps))
    }

    fn first_iterated(&self) -> Option<usize> {
        self.levels.iter().position(Level::is_iterated)
    }
}

/// The jobs and the waiting jobs of each class that is `visited`, and last 1 for the queue itself.
fn counts_in(streams: &Streams, visited: &[usize], queue: &[Job]) -> Vec<usize> {
    let mut counts = vec![0; 2 * visited.len() + 1];
    for (job, servers) in queue.iter().zip(servers_of_each(streams, queue)) {
        let at = 2 * visited.partition_point(|&class| class < streams.get(job.stream).class);
        counts[at] += 1;
        counts[at + 1] += usize::from(servers == 0);
    }
    counts[2 * visited.len()] = 1;
    counts
}
