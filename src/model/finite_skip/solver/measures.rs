//! The means and probabilities that follow from the stationary distribution. No step subtracts.

use super::Rates;
use super::stages::is_blocked;
use crate::markov::{Occupancy, ScaledVector};
use crate::model::finite_skip::chain::Chain;
use crate::number::{Scalar, Scaled};
use crate::solution::{Metric, Owner, Path};

const MEANS: [Metric; 4] = [Metric::MeanResponse, Metric::MeanNumber, Metric::MeanWait, Metric::MeanQueueTime];
const SHARES: [Metric; 3] = [Metric::ProbEmpty, Metric::ProbQueue, Metric::Utilization];

/// The places of some of the values.
pub(super) const MEAN_NUMBER: usize = 1;
pub(super) const PROB_EMPTY: usize = 4;
pub(super) const UTILIZATION: usize = 6;

/// Where the values of [`measure`] go.
/// In the place of the wait's standard deviation stands its mean square.
pub(super) fn paths(chain: &Chain) -> impl Iterator<Item = Path<'static>> {
    let of_class = |class: usize| MEANS.map(|metric| Owner::Class(class).path(metric));
    let of_classes = chain.queue.reported_classes().into_iter().flat_map(of_class);
    MEANS.into_iter().chain(SHARES).map(Path::from).chain(of_classes).chain(extra(chain).map(Path::from))
}

/// What this chain gives beside the metrics of all.
fn extra(chain: &Chain) -> Option<Metric> {
    if chain.starts_in_turn() && chain.queue.is_poisson() {
        return Some(Metric::WaitSd);
    }
    (chain.starts_in_turn() || chain.can_block()).then_some(Metric::ProbWait)
}

/// The sum over the states of a level of their probability times a weight, which is given the front and the phase of
/// the arrival process.
fn weighed<S: Scalar>(
    chain: &Chain,
    (level, vector): (usize, &ScaledVector<S>),
    weight: impl Fn(usize, usize) -> S,
) -> Scaled<S> {
    let phases = chain.queue.arrival_phases();
    let mut states = chain.space.fronts_at(level).flat_map(|front| (0..phases).map(move |phase| (front, phase)));
    let of_run =
        |run: &[S]| run.iter().zip(&mut states).map(|(prob, (front, phase))| weight(front, phase) * prob).sum();
    Scaled::new(vector.values.chunks(64).map(of_run).collect::<Vec<S>>().iter().sum(), vector.exponent)
}

/// E[Q(Q − 1)] for the number Q in the queue, which is λ² times the mean square of the wait (Haji and Newell 1971).
fn queued_pairs<S: Scalar>(chain: &Chain, occupancy: &Occupancy<S>) -> Scaled<S> {
    let (space, top) = (&chain.space, occupancy.levels.len() - 1);
    let queued = |level: usize, front: usize| level - space.sizes[front] as usize;
    let pairs = |(level, vector)| {
        let pairs = |front, _| S::from_usize(queued(level, front) * queued(level, front).saturating_sub(1));
        weighed(chain, (level, vector), pairs)
    };
    let across = weighed(chain, (top, &occupancy.beyond_moment), |front, _| S::from_usize(queued(top, front)));
    occupancy.folded().map(pairs).sum::<Scaled<S>>() + (across + occupancy.beyond_pairs.total()) * &S::from_usize(2)
}

/// The share of arrivals that find the front full, or are blocked in it.
fn prob_wait<S: Scalar>(chain: &Chain, rates: &Rates<S>, occupancy: &Occupancy<S>) -> Scaled<S> {
    let space = &*chain.space;
    let mut shares = vec![S::zero(); rates.arrival_phases];
    rates.arriving.iter().for_each(|(phase, _, rate)| shares[*phase] += rate.clone() / &rates.arrival_rate);
    let waits = |front: usize, phase: usize| {
        if front < space.full() {
            return shares[phase].clone();
        }
        let blocking = space.admissions[front].iter().filter(|edge| is_blocked(space, edge.to as usize));
        blocking.map(|edge| rates.of(edge)).sum::<S>() * &shares[phase]
    };
    occupancy.folded().map(|level| weighed(chain, level, waits)).sum()
}

/// The places of the [`time_averages`].
const QUEUED: usize = 0;
const FULL: usize = 1;
const SPEED: usize = 2;

/// The jobs of a class in the front. Those of them that are unserved follow.
fn in_front(class: usize) -> usize {
    3 + 2 * class
}

fn time_averages<S: Scalar>(chain: &Chain, rates: &Rates<S>, occupancy: &Occupancy<S>) -> Vec<Scaled<S>> {
    let (space, count) = (&chain.space, in_front(chain.queue.classes.len()));
    let (mut totals, mut sums) = (vec![Scaled::new(S::zero(), 0); count], vec![S::zero(); count]);
    for (level, vector) in occupancy.folded() {
        let (mut fronts, phases) = (space.fronts_at(level), rates.arrival_phases);
        // Summing in short runs keeps the rounding of a long level small.
        for run in vector.values.chunks(64 * phases) {
            for (probs, front) in run.chunks(phases).zip(&mut fronts) {
                let prob: S = probs[1..].iter().fold(probs[0].clone(), |sum, prob| sum + prob);
                if front < space.full() {
                    sums[QUEUED].add_product(&prob, &S::from_usize(level - space.sizes[front] as usize));
                    sums[FULL] += &prob;
                }
                sums[SPEED].add_product(&prob, &rates.factors[space.speeds[front] as usize]);
                for tally in &space.tallies[front] {
                    let present = in_front(tally.class as usize);
                    sums[present].add_product(&prob, &S::from_usize(tally.present as usize));
                    if tally.unserved > 0 {
                        sums[present + 1].add_product(&prob, &S::from_usize(tally.unserved as usize));
                    }
                }
            }
            for (total, sum) in totals.iter_mut().zip(&mut sums).filter(|(_, sum)| !sum.is_zero()) {
                *total = total.clone() + Scaled::new(std::mem::replace(sum, S::zero()), vector.exponent);
            }
        }
    }
    totals
}

pub(super) fn measure<S: Scalar>(chain: &Chain, rates: &Rates<S>, occupancy: &Occupancy<S>) -> Vec<Scaled<S>> {
    let (queue, sums) = (chain.queue, time_averages(chain, rates, occupancy));
    let queued = sums[QUEUED].clone() + occupancy.beyond_moment.total();
    let interarrival = rates.pace.clone() / &rates.arrival_rate;
    // Little's law. A job's class has no bearing on its time in the queue.
    let with_queue_time =
        |in_front: Scaled<S>, prob: &S| (in_front * &(S::one() / prob) + queued.clone()) * &interarrival;
    let of_all = |offset: usize| (0..queue.classes.len()).map(|class| sums[in_front(class) + offset].clone()).sum();
    let means = |present: Scaled<S>, unserved: Scaled<S>, prob: S| {
        [
            with_queue_time(present.clone(), &prob),
            present + queued.clone() * &prob,
            with_queue_time(unserved, &prob),
            queued.clone() * &interarrival,
        ]
    };
    let mut values = Vec::from(means(of_all(0), of_all(1), S::one()));
    let utilization = sums[SPEED].clone() * &(S::one() / S::from_rational(&queue.capacity));
    values.extend([occupancy.levels[0].total(), sums[FULL].clone(), utilization]);
    for class in queue.reported_classes() {
        let prob = S::from_rational(&queue.classes[class].prob);
        values.extend(means(sums[in_front(class)].clone(), sums[in_front(class) + 1].clone(), prob));
    }
    values.extend(extra(chain).map(|metric| match metric {
        Metric::ProbWait => prob_wait(chain, rates, occupancy),
        _ => queued_pairs(chain, occupancy) * &interarrival * &interarrival,
    }));
    values
}
