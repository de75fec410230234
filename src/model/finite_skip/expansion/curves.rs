//! The functions x·exp(Mt)·w of a wait's chain: the quicker way to them, and tables of their values.

use super::service::Entry;
use crate::error::Result;
use crate::markov::{Block, Decay, Tails, Uniformised, add_scaled, dot};
use crate::number::{Cost, Real};

/// The matrix products that an exponential takes, with its squarings.
const DENSE_PRODUCTS: f64 = 40.0;
/// Uniformisation is expected to take about so many ticks, and each entry so many multiply-adds' time.
const TICKS: [f64; 2] = [5000.0, 15.0];
/// A dense exponential that takes no longer than this is preferred, since stiffness does not slow it.
const QUICK_SECONDS: f64 = 0.2;
/// A table begins with twice so many even steps, and then doubles its step after each run of so many.
const RUN: usize = 32;
/// A value between the points of a table comes from so many of them.
const STENCIL: usize = 10;

pub(super) struct Curves<S> {
    pub tails: Tails<'static, S, 3>,
    /// How long the exponential takes, or else each tick.
    seconds: f64,
}

/// One of the functions at times that thin out.
pub(super) struct Table<S> {
    which: usize,
    state: Vec<S>,
    /// Each time, its value, and the logarithm of that.
    points: Vec<[f64; 3]>,
}

impl<S: Real> Curves<S> {
    pub fn new(start: Vec<S>, generator: Vec<Entry<S>>, weights: [Vec<S>; 3], max_seconds: f64) -> Self {
        let (order, cost) = (start.len(), Cost::of_floats(S::bits()));
        let (dense, tick) = (
            DENSE_PRODUCTS * (order as f64).powi(3) * cost.in_product,
            generator.len() as f64 * TICKS[1] * cost.in_general,
        );
        let is_full = 4 * generator.len() > order * order;
        let generator = Block::from_triplets(order, order, generator);
        if is_full || dense <= QUICK_SECONDS.max(TICKS[0] * tick) {
            return Self { tails: Tails::Dense(Decay::new(start, generator.to_dense()), weights), seconds: dense };
        }
        // As fast as the fastest rate, and fast enough for Gershgorin's discs of a matrix of both signs.
        let pace = |row: usize| {
            let sizes = || generator.row(row).map(|(_, rate)| rate.abs());
            sizes().fold(sizes().sum::<S>().scaled(-1), S::larger)
        };
        let clock = (0..order).map(pace).fold(S::zero(), S::larger);
        let (mut state, step) = (start, S::one() / &clock);
        let ticks = move || {
            let values = weights.each_ref().map(|weights| dot(&state, weights));
            let change = generator.left_product(&state);
            add_scaled(&mut state, &step, &change);
            values
        };
        Self { tails: Tails::Ticked(Uniformised::new(clock, Box::new(ticks), max_seconds / tick)), seconds: tick }
    }

    pub fn seconds(&self) -> f64 {
        self.seconds * if let Tails::Ticked(ticked) = &self.tails { ticked.depth() as f64 } else { 1.0 }
    }

    /// No function changes much within this time.
    pub fn step(&self) -> S {
        match &self.tails {
            Tails::Dense(decay, _) => decay.step().clone(),
            Tails::Ticked(ticked) => (S::one() / &ticked.clock).scaled(-2),
        }
    }

    pub fn table(&self, which: usize) -> Table<S> {
        let state = if let Tails::Dense(decay, _) = &self.tails { decay.start().to_vec() } else { Vec::new() };
        Table { which, state, points: Vec::new() }
    }

    /// Adds points until they pass `time`, or the function has fallen to `floor`.
    pub fn extend(&mut self, table: &mut Table<S>, time: f64, floor: f64) -> Result<()> {
        let step = self.step().to_f64();
        while table.points.len() < STENCIL || !table.covers(time, floor) {
            let doublings = (table.points.len().saturating_sub(1) / RUN).saturating_sub(1);
            let next = table.points.last().map_or(0.0, |last| last[0] + step * (doublings as f64).exp2());
            let value = match &mut self.tails {
                Tails::Dense(decay, weights) => {
                    if next > 0.0 {
                        table.state = decay.advanced(&table.state, doublings)?;
                    }
                    dot(&table.state, &weights[table.which])
                }
                Tails::Ticked(ticked) => ticked.at(&S::from_f64(next), table.which)?,
            };
            table.points.push([next, value.to_f64(), value.to_f64().ln()]);
        }
        Ok(())
    }
}

impl<S> Table<S> {
    fn covers(&self, time: f64, floor: f64) -> bool {
        let [last, value, _] = self.points[self.points.len() - STENCIL / 2];
        last >= time || value <= floor || value.is_nan()
    }

    /// By Lagrange's interpolation; 0 beyond the last point.
    pub fn at(&self, time: f64) -> f64 {
        let next = self.points.partition_point(|point| point[0] < time);
        if next == self.points.len() {
            return 0.0;
        }
        let near = &self.points[next.saturating_sub(STENCIL / 2).min(self.points.len() - STENCIL)..][..STENCIL];
        // Where it falls fast it is nearly one exponential, whose logarithm is far smoother.
        let is_steep = near[0][1] > 30.0 * near[STENCIL - 1][1] && near.iter().all(|point| point[1] > 0.0);
        let mut values: [f64; STENCIL] = std::array::from_fn(|index| near[index][1 + usize::from(is_steep)]);
        for span in 1..STENCIL {
            for index in 0..STENCIL - span {
                let (low, high) = (near[index][0], near[index + span][0]);
                values[index] += (values[index + 1] - values[index]) * (time - low) / (high - low);
            }
        }
        if is_steep { values[0].exp() } else { values[0] }
    }
}
