//! A second chain for every policy: the oldest jobs in order of arrival, nothing lumped, and cut at a number of jobs.

use std::cmp::Reverse;
use std::collections::HashMap;

use exactq::Options;
use proptest::prelude::*;

use super::random::{Kind, Queue, queue};
use crate::common::{assert_close, seeded, solve_with, value};

/// No front of these models is longer.
const WINDOW: usize = 4;
const CUT: usize = 26;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Job {
    class: usize,
    phase: usize,
    server: usize,
}

/// The jobs in the window, and how many are behind it.
type State = (Vec<Job>, usize);

fn window(queue: &Queue) -> usize {
    match &queue.kind {
        Kind::Mgk { speeds, .. } | Kind::Lps { speeds } => speeds.len(),
        _ => WINDOW,
    }
}

/// How fast each job moves through its law.
fn speeds(queue: &Queue, jobs: &[Job]) -> Vec<f64> {
    let (count, widths) = (jobs.len(), jobs.iter().map(|job| queue.classes[job.class].0).collect::<Vec<_>>());
    match &queue.kind {
        Kind::Mgk { speeds, assignment } => (0..count)
            .map(|rank| match *assignment {
                "preemptive-fastest" => speeds[rank].into(),
                "preemptive-slowest" => speeds[speeds.len() - 1 - rank].into(),
                _ => speeds[jobs[rank].server].into(),
            })
            .collect(),
        Kind::Lps { speeds } => (0..count).map(|_| f64::from(speeds[count - 1]) / count as f64).collect(),
        Kind::Threshold { servers } => {
            let left_for = |rank: usize| servers.saturating_sub(widths[..rank].iter().sum());
            (0..count).map(|rank| widths[rank].min(left_for(rank)) as f64).collect()
        }
        Kind::Multiserver { servers, policy } => {
            let served = multiserver_choice(&widths, *servers, policy);
            (0..count).map(|rank| f64::from(served.contains(&rank))).collect()
        }
    }
}

fn multiserver_choice(needs: &[usize], servers: usize, policy: &str) -> Vec<usize> {
    let all: Vec<usize> = (0..needs.len()).collect();
    let before = |rank: usize| needs[..rank].iter().sum::<usize>();
    let widest_first = |mut ranks: Vec<usize>| {
        let mut used = 0;
        ranks.sort_by_key(|&rank| Reverse(needs[rank]));
        ranks.retain(|&rank| {
            let fits = used + needs[rank] <= servers;
            used += if fits { needs[rank] } else { 0 };
            fits
        });
        ranks
    };
    match (policy, servers) {
        ("fcfs", _) => all.into_iter().filter(|&rank| before(rank + 1) <= servers).collect(),
        ("server-filling", 4) => widest_first(all.into_iter().filter(|&rank| before(rank) < servers).collect()),
        ("server-filling", _) => {
            let oldest_of =
                |need| all.iter().copied().filter(|&rank| needs[rank] == need).take(servers / need).collect();
            let merit =
                |ranks: &Vec<usize>| (ranks.iter().map(|&r| needs[r]).sum::<usize>(), Reverse(ranks.last().copied()));
            [2, 3].map(oldest_of).into_iter().max_by_key(merit).unwrap()
        }
        // Without a narrow job, DivisorFilling halves the servers and looks at the two oldest.
        _ if needs.len() == servers && !needs.contains(&1) => widest_first(vec![0, 1]),
        _ => widest_first(all),
    }
}

/// The states after one more job, with their probabilities.
fn with_one_more(queue: &Queue, (jobs, behind): &State) -> Vec<(State, f64)> {
    if jobs.len() == window(queue) {
        return vec![((jobs.clone(), behind + 1), 1.0)];
    }
    let idle: Vec<usize> = (0..window(queue)).filter(|&server| jobs.iter().all(|job| job.server != server)).collect();
    let servers = match queue.kind {
        Kind::Mgk { assignment: "fastest", .. } => &idle[..1],
        Kind::Mgk { assignment: "slowest", .. } => &idle[idle.len() - 1..],
        Kind::Mgk { assignment: "random", .. } => &idle[..],
        _ => &[0],
    };
    let mut next = Vec::new();
    for (class, (_, law)) in queue.classes.iter().enumerate() {
        for (phase, &quarters) in law.initial.iter().enumerate().filter(|(_, quarters)| **quarters > 0) {
            let prob = f64::from(quarters) / (4 * queue.classes.len() * servers.len()) as f64;
            let joined = |&server| (([jobs, &[Job { class, phase, server }][..]].concat(), *behind), prob);
            next.extend(servers.iter().map(joined));
        }
    }
    next
}

fn transitions(queue: &Queue, arrival_rate: f64, state: &State) -> Vec<(State, f64)> {
    let scaled = |states: Vec<(State, f64)>, rate: f64| states.into_iter().map(move |(next, prob)| (next, prob * rate));
    let (jobs, behind) = state;
    let mut moves = Vec::new();
    if jobs.len() + behind < CUT {
        moves.extend(scaled(with_one_more(queue, state), arrival_rate));
    }
    for (rank, speed) in speeds(queue, jobs).into_iter().enumerate() {
        let (law, from) = (&queue.classes[jobs[rank].class].1, jobs[rank].phase);
        for (phase, &rate) in law.moves[from].iter().enumerate() {
            let mut moved = jobs.clone();
            moved[rank].phase = phase;
            moves.push(((moved, *behind), speed * f64::from(rate)));
        }
        let rest = [&jobs[..rank], &jobs[rank + 1..]].concat();
        let after = if *behind == 0 { vec![((rest, 0), 1.0)] } else { with_one_more(queue, &(rest, behind - 1)) };
        moves.extend(scaled(after, speed * f64::from(law.exit[from])));
    }
    moves.retain(|(_, rate)| *rate > 0.0);
    moves
}

/// By damped Gauss–Seidel iteration.
fn stationary(queue: &Queue, arrival_rate: f64) -> Vec<(State, f64)> {
    let mut states: Vec<State> = vec![(Vec::new(), 0)];
    let mut index = HashMap::from([(states[0].clone(), 0)]);
    let (mut inflows, mut leaving) = (vec![Vec::new()], Vec::new());
    while let Some(state) = states.get(leaving.len()).cloned() {
        let moves = transitions(queue, arrival_rate, &state);
        for (next, rate) in &moves {
            let to = *index.entry(next.clone()).or_insert_with(|| {
                states.push(next.clone());
                inflows.push(Vec::new());
                states.len() - 1
            });
            inflows[to].push((leaving.len(), *rate));
        }
        leaving.push(moves.iter().map(|(_, rate)| rate).sum::<f64>());
    }
    let mut weights: Vec<f64> = (0..states.len()).map(|state| f64::from(state == 0)).collect();
    let mut change = 1.0;
    while change > 1e-13 * weights[0] {
        change = 0.0;
        for state in (0..states.len()).rev() {
            let inflow: f64 = inflows[state].iter().map(|&(from, rate)| weights[from] * rate).sum();
            let step = 0.9 * (inflow / leaving[state] - weights[state]);
            weights[state] += step;
            change += step.abs();
        }
    }
    let total: f64 = weights.iter().sum();
    states.into_iter().zip(weights).map(|(state, weight)| (state, weight / total)).collect()
}

proptest! {
    #![proptest_config(seeded(2021, 40))]

    #[test]
    fn the_lumped_and_the_plain_chain_agree(queue in queue()) {
        let solution = solve_with(&queue.text(0.2, "1"), &Options::new().distribution(6));
        let arrival_rate = value(&solution, "metrics.arrival_rate");
        let plain = stationary(&queue, arrival_rate);
        let agrees = |path: &str, of: &dyn Fn(&[Job], f64) -> f64| {
            let mean = plain.iter().map(|((jobs, behind), prob)| prob * of(jobs, *behind as f64)).sum();
            assert_close(value(&solution, path), mean, 1e-7);
        };
        agrees("metrics.mean_number", &|jobs, behind| jobs.len() as f64 + behind);
        let unserved = |jobs: &[Job]| speeds(&queue, jobs).iter().filter(|&&speed| speed == 0.0).count() as f64;
        agrees("metrics.mean_wait", &|jobs, behind| (unserved(jobs) + behind) / arrival_rate);
        for level in 0..=6 {
            agrees(&format!("distribution.{level}"), &|jobs, behind| f64::from(jobs.len() + behind as usize == level));
        }
        if queue.classes.len() > 1 {
            let of_class = |jobs: &[Job]| jobs.iter().filter(|job| job.class == 1).count() as f64;
            agrees("classes.1.metrics.mean_number", &|jobs, behind| of_class(jobs) + behind / 2.0);
        }
    }
}
