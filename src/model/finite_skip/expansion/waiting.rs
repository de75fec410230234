//! The wait of a job that finds every server busy, as the time until a chain is absorbed.

use super::cut::{Cut, Selection};
use super::service::{Change, Entry};
use super::stationary::{Above, Stationary};
use super::sums::Sums;
use crate::budget::check_watched;
use crate::error::Result;
use crate::markov::signed::{Endless, SignedLevel, fluid_returns};
use crate::markov::{Block, Matrix, ScaledVector, add_scaled, dot, inverse};
use crate::number::{Scalar, Scaled};

/// Everything is conditional on waiting.
pub(super) struct Waiting<S> {
    /// E[W²].
    pub second_moment: S,
    /// E[W; the job is served].
    pub when_served: S,
    pub absorption: Absorption<S>,
}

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

impl<S: Scalar> Waiting<S> {
    /// Some job must wait.
    pub fn new(cut: &Cut<S>, stationary: &Stationary<S>, sums: &Sums<S>, with_tails: bool) -> Result<Self> {
        match &stationary.above {
            Above::Endless(endless) => Self::as_fluid(cut, &stationary.levels[cut.servers - 1], endless, sums),
            _ => Self::in_line(cut, stationary, sums, with_tails),
        }
    }

    /// The age of the newest job in service is a fluid with the density x·exp(Kt) (Sengupta 1989), as in the exact chain.
    fn as_fluid(cut: &Cut<S>, below: &ScaledVector<S>, endless: &Endless<S>, sums: &Sums<S>) -> Result<Self> {
        let (servers, full, open) = (cut.servers, cut.selection(cut.servers), cut.selection(cut.servers - 1));
        let (mut rising, mut falling, mut silent) =
            (cut.level(servers, false), cut.level(servers - 1, false), Vec::new());
        open.of_arrivals(&cut.arrivals.silent, &S::one(), &mut silent);
        rising.local = full.block(&full, full.of_service(&full, cut.service.entries(servers, Change::Local)));
        falling = SignedLevel { local: open.block(&open, silent), ..falling };
        let returns = if cut.arrivals.costs.len() == 1 {
            rising.down.premultiplied(&endless.sojourn)
        } else {
            fluid_returns(&rising, &falling)?
        };
        let mut growth = falling.up.premultiplied(&returns);
        rising.local.add_to(&mut growth);
        let starts = returns.times_column(&full.mass.flows(&falling.up));
        let start = relative(&below.mapped(|below| falling.up.left_product(below)), &sums.delayed);
        let integral = inverse(growth.clone())?;
        let integrated =
            |column: &[S]| integral.times_column(column).into_iter().map(|entry| -entry).collect::<Vec<S>>();
        let waits = integrated(&starts);
        let means = integrated(&waits);
        let generator = (0..full.len())
            .flat_map(|row| growth.row(row).iter().cloned().enumerate().map(move |(col, rate)| (row, col, rate)));
        Ok(Self {
            second_moment: dot(&start, &integrated(&means)).scaled(1),
            when_served: dot(&start, &means),
            absorption: Absorption { start, generator: generator.collect(), is_served: waits.clone(), waits, starts },
        })
    }

    /// Follows a job through the places of the line. Those behind it do not matter, and so neither do the arrivals.
    fn in_line(cut: &Cut<S>, stationary: &Stationary<S>, sums: &Sums<S>, with_tails: bool) -> Result<Self> {
        let (servers, seen) = (cut.servers, cut.selection(cut.servers));
        let states = Selection::new(&cut.service.costs(servers), &[0.0], cut.budget);
        let block = |change| -> Block<S> {
            states.block(&states, states.of_service(&states, cut.service.entries(servers + 1, change)))
        };
        let (local, ends, ones) = (block(Change::Local), block(Change::End), states.mass.column::<S>());
        let (order, dense_ends, departures) = (ones.len(), ends.to_dense(), states.mass.flows(&ends));
        let mut waiting = Self { second_moment: S::zero(), when_served: S::zero(), absorption: Absorption::default() };
        // For the place before: the chance of service, E[W], E[W²] and E[W; served], by state.
        let zeros = vec![S::zero(); order];
        let (mut before, mut sojourn) = ([ones.clone(), zeros.clone(), zeros.clone(), zeros], Matrix::zeros(0, 0));
        for (ahead, level) in stationary.levels[servers..stationary.levels.len() - 1].iter().enumerate() {
            check_watched()?;
            let [others_leave, any_leaves] = [ahead, ahead + 1].map(|jobs| S::from_usize(jobs) * &cut.impatience);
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
            let (level, sources) = (relative(level, &sums.delayed), cut.sources(servers + ahead));
            let arriving = |range: std::ops::Range<usize>| {
                dot(&level[range.clone()], &cut.arrivals.rates[..range.len()]) * &sources
            };
            let start: Vec<S> = seen.states().filter(|range| !range.is_empty()).map(arriving).collect();
            waiting.second_moment += dot(&start, &square);
            waiting.when_served += dot(&start, &when_served);
            if with_tails {
                let (first, chain) = (ahead * order, &mut waiting.absorption);
                chain
                    .generator
                    .extend(local.triplets().map(|(from, to, rate)| (first + from, first + to, rate.clone())));
                chain.generator.extend((first..first + order).map(|state| (state, state, -any_leaves.clone())));
                if let Some(next) = first.checked_sub(order) {
                    chain
                        .generator
                        .extend(ends.triplets().map(|(from, to, rate)| (first + from, next + to, rate.clone())));
                    chain.generator.extend((0..order).map(|state| (first + state, next + state, others_leave.clone())));
                }
                chain.start.extend(start);
                chain.waits.extend_from_slice(&ones);
                chain.is_served.extend_from_slice(&is_served);
                chain.starts.extend(departures.iter().map(|rate| if ahead == 0 { rate.clone() } else { S::zero() }));
            }
            before = [is_served, mean, square, when_served];
        }
        Ok(waiting)
    }
}
