//! The distributions of queue time and response time.
//!
//! While the front is full, the age of its newest job grows with time. When it opens, that age runs back through the
//! later arrivals, admitting each, until the front is full again. This is a fluid queue, and a job's time in the queue
//! is the fluid's height as it is admitted (Sengupta 1989; Asmussen and Møller 2001). The height has the density
//! x·exp(Kt), where x is the flow of jobs that fill the front without having waited.

use rustc_hash::FxHashMap;

use super::Rates;
use super::rates::Triplets;
use crate::error::Result;
use crate::markov::{Block, Decay, Fluid, Matrix, QbdSolution, occupation_times};
use crate::model::finite_skip::chain::Chain;
use crate::model::finite_skip::space::{Edge, Space};
use crate::number::{Real, Scalar};

/// P(time > t) is `decay` at t, weighted.
pub(super) struct Waiting<S> {
    pub decay: Decay<S>,
    pub queue_time: Vec<S>,
    pub response: Vec<S>,
}

/// Where a job can be once it has joined the front: blocked as the last of a front, or running as if alone.
struct Stages<'a> {
    chain: &'a Chain<'a>,
    fronts: Vec<usize>,
    running: FxHashMap<(usize, usize), usize>,
}

fn is_blocked(space: &Space, front: usize) -> bool {
    space.tallies[front].iter().any(|tally| tally.unserved > 0)
}

/// How many stages the response time needs; none where it is not known.
pub(super) fn stage_count(chain: &Chain) -> usize {
    Stages::new(chain).fronts.len()
}

/// Whether each departure from a full front admits exactly one job of a Poisson stream. Then no new equation is needed.
pub(super) fn refills_at_once(chain: &Chain) -> bool {
    chain.queue.is_poisson() && chain.space.full_at(chain.space.largest() - 1).is_empty()
}

impl<'a> Stages<'a> {
    fn new(chain: &'a Chain) -> Self {
        let space = &chain.space;
        let is_stage =
            |&front: &usize| chain.runs_undisturbed() && (space.sizes[front] == 1 || is_blocked(space, front));
        let fronts: Vec<usize> = (0..space.len()).filter(is_stage).collect();
        let lone = fronts.iter().enumerate().filter(|&(_, &front)| space.sizes[front] == 1);
        let running =
            lone.flat_map(|(stage, &front)| space.batches(front).map(move |job| ((job.class, job.phase), stage)));
        Self { chain, running: running.collect(), fronts }
    }

    /// The stage of the newest job, which has this class and phase, when the front becomes `front`.
    fn of_job(&self, front: usize, job: (usize, usize)) -> Option<usize> {
        if is_blocked(&self.chain.space, front) {
            return self.fronts.binary_search(&front).ok();
        }
        self.running.get(&job).copied()
    }

    fn after_admission(&self, edge: &Edge) -> Option<usize> {
        let step = self.chain.phases.shape.steps[self.chain.space.events[edge.event as usize].step as usize];
        self.of_job(edge.to as usize, (step.class, step.phase))
    }

    fn generator<S: Real>(&self, rates: &Rates<S>) -> Matrix<S> {
        let space = &self.chain.space;
        let mut generator = Matrix::<S>::zeros(self.fronts.len(), self.fronts.len());
        for (stage, &front) in self.fronts.iter().enumerate() {
            let waiting = space.batches(front).last().filter(|_| is_blocked(space, front));
            for edge in space.moves[front].iter().chain(&space.departures[front]) {
                let next = match waiting {
                    Some(job) => self.of_job(edge.to as usize, (job.class, job.phase)),
                    None => self.fronts.binary_search(&(edge.to as usize)).ok(),
                };
                generator[(stage, stage)] -= rates.of(edge);
                next.into_iter().for_each(|next| generator[(stage, next)] += rates.of(edge));
            }
        }
        generator
    }
}

impl<S: Real> Waiting<S> {
    /// For a job that finds the system empty.
    pub fn alone(chain: &Chain, rates: &Rates<S>) -> Self {
        let (space, stages) = (&chain.space, Stages::new(chain));
        let mut start = vec![S::zero(); stages.fronts.len()];
        for edge in &space.admissions[space.full()] {
            stages.after_admission(edge).into_iter().for_each(|stage| start[stage] += rates.of(edge));
        }
        let (queue_time, response) = (vec![S::zero(); start.len()], vec![S::one(); start.len()]);
        Self { decay: Decay::new(start, stages.generator(rates)), queue_time, response }
    }

    pub fn new(chain: &Chain, rates: &Rates<S>, solution: &QbdSolution<S>) -> Result<Self> {
        let (space, stages) = (&*chain.space, Stages::new(chain));
        let fluid = fluid(space, rates);
        // Ψ: the front that has just opened, when the fluid first comes back to its height.
        let returns =
            if refills_at_once(chain) { fluid.turning_down.after(&solution.sojourn) } else { fluid.returns()? };
        let growth = fluid.density_generator(&returns);
        let admitting = returns.times_column(&vec![arrival_rates(rates); space.refilling.len()].concat());
        let exits = growth.row_sums().into_iter().map(|sum| -sum).collect();
        let mut queue_time = occupation_times(growth.clone(), exits)?.times_column(&admitting);

        let entering = entries_into_stages(&space.refilling, rates, &stages).after(&returns);
        let none_back = Matrix::zeros(stages.fronts.len(), growth.rows());
        let generator = Matrix::from_blocks([[&growth, &entering], [&none_back, &stages.generator(rates)]]);
        let mut response = queue_time.clone();
        response.resize(generator.rows(), S::one());
        queue_time.resize(generator.rows(), S::zero());
        let start = without_waiting(space, rates, solution, &stages);
        Ok(Self { decay: Decay::new(start, generator), queue_time, response })
    }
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

/// The rates at which arrivals to these open fronts, in each phase of the arrival process, enter each stage.
fn entries_into_stages<S: Real>(fronts: &[usize], rates: &Rates<S>, stages: &Stages) -> Block<S> {
    let (arrival_rates, mut entries) = (arrival_rates(rates), Vec::new());
    for (from, &front) in fronts.iter().enumerate() {
        for edge in &stages.chain.space.admissions[front] {
            let Some(stage) = stages.after_admission(edge) else { continue };
            let first = from * rates.arrival_phases;
            entries
                .extend((first..).zip(&arrival_rates).map(|(row, rate)| (row, stage, rate.clone() * rates.of(edge))));
        }
    }
    Block::from_triplets(fronts.len() * rates.arrival_phases, stages.fronts.len(), entries)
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
    let mut start = filling.block(open.len(), space.full()).weighted_rows(&shares);
    start.extend(entries_into_stages(&open, rates, stages).weighted_rows(&shares));
    start
}
