//! Equal servers, as the product form and the terms that correct it.
//!
//! A term ν counts the jobs in each mode, and stands for y₀^(c − |ν|) y^ν in the generating function of c jobs in
//! service. It is scaled by √(k! / ((k − |ν|)! ν!)), which makes the terms of k jobs orthonormal.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use rustc_hash::FxHashMap;

use super::service::{Change, Entry, Occupants, Service};
use crate::dist::Modes;
use crate::number::Real;

/// The modes of the jobs that are not in equilibrium, in ascending order.
type Term = Vec<usize>;

/// An entry is the first value, plus the second for each job of the term that is in equilibrium.
type Affine<S> = Vec<Entry<[S; 2]>>;

pub(super) struct Terms<S> {
    servers: usize,
    costs: Vec<f64>,
    degrees: Vec<usize>,
    /// The speed that 1, 2, … jobs share, of which the last holds for any more. Empty if each has a server of speed 1.
    shared_speeds: Vec<S>,
    /// A.
    starts: Vec<Entry<S>>,
    /// D.
    ends: Affine<S>,
    /// DA.
    refills: Affine<S>,
    /// H − DA, where H lets the modes relax.
    local: Affine<S>,
}

/// The `count` cheapest terms of degree `servers` or less, with their costs. Each comes after all that divide it.
fn cheapest(mode_costs: &[f64], servers: usize, count: usize) -> (Vec<f64>, Vec<Term>) {
    // Costs are not negative, so their bits are in the same order as they.
    let (mut pending, mut found) = (BinaryHeap::from([Reverse((0f64.to_bits(), Term::new()))]), Vec::new());
    while let Some(Reverse((bits, term))) = pending.pop().filter(|_| found.len() < count) {
        let (cost, last) = (f64::from_bits(bits), term.last().copied().unwrap_or(0));
        if term.len() < servers && last.max(1) < mode_costs.len() {
            let longer = [&term[..], &[last.max(1)]].concat();
            pending.push(Reverse(((cost + mode_costs[last.max(1)]).to_bits(), longer)));
        }
        if last > 0 && last + 1 < mode_costs.len() {
            let next = [&term[..term.len() - 1], &[last + 1]].concat();
            pending.push(Reverse(((cost + (mode_costs[last + 1] - mode_costs[last])).to_bits(), next)));
        }
        found.push((cost, term));
    }
    found.into_iter().unzip()
}

impl<S: Real> Terms<S> {
    pub fn new(modes: &Modes<S>, servers: usize, count: usize, shared_speeds: Vec<S>) -> Self {
        let (costs, terms) = cheapest(&modes.costs, servers, count);
        let index: FxHashMap<&[usize], usize> = terms.iter().map(Vec::as_slice).zip(0..).collect();
        // For each term ν, the terms ν + eⱼ that are kept: j, their index, and √(νⱼ + 1).
        let mut multiples = vec![Vec::new(); terms.len()];
        for (multiple, term) in terms.iter().enumerate() {
            let mut at = 0;
            for run in term.chunk_by(|a, b| a == b) {
                if let Some(&divisor) = index.get(&[&term[..at], &term[at + 1..]].concat()[..]) {
                    multiples[divisor].push((run[0], multiple, S::from_usize(run.len()).sqrt()));
                }
                at += run.len();
            }
        }
        let (mut starts, rate) = (Vec::new(), &modes.exit[0]);
        let [mut ends, mut refills, mut local] = [(); 3].map(|()| BTreeMap::<(usize, usize), [S; 2]>::new());
        let add = |sums: &mut BTreeMap<_, [S; 2]>, at: (usize, usize), part: usize, value: S| {
            sums.entry(at).or_insert_with(|| [S::zero(), S::zero()])[part] += value;
        };
        for (term, multiples) in multiples.iter().enumerate() {
            let root = S::from_usize(servers - terms[term].len()).sqrt();
            let started = |(mode, to, count): &(usize, usize, S)| (*to, modes.initial[*mode].clone() * count / &root);
            let row: Vec<(usize, S)> = std::iter::once((term, S::one())).chain(multiples.iter().map(started)).collect();
            let ended = |(mode, from, count): &(usize, usize, S)| (*from, 0, modes.exit[*mode].clone() * count * &root);
            for (from, part, rate) in std::iter::once((term, 1, rate.clone())).chain(multiples.iter().map(ended)) {
                for (to, weight) in &row {
                    add(&mut refills, (from, *to), part, rate.clone() * weight);
                    add(&mut local, (from, *to), part, -(rate.clone() * weight));
                }
                add(&mut ends, (from, term), part, rate);
            }
            for ((mode, from, count), (other, to, other_count)) in
                multiples.iter().flat_map(|a| multiples.iter().map(move |b| (a, b)))
            {
                add(&mut local, (*from, *to), 0, modes.relaxation[(*mode, *other)].clone() * count * other_count);
            }
            starts.extend(row.into_iter().map(|(to, weight)| (term, to, weight)));
        }
        let [ends, refills, local] =
            [ends, refills, local].map(|sums| sums.into_iter().map(|((from, to), parts)| (from, to, parts)).collect());
        let degrees = terms.iter().map(Vec::len).collect();
        Self { servers, costs, degrees, shared_speeds, starts, ends, refills, local }
    }
}

impl<S: Real> Service<S> for Terms<S> {
    fn costs(&self, jobs: usize) -> Cow<'_, [f64]> {
        if self.degrees.iter().all(|&degree| degree <= jobs) {
            return Cow::Borrowed(&self.costs);
        }
        let cost = |(&cost, &degree): (&f64, &usize)| if degree <= jobs { cost } else { f64::INFINITY };
        self.costs.iter().zip(&self.degrees).map(cost).collect()
    }

    fn entries(&self, jobs: usize, change: Change) -> Vec<Entry<S>> {
        let affine = match change {
            Change::Start if jobs < self.servers => return self.starts.clone(),
            Change::Start => return (0..self.costs.len()).map(|term| (term, term, S::one())).collect(),
            Change::End if jobs > self.servers => &self.refills,
            Change::End => &self.ends,
            Change::Local => &self.local,
        };
        let serving = jobs.min(self.servers);
        let shared = self.shared_speeds.get(serving.min(self.shared_speeds.len()).wrapping_sub(1));
        let pace = shared.map(|shared| shared.clone() / S::from_usize(serving));
        let mut entries = Vec::with_capacity(affine.len());
        for (from, to, [constant, slope]) in affine.iter().filter(|entry| self.degrees[entry.0] <= serving) {
            let mut rate = constant.clone();
            rate.add_product(slope, &S::from_usize(serving - self.degrees[*from]));
            entries.push((*from, *to, pace.iter().fold(rate, |rate, pace| rate * pace)));
        }
        entries
    }

    fn occupants(&self, jobs: usize, _: usize) -> Occupants<'_> {
        Occupants { jobs: jobs.min(self.servers), is_full: jobs >= self.servers, tallies: &[] }
    }
}
