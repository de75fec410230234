//! Lists every front that a policy can reach from the empty one.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::{Edge, Event, Packed, Rows, Space, Tally};
use crate::budget::{Budget, describe_count};
use crate::error::{Error, Result};
use crate::model::finite_skip::phases::{Action, Shape};
use crate::model::finite_skip::{Batch, Front, Policy, Service};
use crate::number::{Rational, Scalar};

/// About what a front with a few kinds of job takes while the space is built.
pub(in super::super) const BYTES_PER_FRONT: f64 = 450.0;
const CHECK_EVERY: usize = 1 << 12;
const REPORT_EVERY: usize = 1 << 18;

/// Which fronts are listed. The two functions matter when the phases are the modes of an expansion.
pub(in super::super) struct Scope<'a> {
    /// A front of more jobs is taken for a sign that the policy is not finite-skip.
    pub max_jobs: usize,
    /// Other fronts are left out. It must keep whatever is left when a job leaves a front that it keeps.
    pub keeps: &'a dyn Fn(&[Batch]) -> bool,
    /// A job in such a phase has not begun. Once it is served, its moves come before all else that the servers do.
    pub is_fresh: &'a dyn Fn(&Batch) -> bool,
}

impl Scope<'_> {
    pub const ALL: Self = Self { max_jobs: usize::MAX, keeps: &|_| true, is_fresh: &|_| false };
}

pub(in super::super) fn explore(policy: &dyn Policy, shape: &Shape, scope: &Scope, budget: &Budget) -> Result<Space> {
    let entries = (0..shape.steps.len()).filter(|&step| shape.steps[step].action == Action::Enter).collect();
    let mut explorer = Explorer { policy, shape, scope, entries, found: Found::default(), scratch: Scratch::default() };
    explorer.intern();
    let (mut front, mut service, mut index) = (Front::default(), Service::default(), 0);
    while let Some(packed) = explorer.found.fronts.get_index(index) {
        front.batches.clear();
        front.batches.extend(packed.iter().map(Packed::batch));
        if front.jobs() > scope.max_jobs {
            let cause = format!("lets the front grow past {} jobs", scope.max_jobs);
            return Err(fault(cause, "make `is_full` true sooner"));
        }
        explorer.serve(index, &front, &mut service)?;
        explorer.admit(index, &front)?;
        index += 1;
        if index % CHECK_EVERY == 0 {
            explorer.found.check(budget)?;
        }
        if index % REPORT_EVERY == 0 {
            budget.report(|| format!("listing states: {index}"));
        }
    }
    Ok(explorer.found.arranged())
}

fn fault(cause: impl std::fmt::Display, cure: &str) -> Error {
    Error::bad_input(format!("the policy {cause}")).with_cure(cure)
}

struct Explorer<'a> {
    policy: &'a dyn Policy,
    shape: &'a Shape,
    scope: &'a Scope<'a>,
    /// The steps by which a job enters.
    entries: Vec<usize>,
    found: Found,
    scratch: Scratch,
}

#[derive(Default)]
struct Scratch {
    next: Front,
    packed: Vec<Packed>,
    served: Vec<usize>,
    tallies: Vec<Tally>,
}

/// The space in the order of discovery.
#[derive(Default)]
struct Found {
    fronts: IndexSet<Box<[Packed]>, FxBuildHasher>,
    batch_count: usize,
    is_full: Vec<bool>,
    tallies: Rows<Tally>,
    speeds: Vec<u32>,
    moves: Rows<Edge>,
    departures: Rows<Edge>,
    admissions: Rows<Edge>,
    events: IndexSet<Event, FxBuildHasher>,
    factors: IndexSet<Rational, FxBuildHasher>,
}

impl Explorer<'_> {
    /// The index of the front in `scratch.next`, once it is lumped.
    fn intern(&mut self) -> u32 {
        let (Scratch { next, packed, .. }, found) = (&mut self.scratch, &mut self.found);
        let is_empty = next.batches.is_empty();
        if !is_empty {
            self.policy.lump(next);
        }
        packed.clear();
        packed.extend(next.batches.iter().map(Packed::of));
        found.fronts.get_index_of(&packed[..]).unwrap_or_else(|| {
            found.is_full.push(!is_empty && self.policy.is_full(next));
            found.batch_count += packed.len();
            found.fronts.insert_full(packed[..].into()).0
        }) as u32
    }

    fn edge(&mut self, jobs: usize, factor: u32, step: usize) -> Option<Edge> {
        if !(self.scope.keeps)(&self.scratch.next.batches) {
            return None;
        }
        let event = self.found.events.insert_full(Event { jobs: jobs as u32, factor, step: step as u32 }).0 as u32;
        Some(Edge { to: self.intern(), event })
    }

    fn serve(&mut self, index: usize, front: &Front, service: &mut Service) -> Result<()> {
        service.runs.clear();
        if !front.batches.is_empty() {
            self.policy.serve(front, service);
        }
        self.tally(front, service)?;
        let total_speed = self.found.factor(&service.total_speed());
        self.found.speeds.push(total_speed);
        let beginning = service.runs.iter().find(|run| (self.scope.is_fresh)(&front.batches[run.batch]));
        for run in beginning.map_or(&service.runs[..], std::slice::from_ref) {
            let (batch, speed, steps) = (front.batches[run.batch], self.found.factor(&run.speed), &self.shape.steps);
            let first = steps.partition_point(|step| (step.class, step.phase) < (batch.class, batch.phase));
            let own = steps[first..].iter().take_while(|step| (step.class, step.phase) == (batch.class, batch.phase));
            for (step, action) in (first..).zip(own.map(|step| step.action)) {
                let changed = match action {
                    Action::Enter => continue,
                    Action::Move(phase) => Some(Batch { phase, count: 1, ..batch }),
                    Action::Exit => None,
                };
                let rest = (batch.count > 1).then_some(Batch { count: batch.count - 1, ..batch });
                let next = &mut self.scratch.next.batches;
                next.clear();
                next.extend_from_slice(&front.batches[..run.batch]);
                next.extend(changed.into_iter().chain(rest));
                next.extend_from_slice(&front.batches[run.batch + 1..]);
                if let Some(edge) = self.edge(run.jobs, speed, step) {
                    self.found.add_service(index, edge, changed.is_some())?;
                }
            }
        }
        self.found.moves.end_row();
        self.found.departures.end_row();
        Ok(())
    }

    fn tally(&mut self, front: &Front, service: &Service) -> Result<()> {
        let Scratch { served, tallies, .. } = &mut self.scratch;
        served.clear();
        served.resize(front.batches.len(), 0);
        for run in &service.runs {
            let room = front.batches.get(run.batch).map_or(0, |batch| batch.count - served[run.batch]);
            if run.jobs > room || !run.speed.is_positive() {
                let cause =
                    format!("serves {} jobs of batch {} at speed {} in {front:?}", run.jobs, run.batch, run.speed);
                return Err(fault(cause, "serve each job of the front at most once, at a positive speed"));
            }
            served[run.batch] += run.jobs;
        }
        if service.runs.is_empty() && !front.batches.is_empty() {
            return Err(fault(format!("serves nobody in {front:?}"), "serve some job whenever one is present"));
        }
        tallies.clear();
        for (batch, served) in front.batches.iter().zip(served) {
            let (class, present, unserved) = (batch.class as u32, batch.count as u32, (batch.count - *served) as u32);
            match tallies.iter_mut().find(|tally| tally.class == class) {
                Some(tally) => (tally.present, tally.unserved) = (tally.present + present, tally.unserved + unserved),
                None => tallies.push(Tally { class, present, unserved }),
            }
        }
        tallies.iter().for_each(|&tally| self.found.tallies.push(tally));
        self.found.tallies.end_row();
        Ok(())
    }

    fn admit(&mut self, index: usize, front: &Front) -> Result<()> {
        if !self.found.is_full[index] {
            let stations = self.policy.place(front);
            let is_valid = |(station, prob): &(usize, Rational)| *station <= u32::MAX as usize && prob.is_positive();
            if !stations.iter().all(is_valid) || stations.iter().map(|(_, prob)| prob).sum::<Rational>() != 1.into() {
                let cure = "give stations below 2^32, with positive probabilities that sum to 1";
                return Err(fault(format!("places a job at {stations:?} after {front:?}"), cure));
            }
            for (station, prob) in stations {
                let factor = self.found.factor(&prob);
                for entry in 0..self.entries.len() {
                    let step = self.shape.steps[self.entries[entry]];
                    let next = &mut self.scratch.next.batches;
                    next.clone_from(&front.batches);
                    next.push(Batch { class: step.class, phase: step.phase, station, count: 1 });
                    if let Some(edge) = self.edge(1, factor, self.entries[entry]) {
                        self.found.admissions.push(edge);
                    }
                }
            }
        }
        self.found.admissions.end_row();
        Ok(())
    }
}

impl Found {
    fn factor(&mut self, value: &Rational) -> u32 {
        // The usual speed and probability are among the first, where a look is quicker than a hash.
        let early = self.factors.iter().take(3).position(|known| known == value);
        early.unwrap_or_else(|| self.factors.insert_full(value.clone()).0) as u32
    }

    fn add_service(&mut self, from: usize, edge: Edge, is_move: bool) -> Result<()> {
        match (self.is_full[from], self.is_full[edge.to as usize], is_move) {
            (true, false, true) | (false, true, _) => Err(fault(
                "changes whether the front is full when a job changes phase, or fills it when a job leaves",
                "decide `is_full` from the classes and stations of the jobs, so that more jobs are never less full",
            )),
            _ => {
                if is_move { &mut self.moves } else { &mut self.departures }.push(edge);
                Ok(())
            }
        }
    }

    fn check(&self, budget: &Budget) -> Result<()> {
        let edges = self.moves.bytes() + self.departures.bytes() + self.admissions.bytes();
        let held = edges + self.tallies.bytes() + size_of::<Packed>() * self.batch_count + 40 * self.fronts.len();
        // Arranging makes a second copy. An index must also fit in 32 bits.
        let bytes = if self.fronts.len() < 1 << 31 { 2.0 * held as f64 } else { f64::INFINITY };
        budget.require(bytes, || format!("a chain of more than {} states", describe_count(self.fronts.len() as f64)))
    }

    fn arranged(self) -> Space {
        let rank = |index: usize| {
            let batches = || self.fronts[index].iter().map(Packed::batch);
            let size: usize = batches().map(|batch| batch.count).sum();
            (!self.is_full[index], size, batches().map(|batch| batch.count * batch.phase).sum::<usize>(), index)
        };
        let mut ranks: Vec<_> = (0..self.fronts.len()).map(rank).collect();
        ranks.sort_unstable();
        let order = || ranks.iter().map(|rank| rank.3);
        let mut new_index = vec![0; ranks.len()];
        order().zip(0..).for_each(|(old, new)| new_index[old] = new);
        let renamed = |rows: Rows<Edge>| {
            let row = |old: usize| rows[old].iter().map(|edge| Edge { to: new_index[edge.to as usize], ..*edge });
            Rows::from_rows(order().map(row))
        };
        let before = |is_open: bool, size: usize| ranks.partition_point(|rank| (rank.0, rank.1) < (is_open, size));
        let largest = ranks[before(true, 0) - 1].1;
        let mut space = Space {
            full_counts: (0..=largest).map(|level| before(false, level + 1)).collect(),
            open_starts: (0..=largest + 1).map(|size| before(true, size)).collect(),
            fronts: Rows::from_rows(order().map(|old| self.fronts[old].iter().copied())),
            sizes: ranks.iter().map(|rank| rank.1 as u32).collect(),
            tallies: Rows::from_rows(order().map(|old| self.tallies[old].iter().copied())),
            speeds: order().map(|old| self.speeds[old]).collect(),
            moves: renamed(self.moves),
            departures: renamed(self.departures),
            admissions: renamed(self.admissions),
            refilling: Vec::new(),
            events: self.events.into_iter().collect(),
            factors: self.factors.into_iter().collect(),
        };
        space.refilling = refilling(&space);
        space
    }
}

fn refilling(space: &Space) -> Vec<usize> {
    let mut is_reached = vec![false; space.len()];
    space.departures.span(0..space.full()).iter().for_each(|edge| is_reached[edge.to as usize] = true);
    let mut reached = Vec::new();
    for front in space.full()..space.len() {
        if is_reached[front] {
            space.admissions[front].iter().for_each(|edge| is_reached[edge.to as usize] = true);
            reached.push(front);
        }
    }
    reached
}
