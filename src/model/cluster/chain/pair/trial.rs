//! One solve on one grid: the sides joined where a second job becomes the head, and the means that follow.

use itertools::Itertools;

use super::busy::{Nodes, when};
use super::layer::{self, Layer};
use super::side::{Side, head_sets};
use crate::error::{Error, Result};
use crate::markov::truncation::{Grid, Paced};
use crate::markov::{Matrix, add_scaled, inverse};
use crate::model::cluster::chain::streams::Streams;
use crate::number::{Estimate, Real, Scalar, Work};

pub(super) struct Trial<'a> {
    streams: &'a Streams,
    sides: Vec<Side<'a>>,
    /// For each side, the number of its first entry; and last, the count of all.
    firsts: Vec<usize>,
    levels: usize,
    grid: Grid,
}

/// Integrals over a time in which the cluster is empty for one unit.
struct Sums<S> {
    time: S,
    /// For each stream.
    jobs: Vec<S>,
    waiting: Vec<S>,
    levels: Vec<S>,
    /// Of the jobs that no server has looked at, and of there being any.
    unseen: S,
    has_unseen: S,
}

impl<'a> Trial<'a> {
    pub fn new(streams: &'a Streams, levels: usize, longest: f64, depth: usize) -> Self {
        let sides: Vec<Side> = head_sets(streams).into_iter().map(|servers| Side::new(streams, servers)).collect();
        let (grid, mut firsts) = (Grid::new(levels.max(2), longest, depth), vec![0]);
        sides.iter().for_each(|side| firsts.push(firsts[firsts.len() - 1] + (grid.top() + 1) * side.heads.len()));
        Self { streams, sides, firsts, levels, grid }
    }

    /// The number of a job that has just become the head, with no job passed over.
    fn entry(&self, stream: u16, node: usize, phase: u16) -> usize {
        let at = self.sides.iter().position(|side| side.servers == self.streams.get(stream).servers);
        let at = at.expect("each stream's servers have a side");
        self.firsts[at] + node * self.sides[at].heads.len() + self.sides[at].head(stream, phase)
    }

    fn nodes(&self) -> usize {
        self.grid.top() + 1
    }

    /// Of one level.
    pub fn states(&self) -> usize {
        self.nodes() * self.sides.iter().map(|side| side.heads.len() * side.seconds.len()).sum::<usize>()
    }

    /// The mean number of jobs that no server has looked at, while there are any.
    pub fn unseen(&self) -> Result<f64> {
        self.sums(1.0_f64).map(|sums| sums.unseen / sums.has_unseen)
    }

    /// With every rate multiplied by `factor`.
    fn sums<S: Real>(&self, factor: S) -> Result<Sums<S>> {
        let nodes = Nodes::new(&self.grid, &factor)?;
        let layers = self.sides.iter().map(|side| Layer::new(side, &nodes, &factor)).collect::<Result<Vec<_>>>()?;
        let count = self.firsts[self.sides.len()];

        // I − P, where P leads from one entry to the next, unless the cluster empties.
        let mut renewal = Matrix::<S>::identity(count);
        for ((side, layer), first) in self.sides.iter().zip(&layers).zip(&self.firsts) {
            for (second, &(stream, phase)) in side.seconds.iter().enumerate() {
                for (phase, prob) in side.phases_as_head::<S>(stream, phase) {
                    for node in 0..self.nodes() {
                        let (from, to) = (node * side.seconds.len() + second, self.entry(stream, node, phase));
                        for row in 0..layer.returns.rows() {
                            renewal[(first + row, to)] -= layer.returns[(row, from)].clone() * &prob;
                        }
                    }
                }
            }
        }
        let mut arrivals = vec![S::zero(); count];
        for (index, stream) in self.streams.numbered() {
            for (phase, rate) in &stream.arrivals {
                arrivals[self.entry(index, 0, *phase)] = S::from_rational(rate) * &factor;
            }
        }
        let entries = inverse(renewal)?.left_product(&arrivals);

        let (jobs, waiting) = (vec![S::zero(); self.streams.list.len()], vec![S::zero(); self.streams.list.len()]);
        let levels = (0..self.levels).map(|level| when(level == 0, &S::one())).collect();
        let mut sums = Sums { time: S::one(), jobs, waiting, levels, unseen: S::zero(), has_unseen: S::zero() };
        for ((side, layer), firsts) in self.sides.iter().zip(&layers).zip(self.firsts.windows(2)) {
            self.add_side(side, layer, &entries[firsts[0]..firsts[1]], &mut sums)?;
        }
        let shares: Vec<S> = self.sides[0].shares(None).iter().map(S::from_rational).collect();
        add_scaled(&mut sums.jobs, &sums.unseen, &shares);
        add_scaled(&mut sums.waiting, &sums.unseen, &shares);
        Ok(sums)
    }

    fn add_side<S: Real>(&self, side: &Side, layer: &Layer<S>, entries: &[S], sums: &mut Sums<S>) -> Result<()> {
        let [times, passed] = layer.over_levels(entries)?;
        let shares: Vec<S> = side.shares(Some(side.servers)).iter().map(S::from_rational).collect();
        for (column, time) in times.iter().enumerate() {
            let (node, clock) = side.clock(column, self.nodes());
            sums.jobs[clock.stream] += time;
            if !clock.is_head {
                sums.waiting[clock.stream] += when(side.is_full, time);
                continue;
            }
            sums.time += time;
            add_scaled(&mut sums.jobs, &passed[column], &shares);
            add_scaled(&mut sums.waiting, &passed[column], &shares);
            if let Some(node) = node.filter(|&node| node > 0) {
                sums.unseen += (S::from_usize(node.min(self.grid.exact)) + self.grid.beyond::<S>(node)) * time;
                sums.has_unseen += time;
            }
        }
        for (passed, times) in layer.by_level(entries).take(self.levels).enumerate() {
            for (column, time) in times.iter().enumerate() {
                let (node, clock) = side.clock(column, self.nodes());
                if let Some(level) = sums.levels.get_mut(passed + node.map_or(1, |node| node + 2)) {
                    *level += when(clock.is_head, time);
                }
            }
        }
        Ok(())
    }
}

impl Paced for Trial<'_> {
    fn run<S: Real>(&self, factor: f64) -> Result<Vec<Estimate<S>>> {
        let Sums { time, jobs, waiting, levels, .. } = self.sums(S::from_f64(factor))?;
        let of_class = |class: usize| {
            let streams = || self.streams.list.iter().positions(|stream| stream.class == class);
            [&jobs, &waiting].map(|sums| streams().map(|stream| &sums[stream]).sum())
        };
        let outputs: Vec<S> = self.streams.visited().into_iter().flat_map(of_class).chain(levels).collect();
        if !outputs.iter().all(Scalar::is_finite) {
            return Err(Error::accuracy(format!("{} broke down", self.describe())));
        }
        Ok(outputs.into_iter().map(|sum| Estimate::new(sum / &time)).collect())
    }

    fn describe(&self) -> String {
        format!("a grid of {} states in a level", self.states())
    }

    fn cost(&self) -> Work {
        let nodes = self.nodes() as f64;
        let entries = self.firsts[self.sides.len()] as f64;
        let mut cost = Work { operations: entries.powi(3), stored_scalars: 3.0 * entries * entries };
        for side in &self.sides {
            let (heads, seconds) = (side.heads.len() as f64, side.seconds.len() as f64);
            let (pairs, either) = (heads * seconds, nodes * (heads + seconds));
            let of_levels = if side.is_full { 1.0 } else { layer::OPERATIONS };
            cost.operations += nodes * pairs * pairs * (4.0 * pairs + 2.0 * either) + of_levels * either.powi(3);
            cost.stored_scalars += nodes * pairs * (pairs + either) + 6.0 * either * either;
        }
        cost
    }
}
