//! Walks on the user's own Markov chains. A job here is one transition.

use super::batch::{Batch, MOST_LISTED, Reading};
use super::experiment::{Experiment, Outlook};
use super::random::{Phase, Rng, Targets};
use super::replicate::{EVENTS_PER_LOOK, Halt, Replication, Subject, Watch};
use super::trips::{Earnings, Trips, earned, earnings, greatest};
use crate::error::Result;
use crate::markov::closed_classes;
use crate::number::{Rational, Scalar};
use crate::solution::{Field, Metric, Options, Path};
use crate::spec::system::{Ctmc, Qbd, Transitions};

/// Takes `steps` steps, with a look at the outside world now and then.
fn walk(steps: u64, watch: &Watch, mut step: impl FnMut()) -> Result<(), Halt> {
    for done in (0..steps).step_by(EVENTS_PER_LOOK as usize) {
        let stretch = (steps - done).min(EVENTS_PER_LOOK.into());
        (0..stretch).for_each(|_| step());
        watch.look(stretch, 0)?;
    }
    Ok(())
}

fn experiment<'a>(subject: impl Subject + 'a, measures: Vec<Path>, swings: Vec<f64>, settling: f64) -> Experiment<'a> {
    let (measures, outlook) = (measures.into_iter().map(String::from).collect(), Outlook::of_chain(settling));
    Experiment { subject: Box::new(subject), measures, swings, class_names: Vec::new(), outlook, notes: Vec::new() }
}

/// With several closed classes, the walk is sent back to its start at a steady rate. It counts no time until it is in
/// a closed class again, and goes on from where it last left that class. So each gets time as often as it is reached.
struct Finite<'a> {
    /// The target one past the last state is the way back.
    states: Vec<Phase>,
    class_of: Vec<Option<usize>>,
    first_of_class: Vec<usize>,
    start: Targets,
    /// Of the labels, the rewards and the closed classes.
    earnings: Vec<Earnings>,
    trips: Option<Trips<'a>>,
}

pub(super) fn finite<'a>(chain: &'a Ctmc, options: &Options) -> Result<Experiment<'a>> {
    let times = options.at_times.len() as f64;
    let listed = (chain.states.min(MOST_LISTED) + 2 * (chain.labels.len() + chain.rewards.len())) as f64;
    let bytes = (512.0 + 128.0 * times) * chain.states as f64 + 200.0 * chain.transitions.len() as f64;
    // Each of some 300 batches keeps its readings.
    options.budget.require(bytes + 5e3 * listed * times, || format!("a walk on {} states", chain.states))?;
    let trips = Trips::new(chain, options)?;
    let classes = closed_classes(chain.states, chain.transitions.iter().map(|&(from, to, _)| (from, to)));
    let start = match &classes[..] {
        [class] => vec![(class[0], Rational::one())],
        _ => chain.require_start(|| format!("the chain has {} closed classes", classes.len()))?,
    };
    let mut class_of = vec![None; chain.states];
    for (index, class) in classes.iter().enumerate() {
        class.iter().for_each(|&state| class_of[state] = Some(index));
    }
    let mut moves = vec![Vec::new(); chain.states];
    chain.transitions.iter().for_each(|(from, to, rate)| moves[*from].push((*to, rate)));
    let recurrent = chain.transitions.iter().filter(|(from, ..)| class_of[*from].is_some());
    let way_back = recurrent.map(|(.., rate)| rate).min().map_or_else(Rational::one, |slowest| slowest.scaled(-2));
    let state = |(moves, class): (&Vec<(usize, &Rational)>, &Option<usize>)| {
        let back = (class.is_some() && (classes.len() > 1 || moves.is_empty())).then_some((chain.states, &way_back));
        Phase::new(moves.iter().copied().chain(back).map(|(to, rate)| (to, rate.clone())), &way_back)
    };
    let states: Vec<Phase> = moves.iter().zip(&class_of).map(state).collect::<Result<_>>()?;
    let longest_stay = classes.iter().flatten().map(|&state| states[state].mean).fold(0.0, f64::max);

    let mut earnings = earnings(chain);
    let members = |(index, class): (usize, &Vec<usize>)| {
        (Field::ClosedClass(index), class.iter().map(|&state| (state, 1.0)).collect())
    };
    earnings.extend(classes.iter().enumerate().take(if classes.len() > 1 { MOST_LISTED } else { 0 }).map(members));
    let swing = |(field, rates): &(Field<'a>, Earnings)| {
        (Path::from(*field), if let Field::Reward(_) = field { greatest(rates) * longest_stay } else { 0.0 })
    };
    let listed = (0..chain.states.min(MOST_LISTED)).map(|state| (Field::Distribution(state).into(), 0.0));
    let (measures, swings) =
        earnings.iter().map(swing).chain(listed).chain(trips.iter().flat_map(Trips::measures)).unzip();
    let finite = Finite {
        states,
        class_of,
        first_of_class: classes.iter().map(|class| class[0]).collect(),
        start: Targets::new(start)?,
        earnings: earnings.into_iter().map(|(_, rates)| rates).collect(),
        trips,
    };
    let mut experiment = experiment(finite, measures, swings, 0.0);
    if chain.states > MOST_LISTED {
        experiment.notes.push(format!("Of the states themselves, only the first {MOST_LISTED} get estimates."));
    }
    Ok(experiment)
}

impl Subject for Finite<'_> {
    fn run(&self, mut rng: Rng, jobs: u64, watch: &Watch) -> Replication {
        let Self { states, class_of, first_of_class, start, earnings, trips } = self;
        let (mut state, mut left_at) = (start.draw(&mut rng), first_of_class.clone());
        let (mut visited, mut too_long) = (vec![false; states.len()], Vec::new());
        let replication = watch.in_batches(jobs, &mut |jobs| {
            let mut times = vec![0.0; states.len()];
            walk(jobs, watch, || {
                let here = class_of[state].map_or(state, |class| left_at[class]);
                let (stay, target) = states[here].stay(&mut rng);
                visited[here] = true;
                state = if target == states.len() { start.draw(&mut rng) } else { target };
                if let Some(class) = class_of[here] {
                    times[here] += stay;
                    left_at[class] = if target == states.len() { here } else { target };
                }
            })?;
            let (weight, listed) = (times.iter().sum(), times.iter().copied().take(MOST_LISTED));
            let sums = earnings.iter().map(|rates| earned(rates, &times)).chain(listed);
            let mut readings: Vec<Reading> = sums.map(|sum| Reading { sum, weight }).collect();
            if let Some(trips) = trips {
                readings.extend(trips.readings(jobs, &mut too_long, &mut rng, watch)?);
            }
            Ok(Batch { jobs, present: 0, readings, histograms: Vec::new() })
        });
        Replication { visited, ..replication }
    }
}

struct Levels {
    /// The phases of level 0, of level 1, and of any above. A target is 3 × phase + 1 + the change of level.
    phases: [Vec<Phase>; 3],
    listed: usize,
}

pub(super) fn levels<'a>(chain: &Qbd, options: &Options) -> Result<Experiment<'a>> {
    let blocks = [&chain.down, &chain.local, &chain.up, &chain.first_down, &chain.first_local, &chain.first_up];
    let rates = || blocks.iter().flat_map(|block| block.iter().map(|(.., rate)| rate));
    let (slowest, fastest) = (rates().min().cloned(), rates().max().cloned());
    let (slowest, fastest) = slowest.zip(fastest).unwrap_or_else(|| (Rational::one(), Rational::one()));
    let level = |count: usize, blocks: [&Transitions; 3]| {
        let mut moves = vec![Vec::new(); count];
        for (step, block) in blocks.into_iter().enumerate() {
            block.iter().for_each(|(from, to, rate)| moves[*from].push((3 * to + step, rate.clone())));
        }
        let phase = |(phase, moves): (usize, Vec<_>)| {
            let stay = moves.is_empty().then(|| (3 * phase + 1, fastest.clone()));
            Phase::new(moves.into_iter().chain(stay), &fastest)
        };
        moves.into_iter().enumerate().map(phase).collect::<Result<Vec<_>>>()
    };
    let phases = [
        level(chain.first_phases, [&Vec::new(), &chain.first_local, &chain.first_up])?,
        level(chain.phases, [&chain.first_down, &chain.local, &chain.up])?,
        level(chain.phases, [&chain.down, &chain.local, &chain.up])?,
    ];
    let listed = options.distribution.map_or(0, |last| MOST_LISTED.min(last + 1));
    let metrics = [Metric::MeanLevel, Metric::ProbEmpty].map(Field::Metric);
    let measures = metrics.into_iter().chain((0..listed).map(Field::Distribution)).map(Path::from).collect();
    // The rarest move may be the one that matters.
    Ok(experiment(Levels { phases, listed }, measures, Vec::new(), 2.0 * (fastest / slowest).to_f64()))
}

impl Subject for Levels {
    fn run(&self, mut rng: Rng, jobs: u64, watch: &Watch) -> Replication {
        let (mut level, mut phase) = (0usize, 0);
        watch.in_batches(jobs, &mut |jobs| {
            let (mut weight, mut area, mut times) = (0.0, 0.0, vec![0.0; self.listed.max(1)]);
            walk(jobs, watch, || {
                let (stay, target) = self.phases[level.min(2)][phase].stay(&mut rng);
                weight += stay;
                area += stay * level as f64;
                if let Some(time) = times.get_mut(level) {
                    *time += stay;
                }
                (level, phase) = (level + target % 3 - 1, target / 3);
            })?;
            let sums = [area, times[0]].into_iter().chain(times.iter().copied().take(self.listed));
            let readings = sums.map(|sum| Reading { sum, weight }).collect();
            Ok(Batch { jobs, present: level, readings, histograms: Vec::new() })
        })
    }
}
