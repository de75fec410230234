//! The queues of one length, and the time that the chain spends in each before their length falls.

use crate::error::{Error, Result};
use crate::markov::truncation::Allowance;
use crate::markov::{Bicgstab, Matrix, Rows, dot, occupation_times};
use crate::model::cluster::chain::listed::{Job, Queue, Rules, servers_of_each};
use crate::model::cluster::chain::streams::Streams;
use crate::number::{Cost, Real};

/// To list a move, and to follow one in doubles.
const LISTING_SECONDS: f64 = 1e-7;
const MOVE_SECONDS: f64 = 1.5e-9;
/// What an iteration does for each state takes as long as so many moves.
const MOVES_PER_STATE: f64 = 6.0;
/// A level of more states is never inverted.
const MAX_DIRECT_STATES: f64 = 2500.0;

/// Numbers the queues of one length: by their streams, and then by their phases.
pub(super) struct Numbering {
    length: usize,
    /// For each row of streams, the number of its first queue; and last, the count of all.
    firsts: Vec<u32>,
}

/// Its rates are kept by the state that they leave.
pub(super) struct Level<S> {
    pub numbering: Numbering,
    arrivals: Rows<S>,
    departures: Rows<S>,
    stay: Stay<S>,
}

enum Stay<S> {
    Times(Matrix<S>),
    /// The probabilities of the moves within the level, and each state's rate of leaving.
    Moves(Rows<S>, Vec<S>),
}

/// How many sweeps an iteration is expected to take, and in what floats.
pub(super) struct Iteration {
    pub sweeps: f64,
    pub floats: Cost,
}

impl Numbering {
    pub fn new(streams: &Streams, length: usize) -> Self {
        let mut numbering = Self { length, firsts: vec![0] };
        for row in 0..streams.list.len().pow(length as u32) {
            let queues: usize = numbering.first_queue(streams, row).iter().map(|job| phases(streams, job)).product();
            numbering.firsts.push(numbering.firsts[row] + queues as u32);
        }
        numbering
    }

    fn states(&self) -> usize {
        self.firsts[self.firsts.len() - 1] as usize
    }

    /// For each row of streams, its first queue and the numbers of all its queues.
    pub fn rows(&self, streams: &Streams) -> impl Iterator<Item = (Queue, std::ops::Range<usize>)> {
        let ranges = self.firsts.windows(2).map(|pair| pair[0] as usize..pair[1] as usize);
        ranges.enumerate().map(|(row, range)| (self.first_queue(streams, row), range))
    }

    fn first_queue(&self, streams: &Streams, mut row: usize) -> Queue {
        let (mut queue, count) = (vec![Job { stream: 0, phase: None }; self.length], streams.list.len());
        for job in queue.iter_mut().rev() {
            (job.stream, row) = ((row % count) as u16, row / count);
        }
        let jobs = queue.iter().zip(servers_of_each(streams, &queue));
        jobs.map(|(job, servers)| Job { phase: streams.has_phase(servers).then_some(0), ..*job }).collect()
    }

    fn number(&self, streams: &Streams, queue: &[Job]) -> usize {
        let (row, within) = queue.iter().fold((0, 0), |(row, within), job| {
            let row = row * streams.list.len() + usize::from(job.stream);
            (row, within * phases(streams, job) + usize::from(job.phase.unwrap_or(0)))
        });
        self.firsts[row] as usize + within
    }

    /// Visits the queues in order.
    fn each(&self, streams: &Streams, visit: &mut dyn FnMut(&[Job])) {
        for (mut queue, range) in self.rows(streams) {
            for _ in range {
                visit(&queue);
                for job in queue.iter_mut().rev() {
                    let order = phases(streams, job) as u16;
                    job.phase = job.phase.map(|phase| (phase + 1) % order);
                    if job.phase > Some(0) {
                        break;
                    }
                }
            }
        }
    }
}

fn phases(streams: &Streams, job: &Job) -> usize {
    job.phase.map_or(1, |_| streams.get(job.stream).size.order())
}

impl Iteration {
    /// For one sweep over so many states and moves.
    fn seconds(&self, states: f64, moves: f64) -> f64 {
        (moves + MOVES_PER_STATE * states) * MOVE_SECONDS.max(5.0 * self.floats.in_general)
    }

    /// The seconds to invert a level, if that is cheaper than the few iterations that it will be asked for.
    fn direct_seconds(&self, states: f64, moves: f64) -> Option<f64> {
        let seconds = states.powi(3) * self.floats.in_general;
        let is_cheap = seconds < 1e-3_f64.max(4.0 * self.sweeps * self.seconds(states, moves));
        (states <= MAX_DIRECT_STATES && is_cheap).then_some(seconds)
    }

    /// The seconds to list a level, the seconds of a first solve, and the bytes.
    pub fn cost(&self, states: f64, moves: f64) -> [f64; 3] {
        let Cost { in_general, bytes, .. } = self.floats;
        let (listing, listed) = (moves * (LISTING_SECONDS + 3.0 * in_general), 1.5 * moves * (bytes + 4.0));
        match self.direct_seconds(states, moves) {
            Some(seconds) => [listing + seconds, 0.0, listed + 2.0 * states * states * bytes],
            None => [listing, self.sweeps * self.seconds(states, moves), listed + states * (24.0 + 10.0 * bytes)],
        }
    }
}

impl<S: Real> Level<S> {
    /// It is inverted if `iteration` would cost more with so many `moves`.
    pub fn new(rules: &Rules<S>, below: &Numbering, iteration: &Iteration, moves: f64) -> Result<Self> {
        let (streams, numbering) = (rules.streams, Numbering::new(rules.streams, below.length + 1));
        let (mut arrivals, mut departures, mut within) = (Rows::new(), Rows::new(), Rows::new());
        below.each(streams, &mut |queue| {
            rules.arrivals(queue, &mut |next, rate| arrivals.push(numbering.number(streams, &next), rate));
            arrivals.end_row();
        });
        numbering.each(streams, &mut |queue| {
            rules.services(queue, &mut |next, rate| {
                if next.len() < queue.len() {
                    departures.push(below.number(streams, &next), rate);
                } else if next != queue {
                    within.push(numbering.number(streams, &next), rate);
                }
            });
            departures.end_row();
            within.end_row();
        });
        let states = numbering.states();
        let mut leaving: Vec<S> = (0..states).map(|state| departures.row_mut(state).iter().sum()).collect();
        let stay = if iteration.direct_seconds(states as f64, moves).is_some() {
            let mut rates = Matrix::zeros(states, states);
            (0..states).for_each(|state| within.add_row(state, &S::one(), rates.row_mut(state)));
            Stay::Times(occupation_times(rates, leaving)?)
        } else {
            for (state, leaving) in leaving.iter_mut().enumerate() {
                let rates = within.row_mut(state);
                *leaving += rates.iter().sum::<S>();
                rates.iter_mut().for_each(|rate| *rate /= &*leaving);
            }
            Stay::Moves(within, leaving)
        };
        Ok(Self { numbering, arrivals, departures, stay })
    }

    pub fn is_iterated(&self) -> bool {
        matches!(self.stay, Stay::Moves(..))
    }

    /// The flow of arrivals from these weights of the level below.
    pub fn arrivals(&self, below: &[S]) -> Vec<S> {
        let mut flows = vec![S::zero(); self.numbering.states()];
        below.iter().enumerate().for_each(|(state, weight)| self.arrivals.add_row(state, weight, &mut flows));
        flows
    }

    pub fn add_departures(&self, weights: &[S], below: &mut [S]) {
        weights.iter().enumerate().for_each(|(state, weight)| self.departures.add_row(state, weight, below));
    }

    /// The weights that balance a flow into the level, and how many sweeps they took.
    pub fn weights(
        &self,
        inflow: Vec<S>,
        tolerance: &S,
        iteration: &Iteration,
        allowance: &mut Allowance,
    ) -> Result<(Vec<S>, usize)> {
        let (moves, leaving) = match &self.stay {
            Stay::Times(times) => return Ok((times.left_product(&inflow), 0)),
            Stay::Moves(moves, leaving) => (moves, leaving),
        };
        let (states, mut sweeps) = (leaving.len(), 0);
        let seconds = iteration.seconds(states as f64, moves.entries_in(0..states) as f64);
        // A sweep of Gauss and Seidel passes each state's flow on, and leaves what has come back to earlier states.
        let absorbed = |flows: &[S], rest: &mut [S]| {
            rest.clone_from_slice(flows);
            for state in 0..states {
                let flow = std::mem::replace(&mut rest[state], S::zero());
                moves.add_row(state, &flow, rest);
            }
            rest.iter_mut().zip(flows).for_each(|(rest, flow)| *rest = flow.clone() - &*rest);
        };
        // A shadow without structure, since the queues' own symmetries would make the iteration break down.
        let shadow = (0..states).map(|at| S::from_f64((at as f64 * 0.618_033_988_749_895).fract())).collect();
        let goal = dot(&inflow, &inflow) * tolerance * tolerance;
        let mut search = Bicgstab::new(inflow, shadow, dot);
        // This goes on after an overflow too, until the sweeps run out.
        while !dot(&search.residual, &search.residual).le(&goal) {
            for _ in 0..2 {
                sweeps += 1;
                if sweeps as f64 > 400.0 + 20.0 * iteration.sweeps {
                    return Err(Error::accuracy(format!("an iteration on {states} states did not converge")));
                }
                allowance.spend(seconds, 0.0, || format!("an iteration on {states} states"))?;
            }
            search.advance(absorbed, |residual, image| dot(residual, image) / dot(image, image));
        }
        let (mut flows, mut weights) = (search.solution, Vec::new());
        for (state, leaving) in leaving.iter().enumerate() {
            let flow = flows[state].clone();
            moves.add_row(state, &flow, &mut flows);
            weights.push(flow / leaving);
        }
        Ok((weights, sweeps))
    }
}
