//! The chain's blocks, level by level.

use std::collections::BTreeMap;

use super::Rates;
use super::rates::Triplets;
use crate::markov::{Level, Qbd};
use crate::model::finite_skip::space::Space;
use crate::number::Scalar;

pub(in super::super) struct Blocks<'a, S> {
    space: &'a Space,
    rates: &'a Rates<S>,
    /// For each refilling front, every front that admissions lead it through, with the probability of passing there.
    refills: Vec<Vec<(usize, S)>>,
}

impl<'a, S: Scalar> Blocks<'a, S> {
    pub fn new(space: &'a Space, rates: &'a Rates<S>) -> Self {
        Self { space, rates, refills: vec![Vec::new(); space.refilling.len()] }
    }

    pub fn qbd(mut self) -> Qbd<S> {
        let largest = self.space.largest();
        let boundary = (0..=largest).map(|level| self.level(level)).collect();
        Qbd { boundary, repeating: self.level(largest + 1), drift: Some(self.rates.drift.clone()) }
    }

    pub fn level(&mut self, level: usize) -> Level<S> {
        let (space, rates) = (self.space, self.rates);
        let [mut down, mut local, mut up] = [(); 3].map(|()| Triplets::new(rates));
        let below = level.saturating_sub(1);
        for (from, front) in space.fronts_at(level).enumerate() {
            let position = |to: u32, level: usize| space.position(to as usize, level);
            local.add_silence(from);
            for edge in &space.moves[front] {
                position(edge.to, level).into_iter().for_each(|to| local.add_service(from, to, rates.of(edge)));
            }
            for edge in &space.departures[front] {
                if let Some(to) = position(edge.to, below) {
                    down.add_service(from, to, rates.of(edge));
                    continue;
                }
                // Admissions stop at a full front, or at an open one when the queue runs out.
                for (reached, prob) in self.refill(edge.to as usize) {
                    if let Some(to) = space.position(*reached, below) {
                        down.add_service(from, to, &(prob.clone() * rates.of(edge)));
                    }
                }
            }
            if front < space.full() {
                up.add_arrival(from, front, &S::one());
            }
            for edge in &space.admissions[front] {
                position(edge.to, level + 1).into_iter().for_each(|to| up.add_arrival(from, to, rates.of(edge)));
            }
        }
        let fronts = space.count_at(level);
        Level {
            down: down.block(fronts, if level == 0 { 0 } else { space.count_at(below) }),
            local: local.block(fronts, fronts),
            up: up.block(fronts, space.count_at(level + 1)),
        }
    }

    fn refill(&mut self, start: usize) -> &[(usize, S)] {
        let passed = &mut self.refills[self.space.refilling.partition_point(|&front| front < start)];
        if passed.is_empty() {
            // Admissions lead to larger fronts, so the smallest pending one has all its probability.
            let mut pending = BTreeMap::from([((0, start), S::one())]);
            while let Some(((admitted, front), prob)) = pending.pop_first() {
                for edge in &self.space.admissions[front] {
                    let next = pending.entry((admitted + 1, edge.to as usize)).or_insert_with(S::zero);
                    next.add_product(&prob, self.rates.of(edge));
                }
                passed.push((front, prob));
            }
        }
        passed
    }
}
