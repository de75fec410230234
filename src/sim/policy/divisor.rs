//! DivisorFilling: which of the k oldest jobs fill k servers, where every need divides k.

use std::cmp::Reverse;

use super::Id;

/// A job of the front.
#[derive(Clone, Copy)]
pub(super) struct Member {
    pub id: Id,
    pub width: usize,
}

/// A job's place in the front, and its need in the units of the present step.
type Candidate = (usize, usize);

/// For each member, in order of arrival, whether it is served.
pub(super) fn choose(members: &[Member], servers: usize) -> Vec<bool> {
    let mut is_served = vec![false; members.len()];
    let mut jobs: Vec<Candidate> = members.iter().map(|member| member.width).enumerate().collect();
    if jobs.len() == servers {
        fill(jobs, servers, &mut is_served);
        return is_served;
    }
    widest_first(&mut jobs);
    let mut free = servers;
    for (index, need) in jobs {
        if need <= free {
            (is_served[index], free) = (true, free - need);
        }
    }
    is_served
}

fn widest_first(jobs: &mut [Candidate]) {
    jobs.sort_by_key(|&(_, need)| Reverse(need));
}

fn fill(mut jobs: Vec<Candidate>, servers: usize, is_served: &mut [bool]) {
    jobs.truncate(servers);
    if jobs.iter().map(|&(_, need)| need).sum::<usize>() <= servers {
        return jobs.iter().for_each(|&(index, _)| is_served[index] = true);
    }
    let narrow = jobs.iter().filter(|&&(_, need)| need == 1).count();
    if 6 * narrow >= servers {
        widest_first(&mut jobs);
        let mut free = servers;
        for run in [&jobs[..jobs.len() - narrow], &jobs[jobs.len() - narrow..]] {
            for &(index, need) in run {
                let Some(left) = free.checked_sub(need) else { break };
                (is_served[index], free) = (true, left);
            }
        }
        return;
    }
    jobs.retain(|&(_, need)| need > 1);
    let multiples = |of: usize| jobs.iter().filter(|&&(_, need)| need % of == 0).count();
    let prime = largest_prime_factor(servers);
    let (divisor, kept): (usize, fn(usize, usize) -> bool) = if prime >= 5 {
        if multiples(prime) < servers / prime {
            jobs.retain(|&(_, need)| need % prime != 0);
            for _ in 0..prime {
                fill(jobs.clone(), servers / prime, is_served);
                jobs.retain(|&(index, _)| !is_served[index]);
            }
            return;
        }
        (prime, |need, prime| need % prime == 0)
    } else if 2 * multiples(2) >= 3 * (jobs.len() - multiples(2)) {
        (2, |need, _| need % 2 == 0)
    } else {
        (3, |need, _| need % 2 == 1)
    };
    jobs.retain(|&(_, need)| kept(need, divisor));
    jobs.iter_mut().for_each(|(_, need)| *need /= divisor);
    fill(jobs, servers / divisor, is_served);
}

fn largest_prime_factor(mut number: usize) -> usize {
    let mut factor = 2;
    while factor * factor <= number {
        if number.is_multiple_of(factor) {
            number /= factor;
        } else {
            factor += 1;
        }
    }
    number
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::sim::random::Rng;

    #[test]
    fn a_full_front_fills_every_server() {
        let mut rng = Rng::seed_from_u64(1);
        for servers in (1..=120).flat_map(|servers| [servers; 20]) {
            let divisors = (1..=servers).filter(|need| servers % need == 0);
            let needs: Vec<usize> = divisors.filter(|&need| need == servers || rng.random()).collect();
            let member = |_| Member { id: 0, width: needs[rng.random_range(0..needs.len())] };
            let members: Vec<_> = (0..servers).map(member).collect();
            let served = members.iter().zip(choose(&members, servers)).filter(|(_, is_served)| *is_served);
            assert_eq!(served.map(|(member, _)| member.width).sum::<usize>(), servers);
        }
    }
}
