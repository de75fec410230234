//! Queue time and response time where blocks are too large to be dense. Arrivals are Poisson.
//!
//! Later arrivals cannot delay a job. So it finds the chain in its stationary state, and waits until that chain,
//! with arrivals switched off, reaches an open front.

use super::Rates;
use super::links::{Link, Links, spread};
use super::stages::Stages;
use super::times::{Times, log2_rarest, log2_rarest_quantile};
use crate::markov::{Block, Swept, Tails, Uniformised, add_scaled, total};
use crate::model::Context;
use crate::model::finite_skip::chain::Chain;
use crate::model::finite_skip::space::{Rows, Space};
use crate::number::{Real, Scalar};

const REPORT_EVERY: usize = 64;

/// A little above every rate at which a front is left.
fn clock<S: Real>(leaving: &[S]) -> S {
    leaving.iter().cloned().fold(S::zero(), S::larger) * S::from_f64(1.001)
}

fn leaving_rates<S: Scalar>(space: &Space, rates: &Rates<S>) -> Vec<S> {
    (0..space.len()).map(|front| rates.total(&space.moves[front]) + rates.total(&space.departures[front])).collect()
}

/// About how many ticks the times that were asked for take, if a tail falls by a factor e in `decay_time`.
pub(super) fn expected_ticks(chain: &Chain, context: &Context, decay_time: f64) -> f64 {
    let rates = Rates::<f64>::new(chain, &1.into());
    let times = context.options.tails.iter().map(|time| time.to_f64());
    let longest = times.fold(-decay_time * log2_rarest_quantile(context.options), f64::max);
    clock(&leaving_rates(&chain.space, &rates)) * longest + 50.0
}

struct Drain<'a, S> {
    space: &'a Space,
    links: Links<S>,
    moves: Rows<Link<S>>,
    /// The mean time between ticks.
    tick: S,
    /// For each full front, the chance that a tick leaves it as it is.
    staying: Vec<S>,
    /// By level, the probabilities of the full fronts that a waiting job can have ahead of it.
    levels: Vec<Vec<S>>,
    /// Above the top, each level is this times the one below.
    ratio: S,
    /// All levels above the top, over the top.
    beyond_share: S,
    /// From each open front into the stages.
    entries: Block<S>,
    /// Between stages, with the diagonal.
    stage_rates: Block<S>,
    in_stages: Vec<S>,
    /// What has reached each open front in this tick.
    admitted: Vec<S>,
    flows: Vec<S>,
}

impl<'a, S: Real> Drain<'a, S> {
    fn new(chain: &'a Chain, rates: &Rates<S>, swept: &Swept<S>) -> Self {
        let (space, stages, occupancy) = (&*chain.space, Stages::new(chain), &swept.occupancy);
        let leaving = leaving_rates(space, rates);
        let tick = S::one() / clock(&leaving);
        let mut levels: Vec<Vec<S>> = occupancy.levels.iter().map(|level| level.plain()).collect();
        let open_parts = levels.iter_mut().enumerate().map(|(level, probs)| probs.split_off(space.full_at(level).end));
        let finds_open: Vec<S> = open_parts.flatten().collect();
        let open: Vec<usize> = (space.full()..space.len()).collect();
        let entries = stages.entries(&open, rates, &[S::one()]);
        Self {
            space,
            links: Links::new(space, rates),
            moves: Rows::from_rows((0..space.full()).map(|front| Link::all(&space.moves, front, rates))),
            staying: leaving[..space.full()].iter().map(|rate| S::one() - tick.clone() * rate).collect(),
            ratio: swept.ratio.clone(),
            beyond_share: (occupancy.beyond.total() / &occupancy.levels[levels.len() - 1].total()).plain(),
            in_stages: entries.left_product(&finds_open),
            stage_rates: stages.generator(rates),
            admitted: vec![S::zero(); open.len()],
            flows: vec![S::zero(); space.len()],
            levels,
            entries,
            tick,
        }
    }

    /// The chances of still waiting and of still being present. Then one tick passes.
    #[inline(always)]
    fn advance(&mut self) -> [S; 2] {
        let (space, top) = (self.space, self.levels.len() - 1);
        let mut masses = Vec::with_capacity(top + 2);
        masses.push(total(&self.levels[top]) * &self.beyond_share);
        for level in 0..=top {
            let weight = if level == top { self.tick.clone() * &self.ratio } else { self.tick.clone() };
            let (above, flows) = (self.levels[top.min(level + 1)].as_chunks().0, self.flows.as_chunks_mut().0);
            self.links.fall_to(space, level, above, &[weight], flows);
            let probs = &mut self.levels[level];
            masses.push(total(probs));
            spread(flows, self.moves.span(0..probs.len()), 0, probs.as_chunks().0, std::array::from_ref(&self.tick));
            for ((prob, flow), staying) in probs.iter_mut().zip(&mut self.flows).zip(&self.staying) {
                flow.add_product(prob, staying);
                *prob = std::mem::replace(flow, S::zero());
            }
            // What has reached an open front of this level must not be refilled on the way to the next.
            for front in space.open_at(level) {
                self.admitted[front - space.full()] = std::mem::replace(&mut self.flows[front], S::zero());
            }
        }
        let waiting = total(&masses);
        let present = total(&self.in_stages) + &waiting;
        let changes = self.stage_rates.left_product(&self.in_stages);
        add_scaled(&mut self.in_stages, &self.tick, &changes);
        add_scaled(&mut self.in_stages, &S::one(), &self.entries.left_product(&self.admitted));
        [waiting, present]
    }
}

impl<'a, S: Real> Times<'a, S> {
    /// `patience` counts visits to states.
    pub fn drained(chain: &'a Chain, rates: &Rates<S>, swept: &Swept<S>, patience: f64, context: &'a Context) -> Self {
        let mut drain = Drain::new(chain, rates, swept);
        let states: usize = drain.levels.iter().map(Vec::len).sum();
        let full: S = drain.levels.iter().map(|probs| total(probs)).sum();
        let resolved = full.scaled(log2_rarest(context.options) as i64);
        let (clock, mut ticks) = (S::one() / &drain.tick, 0);
        let advance = move || {
            let tails = S::vectorised(
                #[inline(always)]
                || drain.advance(),
            );
            ticks += 1;
            if ticks % REPORT_EVERY == 0 {
                context.budget.report(|| format!("following the tail down to {:.1e}", tails[1].to_f64()));
            }
            tails
        };
        let tails = Tails::Ticked(Uniformised::new(clock, Box::new(advance), patience / states as f64));
        Self { tails, swept: Some([swept.relative_error.clone(), resolved]) }
    }
}
