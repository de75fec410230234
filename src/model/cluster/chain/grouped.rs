//! The FCFS queue with its waiting jobs counted, not listed. It needs a queue to which no job comes back.
//!
//! Of a job that waits, only this is known: the jobs ahead of it hold all its servers. Given that, the classes of
//! waiting jobs are independent draws, so a run of them between two served jobs is just a count. With at most k jobs
//! in service the states grow as the k-th power of the cut, where listing every job makes them grow exponentially.
//!
//! After a departure the waiting jobs are looked at one by one. Each look is a state of its own, which keeps the
//! chain sparse. Nothing else happens in those states, so leaving them out of every mean gives the queue itself.

use std::collections::BTreeSet;

use super::means::Means;
use super::streams::{Servers, Streams};
use crate::budget::Budget;
use crate::error::Result;
use crate::markov::{Aim, explore};
use crate::number::{Number, Rational};

/// The looks about double the states.
pub(super) const STATES_PER_QUEUE: f64 = 2.0;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Entry {
    Served {
        stream: u16,
        phase: u16,
    },
    /// Jobs that are known to have no server outside `within`.
    Waiting {
        within: Servers,
        jobs: u32,
    },
}

/// From the head of the queue.
type Queue = Vec<Entry>;

/// Receives a move and its rate, which may be zero.
type Add<'a> = dyn FnMut(Queue, &Rational) + 'a;

fn jobs_in(queue: &[Entry]) -> usize {
    queue.iter().map(|entry| if let Entry::Waiting { jobs, .. } = entry { *jobs as usize } else { 1 }).sum()
}

/// Each entry, with the servers that the jobs ahead of it hold.
fn with_taken(streams: &Streams, queue: &[Entry]) -> impl Iterator<Item = (Entry, Servers)> {
    queue.iter().scan(0, |taken: &mut Servers, &entry| {
        let ahead = *taken;
        if let Entry::Served { stream, .. } = entry {
            *taken |= streams.get(stream).servers;
        }
        Some((entry, ahead))
    })
}

/// The place of the first run of waiting jobs among which one might have a free server.
fn first_unsettled(streams: &Streams, queue: &[Entry]) -> Option<usize> {
    with_taken(streams, queue)
        .position(|(entry, taken)| matches!(entry, Entry::Waiting { within, .. } if within != taken))
}

/// The entries in a row, without empty runs, and with like runs that meet made one.
fn joined(parts: &[&[Entry]]) -> Queue {
    let mut queue = Queue::with_capacity(parts.iter().map(|part| part.len()).sum());
    for &entry in parts.iter().copied().flatten() {
        match (queue.last_mut(), entry) {
            (_, Entry::Waiting { jobs: 0, .. }) => {}
            (Some(Entry::Waiting { within: last, jobs: sum }), Entry::Waiting { within, jobs }) if *last == within => {
                *sum += jobs;
            }
            _ => queue.push(entry),
        }
    }
    queue
}

/// Draws the class of one job between `ahead` and `behind`. Its odds are in proportion to the rates of arrival.
fn look(streams: &Streams, ahead: &[Entry], within: Servers, behind: &[Entry], add: &mut Add) {
    let taken = ahead.iter().fold(0, |taken, entry| match entry {
        Entry::Served { stream, .. } => taken | streams.get(*stream).servers,
        Entry::Waiting { .. } => taken,
    });
    for (index, stream) in streams.within(within).filter(|(_, stream)| stream.servers & !taken != 0) {
        for (phase, rate) in &stream.arrivals {
            add(joined(&[ahead, &[Entry::Served { stream: index, phase: *phase }], behind]), rate);
        }
    }
    add(joined(&[ahead, &[Entry::Waiting { within: taken, jobs: 1 }], behind]), &streams.arrival_rate(taken));
}

fn add_moves(streams: &Streams, cut: usize, queue: &[Entry], add: &mut Add) {
    if let Some(place) = first_unsettled(streams, queue)
        && let Entry::Waiting { within, jobs } = queue[place]
    {
        let behind = [&[Entry::Waiting { within, jobs: jobs - 1 }], &queue[place + 1..]].concat();
        return look(streams, &queue[..place], within, &behind, add);
    }
    if jobs_in(queue) < cut {
        look(streams, queue, streams.all_servers(), &[], add);
    }
    for (place, (entry, taken)) in with_taken(streams, queue).enumerate() {
        let Entry::Served { stream: index, phase } = entry else { continue };
        let (stream, ahead, behind) = (streams.get(index), &queue[..place], &queue[place + 1..]);
        let speed = streams.speed(stream.servers & !taken);
        for (next, rate) in &stream.size.moves[usize::from(phase)] {
            let moved = Entry::Served { stream: index, phase: *next as u16 };
            add([ahead, &[moved], behind].concat(), &(rate * &speed));
        }
        add(joined(&[ahead, behind]), &(&stream.size.exit[usize::from(phase)] * speed));
    }
}

pub(super) fn means(streams: &Streams, cut: usize, levels: usize, aim: Aim, budget: &Budget) -> Result<Means> {
    let (queues, generator) = explore(Queue::new(), budget, |queue, moves| {
        add_moves(streams, cut, queue, &mut |next, rate| moves.add(next, rate))
    })?;
    let stationary = generator.stationary(aim, budget)?;
    let states = queues.len();
    let settled: Vec<Option<Queue>> =
        queues.into_iter().map(|queue| first_unsettled(streams, &queue).is_none().then_some(queue)).collect();
    let sum = |value: &dyn Fn(&Queue) -> usize| stationary.mean(|at| settled[at].as_ref().map_or(0, value) as f64);
    let total = sum(&|_| 1);
    let mean = |value: &dyn Fn(&Queue) -> usize| sum(value) / &total;

    let (mut served, mut waiting) = (vec![Number::zero(); streams.classes], vec![Number::zero(); streams.classes]);
    for (index, stream) in streams.numbered() {
        let is_own = |entry: &&Entry| matches!(entry, Entry::Served { stream, .. } if *stream == index);
        served[stream.class] += mean(&|queue| queue.iter().filter(is_own).count());
    }
    let run = |entry: &Entry| if let Entry::Waiting { within, jobs } = *entry { Some((within, jobs)) } else { None };
    let sets: BTreeSet<Servers> = settled.iter().flatten().flatten().filter_map(run).map(|(set, _)| set).collect();
    for set in sets {
        let length = |queue: &Queue| queue.iter().filter_map(run).find(|run| run.0 == set).map_or(0, |run| run.1);
        let per_arrival = mean(&|queue| length(queue) as usize) / Number::exact(streams.arrival_rate(set));
        for (_, stream) in streams.within(set) {
            waiting[stream.class] += &per_arrival * Number::from(&stream.arrival_rate);
        }
    }
    let level = |jobs: usize| mean(&|queue| usize::from(jobs_in(queue) == jobs));
    Ok(Means { served, waiting, levels: (0..levels).map(level).collect(), at_cut: level(cut), states })
}
