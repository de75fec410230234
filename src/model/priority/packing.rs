//! Which jobs fit on the servers together: the choice of MaxWeight, and the most load that any choice can carry.

use num_integer::Integer;

use crate::number::{Rational, Scalar};

/// The most entries in the table of a knapsack problem.
const MAX_KNAPSACK: usize = 100_000;

/// How many jobs of each line MaxWeight serves. `widths` descend, and a tie goes to the wider jobs.
pub(super) fn max_weight(widths: &[usize], jobs: &[usize], free: usize) -> Vec<usize> {
    if widths.iter().zip(jobs).map(|(width, jobs)| width * jobs).sum::<usize>() <= free {
        return jobs.to_vec();
    }
    let serve = |free: &mut usize, line: usize| {
        let (_, served) = heaviest(&widths[line..], &jobs[line..], *free);
        *free -= served * widths[line];
        Some(served)
    };
    (0..jobs.len()).scan(free, serve).collect()
}

/// The greatest weight of a packing, and the most jobs of the first line in one of that weight.
fn heaviest(widths: &[usize], jobs: &[usize], free: usize) -> (usize, usize) {
    let most = jobs[0].min(free / widths[0]);
    if jobs.len() == 1 {
        return (most * jobs[0], most);
    }
    let others = |served: usize| heaviest(&widths[1..], &jobs[1..], free - served * widths[0]).0;
    (0..=most).map(|served| (served * jobs[0] + others(served), served)).max().unwrap_or_default()
}

/// The least time in which packings can serve `demands[i]` jobs of each line for one unit of time.
///
/// This is the linear programme of cutting stock, solved by column generation (Gilmore and Gomory 1961).
/// `None` if there are too many servers for that.
pub(super) fn least_time(widths: &[usize], demands: &[Rational], servers: usize) -> Option<Rational> {
    let grain = widths.iter().fold(0, |gcd, width| width.gcd(&gcd));
    let (widths, servers): (Vec<usize>, usize) = (widths.iter().map(|width| width / grain).collect(), servers / grain);
    let lines = widths.len();
    if servers.saturating_mul(lines) > MAX_KNAPSACK || lines.pow(3) > MAX_KNAPSACK {
        return None;
    }
    // A row is the time for which one packing is used, and then its row of the basis's inverse.
    let pure = |line: usize| {
        let mut row = vec![Rational::zero(); lines + 1];
        row[line + 1] = Rational::one() / Rational::from(servers / widths[line]);
        row[0] = &demands[line] * &row[line + 1];
        row
    };
    let mut rows: Vec<Vec<Rational>> = (0..lines).map(pure).collect();
    loop {
        let totals: Vec<Rational> = (0..=lines).map(|column| rows.iter().map(|row| &row[column]).sum()).collect();
        let Some(packing) = improving_packing(&widths, &totals[1..], servers) else { return Some(totals[0].clone()) };
        let use_of = |row: &Vec<Rational>| row[1..].iter().zip(&packing).map(|(a, &b)| a * Rational::from(b)).sum();
        let uses: Vec<Rational> = rows.iter().map(use_of).collect();
        let divided = |row: usize| (rows[row].iter().map(|entry| entry / &uses[row]).collect::<Vec<_>>(), row);
        // Comparing whole rows breaks ties so that no basis comes back.
        let (pivot, leaving) = (0..lines).filter(|&row| uses[row].is_positive()).map(divided).min()?;
        for (row, used) in rows.iter_mut().zip(&uses) {
            row.iter_mut().zip(&pivot).for_each(|(entry, pivot)| *entry -= used * pivot);
        }
        rows[leaving] = pivot;
    }
}

/// The packing of the highest price, if that is above 1.
fn improving_packing(widths: &[usize], prices: &[Rational], servers: usize) -> Option<Vec<usize>> {
    // For each number of servers: the best price, and the line of the job that was added last.
    let mut best: Vec<(Rational, Option<usize>)> = vec![(Rational::zero(), None)];
    for room in 1..=servers {
        let fitting = (0..widths.len()).filter(|&line| widths[line] <= room);
        let with_job = fitting.map(|line| (&best[room - widths[line]].0 + &prices[line], Some(line)));
        let choice = with_job.fold((best[room - 1].0.clone(), None), std::cmp::max);
        best.push(choice);
    }
    let (mut packing, mut room) = (vec![0; widths.len()], servers);
    while room > 0 {
        let line = best[room].1;
        line.into_iter().for_each(|line| packing[line] += 1);
        room -= line.map_or(1, |line| widths[line]);
    }
    (best[servers].0 > Rational::one()).then_some(packing)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn max_weight_counts_only_jobs_that_are_present_and_gives_ties_to_wide_jobs() {
        assert_eq!(max_weight(&[4, 2, 1], &[4, 2, 1], 4), [1, 0, 0]);
        assert_eq!(max_weight(&[4, 2, 1], &[4, 1, 2], 4), [0, 1, 2]);
        assert_eq!(max_weight(&[4, 1], &[2, 1], 4), [1, 0]);
    }

    #[test]
    fn mixed_packings_save_time() {
        let time = |widths: &[usize], demands: &[i64], servers| {
            least_time(widths, &demands.iter().map(|&jobs| Rational::new(jobs, 1)).collect::<Vec<_>>(), servers)
        };
        // Each wide job takes one narrow job along, and the other two narrow ones share half a unit.
        assert_eq!(time(&[3, 1], &[3, 5], 4), Some(Rational::new(7, 2)));
        assert_eq!(time(&[3, 2], &[1, 1], 4), Some(Rational::new(3, 2)));
        assert_eq!(time(&[5, 3, 2], &[1, 1, 1], 10), Some(Rational::one()));
    }
}
