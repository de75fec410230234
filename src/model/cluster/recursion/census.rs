//! Estimates the work of listing a layout's pools, so that a hopeless search is never begun.
//!
//! Pools are the leaves of a tree of decisions to take or leave each orbit. Seeded walks down that tree estimate its
//! size (Knuth 1975). The estimate only chooses a method, and never enters a result.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rustc_hash::FxHashMap;

use super::symmetry::Symmetry;
use crate::model::cluster::layout::users_of;
use crate::number::Rational;

/// Each walk takes orbits with one of these probabilities, so that small and large pools are both met.
const TAKING_ODDS: [f64; 6] = [0.5, 0.2, 0.8, 0.35, 0.65, 0.95];
const WALKS: usize = 60;
const MAX_VISITS: usize = 10_000_000;

/// The steps that [`super::Pools`] spends on a pool of so many groups, whose orbits name so many groups in all.
pub(super) fn steps_for_pool(groups: usize, mentions: usize) -> f64 {
    const LOOK_UP: usize = 100;
    (groups * (2 * mentions + 4 * groups + LOOK_UP)) as f64
}

/// It errs on the low side. If jobs draw their servers, pools do not fall apart, and so need not be connected.
pub(super) fn estimated_steps(symmetry: &Symmetry, has_draws: bool) -> f64 {
    let mut walker = Walker::new(symmetry, has_draws);
    let mut means = [(); 3].map(|()| walker.mean_of_walks());
    means.sort_by(f64::total_cmp);
    if !has_draws {
        return means[1];
    }
    let mut by_speed: FxHashMap<&Rational, f64> = FxHashMap::default();
    symmetry.groups.iter().for_each(|(speed, count)| *by_speed.entry(speed).or_insert(1.0) += f64::from(*count));
    means[1].max(by_speed.values().product::<f64>() * steps_for_pool(by_speed.len().div_ceil(2), 0))
}

struct Walker<'a> {
    symmetry: &'a Symmetry,
    has_draws: bool,
    /// For each group, the orbits that name it.
    users: Vec<Vec<usize>>,
    random: Xoshiro256PlusPlus,
    visits: usize,
}

impl<'a> Walker<'a> {
    fn new(symmetry: &'a Symmetry, has_draws: bool) -> Self {
        let named = symmetry.orbits.iter().map(|orbit| orbit.counts.iter().map(|&(group, _)| group));
        let users = users_of(symmetry.groups.len(), named);
        Self { symmetry, has_draws, users, random: Xoshiro256PlusPlus::seed_from_u64(0), visits: 0 }
    }

    fn mean_of_walks(&mut self) -> f64 {
        let (mut sum, mut walks) = (0.0, 0);
        self.visits = 0;
        while walks < WALKS && self.visits < MAX_VISITS && !self.symmetry.orbits.is_empty() {
            sum += self.walk(TAKING_ODDS[walks % TAKING_ODDS.len()]);
            walks += 1;
        }
        sum / walks.max(1) as f64
    }

    /// The steps for one random pool, over the probability of meeting it.
    fn walk(&mut self, odds: f64) -> f64 {
        let orbits = &self.symmetry.orbits;
        let mut missing: Vec<usize> = orbits.iter().map(|orbit| orbit.counts.len()).collect();
        let (mut is_inside, mut is_left) = (vec![false; self.users.len()], vec![false; orbits.len()]);
        let mut is_queued = vec![self.has_draws; orbits.len()];
        let mut queue: Vec<usize> =
            if self.has_draws { (0..orbits.len()).collect() } else { vec![self.random.random_range(0..orbits.len())] };
        let (mut weight, mut next) = (1.0, 0);
        self.visits += orbits.len();
        while let Some(&orbit) = queue.get(next) {
            next += 1;
            let groups = orbits[orbit].counts.iter().map(|&(group, _)| group as usize);
            let added: Vec<usize> = groups.filter(|&group| !is_inside[group]).collect();
            let touched: Vec<usize> = added.iter().flat_map(|&group| &self.users[group]).copied().collect();
            self.visits += touched.len() + 1;
            touched.iter().for_each(|&other| missing[other] -= 1);
            let is_open = !added.is_empty() && touched.iter().all(|&other| missing[other] > 0 || !is_left[other]);
            let is_seed = next == 1 && !self.has_draws;
            let is_taken = is_seed || (is_open && self.random.random_bool(odds));
            if is_open && !is_seed {
                weight /= if is_taken { odds } else { 1.0 - odds };
            }
            if is_taken {
                added.iter().for_each(|&group| is_inside[group] = true);
                queue.extend(touched.iter().filter(|&&other| !std::mem::replace(&mut is_queued[other], true)));
            } else {
                touched.iter().for_each(|&other| missing[other] += 1);
                is_left[orbit] = true;
            }
        }
        let held =
            orbits.iter().zip(&missing).filter(|(_, missing)| **missing == 0).map(|(orbit, _)| orbit.counts.len());
        let seeds = if self.has_draws { 1.0 } else { orbits.len() as f64 / held.clone().count() as f64 };
        weight * seeds * steps_for_pool(is_inside.iter().filter(|&&inside| inside).count().max(1), held.sum())
    }
}
