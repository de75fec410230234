//! The jobs of a cluster as its chains see them: a stream for each class and each set of servers that it may get.

use std::sync::Arc;

use itertools::Itertools;

use crate::dist::{Law, Origin, PhaseType};
use crate::error::{Error, Result};
use crate::model::Context;
use crate::model::cluster::demand::Demand;
use crate::model::cluster::layout::Assignment;
use crate::number::{Rational, Scalar};
use crate::spec::system::{Cluster, ClusterPolicy, Placement};

/// The states grow as this to the power of the cut, so with more no cut is deep enough.
const MAX_STREAMS: usize = 256;

/// One bit for each group of servers that always work together.
pub(super) type Servers = u64;

pub(super) struct Stream {
    pub class: usize,
    pub servers: Servers,
    /// The model's servers that it has drawn; none if its class is `on` fixed ones.
    pub drawn: Vec<usize>,
    pub size: Arc<PhaseType>,
    /// From outside.
    pub arrival_rate: Rational,
    /// The phases in which a job may begin, with their probabilities.
    pub starts: Vec<(u16, Rational)>,
    /// The same phases, with the rate of arrivals from outside into each.
    pub arrivals: Vec<(u16, Rational)>,
    /// The streams that a finished job may come back as, with their probabilities.
    pub returns: Vec<(u16, Rational)>,
    /// The probability that a finished job leaves.
    pub leaving: Rational,
}

pub(super) struct Streams {
    /// Classes that no job ever visits have none.
    pub list: Vec<Stream>,
    pub classes: usize,
    /// Interruptions per unit of work done: 1/θ in Bonald and Comte (2017), Section 4.
    pub hazard: Rational,
    /// One for each law that was replaced by a fit.
    pub fit_notes: Vec<String>,
    /// For each bit of [`Servers`].
    pub speeds: Vec<Rational>,
}

impl Streams {
    /// The cluster is stable, so every stream has a server that works.
    pub fn new(cluster: &Cluster, demand: &Demand, context: &Context) -> Result<Self> {
        Self::with_sizes(cluster, demand, context, &|law| law.phase_type(context.law_bits()))
    }

    pub fn with_sizes(
        cluster: &Cluster,
        demand: &Demand,
        context: &Context,
        phases_of: &dyn Fn(&Law) -> Result<Arc<PhaseType>>,
    ) -> Result<Self> {
        let sets = server_sets(cluster, demand)?;
        let placements: Vec<Placement> = sets.iter().map(|(_, servers)| Placement::On(servers.clone())).collect();
        let without_work: Vec<_> = placements.iter().map(|placement| (placement, Rational::zero())).collect();
        let Assignment { layout, slots, .. } = Assignment::new(&cluster.speeds, &without_work, context.budget)?;
        if layout.speeds.len() > Servers::BITS as usize {
            return Err(too_many(Servers::BITS as usize, "servers that differ in their classes"));
        }
        let mut set_counts = vec![0usize; cluster.classes.len()];
        sets.iter().for_each(|(class, _)| set_counts[*class] += 1);
        let share = |class: usize, whole: &Rational| whole / Rational::from(set_counts[class]);

        let (mut list, mut fit_notes) = (Vec::<Stream>::new(), Vec::new());
        for ((index, servers), slot) in sets.iter().zip(slots) {
            let class = &cluster.classes[*index];
            let size = match list.last().filter(|last| cluster.classes[last.class].size == class.size) {
                Some(last) => last.size.clone(),
                None => phases_of(&class.size)?,
            };
            fit_notes.extend((size.origin == Origin::Fitted).then(|| class.size.fit_note(&size)));
            let arrival_rate = share(*index, &class.prob) * demand.flow.arrival_rate.middle();
            let onward = |routing: &Vec<Vec<Rational>>| {
                nonzero(sets.iter().map(|(next, _)| share(*next, &routing[*index][*next])))
            };
            let returns = cluster.routing.as_ref().map(onward).unwrap_or_default();
            list.push(Stream {
                class: *index,
                servers: layout.routes[layout.index(slot)].servers.iter().map(|&server| 1 << server).sum(),
                drawn: if matches!(class.placement, Placement::Choices(_)) { servers.clone() } else { Vec::new() },
                starts: nonzero(size.initial.iter().cloned()),
                arrivals: nonzero(size.initial.iter().map(|prob| prob * &arrival_rate)),
                leaving: Rational::one() - returns.iter().map(|(_, prob)| prob).sum::<Rational>(),
                size,
                arrival_rate,
                returns,
            });
        }
        fit_notes.dedup();
        let hazard = match &cluster.policy {
            ClusterPolicy::Interrupt { interruptions } => interruptions / demand.mean_visit_size().middle(),
            _ => Rational::zero(),
        };
        Ok(Self { list, classes: cluster.classes.len(), hazard, fit_notes, speeds: layout.speeds })
    }

    pub fn get(&self, stream: u16) -> &Stream {
        &self.list[usize::from(stream)]
    }

    pub fn numbered(&self) -> impl Iterator<Item = (u16, &Stream)> {
        (0..).zip(&self.list)
    }

    /// The streams that have no server outside `servers`.
    pub fn within(&self, servers: Servers) -> impl Iterator<Item = (u16, &Stream)> {
        self.numbered().filter(move |(_, stream)| stream.servers & !servers == 0)
    }

    /// Of the streams that have no server outside `servers`.
    pub fn arrival_rate(&self, servers: Servers) -> Rational {
        self.within(servers).map(|(_, stream)| &stream.arrival_rate).sum()
    }

    pub fn all_servers(&self) -> Servers {
        self.list.iter().fold(0, |all, stream| all | stream.servers)
    }

    pub fn speed(&self, servers: Servers) -> Rational {
        (0..self.speeds.len()).filter(|bit| servers >> bit & 1 == 1).map(|bit| &self.speeds[bit]).sum()
    }

    /// Whether a job that has these servers has a phase.
    pub fn has_phase(&self, servers: Servers) -> bool {
        servers != 0 || self.hazard.is_positive()
    }

    /// The streams and phases in which a finished job of `stream` may come back.
    pub fn ways_back(&self, stream: &Stream) -> usize {
        stream.returns.iter().map(|(next, _)| self.get(*next).starts.len()).sum()
    }

    /// The classes that have jobs.
    pub fn visited(&self) -> Vec<usize> {
        self.list.chunk_by(|a, b| a.class == b.class).map(|streams| streams[0].class).collect()
    }

    /// Whether a job may join the end of the queue more than once.
    pub fn jobs_come_back(&self) -> bool {
        self.hazard.is_positive() || self.list.iter().any(|stream| !stream.returns.is_empty())
    }
}

/// The values other than 0, each with its place.
fn nonzero(values: impl Iterator<Item = Rational>) -> Vec<(u16, Rational)> {
    (0..).zip(values).filter(|(_, value)| !value.is_zero()).collect()
}

fn too_many(limit: usize, what: &str) -> Error {
    Error::limit(format!("a chain of this cluster would tell apart more than {limit} {what}"))
        .with_cure("make the cluster smaller, or simulate it with `exactq verify`")
}

/// Each class that has jobs, once for each set of servers that they may get.
fn server_sets(cluster: &Cluster, demand: &Demand) -> Result<Vec<(usize, Vec<usize>)>> {
    let mut sets = Vec::new();
    for (index, class) in cluster.classes.iter().enumerate().filter(|(index, _)| demand.visits[*index].is_positive()) {
        match &class.placement {
            Placement::On(servers) => sets.push((index, servers.clone())),
            Placement::Choices(choices) => {
                let draws = (0..cluster.speeds.len()).combinations(*choices);
                sets.extend(draws.take(MAX_STREAMS + 1).map(|draw| (index, draw)));
            }
        }
        if sets.len() > MAX_STREAMS {
            return Err(too_many(MAX_STREAMS, "classes and sets of servers"));
        }
    }
    Ok(sets)
}
