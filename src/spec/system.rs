//! What each kind of model holds once it has been checked.
//!
//! Class probabilities sum to 1, though one may be 0. Speeds are positive, except that a cluster's may be 0.
//! Servers and states are counted from 0.

use std::borrow::Cow;

use super::Traffic;
use super::traffic::GAP_BITS;
use crate::dist::Law;
use crate::number::Rational;

/// An enum whose variants a model file names. The first is the default.
macro_rules! choices {
    ($(#[$doc:meta])* $enum:ident { $($variant:ident = $name:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum $enum { $($variant),* }

        impl $enum {
            pub const NAMES: &[(&str, Self)] = &[$(($name, Self::$variant)),*];

            #[allow(dead_code, reason = "only some are named in messages")]
            pub fn name(self) -> &'static str {
                Self::NAMES[self as usize].0
            }
        }
    };
}

#[derive(Clone, Debug)]
pub(crate) enum System {
    Mgk(Mgk),
    Lps(Lps),
    Threshold(Threshold),
    MultiserverJob(MultiserverJob),
    CycleStealing(CycleStealing),
    Cluster(Cluster),
    Ctmc(Ctmc),
    Qbd(Qbd),
}

impl System {
    pub fn sizes_mut(&mut self) -> Vec<&mut Law> {
        match self {
            Self::Mgk(model) => match model.policy.is_by_class() {
                true => model.classes.iter_mut().map(|class| &mut class.law).collect(),
                false => vec![&mut model.size],
            },
            Self::Lps(model) => vec![&mut model.size],
            Self::Threshold(Threshold { classes, .. }) | Self::MultiserverJob(MultiserverJob { classes, .. }) => {
                classes.iter_mut().map(|class| &mut class.law).collect()
            }
            Self::CycleStealing(model) => {
                model.beneficiaries.iter_mut().chain([&mut model.donor]).map(|station| &mut station.size).collect()
            }
            Self::Cluster(model) => model.classes.iter_mut().map(|class| &mut class.size).collect(),
            Self::Ctmc(_) | Self::Qbd(_) => Vec::new(),
        }
    }

    /// The same system, with whatever is irrational in its gaps right to `bits` bits.
    pub fn at_precision(&self, bits: usize) -> Cow<'_, Self> {
        if bits <= GAP_BITS {
            return Cow::Borrowed(self);
        }
        let mut system = self.clone();
        let traffics = match &mut system {
            Self::Mgk(Mgk { traffic, .. })
            | Self::Lps(Lps { traffic, .. })
            | Self::Threshold(Threshold { traffic, .. })
            | Self::MultiserverJob(MultiserverJob { traffic, .. }) => vec![traffic],
            Self::CycleStealing(model) => model.beneficiaries.iter_mut().map(|at| &mut at.traffic).collect(),
            Self::Cluster(_) | Self::Ctmc(_) | Self::Qbd(_) => Vec::new(),
        };
        for traffic in traffics {
            if let Some(gaps) = traffic.gaps.take() {
                *traffic = Traffic::renewal(gaps, Some(traffic.intensity.clone()), bits);
            }
        }
        Cow::Owned(system)
    }
}

/// Where jobs wait for their start, and for how long they are willing to.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Room {
    /// An arrival that finds them all taken is lost. Without a number there is no limit.
    pub places: Option<usize>,
    /// A job that has waited so long without starting leaves. There is none with 0 places.
    pub patience: Option<Law>,
}

impl Room {
    /// Whether some job can be turned away or give up.
    pub fn loses_jobs(&self) -> bool {
        self.places.is_some() || self.patience.is_some()
    }
}

/// Servers differ in speed, jobs are lost, and there is a population, only under `Fcfs`.
#[derive(Clone, Debug)]
pub(crate) struct Mgk {
    /// Servers grouped by speed, fastest first.
    pub groups: Vec<ServerGroup>,
    pub assignment: Assignment,
    pub policy: MgkPolicy,
    /// With classes, the mixture of their laws.
    pub size: Law,
    /// In order of priority, each of width 1. The policies of priority have some, and `Fcfs` may.
    pub classes: Vec<ParallelClass>,
    pub traffic: Traffic,
    pub room: Room,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ServerGroup {
    pub speed: Rational,
    pub count: usize,
}

impl Mgk {
    pub fn servers(&self) -> usize {
        self.groups.iter().map(|group| group.count).sum()
    }

    pub fn capacity(&self) -> Rational {
        self.groups.iter().map(|group| &group.speed * Rational::from(group.count)).sum()
    }
}

choices! {
    Assignment {
        Fastest = "fastest",
        Slowest = "slowest",
        Random = "random",
        PreemptiveFastest = "preemptive-fastest",
        PreemptiveSlowest = "preemptive-slowest",
    }
}

choices! {
    MgkPolicy {
        Fcfs = "fcfs",
        Ps = "ps",
        Srpt = "srpt",
        Psjf = "psjf",
        Rs = "rs",
        Fb = "fb",
        Priority = "priority",
        NonpreemptivePriority = "nonpreemptive-priority",
    }
}

impl MgkPolicy {
    pub fn is_by_class(self) -> bool {
        matches!(self, Self::Priority | Self::NonpreemptivePriority)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Lps {
    pub limit: usize,
    /// The total speed with 1, 2, … `limit` jobs in service, or one speed for any number.
    pub speeds: Vec<Rational>,
    pub size: Law,
    pub traffic: Traffic,
    pub room: Room,
}

impl Lps {
    /// The total speed while jobs wait.
    pub fn capacity(&self) -> &Rational {
        &self.speeds[self.speeds.len() - 1]
    }
}

/// A class of jobs that may use several servers at once.
#[derive(Clone, Debug)]
pub(crate) struct ParallelClass {
    pub name: Option<String>,
    pub prob: Rational,
    /// Its `threshold` or its `need`: from 1 to the model's servers.
    pub width: usize,
    /// Its `size` under threshold parallelism, and its `duration` as a multiserver job.
    pub law: Law,
}

#[derive(Clone, Debug)]
pub(crate) struct Threshold {
    pub servers: usize,
    pub speed: Rational,
    pub policy: ThresholdPolicy,
    pub classes: Vec<ParallelClass>,
    pub traffic: Traffic,
}

choices! {
    ThresholdPolicy {
        Fcfs = "fcfs",
        InelasticFirst = "inelastic-first",
        ElasticFirst = "elastic-first",
    }
}

#[derive(Clone, Debug)]
pub(crate) struct MultiserverJob {
    pub servers: usize,
    pub policy: MultiserverPolicy,
    pub classes: Vec<ParallelClass>,
    pub traffic: Traffic,
}

choices! {
    /// Under the two filling policies every need divides the number of servers.
    MultiserverPolicy {
        Fcfs = "fcfs",
        ServerFilling = "server-filling",
        DivisorFilling = "divisor-filling",
        MostServersFirst = "most-servers-first",
        LeastServersFirst = "least-servers-first",
        MaxWeight = "max-weight",
        FirstFit = "first-fit",
    }
}

#[derive(Clone, Debug)]
pub(crate) struct CycleStealing {
    pub policy: CycleStealingPolicy,
    /// Its `count` is 1 and its arrivals are Poisson.
    pub donor: Station,
    pub beneficiaries: Vec<Station>,
}

/// `count` alike servers of speed 1, each with its own stream of jobs.
#[derive(Clone, Debug)]
pub(crate) struct Station {
    pub name: Option<String>,
    pub count: usize,
    pub size: Law,
    pub traffic: Traffic,
}

choices! {
    CycleStealingPolicy {
        ImmediateDispatch = "immediate-dispatch",
        Dedicated = "dedicated",
    }
}

/// Its arrivals are Poisson.
#[derive(Clone, Debug)]
pub(crate) struct Cluster {
    pub speeds: Vec<Rational>,
    pub policy: ClusterPolicy,
    pub classes: Vec<ClusterClass>,
    /// The probability that a finished job of class i comes back as class j. Every job leaves in the end.
    pub routing: Option<Vec<Vec<Rational>>>,
    pub traffic: Traffic,
}

#[derive(Clone, Debug)]
pub(crate) struct ClusterClass {
    pub name: Option<String>,
    /// Its share of the arrivals from outside.
    pub prob: Rational,
    /// Its own law, or the model's.
    pub size: Law,
    pub placement: Placement,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Placement {
    /// Distinct servers in ascending order, whose speeds are not all 0.
    On(Vec<usize>),
    /// So many distinct servers, drawn at random for each job.
    Choices(usize),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum ClusterPolicy {
    BalancedFairness,
    Fcfs,
    Interrupt { interruptions: Rational },
}

/// Positive rates between states, in any order. A pair may repeat, and then its rates add.
pub(crate) type Transitions = Vec<(usize, usize, Rational)>;

/// The states that a chain may start in, each once and with a positive probability.
pub(crate) type Start = Vec<(usize, Rational)>;

/// Where a chain starts, and the states of each target.
pub(crate) struct Journey {
    pub start: Start,
    pub targets: Vec<Vec<usize>>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Ctmc {
    pub states: usize,
    /// No state leads to itself.
    pub transitions: std::sync::Arc<Transitions>,
    pub clock: Clock,
    /// Empty, or one for each state.
    pub names: indexmap::IndexSet<String>,
    pub labels: crate::formats::Labels,
    pub rewards: Vec<(String, crate::formats::Reward)>,
    pub initial: Option<Start>,
}

/// How a chain's time passes. Its long run is the same either way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Clock {
    #[default]
    Continuous,
    /// The rates are the probabilities of a step, and the rest of 1 is that of staying.
    Steps,
    /// Continuous, though the rates of each state sum to 1 as probabilities do.
    PerhapsSteps,
}

/// Level 0 has `first_phases` phases and every other level has `phases`. The local blocks omit their diagonals.
#[derive(Clone, Debug)]
pub(crate) struct Qbd {
    pub phases: usize,
    pub first_phases: usize,
    pub down: Transitions,
    pub local: Transitions,
    pub up: Transitions,
    pub first_local: Transitions,
    /// From level 0 to level 1.
    pub first_up: Transitions,
    /// From level 1 to level 0.
    pub first_down: Transitions,
}
