//! Groups of servers that can swap places without changing a layout. A pool needs only the count from each group.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::model::cluster::layout::{Layout, add_work};
use crate::number::Rational;

/// Comparisons of two servers that the search may spend. A symmetry that it misses costs time, never accuracy.
const MAX_COMPARISONS: usize = 1_000_000;

/// So many servers of each of some groups, in ascending order of group.
pub(super) type Counts = Vec<(u32, u32)>;

pub(super) struct Symmetry {
    /// The speed and the number of servers of each group.
    pub groups: Vec<(Rational, u32)>,
    pub orbits: Vec<Orbit>,
    /// For each route, its orbit.
    pub orbit_of: Vec<usize>,
}

/// Routes that swaps turn into one another: every way to take these counts from the groups, with equal work.
pub(super) struct Orbit {
    pub counts: Counts,
    /// Of all its routes together.
    pub work: Rational,
}

impl Symmetry {
    pub fn new(layout: &Layout) -> Self {
        let users = layout.users();
        let works: FxHashMap<&[u32], &Rational> =
            layout.routes.iter().map(|route| (&route.servers[..], &route.work)).collect();
        // The two have as many routes, so it is enough that each route of the first has its mirror image.
        let can_swap = |server: u32, other: u32| {
            users[server as usize].iter().map(|&route| &layout.routes[route]).all(|route| {
                let Err(place) = route.servers.binary_search(&other) else { return true };
                let mut mirrored = route.servers.clone();
                mirrored.insert(place, other);
                mirrored.retain(|&kept| kept != server);
                works.get(&mirrored[..]) == Some(&&route.work)
            })
        };
        let tries = (MAX_COMPARISONS / users.iter().map(Vec::len).sum::<usize>().max(1)).max(4);
        let mut leaders: FxHashMap<(&Rational, usize), Vec<(u32, u32)>> = FxHashMap::default();
        let mut groups: Vec<(Rational, u32)> = Vec::new();
        let mut group_of = Vec::with_capacity(users.len());
        for (speed, server) in layout.speeds.iter().zip(0..) {
            let similar = leaders.entry((speed, users[server as usize].len())).or_default();
            let known = similar.iter().rev().take(tries).find(|(leader, _)| can_swap(server, *leader)).copied();
            let (_, group) = known.unwrap_or_else(|| {
                groups.push((speed.clone(), 0));
                similar.push((server, groups.len() as u32 - 1));
                similar[similar.len() - 1]
            });
            groups[group as usize].1 += 1;
            group_of.push(group);
        }

        let mut orbits: IndexMap<Counts, Rational, FxBuildHasher> = IndexMap::default();
        let mut orbit_of = Vec::with_capacity(layout.routes.len());
        for route in &layout.routes {
            let counts = tally(route.servers.iter().map(|&server| (group_of[server as usize], 1)).collect());
            orbit_of.push(add_work(&mut orbits, counts, &route.work));
        }
        Self { groups, orbits: orbits.into_iter().map(|(counts, work)| Orbit { counts, work }).collect(), orbit_of }
    }
}

/// Sorts by group, and adds up the counts of each.
pub(super) fn tally(mut counts: Counts) -> Counts {
    counts.sort_unstable();
    counts.dedup_by(|next, kept| {
        kept.1 += if next.0 == kept.0 { next.1 } else { 0 };
        next.0 == kept.0
    });
    counts
}
