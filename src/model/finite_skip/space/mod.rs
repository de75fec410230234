//! The fronts of a policy and the transitions between them. Nothing here depends on a rate or on the load.
//!
//! The chain's level is the number of jobs, and its phase is the front. A front that is not full is called open: it
//! holds every job that is present. A departure and the admissions that follow it are kept as separate transitions.

mod explore;
mod rows;

use std::ops::Range;

pub(super) use explore::{BYTES_PER_FRONT, Scope, explore};
pub(super) use rows::Rows;

use super::Batch;
use crate::number::Rational;

#[derive(Clone, Copy, Debug)]
pub(super) struct Edge {
    pub to: u32,
    pub event: u32,
}

/// Its rate, or for an admission its probability, is `jobs` × a factor × the value of a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Event {
    pub jobs: u32,
    pub factor: u32,
    pub step: u32,
}

/// The jobs of one class in one front.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tally {
    pub class: u32,
    pub present: u32,
    pub unserved: u32,
}

/// A batch in half the space.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Packed([u32; 4]);

impl Packed {
    fn of(batch: &Batch) -> Self {
        Self([batch.class, batch.phase, batch.station, batch.count].map(|field| field as u32))
    }

    fn batch(&self) -> Batch {
        let [class, phase, station, count] = self.0.map(|field| field as usize);
        Batch { class, phase, station, count }
    }
}

/// Full fronts come first and open ones after, each by size. Within a size, moves to later phases lead to later fronts.
#[derive(Debug)]
pub(super) struct Space {
    /// For each level up to the largest front, how many full fronts have at most that many jobs.
    full_counts: Vec<usize>,
    /// Where the open fronts of each size begin, and after those the number of fronts.
    open_starts: Vec<usize>,
    fronts: Rows<Packed>,
    pub sizes: Vec<u32>,
    pub tallies: Rows<Tally>,
    /// Each front's total speed, as an index into `factors`.
    pub speeds: Vec<u32>,
    pub moves: Rows<Edge>,
    pub departures: Rows<Edge>,
    pub admissions: Rows<Edge>,
    /// The open fronts that can occur for an instant while jobs wait, in ascending order.
    pub refilling: Vec<usize>,
    pub events: Vec<Event>,
    /// Speeds, and the probabilities of stations.
    pub factors: Vec<Rational>,
}

impl Space {
    /// The size of the largest front. Levels above it repeat.
    pub fn largest(&self) -> usize {
        self.full_counts.len() - 1
    }

    pub fn len(&self) -> usize {
        self.sizes.len()
    }

    /// The number of full fronts, which is also the index of the empty one.
    pub fn full(&self) -> usize {
        self.open_starts[0]
    }

    pub fn full_at(&self, level: usize) -> Range<usize> {
        0..self.full_counts[level.min(self.largest())]
    }

    pub fn open_at(&self, level: usize) -> Range<usize> {
        let level = level.min(self.largest());
        self.open_starts[level]..self.open_starts[level + 1]
    }

    pub fn fronts_at(&self, level: usize) -> impl Iterator<Item = usize> + use<> {
        self.full_at(level).chain(self.open_at(level))
    }

    pub fn count_at(&self, level: usize) -> usize {
        self.full_at(level).len() + self.open_at(level).len()
    }

    /// Where a front stands among those of a level, if it can occur there.
    pub fn position(&self, front: usize, level: usize) -> Option<usize> {
        let (full, open) = (self.full_at(level), self.open_at(level));
        if open.contains(&front) { Some(full.end + front - open.start) } else { full.contains(&front).then_some(front) }
    }

    pub fn batches(&self, front: usize) -> impl Iterator<Item = Batch> {
        self.fronts[front].iter().map(Packed::batch)
    }

    pub fn speed(&self, front: usize) -> &Rational {
        &self.factors[self.speeds[front] as usize]
    }

    /// Whether the whole capacity is in use whenever the front is full.
    pub fn conserves_work(&self, capacity: &Rational) -> bool {
        self.speed(0) == capacity && self.speeds[..self.full()].iter().all(|&speed| speed == self.speeds[0])
    }

    /// The transitions that one level's fronts have.
    pub fn edges_at(&self, level: usize) -> usize {
        let count = |rows: &Rows<Edge>| rows.span(self.full_at(level)).len() + rows.span(self.open_at(level)).len();
        count(&self.moves) + count(&self.departures) + count(&self.admissions)
    }

    pub fn bytes(&self) -> usize {
        let edges = self.moves.bytes() + self.departures.bytes() + self.admissions.bytes();
        edges + self.fronts.bytes() + self.tallies.bytes() + 8 * self.len() + 12 * self.events.len()
    }
}
