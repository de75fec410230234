//! The metrics of each source and of the whole farm.

use super::beneficiary::Wait;
use super::farm::{Farm, Sharing};
use crate::number::Number;
use crate::solution::Solution;

/// The probability that more servers than this are all idle is too long a fraction to be of use.
const MAX_SERVERS_FOR_EMPTY: usize = 1000;

pub(super) fn fill(solution: &mut Solution, farm: &Farm, sharing: &Sharing, waits: &[Wait]) {
    let (donor_wait, donor_second_moment) = farm.donor_times(sharing);
    let mean_waits: Vec<&Number> = [&donor_wait].into_iter().chain(waits.iter().map(|wait| &wait.mean)).collect();
    fill_whole(solution, farm, sharing, &mean_waits, waits.iter().find_map(|wait| wait.both_idle.clone()));
    for (class, source) in farm.sources.iter().enumerate() {
        solution.set_class_name(class, Some(&farm.name(class)));
        let (response, utilization) = (mean_waits[class] + &source.mean_size, farm.utilization(class, sharing));
        let mut set = |name, number| solution.set_class_metric(class, name, number);
        set("mean_response", response.clone());
        if class == 0 && donor_second_moment.is_defined() {
            set("response_second_moment", donor_second_moment.clone());
        }
        set("mean_wait", mean_waits[class].clone());
        set("mean_number", &source.count * &source.arrival_rate * &response);
        set("prob_empty", if class == 0 { sharing.idle.clone() } else { Number::one() - &utilization });
        set("load", source.load.clone());
        set("arrival_rate", &source.count * &source.arrival_rate);
        set("utilization", utilization);
        farm.max_load_of(class, sharing).into_iter().for_each(|max_load| set("max_load", max_load));
        if let Some(wait) = class.checked_sub(1).and_then(|index| waits[index].by_three_moments.as_ref()) {
            let path = format!("classes.{class}.approximations.three_moment");
            solution.set_approximation(&path, wait + &source.mean_size, Some(&response));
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
    solution.set_metric("mean_response", response.clone());
    solution.set_metric("mean_wait", total(&|class| weight(class) * waits[class]));
    solution.set_metric("mean_number", &arrival_rate * response);
    if let Some(empty) = both_idle.or_else(|| all_idle_apart(farm, &servers)) {
        solution.set_metric("prob_empty", empty);
    }
    solution.set_metric("load", load.clone());
    solution.set_metric("arrival_rate", arrival_rate);
    solution.set_metric("utilization", load.clone());
    if let Some(headroom) = farm.headroom(sharing) {
        solution.set_metric("max_load", load * headroom);
    }
}

/// The probability that every server is idle, where they are independent.
fn all_idle_apart(farm: &Farm, servers: &Number) -> Option<Number> {
    let idle = farm.sources.iter().map(|source| (Number::one() - &source.load).powi(source.station.count as u32));
    let is_wanted = !farm.steals && servers.value() <= MAX_SERVERS_FOR_EMPTY as f64;
    is_wanted.then(|| idle.fold(Number::one(), |product, idle| product * idle))
}
