//! Rings and lines: where every route is a run of neighbouring servers, so is every pool.
//!
//! With n servers there are about n² pools and n³ removals. A ring that looks the same after a turn by p servers
//! has p·n pools.

use super::circular_order::{Topology, arrange};
use super::removal::{GraphSize, PoolGraph};
use crate::model::cluster::layout::Layout;
use crate::model::cluster::weight::Weight;
use crate::number::{Rational, Scalar};

/// Pools are numbered by length and then by start.
pub(super) struct Arcs {
    pub shape: Topology,
    /// In the order of the ring or line.
    speeds: Vec<Rational>,
    /// Starts are taken modulo this.
    period: usize,
    /// For each start, the length and work of its routes, shortest first.
    starting: Vec<Vec<(usize, Rational)>>,
    /// The start and length of each route.
    routes: Vec<(usize, usize)>,
    /// For each length from 1, the number of its first pool; and the number of pools.
    offsets: Vec<usize>,
}

impl Arcs {
    /// None if no order of the servers makes a ring or a line of this layout.
    pub fn new(layout: &Layout) -> Option<Self> {
        let arrangement = arrange(layout)?;
        let servers = layout.speeds.len();
        let speeds: Vec<Rational> =
            arrangement.order.iter().map(|&server| layout.speeds[server as usize].clone()).collect();
        let mut starting = vec![Vec::new(); servers];
        for (route, &start) in layout.routes.iter().zip(&arrangement.starts) {
            starting[start].push((route.servers.len(), route.work.clone()));
        }
        starting.iter_mut().for_each(|routes| routes.sort());
        let repeats = |&turn: &usize| {
            servers.is_multiple_of(turn)
                && speeds[turn..] == speeds[..servers - turn]
                && starting[turn..] == starting[..servers - turn]
        };
        let period =
            if arrangement.shape == Topology::Ring { (1..servers).find(repeats).unwrap_or(servers) } else { servers };
        let routes = layout.routes.iter().zip(arrangement.starts);
        let routes = routes.map(|(route, start)| (start % period, route.servers.len())).collect();
        let mut arcs = Self { shape: arrangement.shape, speeds, period, starting, routes, offsets: vec![0] };
        for length in 1..=servers {
            arcs.offsets.push(arcs.offsets[length - 1] + arcs.starts(length));
        }
        Some(arcs)
    }

    /// How many pools have this length.
    fn starts(&self, length: usize) -> usize {
        match self.shape {
            Topology::Ring if length < self.speeds.len() => self.period,
            _ => self.speeds.len() - length + 1,
        }
    }

    #[inline]
    fn pool(&self, start: usize, length: usize) -> usize {
        self.offsets[length - 1] + start
    }

    #[inline]
    fn next(&self, start: usize) -> usize {
        if start + 1 == self.period { 0 } else { start + 1 }
    }
}

impl PoolGraph for Arcs {
    fn size(&self) -> GraphSize {
        let lengths = 1..=self.speeds.len();
        let removals = lengths.map(|length| (length * self.starts(length)) as f64).sum();
        GraphSize { pools: self.offsets[self.speeds.len()] as f64, removals, products: removals }
    }

    fn speeds(&self) -> &[Rational] {
        &self.speeds
    }

    fn for_each_pool(&self, visit: &mut dyn FnMut(&Rational, &Rational)) {
        let mut own_works = vec![Rational::zero(); self.period];
        let mut counted = vec![0; self.period];
        let mut shorter = vec![(Rational::zero(), Rational::zero()); self.period];
        for length in 1..self.speeds.len() {
            let mut pool = |start: usize| {
                if let Some((_, work)) = self.starting[start].get(counted[start]).filter(|route| route.0 == length) {
                    own_works[start] += work;
                    counted[start] += 1;
                }
                let (speed, work) = &shorter[self.next(start)];
                (speed + &self.speeds[start], work + &own_works[start])
            };
            shorter = (0..self.starts(length)).map(&mut pool).collect();
            shorter.iter().for_each(|(speed, work)| visit(speed, work));
        }
        visit(&self.speeds.iter().sum(), &self.starting.iter().flatten().map(|(_, work)| work).sum());
    }

    #[inline]
    fn for_each_removal(&self, pool: usize, mut visit: impl FnMut(usize, u32, &[u32])) {
        let length = self.offsets.partition_point(|&offset| offset <= pool);
        if self.shape == Topology::Ring && length == self.speeds.len() {
            let turns = (length / self.period) as u32;
            return (0..self.period)
                .for_each(|server| visit(server, turns, &[self.pool(self.next(server), length - 1) as u32]));
        }
        let start = pool - self.offsets[length - 1];
        let mut server = start;
        for before in 0..length {
            let (after, next) = (length - 1 - before, self.next(server));
            match (before, after) {
                (0, 0) => visit(server, 1, &[]),
                (0, _) => visit(server, 1, &[self.pool(next, after) as u32]),
                (_, 0) => visit(server, 1, &[self.pool(start, before) as u32]),
                _ => visit(server, 1, &[self.pool(start, before) as u32, self.pool(next, after) as u32]),
            }
            server = next;
        }
    }

    fn sum_by_route<W: Weight>(&self, mut values: Vec<W>) -> Vec<W> {
        let servers = self.speeds.len();
        let whole = values.pop().unwrap_or_else(W::zero);
        // Each value becomes the sum over the pools around it: those with its start, and those around one that
        // begins a server earlier.
        let mut same_start = vec![W::zero(); self.period];
        for length in (1..servers).rev() {
            for (start, sum) in same_start.iter_mut().enumerate().take(self.starts(length)) {
                sum.add(&values[self.pool(start, length)]);
                let earlier = start.checked_sub(1).or((self.shape == Topology::Ring).then(|| self.period - 1));
                values[self.pool(start, length)] = match earlier.filter(|_| length + 1 < servers) {
                    Some(earlier) => sum.plus(&values[self.pool(earlier, length + 1)]),
                    None => sum.clone(),
                };
            }
        }
        // That counts all the turned copies of a route.
        let turns = W::of(&Rational::from(servers / self.period));
        let sum = |&(start, length): &(usize, usize)| {
            if length == servers { whole.clone() } else { values[self.pool(start, length)].over(&turns).plus(&whole) }
        };
        self.routes.iter().map(sum).collect()
    }
}
