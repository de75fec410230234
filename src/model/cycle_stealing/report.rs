//! The metrics of each source and of the whole farm.

use super::beneficiary::Wait;
use super::farm::{Farm, Sharing};
use crate::number::Number;
use crate::solution::{Metric, Owner, Solution};

/// The probability that more servers than this are all idle is too long a fraction to be of use.
const MAX_SERVERS_FOR_EMPTY: usize = 1000;

pub(super) fn fill(solution: &mut Solution, farm: &Farm, sharing: &Sharing, waits: &[Wait]) {
    let (donor_wait, donor_second_moment) = farm.donor_times(sharing);
    let mean_waits: Vec<&Number> = [&donor_wait].into_iter().chain(waits.iter().map(|wait| &wait.mean)).collect();
    fill_whole(solution, farm, sharing, &mean_waits, waits.iter().find_map(|wait| wait.both_idle.clone()));
    for (class, source) in farm.sources.iter().enumerate() {
        solution.set_class_name(class, Some(&farm.name(class)));
        let (response, utilization) = (mean_waits[class] + &source.mean_size, farm.utilization(class, sharing));
        let mut set = |metric: Metric, number| solution.set(Owner::Class(class).path(metric), number);
        set(Metric::MeanResponse, response.clone());
        if class == 0 && donor_second_moment.is_defined() {
            set(Metric::ResponseSecondMoment, donor_second_moment.clone());
        }
        set(Metric::MeanWait, mean_waits[class].clone());
        set(Metric::MeanNumber, &source.count * &source.arrival_rate * &response);
        set(Metric::ProbEmpty, if class == 0 { sharing.idle.clone() } else { Number::one() - &utilization });
        if class == 0 {
            set(Metric::ProbWait, utilization.clone());
        }
        set(Metric::Load, source.load.clone());
        set(Metric::ArrivalRate, &source.count * &source.arrival_rate);
        set(Metric::Utilization, utilization);
        farm.max_load_of(class, sharing).into_iter().for_each(|max_load| set(Metric::MaxLoad, max_load));
        if let Some(wait) = class.checked_sub(1).and_then(|index| waits[index].by_three_moments.as_ref()) {
            solution.set_approximation(Owner::Class(class), "three_moment", wait + &source.mean_size);
        }
    }
}

fn fill_whole(solution: &mut Solution, farm: &Farm, sharing: &Sharing, waits: &[&Number], both_idle: Option<Number>) {
    let total = |value: &dyn Fn(usize) -> Number| -> Number {
        farm.sources.iter().enumerate().map(|(class, source)| &source.count * value(class)).sum()
    };
    let (servers, arrival_rate) = (total(&|_| Number::one()), total(&|class| farm.sources[class].arrival_rate.clone()));
    // With no traffic at all, every server's jobs count alike.
    let weight = |class: usize| match arrival_rate.is_zero() {
        true => Number::one() / &servers,
        false => &farm.sources[class].arrival_rate / &arrival_rate,
    };
    let response = total(&|class| weight(class) * (waits[class] + &farm.sources[class].mean_size));
    let load = total(&|class| farm.sources[class].load.clone()) / &servers;
    solution.set(Metric::MeanResponse, response.clone());
    solution.set(Metric::MeanWait, total(&|class| weight(class) * waits[class]));
    solution.set(Metric::MeanNumber, &arrival_rate * response);
    if let Some(empty) = both_idle.or_else(|| all_idle_apart(farm, &servers)) {
        solution.set(Metric::ProbEmpty, empty);
    }
    solution.set(Metric::Load, load.clone());
    solution.set(Metric::ArrivalRate, arrival_rate);
    solution.set(Metric::Utilization, load.clone());
    if let Some(headroom) = farm.headroom(sharing) {
        solution.set(Metric::MaxLoad, load * headroom);
    }
}

/// The probability that every server is idle, where they are independent.
fn all_idle_apart(farm: &Farm, servers: &Number) -> Option<Number> {
    let idle = farm.sources.iter().map(|source| (Number::one() - &source.load).powi(source.station.count as u32));
    let is_wanted = !farm.steals && servers.value() <= MAX_SERVERS_FOR_EMPTY as f64;
    is_wanted.then(|| idle.fold(Number::one(), |product, idle| product * idle))
}
