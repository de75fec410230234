//! Policies for parallel jobs that serve only a front of the oldest jobs (Grosof, Harchol-Balter and Scheller-Wolf).

use std::cmp::Reverse;
use std::collections::VecDeque;

use super::divisor::Member;
use super::{Floor, Id, Policy, Rng, distinct_widths, divisor};
use crate::spec::system::ParallelClass;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::sim) enum Filling {
    /// In order of arrival. The newest job waits if it does not fit.
    Blocking,
    /// In order of arrival. The newest job takes the servers that remain.
    Molding,
    /// ServerFilling where each need divides the next.
    WidestFirst,
    /// ServerFilling for other needs, which serves jobs of one need at a time (Appendix B.2).
    OneNeed,
    Divisor,
}

#[derive(Clone)]
pub(in crate::sim) struct Front {
    servers: usize,
    filling: Filling,
    widths: Vec<usize>,
    kind_of_class: Vec<usize>,
    /// In order of arrival; under `WidestFirst` by descending width before that.
    members: Vec<Member>,
    /// The servers that the members want, in all and for each width.
    demand: usize,
    demands: Vec<usize>,
    is_full: bool,
    behind: VecDeque<Id>,
}

impl Front {
    pub fn new(servers: usize, classes: &[ParallelClass], mut filling: Filling) -> Self {
        let (widths, kind_of_class) = distinct_widths(classes);
        if filling == Filling::WidestFirst && widths.windows(2).any(|pair| pair[1] % pair[0] != 0) {
            filling = Filling::OneNeed;
        }
        let (members, demands, behind) = (Vec::new(), vec![0; widths.len()], VecDeque::new());
        Self { servers, filling, widths, kind_of_class, members, demand: 0, demands, is_full: false, behind }
    }

    /// `kind` is the only width whose demand has changed.
    #[inline]
    fn note_fullness(&mut self, kind: usize) {
        self.is_full = self.servers
            <= match self.filling {
                Filling::OneNeed => self.demands[kind],
                Filling::Divisor => self.members.len(),
                _ => self.demand,
            };
    }

    #[inline]
    fn join(&mut self, id: Id, floor: &mut Floor) {
        floor.join_front(id);
        let kind = self.kind_of_class[floor[id].class as usize];
        let member = Member { id, width: self.widths[kind] };
        if let (Filling::Blocking | Filling::Molding, Some(last)) = (self.filling, self.members.last()) {
            floor.set_rate(last.id, last.width as f64);
        }
        let mut at = self.members.len();
        self.members.push(member);
        while self.filling == Filling::WidestFirst && at > 0 && self.members[at - 1].width < member.width {
            self.members.swap(at - 1, at);
            at -= 1;
        }
        self.demand += member.width;
        self.demands[kind] += member.width;
        self.note_fullness(kind);
    }

    #[inline]
    fn allocate(&mut self, floor: &mut Floor) {
        let Some(last) = self.members.last() else { return };
        let excess = self.demand.saturating_sub(self.servers);
        match self.filling {
            Filling::Blocking => floor.set_rate(last.id, if excess == 0 { last.width as f64 } else { 0.0 }),
            Filling::Molding => floor.set_rate(last.id, (last.width - excess) as f64),
            Filling::WidestFirst => {
                let mut wanted = 0;
                self.serve(floor, |_, member| {
                    wanted += member.width;
                    wanted <= self.servers
                });
            }
            Filling::OneNeed => {
                let width = self.best_single_width();
                self.serve(floor, |_, member| member.width == width);
            }
            Filling::Divisor if excess == 0 => self.serve(floor, |_, _| true),
            Filling::Divisor => {
                let is_served = divisor::choose(&self.members, self.servers);
                self.serve(floor, |index, _| is_served[index]);
            }
        }
    }

    #[inline]
    fn serve(&self, floor: &mut Floor, mut is_served: impl FnMut(usize, &Member) -> bool) {
        for (index, member) in self.members.iter().enumerate() {
            floor.set_rate(member.id, if is_served(index, member) { member.width as f64 } else { 0.0 });
        }
    }

    /// The width that fills most servers; of several, the one whose newest job is oldest.
    fn best_single_width(&self) -> usize {
        let newest = |width: usize| self.members.iter().rposition(|member| member.width == width);
        let most = self.demands.iter().max();
        let fullest = self.widths.iter().zip(&self.demands).filter(|(_, demand)| Some(*demand) == most);
        fullest.map(|(&width, _)| width).max_by_key(|&width| Reverse(newest(width))).unwrap_or(0)
    }
}

impl Policy for Front {
    #[inline]
    fn arrive(&mut self, id: Id, floor: &mut Floor, _: &mut Rng) {
        if self.is_full {
            return self.behind.push_back(id);
        }
        self.join(id, floor);
        self.allocate(floor);
    }

    #[inline]
    fn depart(&mut self, id: Id, floor: &mut Floor) {
        let kind = self.kind_of_class[floor[id].class as usize];
        self.members.remove(super::position(self.members.iter().map(|member| &member.id), id));
        self.demand -= self.widths[kind];
        self.demands[kind] -= self.widths[kind];
        self.note_fullness(kind);
        while !self.is_full
            && let Some(next) = self.behind.pop_front()
        {
            self.join(next, floor);
        }
        self.allocate(floor);
    }

    fn starts_on_entry(&self) -> bool {
        matches!(self.filling, Filling::Molding)
    }

    fn is_marked(&self) -> bool {
        self.is_full
    }

    fn effort(&self) -> f64 {
        match self.filling {
            Filling::Blocking | Filling::Molding => (self.servers / self.widths[0]) as f64 / 16.0,
            Filling::WidestFirst | Filling::OneNeed => (self.servers / self.widths[0]) as f64,
            Filling::Divisor => 4.0 * self.servers as f64,
        }
    }
}
