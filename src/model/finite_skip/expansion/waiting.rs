//! The wait of a job that finds every server busy, as the time until a chain is absorbed.

use super::cut::{Cut, Selection};
use super::service::{Change, Entry};
use super::stationary::{Above, Stationary};
use super::sums::Sums;
use crate::budget::check_watched;
use crate::error::Result;
use crate::markov::signed::{Endless, Mass, fluid_returns};
use crate::markov::{Block, Fluid, Matrix, ScaledVector, add_scaled, dot, inverse};
use crate::number::{Scalar, Scaled};

/// E[W²] and E[W; the job is served], and the chain. Everything is conditional on waiting.
type Waiting<S> = ([S; 2], Absorption<S>);

/// P(W > t) is `start` × exp(`generator` × t) × `waits`. It is empty unless it was asked for.
pub(super) struct Absorption<S> {
    pub start: Vec<S>,
    pub generator: Vec<Entry<S>>,
    pub waits: Vec<S>,
    /// In place of `waits`, for the jobs that are served in the end.
    pub is_served: Vec<S>,
    /// The rate at which the wait ends in service.
    pub starts: Vec<S>,
}

impl<S> Default for Absorption<S> {
    fn default() -> Self {
        Self { start: Vec::new(), generator: Vec::new(), waits: Vec::new(), is_served: Vec::new(), starts: Vec::new() }
    }
}

/// `vector` / `divisor`, without an exponent.
fn relative<S: Scalar>(vector: &ScaledVector<S>, divisor: &Scaled<S>) -> Vec<S> {
    let factor = (Scaled::new(S::one(), vector.exponent) / divisor).plain();
    vector.values.iter().map(|value| value.clone() * &factor).collect()
}

impl<S: Scalar> Cut<S> {
    /// Some job must wait.
    pub fn waiting(&self, stationary: &Stationary<S>, sums: &Sums<S>, with_tails: bool) -> Result<Waiting<S>> {
        match &stationary.above {
            Above::Endless(endless) => self.as_fluid(&stationary.levels[self.servers - 1], endless, sums),
            _ => self.in_line(stationary, sums, with_tails),
        }
    }

    /// The age of the newest job in service is a fluid with the density x·exp(Kt) (Sengupta 1989), as in the exact chain.
    fn as_fluid(&self, below: &ScaledVector<S>, endless: &Endless<S>, sums: &Sums<S>) -> Result<Waiting<S>> {
        let (servers, full, open) = (self.servers, self.selection(self.servers), self.selection(self.servers - 1));
        let mut silent = Vec::new();
        open.of_arrivals(&self.arrivals.silent, &S::one(), &mut silent);
        let (rising, falling) = (self.service_block(&full, servers, Change::Local), open.block(&open, silent));
        let (turning_down, turning_up) = (self.level(servers, false).down, self.level(servers - 1, false).up);
        let fluid = Fluid { rising, turning_down, turning_up, falling };
        let returns = if self.arrivals.costs.len() == 1 {
            fluid.turning_down.premultiplied(&endless.sojourn)
        } else {
            fluid_returns(&fluid, Mass([&full.mass.0[..], &open.mass.0[..]].concat()))?
        };
        let mut growth = fluid.turning_up.premultiplied(&returns);
        fluid.rising.add_to(&mut growth);
        let starts = returns.times_column(&full.mass.flows(&fluid.turning_up));
        let start = relative(&below.mapped(|below| fluid.turning_up.left_product(below)), &sums.delayed);
        let integral = inverse(growth.clone())?;
        let integrated =
            |column: &[S]| integral.times_column(column).into_iter().map(|entry| -entry).collect::<Vec<S>>();
        let waits = integrated(&starts);
        let means = integrated(&waits);
        let generator = (0..full.len())
            .flat_map(|row| growth.row(row).iter().cloned().enumerate().map(move |(col, rate)| (row, col, rate)));
        let moments = [dot(&start, &integrated(&means)).scaled(1), dot(&start, &means)];
        Ok((moments, Absorption { start, generator: generator.collect(), is_served: waits.clone(), waits, starts }))
    }

    /// Follows a job through the places of the line. Those behind it do not matter, and so neither do the arrivals.
    fn in_line(&self, stationary: &Stationary<S>, sums: &Sums<S>, with_tails: bool) -> Result<Waiting<S>> {
        let (servers, seen) = (self.servers, self.selection(self.servers));
        let states = Selection::new(&self.service.costs(servers), &[0.0], self.budget);
        let block = |change| self.service_block(&states, servers + 1, change);
        let (local, ends, ones) = (block(Change::Local), block(Change::End), states.mass.column::<S>());
        let (order, dense_ends, departures) = (ones.len(), ends.to_dense(), states.mass.flows(&ends));
        let (mut moments, mut chain) = ([S::zero(), S::zero()], Absorption::default());
        // For the place before: the chance of service, E[W], E[W²] and E[W; served], by state.
        let zeros = vec![S::zero(); order];
        let (mut before, mut sojourn) = ([ones.clone(), zeros.clone(), zeros.clone(), zeros], Matrix::zeros(0, 0));
        for (ahead, level) in stationary.levels[servers..stationary.levels.len() - 1].iter().enumerate() {
            check_watched()?;
            let [others_leave, any_leaves] = [ahead, ahead + 1].map(|jobs| S::from_usize(jobs) * &self.impatience);
            if ahead == 0 || !any_leaves.is_zero() {
                let (mut rates, mut exits) = (local.to_dense(), departures.clone());
                (0..order).for_each(|state| rates[(state, state)] -= &any_leaves);
                add_scaled(&mut exits, &any_leaves, &ones);
                sojourn = states.mass.sojourn(rates, exits)?;
            }
            let advanced = |before: &[S], factor: usize, gain: &[S]| {
                let mut inflow = dense_ends.times_column(before);
                add_scaled(&mut inflow, &others_leave, before);
                add_scaled(&mut inflow, &S::from_usize(factor), gain);
                sojourn.times_column(&inflow)
            };
            let (is_served, mean) = (advanced(&before[0], 0, &ones), advanced(&before[1], 1, &ones));
            let (square, when_served) = (advanced(&before[2], 2, &mean), advanced(&before[3], 1, &is_served));
            let (level, sources) = (relative(level, &sums.delayed), self.sources(servers + ahead));
            let arriving = |range: std::ops::Range<usize>| {
                dot(&level[range.clone()], &self.arrivals.rates[..range.len()]) * &sources
            };
            let start: Vec<S> = seen.states().filter(|range| !range.is_empty()).map(arriving).collect();
            moments[0] += dot(&start, &square);
            moments[1] += dot(&start, &when_served);
            if with_tails {
                let first = ahead * order;
                let mut add = |block: &Block<S>, diagonal: S, target: usize| {
                    let entries = &mut chain.generator;
                    entries.extend(block.triplets().map(|(from, to, rate)| (first + from, target + to, rate.clone())));
                    entries.extend((0..order).map(|state| (first + state, target + state, diagonal.clone())));
                };
                add(&local, -any_leaves, first);
                if ahead > 0 {
                    add(&ends, others_leave, first - order);
                }
                chain.start.extend(start);
                chain.waits.extend_from_slice(&ones);
                chain.is_served.extend_from_slice(&is_served);
                chain.starts.extend(departures.iter().map(|rate| if ahead == 0 { rate.clone() } else { S::zero() }));
            }
            before = [is_served, mean, square, when_served];
        }
        Ok((moments, chain))
    }
}
