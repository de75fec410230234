//! Lists the pools of any layout, each as a count of servers from each group of like ones.

use indexmap::{IndexMap, IndexSet};
use petgraph::unionfind::UnionFind;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::census::{estimated_steps, steps_for_pool};
use super::removal::{GraphSize, PoolGraph};
use super::symmetry::{Counts, Symmetry, tally};
use crate::budget::Budget;
use crate::error::Result;
use crate::model::cluster::layout::{Draw, Layout, Slot, subset_shares};
use crate::model::cluster::weight::Weight;
use crate::number::{Rational, Scalar};

/// For its entry in the table, its exact speed and work, and its weights.
const BYTES_PER_POOL: usize = 280;

pub(in crate::model::cluster) struct Pools {
    groups: Groups,
    /// In the order in which they were found, which is the one that `removals` is in.
    found: IndexSet<Counts, FxBuildHasher>,
    /// For each pool and each of its groups: how many pools a removal leaves, and then their numbers.
    removals: Vec<u32>,
    /// In the order of the recursion.
    pools: Vec<Pool>,
    size: GraphSize,
}

struct Pool {
    found: usize,
    first_removal: usize,
    speed: Rational,
    work: Rational,
}

/// The groups of a [`Symmetry`], and after them one group a speed for the servers that no route is left to tell apart.
struct Groups {
    symmetry: Symmetry,
    speeds: Vec<Rational>,
    /// For each group, the group that its servers join once no route uses them.
    unrouted: Vec<u32>,
    /// For each group, the orbits in which it comes first.
    leading: Vec<Vec<usize>>,
    /// By the size of a group and the count that an orbit takes from it.
    shares: FxHashMap<(u32, u32), Vec<Rational>>,
    draws: Vec<Draw>,
}

impl Pools {
    /// None if listing the pools would take more than `max_steps`, of about a nanosecond each.
    ///
    /// The layout is connected, or has draws.
    pub fn new(layout: &Layout, max_steps: f64, budget: &Budget) -> Result<Option<Self>> {
        let symmetry = Symmetry::new(layout);
        if estimated_steps(&symmetry, !layout.draws.is_empty()) > max_steps {
            return Ok(None);
        }
        let groups = Groups::new(layout, symmetry, budget)?;
        let whole: Counts = groups.symmetry.groups.iter().zip(0..).map(|((_, count), group)| (group, *count)).collect();
        let mut found: IndexSet<Counts, FxBuildHasher> = IndexSet::from_iter([whole]);
        let (mut removals, mut pools) = (Vec::new(), Vec::new());
        let mut size = GraphSize { pools: 0.0, removals: 0.0, products: 0.0 };
        let (mut steps, mut counts_held) = (0.0, 0);
        while let Some(counts) = found.get_index(pools.len()).cloned() {
            let orbits = groups.orbits_in(&counts);
            pools.push(groups.pool(&counts, &orbits, pools.len(), removals.len()));
            let needs: Vec<Counts> = orbits.iter().map(|&orbit| groups.needs(orbit, &counts)).collect();
            for removed in 0..counts.len() {
                let rest = groups.without_one(&counts, &needs, removed);
                size.products += rest.len().saturating_sub(1) as f64;
                removals.push(rest.len() as u32);
                for part in rest {
                    let length = part.capacity();
                    let (index, is_new) = found.insert_full(part);
                    counts_held += if is_new { length } else { 0 };
                    removals.push(index as u32);
                }
            }
            size.removals += counts.len() as f64;
            steps += steps_for_pool(counts.len(), needs.iter().map(Vec::len).sum());
            if steps > max_steps {
                return Ok(None);
            }
            let bytes = found.len() * BYTES_PER_POOL + 8 * counts_held + 4 * removals.capacity();
            budget.require(bytes as f64, || format!("a list of more than {} pools of servers", found.len()))?;
            if pools.len() % (1 << 16) == 0 {
                budget.report(|| format!("listing pools of servers: {} so far", found.len()));
            }
        }
        size.pools = pools.len() as f64;
        pools.sort_by_cached_key(|pool| servers_in(&found[pool.found]));
        let mut listing = Self { groups, found, removals, pools, size };
        listing.renumber();
        Ok(Some(listing))
    }

    /// Makes `removals` name pools by their place in the recursion.
    fn renumber(&mut self) {
        let mut places = vec![0; self.pools.len()];
        self.pools.iter().zip(0..).for_each(|(pool, place)| places[pool.found] = place);
        let mut rest = &mut self.removals[..];
        while let [count, tail @ ..] = rest {
            let (parts, later) = tail.split_at_mut(*count as usize);
            parts.iter_mut().for_each(|part| *part = places[*part as usize]);
            rest = later;
        }
    }

    /// The share of a route's or a draw's jobs that lie within the pool. The route is alone in its orbit.
    pub fn share(&self, pool: usize, slot: Slot) -> Rational {
        let counts = &self.found[self.pools[pool].found];
        match slot {
            Slot::Route(route) => self.groups.share(self.groups.symmetry.orbit_of[route], counts),
            Slot::Draw(draw) => self.groups.draws[draw].shares[servers_in(counts)].clone(),
        }
    }
}

fn servers_in(counts: &Counts) -> usize {
    counts.iter().map(|&(_, count)| count as usize).sum()
}

fn place_of(group: u32, counts: &Counts) -> Option<usize> {
    counts.binary_search_by_key(&group, |&(group, _)| group).ok()
}

fn count_of(group: u32, counts: &Counts) -> u32 {
    place_of(group, counts).map_or(0, |place| counts[place].1)
}

impl Groups {
    fn new(layout: &Layout, symmetry: Symmetry, budget: &Budget) -> Result<Self> {
        let mut speeds: Vec<Rational> = symmetry.groups.iter().map(|(speed, _)| speed.clone()).collect();
        let distinct: IndexSet<Rational, FxBuildHasher> = speeds.iter().cloned().collect();
        let unrouted_of = |speed: &Rational| (speeds.len() + distinct.get_index_of(speed).unwrap_or(0)) as u32;
        let unrouted = speeds.iter().chain(&distinct).map(unrouted_of).collect();
        speeds.extend(distinct);
        let mut leading = vec![Vec::new(); speeds.len()];
        let mut shares = FxHashMap::default();
        for (index, orbit) in symmetry.orbits.iter().enumerate() {
            leading[orbit.counts[0].0 as usize].push(index);
            for &(group, taken) in &orbit.counts {
                let size = symmetry.groups[group as usize].1;
                if let std::collections::hash_map::Entry::Vacant(entry) = shares.entry((size, taken)) {
                    entry.insert(subset_shares(size as usize, taken as usize, budget)?);
                }
            }
        }
        Ok(Self { symmetry, speeds, unrouted, leading, shares, draws: layout.draws.clone() })
    }

    /// The orbits that have a route within the pool.
    fn orbits_in(&self, counts: &Counts) -> Vec<usize> {
        let fits = |&orbit: &usize| {
            self.symmetry.orbits[orbit].counts.iter().all(|&(group, taken)| count_of(group, counts) >= taken)
        };
        counts.iter().flat_map(|&(group, _)| &self.leading[group as usize]).copied().filter(fits).collect()
    }

    /// The counts of an orbit within the pool, with each group named by its place in the pool.
    fn needs(&self, orbit: usize, counts: &Counts) -> Counts {
        let need = |&(group, taken): &(u32, u32)| Some((place_of(group, counts)? as u32, taken));
        self.symmetry.orbits[orbit].counts.iter().filter_map(need).collect()
    }

    fn share(&self, orbit: usize, counts: &Counts) -> Rational {
        self.symmetry.orbits[orbit].counts.iter().fold(Rational::one(), |share, &(group, taken)| {
            let (size, count) = (self.symmetry.groups[group as usize].1, count_of(group, counts));
            if count == size { share } else { share * &self.shares[&(size, taken)][count as usize] }
        })
    }

    fn pool(&self, counts: &Counts, orbits: &[usize], found: usize, first_removal: usize) -> Pool {
        let speed = counts.iter().map(|&(group, count)| &self.speeds[group as usize] * Rational::from(count)).sum();
        let routed = orbits.iter().map(|&orbit| &self.symmetry.orbits[orbit].work * self.share(orbit, counts));
        let drawn = self.draws.iter().map(|draw| &draw.work * &draw.shares[servers_in(counts)]);
        Pool { found, first_removal, speed, work: routed.chain(drawn).sum() }
    }

    /// The pools that are left without one server of the group at place `removed`. A pool without jobs is left out.
    fn without_one(&self, counts: &Counts, needs: &[Counts], removed: usize) -> Vec<Counts> {
        let lost = (removed as u32, counts[removed].1);
        let mut links = UnionFind::<u32>::new(counts.len());
        let mut is_routed = vec![false; counts.len()];
        for need in needs.iter().filter(|need| !need.contains(&lost)) {
            for &(place, _) in need {
                is_routed[place as usize] = true;
                links.union(place, need[0].0);
            }
        }
        let left = counts
            .iter()
            .enumerate()
            .map(|(place, &(group, count))| (place, group, count - u32::from(place == removed)));
        if self.draws.is_empty() {
            let mut parts: IndexMap<u32, Counts, FxBuildHasher> = IndexMap::default();
            for (place, group, count) in left.filter(|&(place, ..)| is_routed[place]) {
                parts.entry(links.find_mut(place as u32)).or_default().push((group, count));
            }
            return parts.into_values().collect();
        }
        let regroup = |(place, group, count): (usize, u32, u32)| {
            (count > 0).then(|| (if is_routed[place] { group } else { self.unrouted[group as usize] }, count))
        };
        let rest = tally(left.filter_map(regroup).collect());
        let has_jobs =
            is_routed.contains(&true) || self.draws.iter().any(|draw| draw.shares[servers_in(&rest)].is_positive());
        if has_jobs && !rest.is_empty() { vec![rest] } else { Vec::new() }
    }
}

impl PoolGraph for Pools {
    fn size(&self) -> GraphSize {
        self.size
    }

    fn speeds(&self) -> &[Rational] {
        &self.groups.speeds
    }

    fn for_each_pool(&self, visit: &mut dyn FnMut(&Rational, &Rational)) {
        self.pools.iter().for_each(|pool| visit(&pool.speed, &pool.work));
    }

    fn for_each_removal(&self, pool: usize, mut visit: impl FnMut(usize, u32, &[u32])) {
        let mut next = self.pools[pool].first_removal;
        for &(group, count) in &self.found[self.pools[pool].found] {
            let end = next + 1 + self.removals[next] as usize;
            visit(group as usize, count, &self.removals[next + 1..end]);
            next = end;
        }
    }

    fn sum_by_route<W: Weight>(&self, values: Vec<W>) -> Vec<W> {
        let Groups { symmetry, draws, .. } = &self.groups;
        let (mut by_orbit, mut by_draw) = (vec![W::zero(); symmetry.orbits.len()], vec![W::zero(); draws.len()]);
        for (pool, value) in self.pools.iter().zip(&values) {
            let counts = &self.found[pool.found];
            for orbit in self.groups.orbits_in(counts) {
                by_orbit[orbit].add_product(value, &W::of(&self.groups.share(orbit, counts)));
            }
            for (sum, draw) in by_draw.iter_mut().zip(draws) {
                sum.add_product(value, &W::of(&draw.shares[servers_in(counts)]));
            }
        }
        symmetry.orbit_of.iter().map(|&orbit| by_orbit[orbit].clone()).chain(by_draw).collect()
    }
}
