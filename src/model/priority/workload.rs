//! The classes of a model, gathered into one first-come line for each width, or for each class if those are ranked.

use std::collections::BTreeSet;

use num_integer::Integer;

use crate::budget::describe_count;
use crate::error::{Error, Result};
use crate::number::{Number, Rational, Scalar};
use crate::spec::system::{Mgk, MultiserverJob, ParallelClass, Threshold};
use crate::spec::{ArrivalProcess, Traffic};

/// Listing more would take longer than any chain over them could be given.
const MAX_OFFERS: usize = 300_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::model) enum Rule {
    WidestFirst,
    NarrowestFirst,
    MaxWeight,
    FirstFit,
    /// The classes in the order of the model file.
    ByClass,
    /// The same, but a job that has started keeps its server.
    ByClassUnpreempted,
}

impl Rule {
    pub(super) fn is_by_class(self) -> bool {
        matches!(self, Self::ByClass | Self::ByClassUnpreempted)
    }

    /// Whether the later lines affect the earlier ones.
    pub(super) fn couples_lines(self) -> bool {
        matches!(self, Self::MaxWeight | Self::FirstFit | Self::ByClassUnpreempted)
    }
}

/// The jobs of one threshold, need or ranked class.
pub(super) struct Line {
    pub width: usize,
    /// Those that have arrivals.
    pub classes: Vec<usize>,
    /// Its share of the arrivals.
    pub prob: Rational,
    /// The mean number of servers that it keeps busy at load 1.
    pub demand: Number,
}

pub(in crate::model) struct Workload<'a> {
    pub(super) servers: usize,
    pub(super) rule: Rule,
    /// The policy's name in the model file.
    pub(super) policy: &'static str,
    pub(super) classes: &'a [ParallelClass],
    /// In order of priority; widest first if there is none.
    pub(super) lines: Vec<Line>,
    pub(super) process: Option<&'a ArrivalProcess>,
    pub(super) load: Number,
    pub(super) arrival_rate: Number,
    /// Servers times time, for an average job.
    pub(super) mean_work: Number,
    pub(super) bits: usize,
    /// The speed of a server. Multiserver jobs have none.
    speed: Option<&'a Rational>,
}

/// The classes of a model, and the rule that serves them.
pub(in crate::model) struct Ranking<'a> {
    servers: usize,
    speed: Option<&'a Rational>,
    rule: Rule,
    policy: &'static str,
    pub classes: &'a [ParallelClass],
    pub traffic: &'a Traffic,
}

impl<'a> Ranking<'a> {
    pub fn of_classes(model: &'a Mgk, rule: Rule, policy: &'static str) -> Self {
        let Mgk { groups, classes, traffic, .. } = model;
        Self { servers: model.servers(), speed: Some(&groups[0].speed), rule, policy, classes, traffic }
    }

    pub fn of_threshold(model: &'a Threshold, rule: Rule, policy: &'static str) -> Self {
        let Threshold { servers, speed, classes, traffic, .. } = model;
        Self { servers: *servers, speed: Some(speed), rule, policy, classes, traffic }
    }

    pub fn of_multiserver(model: &'a MultiserverJob, rule: Rule, policy: &'static str) -> Self {
        Self { servers: model.servers, speed: None, rule, policy, classes: &model.classes, traffic: &model.traffic }
    }
}

impl<'a> Workload<'a> {
    pub fn new(Ranking { servers, speed, rule, policy, classes, traffic }: Ranking<'a>, bits: usize) -> Self {
        let work = |class: &ParallelClass| Number::exact(&class.prob / pace(class, speed)) * class.law.mean(bits);
        let mean_work: Number = classes.iter().map(work).sum();
        let mut arriving: Vec<usize> = (0..classes.len()).filter(|&class| classes[class].prob.is_positive()).collect();
        arriving.sort_by_key(|&class| classes[class].width);
        let line = |members: &[usize]| Line {
            width: classes[members[0]].width,
            classes: members.to_vec(),
            prob: members.iter().map(|&class| &classes[class].prob).sum(),
            demand: members.iter().map(|&class| work(&classes[class])).sum::<Number>() * Number::exact(servers)
                / &mean_work,
        };
        let share_a_line = |&a: &usize, &b: &usize| !rule.is_by_class() && classes[a].width == classes[b].width;
        let mut lines: Vec<Line> = arriving.chunk_by(share_a_line).map(line).collect();
        if rule != Rule::NarrowestFirst && !rule.is_by_class() {
            lines.reverse();
        }
        // All these policies serve a single line in order of arrival.
        let simplest = if rule.is_by_class() { Rule::ByClass } else { Rule::WidestFirst };
        let rule = if lines.len() == 1 { simplest } else { rule };
        let flow = traffic.flow(&mean_work, &Rational::from(servers));
        let (process, load, arrival_rate) = (traffic.process.as_ref(), flow.load, flow.arrival_rate);
        Self { servers, rule, policy, classes, lines, process, load, arrival_rate, mean_work, bits, speed }
    }

    /// Whether a job runs on fewer servers than its width.
    pub(super) fn molds(&self) -> bool {
        self.speed.is_some()
    }

    /// The keys of a class's width and of its law.
    pub(super) fn keys(&self) -> (&'static str, &'static str) {
        if self.molds() { ("threshold", "size") } else { ("need", "duration") }
    }

    /// Such as "need 2".
    pub(super) fn line_name(&self, line: usize) -> String {
        let Line { width, classes, .. } = &self.lines[line];
        if self.rule.is_by_class() { format!("class {}", classes[0]) } else { format!("{} {width}", self.keys().0) }
    }

    /// How fast one server takes a job of this class through its law.
    pub(super) fn pace(&self, class: usize) -> Rational {
        pace(&self.classes[class], self.speed)
    }

    /// The mean response time of a job that has all its servers throughout.
    pub(super) fn time_alone(&self, class: usize) -> Number {
        let ParallelClass { width, law, .. } = &self.classes[class];
        law.mean(self.bits) / Number::exact(self.pace(class) * Rational::from(*width))
    }

    /// How many of `free` servers a long line can use.
    pub(super) fn usable(&self, line: usize, free: usize) -> usize {
        if self.molds() { free } else { free - free % self.lines[line].width }
    }

    /// How many of `free` servers a line of so many jobs leaves.
    pub(super) fn left_by(&self, line: usize, jobs: usize, free: usize) -> usize {
        free - self.usable(line, free).min(jobs.saturating_mul(self.lines[line].width))
    }

    /// `free` without the servers that no line after this one could use.
    pub(super) fn of_use_after(&self, line: usize, free: usize) -> usize {
        let widths = || self.lines[line + 1..].iter().map(|later| later.width);
        match widths().min() {
            _ if self.molds() => free,
            Some(narrowest) if free >= narrowest => free - free % widths().fold(0, |gcd, width| width.gcd(&gcd)),
            _ => 0,
        }
    }

    /// Every number of servers that a long line may have.
    pub(super) fn offers(&self, line: usize) -> Result<BTreeSet<usize>> {
        let is_rival = |other: &usize| if self.rule == Rule::MaxWeight { *other != line } else { *other < line };
        let mut frees = BTreeSet::from([self.servers]);
        for rival in (0..self.lines.len()).filter(is_rival) {
            let mut pending: Vec<usize> = frees.iter().copied().collect();
            while let Some(free) = pending.pop() {
                let left = self.left_by(rival, 1, free);
                pending.extend(frees.insert(left).then_some(left));
                if frees.len() > MAX_OFFERS {
                    let cause =
                        format!("{} servers can be shared in too many ways", describe_count(self.servers as f64));
                    return Err(Error::limit(cause).with_cure("use fewer, or simulate the model with `exactq verify`"));
                }
            }
        }
        Ok(frees.into_iter().map(|free| self.usable(line, free)).collect())
    }
}

fn pace(class: &ParallelClass, speed: Option<&Rational>) -> Rational {
    speed.cloned().unwrap_or_else(|| Rational::one() / Rational::from(class.width))
}
