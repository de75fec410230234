//! The recursion over removed servers (Bonald, Comte and Mathieu 2017).
//!
//! A pool is a set of servers with the jobs that use no others. If its speed is M and its work Λ, then
//! G = Σₛ μₛ G₋ₛ / (M − Λ), where G₋ₛ belongs to the pool without server s: a product, if that falls apart.

use std::borrow::Cow;

use super::Sums;
use crate::error::Result;
use crate::model::cluster::weight::{Weight, check_at, convolve, is_stopped, unit_series};
use crate::number::{Rational, Work};

/// The pools that removals lead to. Each comes after those that it leads to, and the whole comes last.
pub(in crate::model::cluster) trait PoolGraph {
    fn size(&self) -> GraphSize;

    fn speeds(&self) -> &[Rational];

    /// Visits the speed M and the work Λ of each pool in turn.
    fn for_each_pool(&self, visit: &mut dyn FnMut(&Rational, &Rational));

    /// Visits each removal: an index into [`Self::speeds`], how many servers are alike, and the pools left over.
    fn for_each_removal(&self, pool: usize, visit: impl FnMut(usize, u32, &[u32]));

    /// For each route and then each draw, the sum over pools of their `values` times the share of its jobs in them.
    fn sum_by_route<W: Weight>(&self, values: Vec<W>) -> Vec<W>;
}

#[derive(Clone, Copy)]
pub(in crate::model::cluster) struct GraphSize {
    pub pools: f64,
    pub removals: f64,
    /// Products of two pools, over all removals.
    pub products: f64,
}

pub(super) fn cost(size: GraphSize, terms: usize) -> Work {
    let terms = terms as f64;
    Work {
        operations: size.pools * 20.0 + size.removals * (2.0 + terms) + size.products * (3.0 + terms * terms / 2.0),
        stored_scalars: size.pools * (3.0 + terms),
    }
}

fn speed_of<W: Weight>(speeds: &[W], server: usize, alike: u32) -> W {
    if alike == 1 { speeds[server].clone() } else { speeds[server].times(&W::of(&alike.into())) }
}

pub(super) fn sums<W: Weight>(graph: &impl PoolGraph, terms: usize) -> Result<Sums<W>> {
    let speeds: Vec<W> = graph.speeds().iter().map(W::of).collect();
    let series = series(graph, &speeds, terms);
    let mut slacks: Vec<W> = Vec::new();
    graph.for_each_pool(&mut |speed, work| slacks.push(W::of(&(speed - work))));

    let mut totals: Vec<W> = Vec::with_capacity(slacks.len());
    for (pool, slack) in slacks.iter().enumerate() {
        check_at(pool)?;
        let mut sum = W::zero();
        graph.for_each_removal(pool, |server, alike, rest| {
            sum.add(
                &rest.iter().fold(speed_of(&speeds, server, alike), |term, &part| term.times(&totals[part as usize])),
            );
        });
        totals.push(sum.over(slack));
    }

    // One sweep back finds ∂G/∂G(pool) for every pool, and from it ∂G/∂Λ(pool), which takes its place.
    let whole = totals.len() - 1;
    let mut influences = vec![W::zero(); totals.len()];
    influences[whole] = W::one();
    for pool in (0..=whole).rev() {
        check_at(pool)?;
        let influence = influences[pool].over(&slacks[pool]);
        graph.for_each_removal(pool, |server, alike, rest| {
            let factor = influence.times(&speed_of(&speeds, server, alike));
            match *rest {
                [] => {}
                [only] => influences[only as usize].add(&factor),
                [left, right] => {
                    influences[left as usize].add_product(&factor, &totals[right as usize]);
                    influences[right as usize].add_product(&factor, &totals[left as usize]);
                }
                _ => {
                    let term = rest.iter().fold(factor, |term, &part| term.times(&totals[part as usize]));
                    rest.iter().for_each(|&part| influences[part as usize].add(&term.over(&totals[part as usize])));
                }
            }
        });
        influences[pool] = influence.times(&totals[pool]);
    }
    let total = totals.swap_remove(whole);
    let delays = graph.sum_by_route(influences).iter().map(|delay| delay.over(&total)).collect();
    Ok(Sums { total, delays, series })
}

/// The same recursion on power series, with zΛ for Λ.
fn series<W: Weight>(graph: &impl PoolGraph, speeds: &[W], terms: usize) -> Vec<W> {
    if terms == 0 {
        return Vec::new();
    }
    let mut all: Vec<Vec<W>> = Vec::new();
    graph.for_each_pool(&mut |speed, work| {
        if is_stopped(0) {
            return;
        }
        let mut sum = vec![W::zero(); terms];
        graph.for_each_removal(all.len(), |server, alike, rest| {
            let speed = speed_of(speeds, server, alike);
            let parts = rest.iter().map(|&part| Cow::Borrowed(&all[part as usize][..]));
            let product = parts.reduce(|a, b| convolve(&a, &b).into()).unwrap_or_else(|| unit_series(terms).into());
            sum.iter_mut().zip(product.iter()).for_each(|(sum, term)| sum.add_product(&speed, term));
        });
        let (speed, work) = (W::of(speed), W::of(work));
        let mut previous = W::zero();
        for coefficient in &mut sum {
            *coefficient = coefficient.plus(&work.times(&previous)).over(&speed);
            previous = coefficient.clone();
        }
        all.push(sum);
    });
    all.pop().unwrap_or_default()
}
