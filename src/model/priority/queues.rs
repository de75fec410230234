//! Each line as a queue of phase-type jobs, and the quantities that are measured on it.

use std::ops::Range;

use super::workload::{Rule, Workload};
use crate::dist::{Origin, PhaseType};
use crate::error::Result;
use crate::model::modulated::{Queue, ServerUse, has_extreme_rates, is_extreme};
use crate::number::{Kind, Number, Rational, Scalar};

/// The classes of a line that have the same law.
pub(super) struct Group {
    pub classes: Vec<usize>,
    /// Its share of the line's arrivals.
    pub share: Rational,
    /// Its part of the line's law.
    pub phases: Range<usize>,
}

pub(super) struct LineQueue {
    pub queue: Queue,
    pub groups: Vec<Group>,
    /// A note for each law that was replaced by a fit.
    fits: Vec<String>,
    is_extreme: bool,
}

/// Time is counted in a unit near the mean work, so that the user's unit does not matter.
pub(super) struct Queues<'a> {
    pub workload: &'a Workload<'a>,
    pub lines: Vec<LineQueue>,
    /// log₂ of the unit.
    unit: i64,
}

/// A long-run mean that belongs to one line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Quantity {
    /// The jobs of a group that have no server.
    Waiting(usize),
    /// All jobs of a group.
    Present(usize),
    /// The servers that the next line could use.
    UsableByNext,
    /// Whether this line and all before it are empty.
    Empty,
}

/// One line in one state of the system.
#[derive(Clone, Copy)]
pub(super) struct View {
    pub jobs: usize,
    pub front: usize,
    /// The servers that the other lines leave it.
    pub free: usize,
    pub is_alone: bool,
}

impl<'a> Queues<'a> {
    pub fn new(workload: &'a Workload<'a>) -> Result<Self> {
        let unit = workload.mean_work.middle().log2().round() as i64;
        let lines = (0..workload.lines.len()).map(|line| line_queue(workload, line, unit)).collect::<Result<_>>()?;
        Ok(Self { workload, lines, unit })
    }

    /// The arrival rate of all lines together.
    pub fn arrival_rate(&self, load: &Number) -> Rational {
        (load * Number::exact(self.workload.servers) / &self.workload.mean_work).middle().scaled(self.unit)
    }

    /// A rate in the user's unit of time.
    pub fn in_user_time(&self, rate: &Rational) -> Rational {
        rate.scaled(-self.unit)
    }

    /// Whether some rates are so far apart that doubles could overflow unnoticed.
    pub fn has_extreme_rates(&self) -> bool {
        let rate = self.arrival_rate(&self.workload.load);
        self.lines.iter().any(|line| line.is_extreme)
            || self.workload.lines.iter().any(|line| is_extreme(&(&rate * &line.prob)))
    }

    /// That of a number which rests on the first so many lines.
    pub fn kind_of(&self, lines: usize) -> Kind {
        if self.lines[..lines].iter().all(|line| line.fits.is_empty()) { Kind::Exact } else { Kind::Fitted }
    }

    pub fn fit_notes(&self) -> impl Iterator<Item = String> {
        self.lines.iter().flat_map(|line| line.fits.clone())
    }

    /// What the times of a line's classes follow from.
    pub fn time_quantities(&self, line: usize) -> Vec<Quantity> {
        let groups = 0..self.lines[line].groups.len();
        let can_be_slowed = self.workload.molds() && self.workload.lines[line].width > 1;
        let present = groups.clone().map(Quantity::Present).filter(|_| can_be_slowed);
        groups.map(Quantity::Waiting).chain(present).collect()
    }

    /// The value of a quantity, without the jobs behind the front.
    pub fn weight(&self, line: usize, quantity: Quantity, view: View) -> usize {
        let (LineQueue { queue, groups, .. }, workload) = (&self.lines[line], self.workload);
        match quantity {
            Quantity::Waiting(group) => {
                queue.unserved(view.front, workload.usable(line, view.free), &groups[group].phases)
            }
            Quantity::Present(group) => queue.unserved(view.front, 0, &groups[group].phases),
            Quantity::UsableByNext => workload.usable(line + 1, workload.left_by(line, view.jobs, view.free)),
            Quantity::Empty => usize::from(view.is_alone && view.jobs == 0),
        }
    }

    /// How many jobs a front holds.
    pub fn in_front(&self, line: usize, front: usize) -> usize {
        self.lines[line].queue.unserved(front, 0, &(0..usize::MAX))
    }

    /// What each job behind the front adds to a quantity.
    pub fn backlog_weight(&self, line: usize, quantity: Quantity) -> Rational {
        match quantity {
            Quantity::Waiting(group) | Quantity::Present(group) => self.lines[line].groups[group].share.clone(),
            Quantity::UsableByNext | Quantity::Empty => Rational::zero(),
        }
    }
}

fn line_queue(workload: &Workload, line: usize, unit: i64) -> Result<LineQueue> {
    let (members, width) = (&workload.lines[line].classes, workload.lines[line].width);
    let place = |class: usize| format!("class.{class}.{}", workload.keys().1);
    let (mut laws, mut groups, mut fits) = (Vec::new(), Vec::<Group>::new(), Vec::new());
    for &class in members {
        let written = &workload.classes[class].law;
        let law = written.phase_type(workload.bits).map_err(|error| error.at(place(class)))?;
        fits.extend((law.origin == Origin::Fitted).then(|| format!("{}: {}", place(class), written.fit_note(&law))));
        let group = laws.iter().position(|known| *known == law).unwrap_or_else(|| {
            let start = groups.last().map_or(0, |group| group.phases.end);
            groups.push(Group { classes: Vec::new(), share: Rational::zero(), phases: start..start + law.order() });
            laws.push(law.clone());
            laws.len() - 1
        });
        groups[group].classes.push(class);
        groups[group].share += &workload.classes[class].prob / &workload.lines[line].prob;
    }
    let mut mixture = PhaseType { initial: Vec::new(), moves: Vec::new(), exit: Vec::new(), origin: Origin::Written };
    for (law, group) in laws.iter().zip(&groups) {
        let shifted = |(to, rate): &(usize, Rational)| (group.phases.start + to, rate.clone());
        mixture.initial.extend(law.initial.iter().map(|prob| prob * &group.share));
        mixture.moves.extend(law.moves.iter().map(|moves| moves.iter().map(shifted).collect()));
        mixture.exit.extend(law.exit.iter().cloned());
    }
    let mixture = mixture.at_speed(&workload.pace(members[0]).scaled(unit));
    let is_extreme = has_extreme_rates(&mixture);
    let fewest = workload.offers(line)?.into_iter().find(|&servers| servers > 0).unwrap_or(width);
    let slots = workload.usable(line, workload.servers).div_ceil(width);
    // Without preemption the front is the jobs in service, whose order does not matter.
    let alike = if workload.rule == Rule::ByClassUnpreempted { slots } else { (fewest / width).max(1) };
    let queue = Queue::new(mixture, ServerUse { width, slots, alike });
    let queue = queue.map_err(|error| error.at(place(members[0])))?;
    Ok(LineQueue { queue, groups, fits, is_extreme })
}
