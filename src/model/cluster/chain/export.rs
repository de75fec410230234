//! A cluster's chain for other tools to read.

use super::streams::Streams;
use super::{listed, whittle};
use crate::error::Result;
use crate::model::Context;
use crate::model::cluster::demand::Demand;
use crate::model::cluster::stability;
use crate::model::cut::{CutChain, StateRow, choose_cut};
use crate::spec::system::{Cluster, ClusterPolicy};

pub(in crate::model) fn cut_chain(cluster: &Cluster, cut: Option<usize>, context: &Context) -> Result<CutChain> {
    let demand = Demand::new(cluster, context)?;
    stability::max_load(cluster, &demand, context)?;
    let streams = Streams::new(cluster, &demand, context)?;
    choose_cut(cut, context, &|cut| cut_at(cluster, &streams, cut, context))
}

fn cut_at(cluster: &Cluster, streams: &Streams, cut: usize, context: &Context) -> Result<CutChain> {
    let (states, generator) = if cluster.policy == ClusterPolicy::BalancedFairness {
        let (tallies, generator) = whittle::chain(streams, cut, context.budget)?;
        let run = |&((stream, phase), jobs): &((u16, u16), usize)| (stream, Some(phase), jobs);
        (tallies.iter().map(|tally| row(streams, cut, &mut tally.iter().map(run))).collect(), generator)
    } else {
        let (queues, generator) = listed::chain(streams, cut, context.budget)?;
        let run = |run: &[listed::Job]| (run[0].stream, run[0].phase, run.len());
        let runs = |queue: &listed::Queue| row(streams, cut, &mut queue.chunk_by(PartialEq::eq).map(run));
        (queues.iter().map(runs).collect(), generator)
    };
    let job_columns = (0..streams.classes).map(|class| format!("class_{class}")).collect();
    Ok(CutChain { generator, job_columns, states, notes: streams.fit_notes.clone() })
}

/// `runs` are like jobs in a row: their stream, their phase if they have one, and their number.
fn row(streams: &Streams, cut: usize, runs: &mut dyn Iterator<Item = (u16, Option<u16>, usize)>) -> StateRow {
    let (mut jobs, mut words) = (vec![0; streams.classes], Vec::new());
    for (stream, phase, count) in runs {
        let stream = streams.get(stream);
        jobs[stream.class] += count;
        let drawn: Vec<String> = stream.drawn.iter().map(|server| (server + 1).to_string()).collect();
        let on = if drawn.is_empty() { String::new() } else { format!(" on {}", drawn.join("+")) };
        let phase = phase.filter(|_| stream.size.order() > 1).map(|phase| format!(" in phase {phase}"));
        words.push(format!("{count} of class {}{on}{}", stream.class, phase.unwrap_or_default()));
    }
    StateRow { at_cut: jobs.iter().sum::<usize>() == cut, jobs, description: words.join("; ") }
}
