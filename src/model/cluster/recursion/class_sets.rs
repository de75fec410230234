//! The recursion over sets of active classes (Shah and de Veciana 2015), for any assignment of few classes.
//!
//! Summing equation 4 of Bonald and Comte (2017) over the states whose active classes are A gives their weight
//! P(A) = Σᵢ ρᵢ P(A − i) / (μ(A) − ρ(A)), with i in A.

use dashu_base::Gcd;
use dashu_int::IBig;

use super::Sums;
use crate::error::Result;
use crate::model::cluster::layout::Layout;
use crate::model::cluster::weight::{Weight, check_at, is_stopped};
use crate::number::{Rational, Work};

/// For each set of routes, as a bit mask, the total speed of their servers.
pub(in crate::model::cluster) struct CoveredSpeeds {
    /// Whole multiples of 1 / `denominator`, which add far faster than fractions.
    within: Vec<IBig>,
    denominator: IBig,
}

impl CoveredSpeeds {
    pub fn new(layout: &Layout) -> Self {
        let denominator = common_denominator(layout);
        let mut within = vec![IBig::ZERO; 1 << layout.routes.len()];
        for (users, speed) in layout.users().iter().zip(&layout.speeds) {
            within[users.iter().map(|route| 1 << route).sum::<usize>()] += multiple(speed, &denominator);
        }
        sum_over_subsets(&mut within);
        Self { within, denominator }
    }

    /// How many [`Weight`]s take as much memory as one entry.
    pub fn weights_per_set(layout: &Layout) -> f64 {
        1.0 + Rational::from_parts(common_denominator(layout), IBig::ONE).bit_length() as f64 / 128.0
    }

    /// Of every set, unless the work is stopped.
    pub fn all<W: Weight>(&self) -> Vec<W> {
        let speed = |set| W::of(&Rational::from_parts(self.multiple(set), self.denominator.clone()));
        (0..self.within.len()).take_while(|&set| !is_stopped(set + 1)).map(speed).collect()
    }

    fn multiple(&self, set: usize) -> IBig {
        let all = self.within.len() - 1;
        &self.within[all] - &self.within[all ^ set]
    }
}

fn common_denominator(layout: &Layout) -> IBig {
    let numbers = layout.speeds.iter().chain(layout.routes.iter().map(|route| &route.work));
    numbers.map(Rational::denominator).fold(IBig::ONE, |common, next| next / IBig::from((&common).gcd(next)) * &common)
}

fn multiple(value: &Rational, denominator: &IBig) -> IBig {
    denominator / value.denominator() * value.numerator()
}

/// Replaces the entry of each set by the sum over its subsets.
fn sum_over_subsets(values: &mut [IBig]) {
    for bit in members(values.len() - 1).take_while(|_| !is_stopped(0)) {
        for block in values.chunks_mut(2 << bit) {
            let (without, with) = block.split_at_mut(1 << bit);
            with.iter_mut().zip(&*without).for_each(|(sum, part)| *sum += part);
        }
    }
}

fn members(set: usize) -> impl Iterator<Item = usize> {
    let nonempty = |set: usize| (set != 0).then_some(set);
    std::iter::successors(nonempty(set), move |rest| nonempty(rest & (rest - 1)))
        .map(|rest| rest.trailing_zeros() as usize)
}

pub(super) fn cost(layout: &Layout, terms: usize) -> Work {
    let routes = layout.routes.len() as f64;
    let sets = routes.exp2();
    Work {
        operations: sets * (20.0 + routes * (2.5 + terms as f64)),
        stored_scalars: sets * (3.0 + 2.0 * CoveredSpeeds::weights_per_set(layout)) + terms as f64,
    }
}

/// μ(A) − ρ(A) for each set, found exactly.
fn slacks<W: Weight>(layout: &Layout, speeds: &CoveredSpeeds) -> Vec<W> {
    let mut works = vec![IBig::ZERO; speeds.within.len()];
    for (index, route) in layout.routes.iter().enumerate() {
        works[1 << index] = multiple(&route.work, &speeds.denominator);
    }
    sum_over_subsets(&mut works);
    let slack = |(set, work)| W::of(&Rational::from_parts(speeds.multiple(set) - work, speeds.denominator.clone()));
    works.into_iter().enumerate().take_while(|(set, _)| !is_stopped(*set)).map(slack).collect()
}

pub(super) fn sums<W: Weight>(layout: &Layout, terms: usize) -> Result<Sums<W>> {
    let speeds = CoveredSpeeds::new(layout);
    let works: Vec<W> = layout.routes.iter().map(|route| W::of(&route.work)).collect();
    let series = series(&speeds, &works, terms);
    let slacks: Vec<W> = slacks(layout, &speeds);
    let all = speeds.within.len() - 1;

    check_at(0)?;
    let mut weights = vec![W::one(); all + 1];
    let mut total = W::one();
    for set in 1..=all {
        check_at(set)?;
        let mut sum = W::zero();
        members(set).for_each(|route| sum.add_product(&works[route], &weights[set ^ (1 << route)]));
        weights[set] = sum.over(&slacks[set]);
        total.add(&weights[set]);
    }

    // ∂G/∂P(A), over the slack of A, takes the slack's place as the sweep comes back down.
    let mut influences = slacks;
    let mut delays = vec![W::zero(); works.len()];
    for set in (1..=all).rev() {
        check_at(set)?;
        let mut sum = W::one();
        members(all ^ set).for_each(|route| sum.add_product(&works[route], &influences[set | (1 << route)]));
        influences[set] = sum.over(&influences[set]);
        for route in members(set) {
            delays[route].add_product(&influences[set], &weights[set].plus(&weights[set ^ (1 << route)]));
        }
    }
    Ok(Sums { delays: delays.iter().map(|delay| delay.over(&total)).collect(), total, series })
}

/// With one more job, Pₙ(A) = Σᵢ ρᵢ (Pₙ₋₁(A) + Pₙ₋₁(A − i)) / μ(A).
fn series<W: Weight>(speeds: &CoveredSpeeds, works: &[W], terms: usize) -> Vec<W> {
    if terms == 0 {
        return Vec::new();
    }
    let speeds: Vec<W> = speeds.all();
    let mut weights = vec![W::zero(); speeds.len()];
    weights[0] = W::one();
    let mut series = vec![W::one()];
    for _ in (1..terms).take_while(|_| !is_stopped(0)) {
        let mut level = W::zero();
        for set in (1..speeds.len()).rev().take_while(|&set| !is_stopped(set)) {
            let mut sum = W::zero();
            members(set)
                .for_each(|route| sum.add_product(&works[route], &weights[set].plus(&weights[set ^ (1 << route)])));
            weights[set] = sum.over(&speeds[set]);
            level.add(&weights[set]);
        }
        weights[0] = W::zero();
        series.push(level);
    }
    series
}
