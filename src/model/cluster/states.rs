//! The balance function of one state, and the service rates that follow from it.
//!
//! Φ(0) = 1 and Φ(x) = Σᵢ Φ(x − eᵢ) / μ(x), where μ(x) is the speed of the servers that have a job to serve. Class i
//! is served at the rate Φ(x − eᵢ) / Φ(x) (Bonald and Comte 2017, equations 4 and 7).

use super::layout::{Assignment, Layout, Slot};
use super::recursion::{CoveredSpeeds, PoolGraph, Pools};
use super::weight::{self, Recursion, Weight, check_at, is_stopped};
use crate::error::{Error, Result};
use crate::model::Context;
use crate::number::{Rational, Scalar, Work};
use crate::spec::system::Cluster;

/// Its outputs are Φ(x), Φ(x) ∏ ρᵢ^xᵢ, and the rate of each class that is present.
pub(super) struct Balance {
    present: Vec<Present>,
    layout: Layout,
    /// Where jobs draw their servers. Φ is then the mean over their draws.
    pools: Option<Pools>,
}

struct Present {
    jobs: usize,
    work: Rational,
    slot: Slot,
}

impl Balance {
    pub fn new(cluster: &Cluster, works: &[Rational], jobs: &[usize], context: &Context) -> Result<Self> {
        let classes = cluster.classes.len();
        if jobs.len() != classes {
            let cause = format!("the state has length {}, and the cluster has {classes} classes", jobs.len());
            return Err(Error::bad_input(cause).with_cure("give the number of jobs of each class, in the file's order"));
        }
        let present: Vec<usize> = (0..classes).filter(|&class| jobs[class] > 0).collect();
        // Sums of distinct powers of two differ, so no two routes are taken for images of each other.
        let stream =
            |(&class, index): (&usize, i64)| (&cluster.classes[class].placement, Rational::one().scaled(index));
        let states_below: f64 = jobs.iter().map(|&count| count as f64 + 1.0).product();
        require(Work { operations: states_below, stored_scalars: states_below }, context)?;
        let streams: Vec<_> = present.iter().zip(0..).map(stream).collect();
        let Assignment { layout, slots, .. } = Assignment::new(&cluster.speeds, &streams, context.budget)?;
        if layout.draws.iter().any(|draw| draw.shares[0].is_positive()) {
            return Err(Error::bad_input("a job of this state may draw only servers of speed 0, so Φ is infinite")
                .with_cure("ask for a state without that class"));
        }
        let pools = (!layout.draws.is_empty()).then(|| Pools::required(&layout, context.budget)).transpose()?;
        let present = present.iter().zip(slots);
        let present = present.map(|(&class, slot)| Present { jobs: jobs[class], work: works[class].clone(), slot });
        let balance = Self { present: present.collect(), layout, pools };
        require(balance.cost(), context)?;
        Ok(balance)
    }

    /// For each class, how far apart two states are in the table if they differ by one of its jobs; then its length.
    fn strides(&self) -> Vec<usize> {
        let mut strides = vec![1];
        self.present.iter().for_each(|class| strides.push(strides[strides.len() - 1] * (class.jobs + 1)));
        strides
    }

    /// Visits each state up to the given one, with the places in `present` of the classes that it has.
    fn for_each_state(&self, visit: &mut dyn FnMut(usize, &[usize])) {
        let (mut jobs, mut active) = (vec![0; self.present.len()], Vec::new());
        for state in (0..).take_while(|&state| !is_stopped(state)) {
            active.clear();
            active.extend((0..jobs.len()).filter(|&class| jobs[class] > 0));
            visit(state, &active);
            let Some(next) = (0..jobs.len()).find(|&class| jobs[class] < self.present[class].jobs) else { return };
            jobs[..next].fill(0);
            jobs[next] += 1;
        }
    }

    fn table<W: Weight>(&self, strides: &[usize]) -> Vec<W> {
        let speeds: Vec<W> = CoveredSpeeds::new(&self.layout).all();
        let mut table = vec![W::one(); strides[self.present.len()]];
        self.for_each_state(&mut |state, active| {
            let set = active.iter().fold(0, |set, &class| set | 1 << self.layout.index(self.present[class].slot));
            if set != 0 {
                let sum = active.iter().fold(W::zero(), |sum, &class| sum.plus(&table[state - strides[class]]));
                table[state] = sum.over(&speeds[set]);
            }
        });
        table
    }

    /// In a pool of speed M, M Φ(x) = Σᵢ qᵢ Φ(x − eᵢ) + Σₛ μₛ Φ₋ₛ(x), where qᵢ is the share of class i within it.
    fn table_over_draws<W: Weight>(&self, pools: &Pools, strides: &[usize]) -> Vec<W> {
        let mut tables: Vec<Vec<W>> = Vec::new();
        pools.for_each_pool(&mut |speed, _| {
            if is_stopped(0) {
                return;
            }
            let mut table = vec![W::zero(); strides[self.present.len()]];
            pools.for_each_removal(tables.len(), |server, alike, rest| {
                let speed = W::of(&(&pools.speeds()[server] * Rational::from(alike)));
                // With draws a pool never falls apart.
                if let Some(&rest) = rest.first() {
                    table
                        .iter_mut()
                        .zip(&tables[rest as usize])
                        .for_each(|(sum, value)| sum.add_product(&speed, value));
                }
            });
            let shares: Vec<W> =
                self.present.iter().map(|class| W::of(&pools.share(tables.len(), class.slot))).collect();
            let speed = W::of(speed);
            self.for_each_state(&mut |state, active| {
                let mut sum = table[state].clone();
                active.iter().for_each(|&class| sum.add_product(&shares[class], &table[state - strides[class]]));
                table[state] = if state == 0 { W::one() } else { sum.over(&speed) };
            });
            tables.push(table);
        });
        tables.pop().unwrap_or_default()
    }
}

fn require(cost: Work, context: &Context) -> Result<()> {
    let what = "the balance function of all the states below this one";
    weight::require(cost, context, what, "ask for a state with fewer jobs")
}

impl Recursion for Balance {
    fn run<W: Weight>(&self) -> Result<Vec<W>> {
        let strides = self.strides();
        let table: Vec<W> = match &self.pools {
            Some(pools) => self.table_over_draws(pools, &strides),
            None => self.table(&strides),
        };
        check_at(0)?;
        let state = table.len() - 1;
        let weight = self.present.iter().fold(table[state].clone(), |weight, class| {
            let work = W::of(&class.work);
            (0..class.jobs).fold(weight, |weight, _| weight.times(&work))
        });
        let rates = strides[..self.present.len()].iter().map(|stride| table[state - stride].over(&table[state]));
        Ok([table[state].clone(), weight].into_iter().chain(rates).collect())
    }

    fn cost(&self) -> Work {
        let states: f64 = self.present.iter().map(|class| class.jobs as f64 + 1.0).product();
        let per_state = self.present.len() as f64 + 2.0;
        let Some(size) = self.pools.as_ref().map(Pools::size) else {
            let sets = (self.layout.routes.len() as f64).exp2() * (1.0 + CoveredSpeeds::weights_per_set(&self.layout));
            return Work { operations: states * per_state, stored_scalars: states + sets };
        };
        Work { operations: states * (size.pools * per_state + size.removals), stored_scalars: states * size.pools }
    }
}
