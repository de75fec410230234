//! `fcfs` and `interrupt` without a product form: the ordered queue's chain, cut deeper until its means settle.

use std::collections::BTreeMap;

use super::streams::{Servers, Streams};
use super::{Occupancy, Solver, grouped, listed};
use crate::budget::{Budget, describe_count};
use crate::error::{Error, Result};
use crate::markov::truncation::{Allowance, Cuts, settle};
use crate::markov::{Aim, Generator};
use crate::model::Context;
use crate::model::cluster::demand::Demand;
use crate::model::cluster::outcome::{Outcome, Times};
use crate::number::{Kind, Number, Rational, Scalar};
use crate::solution::Solution;
use crate::spec::system::Cluster;

/// With fewer right digits a simulation does as well, and sooner.
const LEAST_DIGITS: usize = 4;
/// The most work for one cut, in the allowance's seconds, without and with `--digits`.
const MAX_SECONDS: (f64, f64) = (25.0, 400.0);
/// A cut that takes longer is solved only if the cheaper ones show that it can lead to an answer.
const CHEAP_SECONDS: f64 = 0.1;
const BYTES_PER_STATE: f64 = 700.0;

/// One of the two chains of the ordered queue.
struct Form {
    name: &'static str,
    occupancy: fn(&Streams, usize, usize, &Budget, Solver) -> Result<Occupancy>,
    waiting_kinds: fn(&Streams, Servers) -> usize,
    /// States in all, for each one in which time passes.
    overhead: f64,
}

const LISTED: Form =
    Form { name: "listed", occupancy: listed::occupancy, waiting_kinds: listed::waiting_kinds, overhead: 1.0 };
const GROUPED: Form =
    Form { name: "grouped", occupancy: grouped::occupancy, waiting_kinds: grouped::waiting_kinds, overhead: 2.0 };

/// Solves a stable cluster that has traffic.
pub(in crate::model::cluster) fn solve(cluster: &Cluster, demand: &Demand, context: &Context) -> Result<Solution> {
    let streams = Streams::new(cluster, demand, context)?;
    let mut search = Search::new(&streams, context);
    let cuts = search.cuts(demand)?;
    let mut allowance = Allowance::new(&context.accuracy, context.budget);
    let settled = settle(cuts, &mut allowance, |cut, allowance| search.trial(cut, allowance))?;
    let digits = settled.numbers.iter().map(Number::right_digits).min().unwrap_or(usize::MAX);
    if digits < LEAST_DIGITS {
        return Err(search.too_few_digits(settled.cut, digits));
    }

    let mut solution = Solution::by_method("ordered-chain");
    solution.set_text("method.structure", search.form.name);
    solution.set_count("method.cut", settled.cut);
    solution.set_count("method.states", search.states);
    let kind = if streams.fit_notes.is_empty() { Kind::Truncated } else { Kind::Fitted };
    let numbers = settled.numbers.into_iter().map(|number| number.marked(kind)).collect();
    outcome(numbers, demand, context).report(&mut solution, cluster, demand);
    streams.fit_notes.iter().chain(&settled.note).for_each(|note| solution.note(note));
    Ok(solution)
}

/// From the outputs of [`Search::trial`], by Little's law.
fn outcome(numbers: Vec<Number>, demand: &Demand, context: &Context) -> Outcome {
    let visited = demand.visits.iter().filter(|visits| visits.is_positive()).count();
    let (means, levels) = numbers.split_at(2 * visited);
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
    form: Form,
    /// How many probabilities of the number of jobs are wanted.
    levels: usize,
    /// The states at each cut from 0, up to the first one that is too large.
    sizes: Vec<f64>,
    /// Each cut that has been solved, with log₁₀ of the share of the mean number of jobs that lies at it.
    shares_at_cut: Vec<(usize, f64)>,
    states: usize,
}

impl<'a> Search<'a> {
    fn new(streams: &'a Streams, context: &'a Context<'a>) -> Self {
        let form = if streams.jobs_come_back() { LISTED } else { GROUPED };
        let levels = context.options.distribution.unwrap_or(0) + 1;
        let mut search =
            Self { streams, context, form, levels, sizes: vec![1.0], shares_at_cut: Vec::new(), states: 0 };
        search.count_states();
        search
    }

    /// Counts the queues of each length by the servers that their jobs hold.
    fn count_states(&mut self) {
        let max_seconds = if self.context.accuracy.demanded.is_some() { MAX_SECONDS.1 } else { MAX_SECONDS.0 };
        let max_states = max_seconds / self.seconds_per_state();
        let mut queues: BTreeMap<Servers, f64> = BTreeMap::from([(0, self.form.overhead)]);
        let mut states = 1.0;
        while states <= max_states && self.context.budget.fits(states * BYTES_PER_STATE) {
            let mut longer = BTreeMap::new();
            for (&taken, count) in &queues {
                *longer.entry(taken).or_default() += count * (self.form.waiting_kinds)(self.streams, taken) as f64;
                for stream in self.streams.list.iter().filter(|stream| stream.servers & !taken != 0) {
                    *longer.entry(taken | stream.servers).or_default() += count * stream.size.order() as f64;
                }
            }
            queues = longer;
            states += queues.values().sum::<f64>();
            self.sizes.push(states);
        }
    }

    fn seconds_per_state(&self) -> f64 {
        let moves = |stream: &super::streams::Stream| {
            let returns: usize = stream.returns.iter().map(|(next, _)| self.streams.get(*next).starts.len()).sum();
            returns + stream.size.moves.iter().map(Vec::len).sum::<usize>() / stream.size.order()
        };
        let moves = self.streams.list.iter().map(moves).max().unwrap_or(0) as f64;
        let precision = (self.context.accuracy.goal_bits() as f64 / 42.0).powf(1.5);
        3e-5 * (1.0 + moves / 10.0) * precision
    }

    fn deepest(&self) -> usize {
        self.sizes.len().saturating_sub(2)
    }

    /// Cuts begin beyond the queue that the longest turn of a job gathers, or rare long jobs could go unnoticed.
    fn cuts(&self, demand: &Demand) -> Result<Cuts> {
        let longest_turn = self.streams.list.iter().filter_map(|stream| {
            let work = stream.size.remaining_means().into_iter().max()?;
            Some(&work / (Rational::one() + &work * &self.streams.hazard) / self.streams.speed(stream.servers))
        });
        let visit_rate = demand.flow.arrival_rate.middle() * demand.visits.iter().sum::<Rational>();
        let gathered = longest_turn.max().map_or(0.0, |turn| (turn * visit_rate).to_f64()).min(1e12) as usize;
        let cuts = Cuts { first: gathered.max(self.levels).max(2), step: (gathered / 2).max(1) };
        let needed = cuts.first + 2 * cuts.step;
        if needed <= self.deepest() {
            return Ok(cuts);
        }
        let reason = if self.levels > gathered.max(2) { " for this --distribution" } else { "" };
        Err(Error::limit(format!("its chain needs room for {needed} jobs or more{reason}, and {}", self.limit())))
    }

    fn limit(&self) -> String {
        let (jobs, states) = (self.sizes.len() - 1, describe_count(self.sizes[self.sizes.len() - 1]));
        format!("room for {jobs} takes about {states} states, which is past the limit on time or memory")
    }

    fn too_few_digits(&self, cut: usize, digits: usize) -> Error {
        let digits = match digits {
            0 => "no right digit".into(),
            1 => "at most 1 right digit".into(),
            _ => format!("at most {digits} right digits"),
        };
        Error::no_method(format!("its chain gives {digits} when it is cut at {cut} jobs, and {}", self.limit()))
    }

    /// Ends the search once the share at the cut falls too slowly. It falls faster at first than later.
    fn require_hope(&self) -> Result<()> {
        let &[.., (earlier_cut, earlier), (cut, share)] = &self.shares_at_cut[..] else { return Ok(()) };
        let pace = ((earlier - share) / (cut - earlier_cut) as f64).max(0.0);
        let digits = (pace * (self.deepest() - cut) as f64 - share).max(0.0) as usize;
        let wanted = self.context.accuracy.demanded.unwrap_or(0).max(LEAST_DIGITS);
        if digits >= wanted || share > -1.0 && cut < self.deepest() / 4 {
            return Ok(());
        }
        Err(self.too_few_digits(self.deepest(), digits))
    }

    /// The mean numbers of jobs and of waiting jobs for each class that has any, and then the levels.
    fn trial(&mut self, cut: usize, allowance: &mut Allowance) -> Result<Vec<Number>> {
        if cut > self.deepest() {
            return Err(Error::limit(self.limit()));
        }
        let (states, budget) = (self.sizes[cut], self.context.budget);
        let seconds = states * self.seconds_per_state();
        if seconds > CHEAP_SECONDS {
            self.require_hope()?;
        }
        let goal = allowance.log10_goal();
        let mut outputs = Vec::new();
        // The first aim is the cheaper, but may leave a rare class or level without its digits.
        for aim in [Aim::Means(goal), Aim::EachState(goal)] {
            let what = || format!("a chain of {} states", describe_count(states));
            allowance.spend(seconds, states * BYTES_PER_STATE, what)?;
            let solver = |generator: &Generator| generator.stationary(aim, budget);
            let found = (self.form.occupancy)(self.streams, cut, self.levels, budget, &solver)?;
            let jobs: Number = found.served.iter().chain(&found.waiting).sum();
            let share = (found.at_cut * Number::exact(cut) / jobs).middle().log2() * std::f64::consts::LOG10_2;
            self.shares_at_cut.retain(|&(solved, _)| solved < cut);
            self.shares_at_cut.extend(share.is_finite().then_some((cut, share)));
            self.states = found.states;
            let visited = found.served.into_iter().zip(found.waiting).filter(|(served, _)| !served.is_zero());
            outputs = visited.flat_map(|(served, waiting)| [served + &waiting, waiting]).chain(found.levels).collect();
            if outputs.iter().all(|number: &Number| number.log10_relative_error() <= goal + 1.0) {
                break;
            }
        }
        Ok(outputs)
    }
}
