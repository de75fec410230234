//! Balanced fairness from its definition: jobs of kind i share the rate Φ(x − eᵢ)/Φ(x), where
//! Φ(x) = Σᵢ Φ(x − eᵢ) / (the speed of all servers that the jobs present may use) (Bonald and Comte 2017, Section 3).

use indexmap::IndexSet;
use rand::RngExt;
use rustc_hash::FxHashMap;

use super::{Floor, Id, Policy, Rng, position};
use crate::spec::system::{ClusterClass, Placement};

/// A kind is a set of servers. A state packs the number of jobs of each kind into 16 bits.
const MOST_KINDS: usize = 8;
type State = u128;

/// Φ must be kept for every state below one that is visited.
const MOST_STATES: usize = 400_000;
const MOST_OF_A_KIND: usize = 5000;

fn one_of(kind: usize) -> State {
    1 << (16 * kind)
}

fn kinds_in(state: State) -> impl Iterator<Item = usize> {
    (0..(128 - state.leading_zeros() as usize).div_ceil(16)).filter(move |kind| (state >> (16 * kind)) as u16 > 0)
}

#[derive(Clone)]
pub(in crate::sim) struct Balanced {
    /// The kinds that a job of each class is equally likely to be.
    kinds_of_class: Vec<Vec<usize>>,
    /// For each set of kinds, as bits, the speed of all their servers.
    pooled_speeds: Vec<f64>,
    jobs: Vec<Vec<Id>>,
    state: State,
    log_balance: FxHashMap<State, f64>,
    has_given_up: bool,
}

impl Balanced {
    /// Nothing if jobs can have too many different sets of servers, or a set without speed.
    pub fn new(classes: &[ClusterClass], speeds: &[f64]) -> Option<Self> {
        let (mut kinds, mut kinds_of_class) = (IndexSet::new(), Vec::new());
        for class in classes {
            let sets = server_sets(&class.placement, speeds.len())?;
            kinds_of_class.push(sets.into_iter().map(|servers| kinds.insert_full(servers).0).collect());
            if kinds.len() > MOST_KINDS {
                return None;
            }
        }
        let mut users = vec![0usize; speeds.len()];
        for (kind, servers) in kinds.iter().enumerate() {
            servers.iter().for_each(|&server| users[server] |= 1 << kind);
        }
        let pooled =
            |set: usize| users.iter().zip(speeds).filter(|(users, _)| *users & set != 0).map(|used| used.1).sum();
        let pooled_speeds: Vec<f64> = (0..1 << kinds.len()).map(pooled).collect();
        pooled_speeds[1..].iter().all(|&speed| speed > 0.0).then(|| Self {
            kinds_of_class,
            pooled_speeds,
            jobs: vec![Vec::new(); kinds.len()],
            state: 0,
            log_balance: FxHashMap::from_iter([(0, 0.0)]),
            has_given_up: false,
        })
    }

    /// Finds ln Φ of the present state, unless the table grows too large.
    fn extend_table(&mut self) -> Option<f64> {
        let mut wanted = Vec::new();
        let mut state = self.state;
        while self.log_balance.len() < MOST_STATES {
            if let Some(&known) = self.log_balance.get(&state) {
                let Some(next) = wanted.pop() else { return Some(known) };
                state = next;
                continue;
            }
            let below = || kinds_in(state).map(|kind| state - one_of(kind));
            if let Some(unknown) = below().find(|below| !self.log_balance.contains_key(below)) {
                wanted.push(std::mem::replace(&mut state, unknown));
                continue;
            }
            let logs = || below().map(|below| self.log_balance[&below]);
            let largest = logs().fold(f64::MIN, f64::max);
            let sum: f64 = logs().map(|log| (log - largest).exp()).sum();
            let speed = self.pooled_speeds[kinds_in(state).map(|kind| 1 << kind).sum::<usize>()];
            self.log_balance.insert(state, largest + (sum / speed).ln());
        }
        None
    }

    fn allocate(&mut self, floor: &mut Floor) {
        self.has_given_up |= self.jobs.iter().any(|jobs| jobs.len() > MOST_OF_A_KIND);
        let Some(here) = self.extend_table().filter(|_| !self.has_given_up) else {
            self.has_given_up = true;
            return;
        };
        for kind in kinds_in(self.state) {
            let rate = (self.log_balance[&(self.state - one_of(kind))] - here).exp() / self.jobs[kind].len() as f64;
            self.jobs[kind].iter().for_each(|&id| floor.set_rate(id, rate));
        }
    }
}

/// The sets of servers that a job may be given, unless they are too many.
fn server_sets(placement: &Placement, servers: usize) -> Option<Vec<Vec<usize>>> {
    match *placement {
        Placement::On(ref set) => Some(vec![set.clone()]),
        Placement::Choices(count) if count == servers => Some(vec![(0..servers).collect()]),
        Placement::Choices(count) => (servers <= MOST_KINDS).then(|| {
            let sets = (0u32..1 << servers).filter(|set| set.count_ones() as usize == count);
            sets.map(|set| (0..servers).filter(|server| set >> server & 1 == 1).collect()).collect()
        }),
    }
}

impl Policy for Balanced {
    fn arrive(&mut self, id: Id, floor: &mut Floor, rng: &mut Rng) {
        let kinds = &self.kinds_of_class[floor[id].class as usize];
        let kind = kinds[rng.random_range(0..kinds.len())];
        floor[id].place = Some(kind as u32);
        self.jobs[kind].push(id);
        self.state += one_of(kind);
        self.allocate(floor);
    }

    fn depart(&mut self, id: Id, floor: &mut Floor) {
        let kind = floor[id].place.unwrap_or(0) as usize;
        let index = position(&self.jobs[kind], id);
        self.jobs[kind].swap_remove(index);
        self.state -= one_of(kind);
        self.allocate(floor);
    }

    fn has_given_up(&self) -> bool {
        self.has_given_up
    }

    fn effort(&self) -> f64 {
        32.0 * self.jobs.len() as f64
    }
}
