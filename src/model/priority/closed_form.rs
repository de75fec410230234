//! The first line, where it is a birth–death queue or an M/G/1 queue.

use super::queues::{Quantity, Queues, View};
use crate::number::Number;

/// The fractions of a birth–death queue are left alone once they would be longer than this.
const MAX_BITS: usize = 6000;

/// `None` where there is no closed form. The line must be stable, and its arrivals Poisson.
pub(super) fn first_line(queues: &Queues, load: &Number, quantities: &[Quantity]) -> Option<Vec<Number>> {
    let (workload, line) = (queues.workload, &queues.lines[0]);
    let [group] = line.groups.as_slice() else { return None };
    let (slots, width, most) = (line.queue.shape.slots, line.queue.shape.width, workload.usable(0, workload.servers));
    let busy = load * &workload.lines[0].demand;
    if slots > 1 && (group.phases.len() > 1 || slots * (busy.middle().bit_length() + 8) > MAX_BITS) {
        return None;
    }
    let (utilization, slack) = (&busy / Number::exact(most), Number::one() - &busy / Number::exact(most));
    // The last weight is that of a full front, with any number of jobs behind it.
    let mut weights = vec![Number::one()];
    for jobs in 1..=slots {
        weights.push(&weights[jobs - 1] * &busy / Number::exact(most.min(jobs * width)));
    }
    weights[slots] /= &slack;
    let law = &workload.classes[group.classes[0]].law;
    // Pollaczek and Khinchine's factor, which is 1 for exponential sizes.
    let variability = law.moment(2, workload.bits) / law.mean(workload.bits).powi(2) / Number::exact(2);
    let (backlog, total) = (&weights[slots] * utilization / slack * variability, weights.iter().sum::<Number>());
    let mean = |&quantity: &Quantity| {
        let term = |(jobs, weight): (usize, &Number)| {
            let view = View { jobs, front: line.queue.fronts(jobs).start, free: workload.servers, is_alone: true };
            weight * Number::exact(queues.weight(0, quantity, view))
        };
        let within: Number = weights.iter().enumerate().map(term).sum();
        (within + &backlog * Number::exact(queues.backlog_weight(0, quantity))) / &total
    };
    Some(quantities.iter().map(mean).collect())
}
