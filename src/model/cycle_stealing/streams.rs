//! The arrivals of all sources as one Markov chain, on the joint phases of those that are not Poisson.

use indexmap::IndexSet;

use super::farm::{Farm, Source};
use crate::budget::describe_count;
use crate::error::{Error, Result};
use crate::number::{Rational, Scalar};

/// Each is combined with every phase of the donor's busy period, in a dense QBD.
const MAX_JOINT_PHASES: f64 = 2000.0;

/// The jobs that can start a busy period of the donor's server, of kinds that the streams tell apart.
/// It lists sources with their shares.
pub(super) type Starter = Vec<(usize, Rational)>;

pub(super) struct Event {
    pub from: usize,
    pub to: usize,
    pub rate: Rational,
    /// The starter that it brings to the donor's server, if that is idle.
    pub starter: Option<usize>,
    /// The source to whose watched server it brings a job, unless that job steals.
    pub watched: Option<usize>,
}

pub(super) struct Streams {
    pub phases: usize,
    pub events: Vec<Event>,
}

/// So many copies of one arrival process, of which only the number in each phase matters.
struct Copies {
    class: usize,
    count: usize,
    is_watched: bool,
}

impl Farm<'_> {
    fn poisson_rates(&self) -> impl Iterator<Item = (usize, Rational)> {
        let poisson = self.sources.iter().enumerate().filter(|(_, source)| source.is_poisson());
        let rate = |(class, source): (usize, &Source)| (class, (&source.arrival_rate * &source.count).middle());
        poisson.map(rate).filter(|(class, rate)| rate.is_positive() && (self.steals || *class == 0))
    }

    pub fn modulated_classes(&self) -> impl Iterator<Item = usize> {
        (0..self.sources.len()).filter(|&class| !self.sources[class].is_poisson())
    }

    /// One for each source with an arrival process, and then one for all Poisson sources, if they send any job.
    pub fn starters(&self) -> Vec<Starter> {
        let total: Rational = self.poisson_rates().map(|(_, rate)| rate).sum();
        let poisson = self.poisson_rates().map(|(class, rate)| (class, rate / &total)).collect();
        let modulated = self.modulated_classes().map(|class| vec![(class, Rational::one())]);
        modulated.chain(total.is_positive().then_some(poisson)).collect()
    }
}

impl Streams {
    /// The streams as they matter to the donor's server, and to one server of each `watched` source.
    pub fn new(farm: &Farm, watched: &[usize]) -> Result<Self> {
        let modulated: Vec<usize> = farm.modulated_classes().collect();
        let copies = list_copies(farm, &modulated, watched)?;
        let process = |copies: &Copies| farm.sources[copies.class].process.as_deref().expect("the class is modulated");
        let all_in_first_phase = |copies: &Copies| {
            (0..process(copies).silent.len()).map(|phase| if phase == 0 { copies.count } else { 0 }).collect()
        };
        let mut phases: IndexSet<Vec<Vec<usize>>> = [copies.iter().map(all_in_first_phase).collect()].into();
        let poisson_rate: Rational = farm.poisson_rates().map(|(_, rate)| rate).sum();
        let mut events = Vec::new();
        let mut from = 0;
        while let Some(counts) = phases.get_index(from).cloned() {
            let mut add = |to, rate: Rational, starter, watched| {
                events.extend((!rate.is_zero()).then_some(Event { from, to, rate, starter, watched }));
            };
            add(from, poisson_rate.clone(), Some(modulated.len()), None);
            for &class in watched.iter().filter(|&&class| farm.sources[class].is_poisson()) {
                add(from, farm.sources[class].arrival_rate.middle(), None, Some(class));
            }
            for (index, copies) in copies.iter().enumerate() {
                let starter = modulated.binary_search(&copies.class).ok().filter(|_| farm.steals);
                for (phase, &count) in counts[index].iter().enumerate().filter(|(_, count)| **count > 0) {
                    let pace = farm.sources[copies.class].arrival_rate.middle() * Rational::from(count);
                    let rates = process(copies).silent[phase].iter().zip(&process(copies).arriving[phase]);
                    for (next, (silent, arriving)) in rates.enumerate() {
                        let mut moved = counts.clone();
                        moved[index][phase] -= 1;
                        moved[index][next] += 1;
                        let to = phases.insert_full(moved).0;
                        add(to, silent * &pace, None, None);
                        add(to, arriving * &pace, starter, copies.is_watched.then_some(copies.class));
                    }
                }
            }
            from += 1;
        }
        Ok(Self { phases: phases.len(), events })
    }
}

fn list_copies(farm: &Farm, modulated: &[usize], watched: &[usize]) -> Result<Vec<Copies>> {
    let (mut all, mut joint_phases) = (Vec::new(), 1.0);
    for &class in modulated {
        let source = &farm.sources[class];
        let own = usize::from(watched.contains(&class));
        let others = if farm.steals { source.station.count - own } else { 0 };
        for (count, is_watched) in [(own, true), (others, false)].into_iter().filter(|(count, _)| *count > 0) {
            let order = source.process.as_ref().map_or(1, |process| process.silent.len());
            joint_phases *= (1..order).map(|phase| (count as f64 + phase as f64) / phase as f64).product::<f64>();
            all.push(Copies { class, count, is_watched });
        }
    }
    if joint_phases > MAX_JOINT_PHASES {
        let count = describe_count(joint_phases);
        let cause = format!("the arrival processes have {count} joint phases, and the limit is {MAX_JOINT_PHASES}");
        return Err(Error::limit(cause).with_cure("use fewer of them, or simulate the model with `exactq verify`"));
    }
    Ok(all)
}
