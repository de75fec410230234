//! Finds an order of the servers, on a line or a ring, in which every route is a run of neighbours.
//!
//! Two sets overlap if they meet and neither holds the other. Sets that are linked by overlaps fix the order of their
//! servers up to a reflection, and two such families are disjoint or nested (Fulkerson and Gross 1965).

use std::cmp::Reverse;

use crate::model::cluster::layout::{Layout, users_of};

/// Beyond this, even the recursion for a uniform ring is too slow.
const MAX_SERVERS: usize = 50_000;
/// The search for a ring gives up where it would need lists of more servers than this in all.
const MAX_COMPLEMENT_SIZE: usize = 20_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Topology {
    Line,
    Ring,
}

pub(super) struct Arrangement {
    pub shape: Topology,
    pub order: Vec<u32>,
    /// For each route, the place in `order` at which it begins.
    pub starts: Vec<usize>,
}

pub(super) fn arrange(layout: &Layout) -> Option<Arrangement> {
    let servers = layout.speeds.len();
    if servers > MAX_SERVERS {
        return None;
    }
    let mut sets: Vec<Vec<u32>> = layout.routes.iter().map(|route| route.servers.clone()).collect();
    if let Some(line) = linear_order(servers, &sets).and_then(|order| checked(layout, Topology::Line, order)) {
        return Some(line);
    }
    // Cut the ring at one server. The routes through it are runs if what they leave out is one (Tucker 1971).
    let through_cut = layout.users().into_iter().min_by_key(Vec::len)?;
    if through_cut.len() * servers > MAX_COMPLEMENT_SIZE {
        return None;
    }
    for route in through_cut {
        let set = &mut sets[route];
        *set = (0..servers as u32).filter(|server| set.binary_search(server).is_err()).collect();
    }
    checked(layout, Topology::Ring, linear_order(servers, &sets)?)
}

/// The arrangement, if every route is indeed a run in this order.
fn checked(layout: &Layout, shape: Topology, order: Vec<u32>) -> Option<Arrangement> {
    let mut places = vec![0; order.len()];
    order.iter().enumerate().for_each(|(place, &server)| places[server as usize] = place);
    let start = |servers: &[u32]| {
        let follows_another = |&place: &usize| {
            let before = place.checked_sub(1).or((shape == Topology::Ring).then(|| order.len() - 1));
            before.is_some_and(|before| servers.binary_search(&order[before]).is_ok())
        };
        let mut firsts = servers.iter().map(|&server| places[server as usize]).filter(|place| !follows_another(place));
        let first = firsts.next().unwrap_or(0);
        firsts.next().is_none().then_some(first)
    };
    let starts = layout.routes.iter().map(|route| start(&route.servers)).collect::<Option<_>>()?;
    Some(Arrangement { shape, order, starts })
}

/// An order in which each set is a run, if there is one. Where there is none, it may give a wrong one.
fn linear_order(servers: usize, sets: &[Vec<u32>]) -> Option<Vec<u32>> {
    let mut unvisited_users = users_of(servers, sets.iter().map(|set| set.iter().copied()));
    let (mut is_visited, mut shared) = (vec![false; sets.len()], vec![0; sets.len()]);
    let mut marks = vec![Mark::Unplaced; servers];
    let mut families: Vec<Vec<Vec<u32>>> = Vec::new();
    for first in 0..sets.len() {
        if std::mem::replace(&mut is_visited[first], true) {
            continue;
        }
        let (mut blocks, mut pending) = (Vec::new(), vec![first]);
        while let Some(index) = pending.pop() {
            let set = &sets[index];
            refine(&mut blocks, set, &mut marks)?;
            let mut met = Vec::new();
            for &server in set {
                unvisited_users[server as usize].retain(|&other| !is_visited[other]);
                for &other in &unvisited_users[server as usize] {
                    met.extend((shared[other] == 0).then_some(other));
                    shared[other] += 1;
                }
            }
            for other in met {
                if std::mem::take(&mut shared[other]) < set.len().min(sets[other].len()) {
                    is_visited[other] = true;
                    pending.push(other);
                }
            }
        }
        blocks.iter().flatten().for_each(|&server| marks[server as usize] = Mark::Unplaced);
        families.push(blocks);
    }
    // A smaller family lies within one block of each larger one that it meets.
    families.sort_by_cached_key(|blocks| Reverse(blocks.iter().map(Vec::len).sum::<usize>()));
    let mut keys = vec![Vec::new(); servers];
    for (rank, block) in families.iter().flatten().enumerate() {
        block.iter().for_each(|&server| keys[server as usize].push(rank));
    }
    let mut order: Vec<u32> = (0..servers as u32).collect();
    order.sort_by_key(|&server| &keys[server as usize]);
    Some(order)
}

#[derive(Clone, Copy, PartialEq)]
enum Mark {
    Unplaced,
    Placed,
    InNewSet,
}

/// Splits and extends an ordered list of blocks so that `set`, which overlaps an earlier set, is a run of blocks.
fn refine(blocks: &mut Vec<Vec<u32>>, set: &[u32], marks: &mut [Mark]) -> Option<()> {
    let unplaced: Vec<u32> = set.iter().copied().filter(|&server| marks[server as usize] == Mark::Unplaced).collect();
    set.iter().for_each(|&server| marks[server as usize] = Mark::InNewSet);
    let is_member = |server: &u32| marks[*server as usize] == Mark::InNewSet;
    let meets = |block: &Vec<u32>| block.iter().any(is_member);
    if !unplaced.is_empty() {
        let leads_off_the_end = match &blocks[..] {
            [.., before, last] => last.iter().all(is_member) || (meets(last) && !meets(before)),
            _ => true,
        };
        blocks.insert(if leads_off_the_end { blocks.len() } else { 0 }, unplaced);
    }
    if let (Some(first), Some(last)) = (blocks.iter().position(meets), blocks.iter().rposition(meets)) {
        if !blocks[first..last].iter().skip(1).flatten().all(is_member) {
            return None;
        }
        for (end, outward) in [(last, last + 1), (first, first)] {
            let outside: Vec<u32> = blocks[end].extract_if(.., |server| !is_member(server)).collect();
            if !outside.is_empty() {
                blocks.insert(outward, outside);
            }
        }
    }
    set.iter().for_each(|&server| marks[server as usize] = Mark::Placed);
    Some(())
}
