//! Takes a layout apart: into parts that share no server, and from under routes that span a whole part.

use itertools::Itertools;
use petgraph::unionfind::UnionFind;

use crate::model::cluster::layout::Layout;
use crate::model::cluster::weight::Weight;
use crate::number::{Rational, Scalar};

/// Parts, each of which comes after the span that it lies under.
#[derive(Default)]
pub(super) struct Nesting {
    pub spans: Vec<Span>,
    pub cores: Vec<Core>,
}

/// A route that uses every server of a connected part.
///
/// With speed M, own work ρ and work Λ in all, it multiplies G by (M − Λ + ρ) / (M − Λ): the nested pools of
/// Bonald, Comte and Mathieu (2017).
pub(super) struct Span {
    pub route: usize,
    pub under: Option<usize>,
    speed: Rational,
    own_work: Rational,
    work: Rational,
}

/// Connected routes of which none spans the others.
pub(super) struct Core {
    pub routes: Vec<usize>,
    pub under: Option<usize>,
}

/// What a route joins, when routes are added from the narrowest to the widest.
struct Join {
    earlier: Vec<usize>,
    servers: usize,
    work: Rational,
}

impl Nesting {
    pub fn new(layout: &Layout) -> Self {
        let (joins, tops) = joins(layout);
        let mut nesting = Self::default();
        let mut pending: Vec<(usize, Option<usize>)> = tops.into_iter().map(|route| (route, None)).collect();
        while let Some((route, under)) = pending.pop() {
            let join = &joins[route];
            if join.servers == layout.routes[route].servers.len() {
                pending.extend(join.earlier.iter().map(|&inner| (inner, Some(nesting.spans.len()))));
                nesting.spans.push(Span { under, work: join.work.clone(), ..Span::alone(layout, route) });
                continue;
            }
            let (mut routes, mut next) = (vec![route], 0);
            while let Some(&outer) = routes.get(next) {
                routes.extend(&joins[outer].earlier);
                next += 1;
            }
            nesting.cores.push(Core { routes, under });
        }
        nesting
    }

    /// Without traffic no job meets another, so each route is a part of its own.
    pub fn without_traffic(layout: &Layout) -> Self {
        Self { spans: (0..layout.routes.len()).map(|route| Span::alone(layout, route)).collect(), cores: Vec::new() }
    }
}

/// The join of each route, and the routes that no later one joins.
fn joins(layout: &Layout) -> (Vec<Join>, Vec<usize>) {
    let mut joins: Vec<Join> =
        layout.routes.iter().map(|route| Join { earlier: Vec::new(), servers: 0, work: route.work.clone() }).collect();
    let by_width = (0..joins.len()).sorted_by_key(|&route| layout.routes[route].servers.len());
    let mut parts = UnionFind::<u32>::new(layout.speeds.len());
    let mut latest: Vec<Option<usize>> = vec![None; layout.speeds.len()];
    for route in by_width {
        let servers = &layout.routes[route].servers;
        // Sorting finds every root before the first is joined.
        for root in servers.iter().map(|&server| parts.find_mut(server)).sorted_unstable().dedup() {
            if let Some(earlier) = latest[root as usize].take() {
                let (servers, work) = (joins[earlier].servers, joins[earlier].work.clone());
                joins[route].earlier.push(earlier);
                joins[route].servers += servers;
                joins[route].work += work;
            } else {
                joins[route].servers += 1;
            }
            parts.union(root, servers[0]);
        }
        latest[parts.find_mut(servers[0]) as usize] = Some(route);
    }
    (joins, latest.into_iter().flatten().collect())
}

impl Span {
    fn alone(layout: &Layout, route: usize) -> Self {
        let (speed, work) = (layout.speed_of(&layout.routes[route].servers), layout.routes[route].work.clone());
        Self { route, under: None, speed, own_work: work.clone(), work }
    }

    /// Its factor in G, and what it adds to the delay of its own route and to that of each route under it.
    pub fn terms<W: Weight>(&self) -> [W; 3] {
        let (slack, own_work) = (W::of(&(&self.speed - &self.work)), W::of(&self.own_work));
        let inner_slack = slack.plus(&own_work);
        [inner_slack.over(&slack), W::one().over(&slack), own_work.over(&slack.times(&inner_slack))]
    }

    /// Multiplies a power series by 1 + zρ / (M − zΛ).
    pub fn multiply<W: Weight>(&self, series: &mut [W]) {
        if series.is_empty() || self.own_work.is_zero() {
            return;
        }
        let [own_load, load] = [&self.own_work, &self.work].map(|work| W::of(&(work / &self.speed)));
        let mut added = W::zero();
        for coefficient in series {
            let next_added = own_load.times(coefficient).plus(&load.times(&added));
            coefficient.add(&added);
            added = next_added;
        }
    }
}
