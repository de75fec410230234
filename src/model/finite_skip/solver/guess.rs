//! Where the sweeps start: each job in each phase with that phase's share of time, independently.
//!
//! That is exact for M/G/k both far below its number of servers and far above.

use crate::model::finite_skip::Batch;
use crate::model::finite_skip::chain::Chain;
use crate::model::finite_skip::phases::Action;

/// Laws whose phases only lead forward need one.
const PASSES: usize = 20;

/// The logarithm of a weight for each front. The twin's are tilted by about one standard deviation.
pub(super) fn log_weights(chain: &Chain, is_twin: bool) -> Vec<f64> {
    let space = &chain.space;
    let tilt = if is_twin { 2.0 / (space.largest() as f64).sqrt() } else { 0.0 };
    let log_times: Vec<Vec<f64>> =
        times_in_phases(chain).iter().map(|times| times.iter().map(|time| time.max(1e-100).ln()).collect()).collect();
    let log_factorials: Vec<f64> = (0..=space.largest()).map(|count| libm::lgamma(count as f64 + 1.0)).collect();
    let log_weight = |front: usize| {
        let of_batch = |batch: Batch| {
            let tilt = tilt * ((batch.class + batch.phase) % 2) as f64;
            batch.count as f64 * (log_times[batch.class][batch.phase] + tilt) - log_factorials[batch.count]
        };
        space.batches(front).map(of_batch).sum()
    };
    (0..space.len()).map(log_weight).collect()
}

/// By class and phase, the share of a job's time that it spends there, averaged over all jobs.
fn times_in_phases(chain: &Chain) -> Vec<Vec<f64>> {
    let shape = &chain.phases.shape;
    let steps: Vec<_> = shape.steps.iter().zip(chain.phases.values.iter().map(|value| value.to_f64())).collect();
    let mut inflows: Vec<Vec<f64>> = shape.orders.iter().map(|&order| vec![0.0; order]).collect();
    let mut times = inflows.clone();
    for pass in 0..PASSES {
        for own in steps.chunk_by(|a, b| (a.0.class, a.0.phase) == (b.0.class, b.0.phase)) {
            let (class, phase) = (own[0].0.class, own[0].0.phase);
            let sum = |enters: bool| -> f64 {
                own.iter().filter(|(step, _)| (step.action == Action::Enter) == enters).map(|(_, value)| value).sum()
            };
            let inflow = std::mem::take(&mut inflows[class][phase]) + if pass == 0 { sum(true) } else { 0.0 };
            let work = inflow / sum(false);
            times[class][phase] += work / chain.queue.classes[class].work_scale.to_f64();
            for (step, rate) in own {
                if let Action::Move(to) = step.action {
                    inflows[class][to] += work * rate;
                }
            }
        }
    }
    let total: f64 = times.iter().flatten().sum();
    times.iter_mut().flatten().for_each(|time| *time /= total);
    times
}
