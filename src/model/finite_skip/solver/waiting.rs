//! The distributions of queue time and response time.
//!
//! While the front is full, the age of its newest job grows with time. When it opens, that age runs back through the
//! later arrivals, admitting each, until the front is full again. This is a fluid queue, and a job's time in the queue
//! is the fluid's height as it is admitted (Sengupta 1989; Asmussen and Møller 2001). The height has the density
//! x·exp(Kt), where x is the flow of jobs that fill the front without having waited.

use super::Rates;
use super::rates::Triplets;
use super::stages::Stages;
use super::times::Times;
use crate::error::Result;
use crate::markov::{Decay, Fluid, Matrix, QbdSolution, Tails, dot, occupation_times};
use crate::model::finite_skip::chain::Chain;
use crate::model::finite_skip::space::{Edge, Space};
use crate::number::{Real, Scalar};

/// P(time > t) is `start` × exp(`generator` × t), weighted.
pub(super) struct Waiting<S> {
    start: Vec<S>,
    generator: Matrix<S>,
    /// For the queue time, and for the response.
    weights: [Vec<S>; 2],
}

/// Whether each departure from a full front admits exactly one job of a Poisson stream. Then no new equation is needed.
pub(super) fn refills_at_once(chain: &Chain) -> bool {
    chain.queue.is_poisson() && chain.space.full_at(chain.space.largest() - 1).is_empty()
}

impl<S: Real> Waiting<S> {
    /// For a job that finds the system empty.
    pub fn alone(chain: &Chain, rates: &Rates<S>) -> Self {
        let (space, stages) = (&chain.space, Stages::new(chain));
        let start = stages.entries(&[space.full()], rates, &[S::one()]).left_product(&[S::one()]);
        let (queue_time, response) = (vec![S::zero(); start.len()], vec![S::one(); start.len()]);
        Self { start, generator: stages.generator(rates).to_dense(), weights: [queue_time, response] }
    }

    pub fn new(chain: &Chain, rates: &Rates<S>, solution: &QbdSolution<S>) -> Result<Self> {
        let (space, stages) = (&*chain.space, Stages::new(chain));
        let fluid = fluid(space, rates);
        // Ψ: the front that has just opened, when the fluid first comes back to its height.
        let returns = if refills_at_once(chain) {
            fluid.turning_down.premultiplied(&solution.sojourn)
        } else {
            fluid.returns()?
        };
        let growth = fluid.density_generator(&returns);
        let admitting = returns.times_column(&vec![arrival_rates(rates); space.refilling.len()].concat());
        let mut queue_time = integral(growth.clone())?.times_column(&admitting);

        let entering = stages.entries(&space.refilling, rates, &arrival_rates(rates)).premultiplied(&returns);
        let none_back = Matrix::zeros(stages.count(), growth.rows());
        let generator = Matrix::from_blocks([[&growth, &entering], [&none_back, &stages.generator(rates).to_dense()]]);
        let mut response = queue_time.clone();
        response.resize(generator.rows(), S::one());
        queue_time.resize(generator.rows(), S::zero());
        let start = without_waiting(space, rates, solution, &stages);
        Ok(Self { start, generator, weights: [queue_time, response] })
    }

    pub fn times(self) -> Times<'static, S> {
        Times { tails: Tails::Dense(Decay::new(self.start, self.generator), self.weights), swept: None }
    }

    /// The mean and the mean square of the time without service, and then of the response.
    pub fn moments(mut self, chain: &Chain) -> Result<Vec<S>> {
        for (weight, is_blocked) in self.weights[0].iter_mut().rev().zip(Stages::new(chain).blocked().rev()) {
            *weight = S::from_usize(is_blocked.into());
        }
        let times = integral(self.generator)?;
        let once = times.left_product(&self.start);
        let twice = times.left_product(&once);
        Ok(self.weights.iter().flat_map(|weights| [dot(&once, weights), dot(&twice, weights).scaled(1)]).collect())
    }
}

/// Of exp(`generator` × t) over all t.
fn integral<S: Scalar>(generator: Matrix<S>) -> Result<Matrix<S>> {
    let exits = generator.row_sums().into_iter().map(|sum| -sum).collect();
    occupation_times(generator, exits)
}

/// The rate of arrivals in each phase of the arrival process.
fn arrival_rates<S: Scalar>(rates: &Rates<S>) -> Vec<S> {
    let mut totals = vec![S::zero(); rates.arrival_phases];
    rates.arriving.iter().for_each(|(phase, _, rate)| totals[*phase] += rate);
    totals
}

/// The fluid rises in the full fronts and falls in the refilling ones.
fn fluid<S: Real>(space: &Space, rates: &Rates<S>) -> Fluid<S> {
    let (full, refilling) = (space.full(), &space.refilling);
    let [mut rising, mut turning_down, mut turning_up, mut falling] = [(); 4].map(|()| Triplets::new(rates));
    let place = |edge: &Edge| refilling.binary_search(&(edge.to as usize));
    for front in 0..full {
        for edge in space.moves[front].iter().chain(&space.departures[front]) {
            match place(edge) {
                Ok(open) => turning_down.add_service(front, open, rates.of(edge)),
                Err(_) => rising.add_service(front, edge.to as usize, rates.of(edge)),
            }
        }
    }
    for (from, &front) in refilling.iter().enumerate() {
        falling.add_silence(from);
        for edge in &space.admissions[front] {
            match place(edge) {
                Ok(open) => falling.add_arrival(from, open, rates.of(edge)),
                Err(_) => turning_up.add_arrival(from, edge.to as usize, rates.of(edge)),
            }
        }
    }
    Fluid {
        rising: rising.block(full, full),
        turning_down: turning_down.block(full, refilling.len()),
        turning_up: turning_up.block(refilling.len(), full),
        falling: falling.block(refilling.len(), refilling.len()),
    }
}

/// Of all arrivals, the shares that join the front at once: by the front that they fill, and then by their stage.
fn without_waiting<S: Real>(space: &Space, rates: &Rates<S>, solution: &QbdSolution<S>, stages: &Stages) -> Vec<S> {
    let open: Vec<usize> = (space.full()..space.len()).collect();
    let open_part =
        |level: usize| solution.levels[level].plain().split_off(space.full_at(level).len() * rates.arrival_phases);
    let shares: Vec<S> = (0..space.largest()).flat_map(open_part).map(|prob| prob / &rates.arrival_rate).collect();
    let mut filling = Triplets::new(rates);
    for (from, &front) in open.iter().enumerate() {
        for edge in space.admissions[front].iter().filter(|edge| (edge.to as usize) < space.full()) {
            filling.add_arrival(from, edge.to as usize, rates.of(edge));
        }
    }
    let mut start = filling.block(open.len(), space.full()).left_product(&shares);
    start.extend(stages.entries(&open, rates, &arrival_rates(rates)).left_product(&shares));
    start
}
