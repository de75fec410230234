//! The terms of the ordered queue's means in powers of the load (the power-series algorithm).
//!
//! A queue of n jobs has a weight of order n in the load. So each order is found from the one before, level by level
//! from the top, and needs no longer queue than itself.

use std::collections::BTreeMap;

use super::level::{Iteration, Level, Numbering};
use crate::error::Result;
use crate::markov::truncation::Allowance;
use crate::markov::{add_scaled, total};
use crate::model::cluster::chain::listed::{Rules, servers_of_each};
use crate::model::cluster::chain::streams::{Servers, Stream, Streams};
use crate::number::{Rational, Real, Scalar, Wide};

/// The least residual that an iteration leaves, in units of the last place.
const RESIDUAL_BITS: i64 = 9;
/// At x, doubles leave this times x to this power, which is far below what the terms left out add up to.
const ENOUGH: (f64, i32) = (1e-7, 6);
/// Less than any queue costs.
const SECONDS_PER_ROW: f64 = 3e-7;

pub(super) struct Terms<S> {
    pub streams: Streams,
    /// The model's load, in the unit of the series.
    x: Rational,
    /// How many probabilities of the number of jobs are wanted.
    wanted_levels: usize,
    /// The relative residual that is left to the rarest stream.
    residual: S,
    iteration: Iteration<S>,
    /// From the queues of one job up.
    levels: Vec<Level<S>>,
    /// Of the last order, for each level from the empty queue up.
    weights: Vec<Vec<S>>,
    /// For each order, the sums that give the outputs, and last that of all weights.
    sums: Vec<Vec<S>>,
    /// The work and the memory so far.
    seconds: f64,
    pub bytes: f64,
    /// Whether the next order has been tried in vain.
    pub has_failed: bool,
}

impl<S: Real> Terms<S> {
    pub fn new(streams: Streams, x: &Rational, wanted_levels: usize) -> Self {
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
        let iteration = Iteration { sweeps: -tolerance.log2() * stiffness.powf(0.7) / 2.0, tolerance };
        let mut first = vec![S::zero(); 2 * streams.visited().len() + wanted_levels + 1];
        let count = first.len();
        (first[count - 1], first[count - 1 - wanted_levels]) = (S::one(), S::one());
        let (weights, sums, levels, x) = (vec![vec![S::one()]], vec![first], Vec::new(), x.clone());
        Self {
            streams,
            x,
            wanted_levels,
            residual,
            iteration,
            levels,
            weights,
            sums,
            seconds: 0.0,
            bytes: 0.0,
            has_failed: false,
        }
    }

    pub fn order(&self) -> usize {
        self.levels.len()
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
            let returns: usize = stream.returns.iter().map(|(next, _)| self.streams.get(*next).starts.len()).sum();
            let ends = (1 + returns) * if is_interrupted { 1 } else { stream.starts.len() };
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
        let (rules, spent) = (Rules::<S>::new(&self.streams, &(Rational::one() / &self.x)), allowance.spent());
        let (order, empty) = (self.order() + 1, Numbering::new(&rules, 0));
        let (states, moves) = self.size(order);
        let [listing, _, bytes] = self.iteration.cost(states, moves);
        allowance.spend(listing, self.bytes + bytes, || format!("the queues of {order} jobs"))?;
        let top =
            Level::new(&rules, self.levels.last().map_or(&empty, |level| &level.numbering), &self.iteration, moves)?;
        let levels: Vec<&Level<S>> = self.levels.iter().chain([&top]).collect();

        let (mut weights, mut sums) = (vec![Vec::new(); order + 1], vec![S::zero(); self.sums[0].len()]);
        let (visited, mut sweeps) = (self.streams.visited(), 0);
        weights[0].push(S::zero());
        for length in (1..=order).rev() {
            let level = levels[length - 1];
            let mut inflow = level.arrivals(&self.weights[length - 1]);
            if length < order {
                add_scaled(&mut inflow, &-rules.arrival_rate(), &self.weights[length]);
                levels[length].add_departures(&weights[length + 1], &mut inflow);
            }
            let (found, taken) = level.weights(inflow, &self.iteration, allowance)?;
            sweeps = sweeps.max(taken);
            // The jobs and the waiting jobs of each class, and the queues.
            let mut of_level = vec![Vec::new(); 2 * visited.len() + 1];
            for (queue, states) in level.numbering.rows(&rules) {
                let (weight, mut counts) = (total(&found[states]), vec![0; of_level.len()]);
                for (job, servers) in queue.iter().zip(servers_of_each(&self.streams, &queue)) {
                    let at = 2 * visited.partition_point(|&class| class < self.streams.get(job.stream).class);
                    counts[at] += 1;
                    counts[at + 1] += usize::from(servers == 0);
                }
                counts[2 * visited.len()] = 1;
                of_level.iter_mut().zip(counts).for_each(|(terms, count)| terms.push(S::from_usize(count) * &weight));
            }
            let mut of_level: Vec<S> = of_level.iter().map(|terms| total(terms)).collect();
            let queues = of_level.pop().unwrap_or_else(S::zero);
            of_level.extend((0..self.wanted_levels).map(|wanted| S::from_f64(f64::from(wanted == length)) * &queues));
            of_level.push(queues);
            add_scaled(&mut sums, &S::one(), &of_level);
            weights[length] = found;
        }
        if sweeps > 0 {
            self.iteration.sweeps = sweeps as f64;
        }
        self.levels.push(top);
        self.sums.push(sums);
        (self.weights, self.seconds, self.bytes) =
            (weights, self.seconds + allowance.spent() - spent, self.bytes + bytes);
        Ok(())
    }

    /// The relative error that rounding and iterations leave in a sum.
    pub fn rounding(&self) -> Wide {
        let pace = Wide::from_rational(&self.x).scaled(1).smaller(Wide::one());
        let share = self
            .levels
            .iter()
            .position(Level::is_iterated)
            .map_or(Wide::zero(), |at| pace.powi((at as i64 - 1).max(0)));
        let of_iterations = self.residual.to_wide() * Wide::from_f64(10.0 + self.iteration.sweeps / 10.0) * share;
        of_iterations + S::epsilon().to_wide().scaled(RESIDUAL_BITS)
    }

    /// The series of one output, or with `None` that of the weights' sum, by which it is to be divided.
    pub fn series(&self, output: Option<usize>) -> Vec<Wide> {
        self.sums.iter().map(|sums| sums[output.unwrap_or(sums.len() - 1)].to_wide()).collect()
    }
}
