//! The graph of who may use which server, without what makes no difference to balanced fairness.

use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::FxBuildHasher;

use crate::budget::{Budget, describe_count};
use crate::error::{Error, Result};
use crate::number::{Rational, Scalar};
use crate::spec::system::Placement;

/// In products of two machine words: some seconds for each use of a table of shares.
const MAX_SHARE_EFFORT: f64 = 2e9;

/// Servers, and the work that is offered to sets of them.
#[derive(Clone, Debug, Default)]
pub(super) struct Layout {
    /// All positive.
    pub speeds: Vec<Rational>,
    /// No two have the same servers.
    pub routes: Vec<Route>,
    pub draws: Vec<Draw>,
}

/// All the jobs that use one set of servers.
#[derive(Clone, Debug)]
pub(super) struct Route {
    /// In ascending order.
    pub servers: Vec<u32>,
    /// Per unit of time.
    pub work: Rational,
}

/// All the jobs that draw the same number of servers at random.
#[derive(Clone, Debug)]
pub(super) struct Draw {
    pub work: Rational,
    /// For m = 0, 1, …, the probability that a job has no server outside m given ones, apart from those of speed 0.
    pub shares: Vec<Rational>,
}

/// Where a stream of jobs is in a [`Layout`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Slot {
    Route(usize),
    Draw(usize),
}

/// A layout, with the way back to what it was made of.
pub(super) struct Assignment {
    pub layout: Layout,
    /// One for each stream.
    pub slots: Vec<Slot>,
    /// For each server of the model, the server of the layout that stands for it.
    pub places: Vec<Option<u32>>,
}

impl Assignment {
    /// Drops servers of speed 0. Unless jobs draw servers, it also drops unused ones and joins those that always
    /// work together.
    pub fn new(speeds: &[Rational], streams: &[(&Placement, Rational)], budget: &Budget) -> Result<Self> {
        let (speeds_kept, places) = join_servers(speeds, streams);
        let mut routes: IndexMap<Vec<u32>, Rational, FxBuildHasher> = IndexMap::default();
        let mut draws: IndexMap<usize, Rational, FxBuildHasher> = IndexMap::default();
        let mut slot = |(placement, work): &(&Placement, Rational)| match placement {
            Placement::On(servers) => {
                let servers = servers.iter().filter_map(|&server| places[server]).sorted_unstable().dedup().collect();
                Slot::Route(add_work(&mut routes, servers, work))
            }
            Placement::Choices(choices) => Slot::Draw(add_work(&mut draws, *choices, work)),
        };
        let slots = streams.iter().map(&mut slot).collect();
        let stopped = speeds.iter().filter(|speed| speed.is_zero()).count();
        let draw = |(choices, work)| {
            let mut shares = subset_shares(speeds.len(), choices, budget)?;
            shares.drain(..stopped);
            Ok(Draw { work, shares })
        };
        let layout = Layout {
            speeds: speeds_kept,
            routes: routes.into_iter().map(|(servers, work)| Route { servers, work }).collect(),
            draws: draws.into_iter().map(draw).collect::<Result<_>>()?,
        };
        Ok(Self { layout, slots, places })
    }
}

pub(super) fn add_work<K: std::hash::Hash + Eq>(
    works: &mut IndexMap<K, Rational, FxBuildHasher>,
    key: K,
    work: &Rational,
) -> usize {
    let entry = works.entry(key);
    let index = entry.index();
    *entry.or_insert_with(Rational::zero) += work;
    index
}

/// For each of so many servers, the places of the sets that hold it.
pub(super) fn users_of(servers: usize, sets: impl Iterator<Item = impl Iterator<Item = u32>>) -> Vec<Vec<usize>> {
    let mut users = vec![Vec::new(); servers];
    for (index, set) in sets.enumerate() {
        set.for_each(|server| users[server as usize].push(index));
    }
    users
}

fn join_servers(speeds: &[Rational], streams: &[(&Placement, Rational)]) -> (Vec<Rational>, Vec<Option<u32>>) {
    let is_drawn = streams.iter().any(|(placement, _)| matches!(placement, Placement::Choices(_)));
    let mut users = vec![Vec::new(); speeds.len()];
    for (stream, (placement, _)) in streams.iter().enumerate() {
        if let Placement::On(servers) = placement {
            servers.iter().for_each(|&server| users[server].push(stream as u32));
        }
    }
    let mut joined = IndexMap::default();
    let place = |(server, users): (usize, Vec<u32>)| {
        let speed = &speeds[server];
        let key = if is_drawn { vec![server as u32] } else { users };
        (speed.is_positive() && !key.is_empty()).then(|| add_work(&mut joined, key, speed) as u32)
    };
    let places = users.into_iter().enumerate().map(place).collect();
    (joined.into_values().collect(), places)
}

/// C(m, `choices`) / C(`servers`, `choices`) for m from 0 to `servers`.
pub(super) fn subset_shares(servers: usize, choices: usize, budget: &Budget) -> Result<Vec<Rational>> {
    let words = (choices.min(servers - choices) as f64 * (servers as f64).log2()).min(servers as f64) / 64.0;
    let entries = (servers - choices + 1) as f64;
    let what = || format!("the odds of {choices} choices among {servers} servers");
    budget.require(servers as f64 * size_of::<Rational>() as f64 + entries * 16.0 * words, what)?;
    if entries * words * words > MAX_SHARE_EFFORT {
        let cause = format!("{} are fractions of some {} digits", what(), describe_count(words * 19.0));
        return Err(Error::limit(cause).with_cure("use fewer servers or fewer choices"));
    }
    let mut shares = vec![Rational::zero(); servers + 1];
    shares[servers] = Rational::one();
    for kept in (choices..servers).rev() {
        shares[kept] = &shares[kept + 1] * Rational::new((kept + 1 - choices) as i64, (kept + 1) as i64);
    }
    Ok(shares)
}

impl Layout {
    /// The given routes with their servers, numbered afresh.
    pub fn part(&self, routes: &[usize]) -> Self {
        let servers = routes.iter().flat_map(|&route| &self.routes[route].servers).copied();
        let servers = servers.sorted_unstable().dedup().collect_vec();
        let place = |server: &u32| servers.partition_point(|other| other < server) as u32;
        let route = |&route: &usize| {
            let Route { servers, work } = &self.routes[route];
            Route { servers: servers.iter().map(place).collect(), work: work.clone() }
        };
        Self {
            speeds: servers.iter().map(|&server| self.speeds[server as usize].clone()).collect(),
            routes: routes.iter().map(route).collect(),
            draws: Vec::new(),
        }
    }

    pub fn speed_of(&self, servers: &[u32]) -> Rational {
        servers.iter().map(|&server| &self.speeds[server as usize]).sum()
    }

    /// The work of the jobs that draw all their servers among `servers` given ones.
    pub fn drawn_work(&self, servers: usize) -> Rational {
        self.draws.iter().map(|draw| &draw.work * &draw.shares[servers]).sum()
    }

    /// For each server, the routes that use it.
    pub fn users(&self) -> Vec<Vec<usize>> {
        users_of(self.speeds.len(), self.routes.iter().map(|route| route.servers.iter().copied()))
    }

    /// The place of a slot in a list that has the routes first and the draws after them.
    pub fn index(&self, slot: Slot) -> usize {
        match slot {
            Slot::Route(route) => route,
            Slot::Draw(draw) => self.routes.len() + draw,
        }
    }
}
