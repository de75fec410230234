//! `fcfs` and `interrupt` without a product form: the ordered queue's chain, cut deeper until its means settle.

use std::f64::consts::LOG10_2;

use super::extrapolation::{self, CUTS_NEEDED, Limit};
use super::means::Trial;
use super::room::{LEAST_DIGITS, Room, without_large_elimination};
use super::streams::Streams;
use super::{grouped, listed};
use crate::error::{Error, ErrorKind, Result};
use crate::markov::truncation::{
    Allowance, Cuts, LOG10_SUFFICIENT, Settled, Walk, or_better, right_digits, settle, shortfall_note,
};
use crate::markov::{Aim, Generator};
use crate::model::Context;
use crate::model::cluster::demand::Demand;
use crate::model::cluster::outcome::{Outcome, Times};
use crate::number::{Kind, Number, Rational, Scalar};
use crate::solution::{Field, Solution};
use crate::spec::system::Cluster;

/// Only a chain with a single kind of job has room for more cuts.
const MAX_EXTRAPOLATED_CUTS: usize = 200;

/// Solves a stable cluster that has traffic.
pub(in crate::model::cluster) fn solve(cluster: &Cluster, demand: &Demand, context: &Context) -> Result<Solution> {
    let streams = Streams::new(cluster, demand, context)?;
    let mut search = Search::new(&streams, demand, context);
    let on_grid = search.on_grid();
    let mut by_cuts = || {
        let settled = if streams.jobs_come_back() { search.extrapolate() } else { search.deepen() }?;
        let mut solution = Solution::by_method("ordered-chain");
        solution.set_count(Field::Method("cut"), settled.cut);
        solution.set_count(Field::Method("states"), search.trials.last().map_or(0, |trial| trial.states));
        Ok((settled, solution))
    };
    let (settled, mut solution) = match on_grid {
        Some(found) => or_better(found, by_cuts, |(settled, _)| (&settled.numbers, &settled.note)),
        None => by_cuts(),
    }?;
    let digits = right_digits(&settled.numbers);
    if digits < LEAST_DIGITS {
        return Err(search.room.too_few_digits(digits));
    }

    let kind = if streams.fit_notes.is_empty() { Kind::Truncated } else { Kind::Fitted };
    let numbers: Vec<Number> = settled.numbers.into_iter().map(|number| number.marked(kind)).collect();
    outcome(&numbers, demand, context).report(&mut solution, cluster, demand);
    streams.fit_notes.iter().chain(&settled.note).for_each(|note| solution.note(note));
    Ok(solution)
}

fn log10_error(numbers: &[Number]) -> f64 {
    numbers.iter().map(Number::log10_relative_error).fold(f64::NEG_INFINITY, f64::max)
}

/// From the outputs of a [`Trial`], by Little's law.
fn outcome(outputs: &[Number], demand: &Demand, context: &Context) -> Outcome {
    let visited = demand.visits.iter().filter(|visits| visits.is_positive()).count();
    let (means, levels) = outputs.split_at(2 * visited);
    let mut pairs = means.chunks(2);
    let times = |visits: &Rational| {
        let pair = visits.is_positive().then(|| pairs.next())??;
        let rate = &demand.flow.arrival_rate * Number::from(visits);
        Some(Times { response: &pair[0] / &rate, wait: Some(&pair[1] / rate) })
    };
    Outcome {
        times: demand.visits.iter().map(times).collect(),
        prob_empty: levels[0].clone(),
        distribution: if context.options.distribution.is_some() { levels.to_vec() } else { Vec::new() },
    }
}

struct Search<'a> {
    streams: &'a Streams,
    context: &'a Context<'a>,
    room: Room,
    /// How many probabilities of the number of jobs are wanted.
    levels: usize,
    /// The jobs that arrive during the longest turn at the servers. A shorter cut could overlook rare long jobs.
    gathered: usize,
    trials: Vec<Trial>,
}

impl<'a> Search<'a> {
    fn new(streams: &'a Streams, demand: &Demand, context: &'a Context<'a>) -> Self {
        let room = if streams.jobs_come_back() {
            Room::new(streams, &|taken| listed::waiting_kinds(streams, taken), 1.0, context)
        } else {
            Room::new(streams, &|taken| usize::from(taken != 0), grouped::STATES_PER_QUEUE, context)
        };
        let longest_turn = streams.list.iter().filter_map(|stream| {
            let work = stream.size.remaining_means().into_iter().max()?;
            Some(&work / (Rational::one() + &work * &streams.hazard) / streams.speed(stream.servers))
        });
        let visit_rate = demand.flow.arrival_rate.middle() * demand.visits.iter().sum::<Rational>();
        let gathered = longest_turn.max().map_or(0.0, |turn| (turn * visit_rate).to_f64()).min(1e12) as usize;
        let levels = context.options.distribution.unwrap_or(0) + 1;
        Self { streams, context, room, levels, gathered, trials: Vec::new() }
    }

    fn require_room(&self, jobs: usize) -> Result<()> {
        if jobs <= self.room.deepest() {
            return Ok(());
        }
        let reason = if self.levels > self.gathered.max(2) { " for this Options::distribution" } else { "" };
        Err(Error::limit(format!("its chain needs room for {jobs} jobs or more{reason}: {}", self.room.limit())))
    }

    /// For a long queue in which jobs are passed over in one place only.
    fn on_grid(&self) -> Option<Result<(Settled, Solution)>> {
        let runs = Some(grouped::Runs { streams: self.streams, levels: self.levels });
        let walk = Walk::new(&runs.filter(|_| !self.streams.jobs_come_back())?, self.levels)?;
        let found = walk.settle(self.gathered, &mut Allowance::new(&self.context.accuracy, self.context.budget));
        let described = |(settled, states)| {
            let mut solution = Solution::by_method("grid");
            solution.set_count(Field::Method("states"), states);
            (settled, solution)
        };
        found.transpose().map(|found| found.map(described))
    }

    /// For the grouped chain, whose cut can go deep.
    fn deepen(&mut self) -> Result<Settled> {
        let cuts = Cuts { first: self.gathered.max(self.levels).max(2), step: (self.gathered / 2).max(1) };
        self.require_room(cuts.first + 2 * cuts.step)?;
        let mut allowance = Allowance::new(&self.context.accuracy, self.context.budget);
        settle(cuts, &mut allowance, |cut, allowance| {
            if cut > self.room.deepest() {
                return Err(Error::limit(self.room.limit()));
            }
            if !self.room.is_cheap(cut) {
                self.require_hope()?;
            }
            allowance.spend(self.room.seconds(cut), 0.0, || format!("a chain with room for {cut} jobs"))?;
            self.try_cut(cut, allowance.log10_goal())
        })
    }

    /// Ends the search once the share of the jobs that lie at the cut falls too slowly. It falls fastest at first.
    fn require_hope(&self) -> Result<()> {
        let [.., before, last] = &self.trials[..] else { return Ok(()) };
        let deepest = self.room.deepest();
        let pace = ((before.log10_share - last.log10_share) / (last.cut - before.cut) as f64).max(0.0);
        let digits = (pace * (deepest - last.cut) as f64 - last.log10_share).max(0.0) as usize;
        let is_too_early = last.log10_share > -1.0 && last.cut < deepest / 4;
        if digits >= self.room.wanted_digits || is_too_early { Ok(()) } else { Err(self.room.too_few_digits(digits)) }
    }

    /// For the listed chain, where each job of room multiplies the states.
    fn extrapolate(&mut self) -> Result<Settled> {
        let (accuracy, deepest) = (self.context.accuracy, self.room.deepest());
        let first = self.gathered.max(self.levels);
        self.require_room(first + CUTS_NEEDED - 1)?;
        let mut best: Option<Limit> = None;
        for cut in (first..=deepest).take(MAX_EXTRAPOLATED_CUTS) {
            let error = best.as_ref().map_or(0.0, |limit| log10_error(&limit.numbers));
            let is_cheap = self.room.is_cheap(cut);
            if error <= if is_cheap || accuracy.demanded.is_some() { accuracy.log10_goal() } else { LOG10_SUFFICIENT } {
                break;
            }
            if !is_cheap && self.trials.len() >= CUTS_NEEDED {
                // At best the estimates converge twice as fast as the cuts themselves.
                let gain = best.as_ref().map_or(0.0, |limit| -2.0 * limit.pace.log10() * (deepest + 1 - cut) as f64);
                let digits = (gain - error).max(0.0) as usize;
                if digits < self.room.wanted_digits {
                    return Err(self.room.too_few_digits(digits));
                }
                self.context.budget.report(|| format!("deepening the cut to {cut} of at most {deepest}"));
            }
            // The estimates and their changes magnify the error of each cut.
            match self.try_cut(cut, accuracy.log10_goal() - 3.0) {
                Ok(outputs) if log10_error(&outputs) < error => {
                    best = extrapolation::limit(&self.trials, self.gathered)
                }
                Err(error) if !matches!(error.kind(), ErrorKind::Limit | ErrorKind::Accuracy) => return Err(error),
                _ => {
                    self.trials.retain(|trial| trial.cut < cut);
                    self.room.end_before(cut);
                    break;
                }
            }
        }
        let Limit { numbers, .. } = best.ok_or_else(|| self.room.too_few_digits(0))?;
        let note = (log10_error(&numbers) > LOG10_SUFFICIENT)
            .then(|| shortfall_note(right_digits(&numbers), &self.room.limit()));
        Ok(Settled { numbers, cut: first + self.trials.len() - 1, note })
    }

    /// Solves one cut to this log₁₀ of the relative error, keeps it as a [`Trial`], and gives its outputs.
    fn try_cut(&mut self, cut: usize, goal: f64) -> Result<Vec<Number>> {
        // The first aim is the cheaper, but may leave a rare class or level without its digits.
        let mut trial = self.trial(cut, Aim::Means(goal))?;
        if log10_error(&trial.outputs) > goal + 1.0 {
            trial = self.trial(cut, Aim::EachState(goal))?;
        }
        let outputs = trial.outputs.clone();
        self.trials.push(trial);
        Ok(outputs)
    }

    fn trial(&self, cut: usize, aim: Aim) -> Result<Trial> {
        let (streams, budget) = (self.streams, self.context.budget);
        let found = if streams.jobs_come_back() {
            let solver = |chain: &Generator| chain.stationary(aim, &without_large_elimination(chain, self.context));
            listed::means(streams, cut, self.levels, budget, &solver)
        } else {
            grouped::means(streams, cut, self.levels, budget, &|chain| chain.stationary(aim, budget))
        }?;
        let jobs: Number = found.served.iter().chain(&found.waiting).sum();
        let log10_share = (&found.at_cut * Number::exact(cut) / jobs).middle().log2() * LOG10_2;
        let visited = found.served.into_iter().zip(found.waiting).filter(|(served, _)| !served.is_zero());
        let outputs = visited.flat_map(|(served, waiting)| [served + &waiting, waiting]).chain(found.levels).collect();
        Ok(Trial { cut, outputs, at_cut: found.at_cut, log10_share, states: found.states })
    }
}
