//! The load at which a cluster becomes unstable, and the classes that make it so.
//!
//! A cluster is stable if every set of servers is faster than the work that can go nowhere else (Bonald and Comte
//! 2017, Theorem 1). The tightest set comes from Dinkelbach's iteration, with a minimum cut for each step.

use super::demand::Demand;
use super::layout::{Assignment, Layout, Route, Slot};
use super::max_flow::Network;
use crate::error::{Error, Result};
use crate::model::{Context, require_stable};
use crate::number::{Number, Rational, Scalar};
use crate::spec::system::{Cluster, Placement};

/// A message lists at most so many classes or ranges of servers.
const LISTED: usize = 8;

/// `max_load`, or an error that names the overloaded classes and their servers.
pub(super) fn max_load(cluster: &Cluster, demand: &Demand, context: &Context) -> Result<Number> {
    let streams: Vec<_> = cluster
        .classes
        .iter()
        .zip(&demand.full_load_works)
        .map(|(class, work)| (&class.placement, work.clone()))
        .collect();
    let assignment = Assignment::new(&cluster.speeds, &streams, context.budget)?;
    let (ratio, inside) = tightest_set(&assignment.layout);
    let max_load = if demand.shares_are_exact {
        Number::exact(ratio)
    } else {
        Number::approximately(&ratio, context.law_bits() - 16)
    };
    let Err(refusal) = require_stable(&demand.flow.load, &max_load, "this cluster") else { return Ok(max_load) };
    let cause = format!("{}: {}", refusal.cause(), describe_overload(cluster, demand, &assignment, &inside));
    Err(Error::unstable(cause).with_cure(refusal.cure().unwrap_or_default()))
}

/// The least ratio of a set's speed to the work that is confined to it, and for each server whether it is in that set.
pub(super) fn tightest_set(layout: &Layout) -> (Rational, Vec<bool>) {
    let everything = vec![(0..layout.speeds.len() as u32).collect()];
    let mut best = tightest_prefix(layout, &everything);
    loop {
        let scaled = |route: &Route| Route { servers: route.servers.clone(), work: &route.work * &best.0 };
        let routes = layout.routes.iter().filter(|route| route.work.is_positive()).map(scaled).collect();
        let whole = Piece { servers: everything[0].clone(), routes };
        let layers = if layout.draws.is_empty() {
            let (overloaded, rest) = whole.split(layout, &Rational::zero());
            vec![overloaded.servers, rest.servers]
        } else {
            layers_by_slack(layout, whole)
        };
        let candidate = tightest_prefix(layout, &layers);
        if candidate.0 >= best.0 {
            return best;
        }
        best = candidate;
    }
}

/// The tightest among the unions of the first few layers, which together hold every server.
fn tightest_prefix(layout: &Layout, layers: &[Vec<u32>]) -> (Rational, Vec<bool>) {
    let mut depths = vec![0; layout.speeds.len()];
    for (depth, layer) in layers.iter().enumerate() {
        layer.iter().for_each(|&server| depths[server as usize] = depth + 1);
    }
    let mut works = vec![Rational::zero(); layers.len() + 1];
    for route in &layout.routes {
        works[route.servers.iter().map(|&server| depths[server as usize]).max().unwrap_or(0)] += &route.work;
    }
    let (mut speed, mut work, mut count) = (Rational::zero(), Rational::zero(), 0);
    let ratio = |(depth, layer): (usize, &[u32])| {
        speed += layout.speed_of(layer);
        work += &works[depth];
        count += layer.len();
        let confined = &work + layout.drawn_work(count);
        confined.is_positive().then(|| (&speed / confined, depth))
    };
    // The empty set comes first, since a job may draw nothing but servers of speed 0.
    let prefixes = std::iter::once(&[][..]).chain(layers.iter().map(Vec::as_slice));
    let (ratio, depth) = prefixes.enumerate().filter_map(ratio).min().unwrap_or((Rational::one(), layers.len()));
    (ratio, depths.iter().map(|&own| own <= depth).collect())
}

/// Layers whose first unions are the corners of the convex hull of (servers, speed less the work of their routes).
///
/// The work of random draws is convex in the number of servers, so the most overloaded set is at one of these corners.
fn layers_by_slack(layout: &Layout, whole: Piece) -> Vec<Vec<u32>> {
    let (mut layers, mut pending) = (Vec::new(), vec![whole]);
    while let Some(piece) = pending.pop() {
        let slack = layout.speed_of(&piece.servers) - piece.routes.iter().map(|route| &route.work).sum::<Rational>();
        let mean_slack = slack / Rational::from(piece.servers.len());
        let (tight, rest) = piece.split(layout, &mean_slack);
        if tight.servers.is_empty() {
            layers.push(rest.servers);
        } else {
            pending.extend([rest, tight]);
        }
    }
    layers
}

/// Some servers in ascending order, and the routes that need nothing else beyond the layers before them.
struct Piece {
    servers: Vec<u32>,
    routes: Vec<Route>,
}

impl Piece {
    /// The smallest set with the most work in excess of its speed, each speed lowered by `discount`; and the rest.
    fn split(self, layout: &Layout, discount: &Rational) -> (Self, Self) {
        let node = |server: &u32| self.servers.partition_point(|other| other < server);
        let source = self.servers.len() + self.routes.len();
        let sink = source + 1;
        let mut network = Network::new(sink + 1);
        for (index, &server) in self.servers.iter().enumerate() {
            let speed = &layout.speeds[server as usize] - discount;
            if speed.is_positive() {
                network.add_arc(index, sink, speed);
            } else if !speed.is_zero() {
                network.add_arc(source, index, -speed);
            }
        }
        for (route, index) in self.routes.iter().zip(self.servers.len()..) {
            network.add_arc(source, index, route.work.clone());
            let never_full = &route.work + &route.work;
            route.servers.iter().for_each(|server| network.add_arc(index, node(server), never_full.clone()));
        }
        let inside = network.min_cut(source, sink);
        let is_inside = |server: &u32| inside[node(server)];
        let (servers, other_servers) = self.servers.iter().partition(|server| is_inside(server));
        let (routes, mut other_routes): (Vec<_>, Vec<_>) =
            self.routes.into_iter().partition(|route| route.servers.iter().all(is_inside));
        other_routes.iter_mut().for_each(|route| route.servers.retain(|server| !is_inside(server)));
        (Self { servers, routes }, Self { servers: other_servers, routes: other_routes })
    }
}

fn describe_overload(cluster: &Cluster, demand: &Demand, assignment: &Assignment, inside: &[bool]) -> String {
    let Assignment { layout, slots, places } = assignment;
    let count = inside.iter().filter(|&&inside| inside).count();
    let mut is_listed: Vec<bool> =
        places.iter().map(|place| place.is_some_and(|place| inside[place as usize])).collect();
    let (mut names, mut work) = (Vec::new(), Rational::zero());
    for (index, (class, class_work)) in cluster.classes.iter().zip(&demand.full_load_works).enumerate() {
        let share = match slots[index] {
            Slot::Route(route) => {
                Rational::from(u32::from(layout.routes[route].servers.iter().all(|&s| inside[s as usize])))
            }
            Slot::Draw(draw) => layout.draws[draw].shares[count].clone(),
        };
        if !(class_work * &share).is_positive() {
            continue;
        }
        work += class_work * share * demand.flow.load.middle();
        names.push(class.name.as_ref().map_or_else(|| index.to_string(), |name| format!("{index} ({name:?})")));
        if matches!(class.placement, Placement::Choices(_)) {
            is_listed.iter_mut().zip(&cluster.speeds).for_each(|(listed, speed)| *listed |= speed.is_zero());
        }
    }
    let servers: Vec<usize> = (1..=is_listed.len()).filter(|server| is_listed[server - 1]).collect();
    let speed: Rational = servers.iter().map(|server| &cluster.speeds[server - 1]).sum();
    let range = |run: &[usize]| match run {
        [first, _, .., last] => vec![format!("{first} to {last}")],
        short => short.iter().map(usize::to_string).collect(),
    };
    let ranges: Vec<String> = servers.chunk_by(|a, b| a + 1 == *b).flat_map(range).collect();
    let (classes, overload) = if names.len() == 1 { ("class", "overloads") } else { ("classes", "overload") };
    let (server, of) = if servers.len() == 1 { ("server", "its") } else { ("servers", "their total") };
    format!(
        "{classes} {} {overload} {server} {}, with work {} per unit of time against {of} speed of {}",
        list(&names),
        list(&ranges),
        work.to_brief(),
        speed.to_brief()
    )
}

fn list(items: &[String]) -> String {
    match items {
        _ if items.len() > LISTED => format!("{} and {} more", items[..LISTED].join(", "), items.len() - LISTED),
        [first @ .., last] if !first.is_empty() => format!("{} and {last}", first.join(", ")),
        _ => items.concat(),
    }
}
