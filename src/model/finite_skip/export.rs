//! The chain, cut at a number of jobs, for other tools.

use super::chain::Chain;
use super::queue::{Layout, Queue, abandonment_rate};
use super::solver::{Blocks, Rates};
use super::space::Space;
use crate::budget::describe_count;
use crate::error::{Error, Result};
use crate::markov::Generator;
use crate::model::Context;
use crate::model::cut::{CutChain, StateRow, choose_cut};
use crate::number::{Number, Rational, Scalar};

/// A state's description and its transitions as fractions.
const BYTES_PER_STATE: f64 = 1500.0;

pub(in crate::model) fn cut_chain(layout: Layout, cut: Option<usize>, context: &Context) -> Result<CutChain> {
    let (mut queue, room) = (Queue::new(layout, context.law_bits()), layout.room());
    queue.traffic.general_gaps().map_or(Ok(()), |gaps| Err(super::without_phases(gaps)))?;
    let Some(abandonment_rate) = abandonment_rate(room.patience.as_ref(), 64) else {
        return Err(Error::no_method("a chain that counts the waiting jobs needs exponential patience")
            .at("patience")
            .with_cure("give patience = { dist = \"exp\", mean = … }, or use `exactq solve` or `exactq verify`"));
    };
    if !queue.can_grow() {
        // The rates come from the arrival rate. The load serves only to refuse an unstable queue, which this is not.
        queue.flow.load = Number::zero();
    }
    let chain = Chain::new(&queue, None, context)?;
    let (space, phases) = (&*chain.space, queue.arrival_phases());
    let (top, users) = (queue.last_level(space.largest()), queue.users());
    choose_cut(cut, context, &|cut| {
        let cut = top.map_or(cut, |top| top.min(cut));
        let boundary: usize = (0..=cut.min(space.largest())).map(|level| space.count_at(level)).sum();
        let count =
            (boundary as f64 + cut.saturating_sub(space.largest()) as f64 * space.full() as f64) * phases as f64;
        context.budget.require(BYTES_PER_STATE * count, || format!("a chain of {} states", describe_count(count)))?;

        let rates = Rates::<Rational>::new(&chain, &Rational::one());
        let mut blocks = Blocks::new(space, &rates);
        let (mut states, mut transitions, mut level) = (Vec::new(), Vec::new(), blocks.level(0));
        for jobs in 0..=cut {
            if (1..=space.largest() + 1).contains(&jobs) {
                level = blocks.level(jobs);
            }
            let first = states.len();
            if jobs > space.largest() && abandonment_rate.is_positive() {
                let (rate, width) = (&abandonment_rate * Rational::from(jobs - space.largest()), level.phases());
                transitions.extend((first..first + width).map(|from| (from, from - width, rate.clone())));
            }
            let mut add = |block: &crate::markov::Block<Rational>, offset: usize, share: Rational| {
                transitions.extend(block.triplets().map(|(from, to, rate)| (first + from, offset + to, rate * &share)));
            };
            add(&level.down, first - level.down.cols(), Rational::one());
            add(&level.local, first, Rational::one());
            if jobs < cut {
                let thinking =
                    users.map_or_else(Rational::one, |users| Rational::from(users - jobs) / Rational::from(users));
                add(&level.up, first + level.phases(), thinking);
            } else {
                // A lost arrival still moves the arrival process on.
                for front_first in (first..first + level.phases()).step_by(phases) {
                    let lost =
                        |(i, j, rate): &(usize, usize, Rational)| (front_first + i, front_first + j, rate.clone());
                    transitions.extend(rates.arriving.iter().map(lost));
                }
            }
            for front in space.fronts_at(jobs) {
                let in_front = space.sizes[front] as usize;
                states.extend((0..phases).map(|phase| StateRow {
                    jobs: vec![in_front, jobs - in_front],
                    description: describe(space, front, (phases > 1).then_some(phase)),
                    at_cut: jobs == cut && top != Some(cut),
                }));
            }
        }
        let generator = Generator::from_transitions(states.len(), &transitions);
        let job_columns = vec!["front".into(), "queued".into()];
        Ok(CutChain { generator, job_columns, states, notes: chain.phases.notes.clone() })
    })
}

fn describe(space: &Space, front: usize, arrival_phase: Option<usize>) -> String {
    let batches = space.batches(front).map(|batch| {
        let station = if batch.station > 0 { format!(" on server group {}", batch.station) } else { String::new() };
        format!("{} of class {} in phase {}{station}", batch.count, batch.class, batch.phase)
    });
    batches.chain(arrival_phase.map(|phase| format!("arrivals in phase {phase}"))).collect::<Vec<_>>().join("; ")
}
