//! Preemptive policies for parallel jobs that may serve any job. Jobs of one width are served in order of arrival,
//! so a policy only says how many servers each width gets.

use std::collections::VecDeque;

use super::{Floor, Id, Policy, Rng, distinct_widths, position};
use crate::spec::system::ParallelClass;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::sim) enum Packing {
    /// A job that molds takes the servers that remain. Any other is passed over if it does not fit.
    Priority {
        widest_first: bool,
        molds: bool,
    },
    FirstFit,
    MaxWeight,
}

#[derive(Clone)]
struct Line {
    width: usize,
    jobs: VecDeque<Id>,
    /// The servers that its oldest jobs hold, and those that they are about to.
    held: usize,
    granted: usize,
}

impl Line {
    /// Sets the rates of the jobs whose servers change.
    fn hand_over(&mut self, floor: &mut Floor) {
        if self.held != self.granted {
            let changed = self.held.min(self.granted) / self.width..self.held.max(self.granted).div_ceil(self.width);
            for index in changed {
                let servers = self.granted.saturating_sub(index * self.width).min(self.width);
                floor.set_rate(self.jobs[index], servers as f64);
            }
            self.held = self.granted;
        }
    }
}

#[derive(Clone)]
pub(in crate::sim) struct ByWidth {
    servers: usize,
    packing: Packing,
    kind_of_class: Vec<usize>,
    /// By ascending width.
    lines: Vec<Line>,
    demand: usize,
    /// For MaxWeight: the best weight of the first i lines on c servers, at i × (servers + 1) + c.
    best: Vec<u64>,
}

impl ByWidth {
    pub fn new(servers: usize, classes: &[ParallelClass], packing: Packing) -> Self {
        let (widths, kind_of_class) = distinct_widths(classes);
        let line = |width| Line { width, jobs: VecDeque::new(), held: 0, granted: 0 };
        let lines = widths.into_iter().map(line).collect();
        Self { servers, packing, kind_of_class, lines, demand: 0, best: Vec::new() }
    }

    fn allocate(&mut self, floor: &mut Floor) {
        match self.packing {
            _ if self.demand <= self.servers => {
                self.lines.iter_mut().for_each(|line| line.granted = line.width * line.jobs.len());
            }
            Packing::Priority { widest_first, molds } => self.by_priority(widest_first, molds),
            Packing::FirstFit => self.first_fit(floor),
            Packing::MaxWeight => self.max_weight(),
        }
        self.lines.iter_mut().for_each(|line| line.hand_over(floor));
    }

    fn by_priority(&mut self, widest_first: bool, molds: bool) {
        let (mut free, count) = (self.servers, self.lines.len());
        for turn in 0..count {
            let line = &mut self.lines[if widest_first { count - 1 - turn } else { turn }];
            line.granted = (line.width * line.jobs.len()).min(if molds { free } else { free - free % line.width });
            free -= line.granted;
        }
    }

    fn first_fit(&mut self, floor: &Floor) {
        // Jobs are counted in `granted` until the end.
        self.lines.iter_mut().for_each(|line| line.granted = 0);
        let mut free = self.servers;
        loop {
            let fitting = self.lines.iter_mut().take_while(|line| line.width <= free);
            let next = fitting.filter_map(|line| Some((floor[*line.jobs.get(line.granted)?].order, line)));
            let Some((_, line)) = next.min_by_key(|(order, _)| *order) else { break };
            line.granted += 1;
            free -= line.width;
        }
        self.lines.iter_mut().for_each(|line| line.granted *= line.width);
    }

    /// A bounded knapsack, read back from the widest line so that ties go to wide jobs.
    fn max_weight(&mut self) {
        let row = self.servers + 1;
        self.best.resize(self.lines.len() * row, 0);
        for (index, line) in self.lines[..self.lines.len() - 1].iter().enumerate() {
            let (before, after) = self.best[index * row..][..2 * row].split_at_mut(row);
            after.copy_from_slice(before);
            // Bundles of 1, 2, 4, … jobs and a remainder make up every count.
            let (mut left, mut bundle) = (line.jobs.len().min(self.servers / line.width), 1);
            while left > 0 {
                let (servers, weight) = (bundle * line.width, (bundle * line.jobs.len()) as u64);
                for room in (servers..row).rev() {
                    after[room] = after[room].max(after[room - servers] + weight);
                }
                left -= bundle;
                bundle = left.min(2 * bundle);
            }
        }
        let mut free = self.servers;
        for (line, rest) in self.lines.iter_mut().zip(self.best.chunks(row)).rev() {
            let weight = |&count: &usize| (count * line.jobs.len()) as u64 + rest[free - count * line.width];
            let count = (0..=line.jobs.len().min(free / line.width)).max_by_key(weight).unwrap_or(0);
            line.granted = count * line.width;
            free -= line.granted;
        }
    }
}

impl Policy for ByWidth {
    fn arrive(&mut self, id: Id, floor: &mut Floor, _: &mut Rng) {
        let line = &mut self.lines[self.kind_of_class[floor[id].class as usize]];
        let is_behind_others = line.held < line.width * line.jobs.len();
        line.jobs.push_back(id);
        self.demand += line.width;
        if !is_behind_others || self.packing == Packing::MaxWeight {
            self.allocate(floor);
        }
    }

    fn depart(&mut self, id: Id, floor: &mut Floor) {
        let line = &mut self.lines[self.kind_of_class[floor[id].class as usize]];
        let index = position(&line.jobs, id);
        line.jobs.remove(index);
        line.held -= line.width.min(line.held - index * line.width);
        self.demand -= line.width;
        self.allocate(floor);
    }

    fn effort(&self) -> f64 {
        let (servers, lines) = (self.servers as f64, self.lines.len() as f64);
        match self.packing {
            Packing::Priority { .. } => 2.0 * lines + servers / 16.0,
            Packing::FirstFit => lines * servers / self.lines[0].width as f64 / 4.0,
            Packing::MaxWeight => lines * servers * servers.sqrt() / 2.0,
        }
    }
}
