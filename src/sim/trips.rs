//! Independent trips of a finite chain from its start: to the times that are asked for, and to each target.
//!
//! Each batch ends the trip that it has begun, so that long trips count as often as they happen. A kind of trip that
//! runs far beyond a batch gets no estimate at all.

use super::batch::{MOST_LISTED, Reading};
use super::random::{Phase, Rng, Targets};
use super::replicate::{EVENTS_PER_LOOK, Halt, Watch};
use crate::error::Result;
use crate::markov::spread;
use crate::number::{Rational, Scalar};
use crate::order::Order;
use crate::solution::{Field, Options, Owner, Path};
use crate::spec::system::{Clock, Ctmc, Journey};

/// One trip may take this many times the steps of a batch.
const LONGEST_TRIP: u64 = 16;

/// A label or a reward: what each state earns.
pub(super) type Earnings = Vec<(usize, f64)>;

/// The labels and then the rewards, each with its field in the long run.
pub(super) fn earnings(chain: &Ctmc) -> Vec<(Field<'_>, Earnings)> {
    let labels =
        chain.labels.iter().map(|(name, states)| (Field::Label(name), states.iter().map(|&at| (at, 1.0)).collect()));
    let rewards = chain.rewards.iter();
    let in_doubles = |(state, rate): &(usize, Rational)| (*state, rate.to_f64());
    labels.chain(rewards.map(|(name, rates)| (Field::Reward(name), rates.iter().map(in_doubles).collect()))).collect()
}

pub(super) fn earned(earnings: &Earnings, times: &[f64]) -> f64 {
    earnings.iter().map(|&(state, rate)| rate * times[state]).sum()
}

pub(super) fn greatest(earnings: &Earnings) -> f64 {
    earnings.iter().map(|(_, rate)| rate.abs()).fold(0.0, f64::max)
}

#[derive(Clone, Copy, PartialEq)]
enum Standing {
    There,
    OnTheWay,
    Lost,
}

pub(super) struct Trips<'a> {
    /// `None` for a state that is never left.
    states: Vec<Option<Phase>>,
    is_discrete: bool,
    /// Where a trip begins.
    start: Targets,
    times: Vec<f64>,
    /// The places of the times, earliest first.
    order: Vec<usize>,
    /// For each target, how each state stands to it.
    targets: Vec<Vec<Standing>>,
    earnings: Vec<(Field<'a>, Earnings)>,
}

/// The steps that one kind of trip has in a batch.
struct Steps<'a> {
    taken: u64,
    last: u64,
    watch: &'a Watch<'a>,
}

impl Steps<'_> {
    /// Whether the trip may go on.
    fn take(&mut self) -> Result<bool, Halt> {
        self.taken += 1;
        if self.taken.is_multiple_of(EVENTS_PER_LOOK.into()) {
            self.watch.look(0, 0)?;
        }
        Ok(self.taken <= self.last)
    }
}

impl<'a> Trips<'a> {
    /// `None` if only the long run is asked for.
    pub fn new(chain: &'a Ctmc, options: &Options) -> Result<Option<Self>> {
        let Some(Journey { start, targets }) = chain.journey(options)? else { return Ok(None) };
        let is_discrete = chain.clock == Clock::Steps;
        let mut moves = vec![Vec::new(); chain.states];
        chain.transitions.iter().for_each(|(from, to, rate)| moves[*from].push((*to, rate.clone())));
        let state = |(state, moves): (usize, Vec<(usize, Rational)>)| {
            let stay =
                is_discrete.then(|| (state, Rational::one() - moves.iter().map(|(_, rate)| rate).sum::<Rational>()));
            (!moves.is_empty()).then(|| Phase::new(moves.into_iter().chain(stay), &Rational::one())).transpose()
        };
        let standings = |target: Vec<usize>| {
            let mut is_there = vec![false; chain.states];
            target.into_iter().for_each(|state| is_there[state] = true);
            let leads_there = spread(is_there.clone(), chain.transitions.iter().map(|&(from, to, _)| (to, from)));
            let elsewhere = |state: usize| if leads_there[state] { Standing::OnTheWay } else { Standing::Lost };
            (0..chain.states).map(|state| if is_there[state] { Standing::There } else { elsewhere(state) }).collect()
        };
        let mut order: Vec<usize> = (0..options.at_times.len()).collect();
        order.order_by_key(|&place| &options.at_times[place]);
        Ok(Some(Self {
            states: moves.into_iter().enumerate().map(state).collect::<Result<_>>()?,
            is_discrete,
            start: Targets::new(start)?,
            times: options.at_times.iter().map(Rational::to_f64).collect(),
            order,
            targets: targets.into_iter().map(standings).collect(),
            earnings: earnings(chain),
        }))
    }

    /// The path of each reading, with the most that one trip is likely to add to its sum.
    pub fn measures(&self) -> Vec<(Path<'a>, f64)> {
        let mut measures = Vec::new();
        for (place, time) in self.times.iter().enumerate() {
            let at = |field: Field<'a>| Owner::Time(place).path(field);
            for (field, earnings) in &self.earnings {
                let (Field::Label(name) | Field::Reward(name)) = *field else { continue };
                measures.push((at(*field), greatest(earnings)));
                measures.push((at(Field::Accumulated(name)), greatest(earnings) * time));
            }
            measures.extend((0..self.states.len().min(MOST_LISTED)).map(|state| (at(Field::Distribution(state)), 1.0)));
            measures.extend((0..self.targets.len()).map(|target| (Field::ReachedBy(target, place).into(), 1.0)));
        }
        for (target, standings) in self.targets.iter().enumerate() {
            let on_the_way = self.states.iter().zip(standings).filter(|(_, standing)| **standing == Standing::OnTheWay);
            let longest_stay = on_the_way.flat_map(|(phase, _)| phase).map(|phase| phase.mean).fold(0.0, f64::max);
            let at = |key| Path::from(Field::Passage(target, key));
            measures.extend([(at("probability"), 1.0), (at("mean_time"), longest_stay)]);
        }
        measures
    }

    /// The readings of about `steps` steps for each kind of trip. `too_long` remembers the kinds that are given up.
    pub fn readings(
        &self,
        steps: u64,
        too_long: &mut Vec<bool>,
        rng: &mut Rng,
        watch: &Watch,
    ) -> Result<Vec<Reading>, Halt> {
        too_long.resize(1 + self.targets.len(), false);
        let mut readings = Vec::new();
        for (kind, too_long) in too_long.iter_mut().enumerate() {
            let last = if *too_long { 0 } else { LONGEST_TRIP * steps.max(64) };
            let mut allowed = Steps { taken: 0, last, watch };
            let found = match kind.checked_sub(1) {
                None => self.to_the_times(steps, &mut allowed, rng)?,
                Some(target) => self.to_a_target(&self.targets[target], steps, &mut allowed, rng)?,
            };
            *too_long |= allowed.taken > last;
            readings.extend(found.iter().map(|&one| if *too_long { Reading { sum: f64::NAN, ..one } } else { one }));
        }
        Ok(readings)
    }

    /// The length of a stay, and the next state.
    fn stay(&self, state: usize, rng: &mut Rng) -> (f64, usize) {
        match &self.states[state] {
            None => (f64::INFINITY, state),
            Some(phase) if self.is_discrete => (1.0, phase.next.draw(rng)),
            Some(phase) => phase.stay(rng),
        }
    }

    fn to_the_times(&self, steps: u64, allowed: &mut Steps, rng: &mut Rng) -> Result<Vec<Reading>, Halt> {
        // For each time: the trips in each state, the time there since the time before, and the trips that have met each target.
        let tally = |length: usize| vec![vec![0.0; length]; self.times.len()];
        let (mut found, mut spent, mut met) =
            (tally(self.states.len()), tally(self.states.len()), tally(self.targets.len()));
        let (mut trips, mut has_met) = (0.0, vec![false; self.targets.len()]);
        while allowed.taken < steps && !self.times.is_empty() && allowed.take()? {
            let (mut next, mut state, mut now, mut leaves) = (self.start.draw(rng), 0, 0.0, 0.0);
            has_met.fill(false);
            for &place in &self.order {
                while leaves <= self.times[place] && allowed.take()? {
                    spent[place][state] += leaves - now;
                    (state, now) = (next, leaves);
                    let stay;
                    (stay, next) = self.stay(state, rng);
                    leaves += stay;
                    for (met, target) in has_met.iter_mut().zip(&self.targets) {
                        *met |= target[state] == Standing::There;
                    }
                }
                spent[place][state] += self.times[place] - now;
                now = self.times[place];
                found[place][state] += 1.0;
                met[place].iter_mut().zip(&has_met).for_each(|(count, &has_met)| *count += f64::from(has_met));
            }
            trips += 1.0;
        }
        for pair in self.order.windows(2) {
            (0..self.states.len()).for_each(|state| spent[pair[1]][state] += spent[pair[0]][state]);
        }
        let mut sums = Vec::new();
        for place in 0..self.times.len() {
            let (found, spent) = (&found[place], &spent[place]);
            sums.extend(self.earnings.iter().flat_map(|(_, rates)| [earned(rates, found), earned(rates, spent)]));
            sums.extend(found.iter().take(MOST_LISTED).chain(&met[place]));
        }
        Ok(sums.into_iter().map(|sum| Reading { sum, weight: trips }).collect())
    }

    fn to_a_target(
        &self,
        standings: &[Standing],
        steps: u64,
        allowed: &mut Steps,
        rng: &mut Rng,
    ) -> Result<Vec<Reading>, Halt> {
        let (mut trips, mut arrivals, mut time) = (0.0, 0.0, 0.0);
        while allowed.taken < steps && allowed.take()? {
            let mut state = self.start.draw(rng);
            while standings[state] == Standing::OnTheWay && allowed.take()? {
                let stay;
                (stay, state) = self.stay(state, rng);
                time += stay;
            }
            trips += 1.0;
            if standings[state] == Standing::There { arrivals += 1.0 } else { time = f64::INFINITY }
        }
        Ok([arrivals, time].map(|sum| Reading { sum, weight: trips }).into())
    }
}
