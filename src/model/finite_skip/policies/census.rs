//! Counting fronts without listing them, so that a model that is too large is refused at once.

use crate::order::Order;

/// Tables longer than this take too long to fill.
const MAX_STEPS: usize = 50_000_000;

/// How many fronts a policy has. The counts may include some that are never reached.
#[derive(Clone, Copy, Debug)]
pub(in super::super) struct Census {
    pub full: f64,
    pub open: f64,
}

/// The ways to give `jobs` interchangeable jobs one of `kinds` kinds each: C(jobs + kinds − 1, jobs).
pub(super) fn multisets(jobs: usize, kinds: usize) -> f64 {
    let (few, many) = (jobs.min(kinds - 1), jobs.max(kinds - 1));
    let mut ways = 1.0;
    for step in 1..=few {
        ways = ways * (many as f64 + step as f64) / step as f64;
        if ways == f64::INFINITY {
            break;
        }
    }
    ways
}

impl Census {
    /// For stations of the given sizes, in each of which the jobs are interchangeable.
    pub(super) fn of_stations(sizes: impl Iterator<Item = usize>, kinds: usize) -> Self {
        let (full, all) = sizes
            .fold((1.0, 1.0), |(full, all), size| (full * multisets(size, kinds), all * multisets(size, kinds + 1)));
        Self { full, open: if all == f64::INFINITY { all } else { all - full } }
    }
}

/// Jobs of one width.
#[derive(Clone, Copy, Debug)]
pub(super) struct Width {
    pub width: usize,
    /// The phases of all classes of this width.
    pub kinds: usize,
}

/// The widths that occur, ascending.
pub(super) fn distinct_widths(widths: &[usize], orders: &[usize]) -> Vec<Width> {
    let mut classes: Vec<_> = widths.iter().zip(orders).filter(|(_, order)| **order > 0).collect();
    classes.order_by(Ord::cmp);
    let merged =
        |run: &[(&usize, &usize)]| Width { width: *run[0].0, kinds: run.iter().map(|(_, order)| *order).sum() };
    classes.chunk_by(|a, b| a.0 == b.0).map(merged).collect()
}

/// Counts by the servers that a front demands, in units of the widths' common divisor.
pub(super) fn by_demand(
    servers: usize,
    widths: &[Width],
    steps: impl Fn(usize, &Width) -> usize,
    count: impl FnOnce(usize, &[Width]) -> Census,
) -> Census {
    let unit = widths.iter().fold(0, |unit, each| num_integer::gcd(unit, each.width));
    let units = servers.div_ceil(unit);
    let widths: Vec<Width> = widths.iter().map(|each| Width { width: each.width / unit, ..*each }).collect();
    if widths.iter().fold(0usize, |sum, each| sum.saturating_add(steps(units, each))) <= MAX_STEPS {
        return count(units, &widths);
    }
    // A lower bound: the fronts in which each width takes at most an equal share.
    let share = |each: &Width| multisets(units / widths.len() / each.width, each.kinds + 1);
    Census { full: 1.0, open: widths.iter().map(share).product() }
}
