//! Which workload and which policy stand for each model.

use super::batch::MOST_LISTED;
use super::engine::Queueing;
use super::experiment::Experiment;
use super::policy::{
    Balanced, ByWidth, Fcfs, Filling, Front, LeastAttained, Ordered, Packing, Policy, Ranked, Sharing, Stealing,
};
use super::random::LAW_BITS;
use super::tally::{Family, Survey, Tally};
use super::walk;
use super::workload::{Class, Offer, Workload};
use crate::dist::Law;
use crate::error::Result;
use crate::number::{Rational, Scalar};
use crate::solution::Options;
use crate::spec::system::{
    Cluster, ClusterPolicy, CycleStealing, CycleStealingPolicy, Lps, Mgk, MgkPolicy, MultiserverJob, MultiserverPolicy,
    System, Threshold, ThresholdPolicy,
};

pub(super) fn experiment<'a>(system: &'a System, options: &Options) -> Result<Experiment<'a>> {
    match system {
        System::Mgk(model) => mgk(model, options),
        System::Lps(model) => lps(model, options),
        System::Threshold(model) => threshold(model, options),
        System::MultiserverJob(model) => multiserver_job(model, options),
        System::CycleStealing(model) => cycle_stealing(model, options),
        System::Cluster(model) => cluster(model, options),
        System::Ctmc(chain) => walk::finite(chain, options),
        System::Qbd(chain) => walk::levels(chain, options),
    }
}

/// All of a queueing experiment but its policy.
struct Stage<'a> {
    workload: Workload,
    options: &'a Options,
    has_classes: bool,
}

impl Stage<'_> {
    fn under<'a>(self, policy: impl Policy + 'a, family: Family) -> Experiment<'a> {
        let Self { workload, options, has_classes } = self;
        let survey = Survey::new(&workload, options, family, has_classes, policy.starts_on_entry());
        let listed = workload.classes.iter().take(if has_classes { MOST_LISTED } else { 0 });
        let name = |(index, class): (usize, &Class)| class.name.clone().unwrap_or_else(|| format!("class {index}"));
        let unlisted = format!("Only the first {MOST_LISTED} classes get estimates of their own.");
        Experiment {
            measures: Tally::new(&workload, &survey).read().into_iter().map(|(path, _)| path.into()).collect(),
            swings: Vec::new(),
            class_names: listed.enumerate().map(name).collect(),
            outlook: workload.outlook(family.blocks(), policy.effort()),
            notes: (workload.classes.len() > MOST_LISTED).then_some(unlisted).into_iter().collect(),
            subject: Box::new(Queueing { workload, survey, policy }),
        }
    }
}

fn mgk<'a>(model: &Mgk, options: &Options) -> Result<Experiment<'a>> {
    let (fastest, servers) = (&model.groups[0].speed, model.servers());
    let mean_speed = model.capacity() / Rational::from(servers);
    let has_classes = !model.classes.is_empty();
    let offers = if has_classes {
        Offer::parallel(&model.classes, &mean_speed, false)
    } else {
        Offer::only(&model.size, &mean_speed)
    };
    let mut workload = Workload::of_line(&offers, &model.traffic, (&model.room, servers), &model.capacity(), fastest)?;
    let groups: Vec<_> = model.groups.iter().map(|group| (workload.speed(&group.speed), group.count)).collect();
    workload.slowest = groups[groups.len() - 1].0;
    let stage = Stage { workload, options, has_classes };
    Ok(match model.policy {
        MgkPolicy::Fcfs => stage.under(Fcfs::new(groups.into_iter(), model.assignment), Family::FiniteSkip),
        MgkPolicy::Ps => stage.under(Sharing::on_servers(servers), Family::SizeBased),
        MgkPolicy::Fb => stage.under(LeastAttained::new(servers), Family::SizeBased),
        MgkPolicy::Priority | MgkPolicy::NonpreemptivePriority => {
            stage.under(Ranked::new(servers, model.policy), Family::Priority)
        }
        MgkPolicy::Srpt | MgkPolicy::Psjf | MgkPolicy::Rs => {
            stage.under(Ranked::new(servers, model.policy), Family::SizeBased)
        }
    })
}

fn lps<'a>(model: &Lps, options: &Options) -> Result<Experiment<'a>> {
    let (capacity, offers) = (model.capacity(), Offer::only(&model.size, model.capacity()));
    let mut workload = Workload::of_line(&offers, &model.traffic, (&model.room, model.limit), capacity, capacity)?;
    let speeds: Vec<f64> = model.speeds.iter().map(|speed| workload.speed(speed)).collect();
    workload.slowest = speeds.iter().copied().fold(1.0, f64::min);
    Ok(Stage { workload, options, has_classes: false }.under(Sharing::limited(model.limit, speeds), Family::FiniteSkip))
}

fn threshold<'a>(model: &Threshold, options: &Options) -> Result<Experiment<'a>> {
    let Threshold { servers, speed, classes, traffic, .. } = model;
    let capacity = speed * Rational::from(*servers);
    let workload = Workload::pooled(&Offer::parallel(classes, speed, false), traffic, &capacity, speed)?;
    let stage = Stage { workload, options, has_classes: true };
    let packed = |widest_first| ByWidth::new(*servers, classes, Packing::Priority { widest_first, molds: true });
    Ok(match model.policy {
        ThresholdPolicy::Fcfs => stage.under(Front::new(*servers, classes, Filling::Molding), Family::FiniteSkip),
        ThresholdPolicy::InelasticFirst => stage.under(packed(false), Family::Priority),
        ThresholdPolicy::ElasticFirst => stage.under(packed(true), Family::Priority),
    })
}

fn multiserver_job<'a>(model: &MultiserverJob, options: &Options) -> Result<Experiment<'a>> {
    let (MultiserverJob { servers, classes, traffic, .. }, one) = (model, Rational::one());
    let workload = Workload::pooled(&Offer::parallel(classes, &one, true), traffic, &Rational::from(*servers), &one)?;
    let stage = Stage { workload, options, has_classes: true };
    let front = |stage: Stage, filling| stage.under(Front::new(*servers, classes, filling), Family::FiniteSkip);
    let packed = |stage: Stage, packing| stage.under(ByWidth::new(*servers, classes, packing), Family::Priority);
    Ok(match model.policy {
        MultiserverPolicy::Fcfs => front(stage, Filling::Blocking),
        MultiserverPolicy::ServerFilling => front(stage, Filling::WidestFirst),
        MultiserverPolicy::DivisorFilling => front(stage, Filling::Divisor),
        MultiserverPolicy::MostServersFirst => packed(stage, Packing::Priority { widest_first: true, molds: false }),
        MultiserverPolicy::LeastServersFirst => packed(stage, Packing::Priority { widest_first: false, molds: false }),
        MultiserverPolicy::MaxWeight => packed(stage, Packing::MaxWeight),
        MultiserverPolicy::FirstFit => packed(stage, Packing::FirstFit),
    })
}

fn cycle_stealing<'a>(model: &CycleStealing, options: &Options) -> Result<Experiment<'a>> {
    let counts = || [1].into_iter().chain(model.beneficiaries.iter().map(|station| station.count));
    let servers: f64 = counts().map(|count| count as f64).sum();
    options.budget.require(servers * 4096.0, || format!("a simulation of {servers} queues"))?;
    let policy = match model.policy {
        CycleStealingPolicy::ImmediateDispatch => Stealing::new(counts(), true),
        CycleStealingPolicy::Dedicated => Stealing::new(counts(), false),
    };
    let stage = Stage { workload: Workload::cycle_stealing(model)?, options, has_classes: true };
    Ok(stage.under(policy, Family::CycleStealing))
}

fn cluster<'a>(model: &'a Cluster, options: &Options) -> Result<Experiment<'a>> {
    let workload = Workload::cluster(model)?;
    let speeds: Vec<f64> = model.speeds.iter().map(|speed| workload.speed(speed)).collect();
    let stage = Stage { workload, options, has_classes: true };
    // The mean size is 1, so the interruptions of a job are also those of a unit of work.
    let hazard = match &model.policy {
        ClusterPolicy::Fcfs => 0.0,
        ClusterPolicy::Interrupt { interruptions } => interruptions.to_f64(),
        ClusterPolicy::BalancedFairness => match Balanced::new(&model.classes, &speeds) {
            Some(policy) => return Ok(stage.under(policy, Family::BalancedCluster)),
            None => return balanced_stand_in(model, options),
        },
    };
    Ok(stage.under(Ordered::new(&model.classes, speeds, vec![hazard; model.classes.len()]), Family::OrderedCluster))
}

/// For a cluster whose balance function is too large to tabulate: the ordered queue with exponential sizes, cut by
/// interruptions into pieces of one mean. Its jobs are present in the same numbers (Bonald and Comte 2017, Section 4).
pub(super) fn balanced_stand_in<'a>(model: &'a Cluster, options: &Options) -> Result<Experiment<'a>> {
    let mut exponential = model.clone();
    for class in &mut exponential.classes {
        class.size = Law::Exp { mean: class.size.mean(LAW_BITS).middle() };
    }
    let workload = Workload::cluster(&exponential)?;
    let speeds = model.speeds.iter().map(|speed| workload.speed(speed)).collect();
    let piece = workload.classes.iter().map(|class| class.mean).fold(f64::INFINITY, f64::min);
    let hazards = workload.classes.iter().map(|class| 1.0 / piece - 1.0 / class.mean).collect();
    let stage = Stage { workload, options, has_classes: true };
    let mut experiment = stage.under(Ordered::new(&model.classes, speeds, hazards), Family::ClusterMeans);
    experiment.notes.push(
        "This cluster is too large to simulate from the balance function. The simulation is of its ordered queue with \
         exponential sizes, which has the same means as balanced fairness but other waits, tails and quantiles."
            .into(),
    );
    Ok(experiment)
}
