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

impl Workload {
    fn under<'a>(self, policy: impl Policy + 'a, family: Family, options: &Options) -> Experiment<'a> {
        let survey = Survey::new(&self, options, family, policy.starts_on_entry());
        let listed = self.classes.iter().take(if self.has_classes { MOST_LISTED } else { 0 });
        let name = |(index, class): (usize, &Class)| class.name.clone().unwrap_or_else(|| format!("class {index}"));
        let unlisted = format!("Only the first {MOST_LISTED} classes get estimates of their own.");
        Experiment {
            measures: Tally::new(&self, &survey).read().into_iter().map(|(path, _)| path.into()).collect(),
            swings: Vec::new(),
            class_names: listed.enumerate().map(name).collect(),
            outlook: self.outlook(family.blocks(), policy.effort()),
            notes: (self.classes.len() > MOST_LISTED).then_some(unlisted).into_iter().collect(),
            subject: Box::new(Queueing { workload: self, survey, policy }),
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
    workload.has_classes = has_classes;
    let (fcfs, ranked) = (Fcfs::new(groups.into_iter(), model.assignment), Ranked::new(servers, model.policy));
    Ok(match model.policy {
        MgkPolicy::Fcfs => workload.under(fcfs, Family::FiniteSkip, options),
        MgkPolicy::Ps => workload.under(Sharing::on_servers(servers), Family::SizeBased, options),
        MgkPolicy::Fb => workload.under(LeastAttained::new(servers), Family::SizeBased, options),
        MgkPolicy::Priority | MgkPolicy::NonpreemptivePriority => workload.under(ranked, Family::Priority, options),
        MgkPolicy::Srpt | MgkPolicy::Psjf | MgkPolicy::Rs => workload.under(ranked, Family::SizeBased, options),
    })
}

fn lps<'a>(model: &Lps, options: &Options) -> Result<Experiment<'a>> {
    let (capacity, offers) = (model.capacity(), Offer::only(&model.size, model.capacity()));
    let mut workload = Workload::of_line(&offers, &model.traffic, (&model.room, model.limit), capacity, capacity)?;
    let speeds: Vec<f64> = model.speeds.iter().map(|speed| workload.speed(speed)).collect();
    workload.slowest = speeds.iter().copied().fold(1.0, f64::min);
    workload.has_classes = false;
    Ok(workload.under(Sharing::limited(model.limit, speeds), Family::FiniteSkip, options))
}

fn threshold<'a>(model: &Threshold, options: &Options) -> Result<Experiment<'a>> {
    let Threshold { servers, speed, classes, traffic, .. } = model;
    let capacity = speed * Rational::from(*servers);
    let workload = Workload::pooled(&Offer::parallel(classes, speed, false), traffic, &capacity, speed)?;
    let packed = |widest_first| ByWidth::new(*servers, classes, Packing::Priority { widest_first, molds: true });
    Ok(match model.policy {
        ThresholdPolicy::Fcfs => {
            workload.under(Front::new(*servers, classes, Filling::Molding), Family::FiniteSkip, options)
        }
        ThresholdPolicy::InelasticFirst => workload.under(packed(false), Family::Priority, options),
        ThresholdPolicy::ElasticFirst => workload.under(packed(true), Family::Priority, options),
    })
}

fn multiserver_job<'a>(model: &MultiserverJob, options: &Options) -> Result<Experiment<'a>> {
    let (MultiserverJob { servers, classes, traffic, .. }, one) = (model, Rational::one());
    let workload = Workload::pooled(&Offer::parallel(classes, &one, true), traffic, &Rational::from(*servers), &one)?;
    let front =
        |jobs: Workload, filling| jobs.under(Front::new(*servers, classes, filling), Family::FiniteSkip, options);
    let packed =
        |jobs: Workload, packing| jobs.under(ByWidth::new(*servers, classes, packing), Family::Priority, options);
    let by_priority = |widest_first| Packing::Priority { widest_first, molds: false };
    Ok(match model.policy {
        MultiserverPolicy::Fcfs => front(workload, Filling::Blocking),
        MultiserverPolicy::ServerFilling => front(workload, Filling::WidestFirst),
        MultiserverPolicy::DivisorFilling => front(workload, Filling::Divisor),
        MultiserverPolicy::MostServersFirst => packed(workload, by_priority(true)),
        MultiserverPolicy::LeastServersFirst => packed(workload, by_priority(false)),
        MultiserverPolicy::MaxWeight => packed(workload, Packing::MaxWeight),
        MultiserverPolicy::FirstFit => packed(workload, Packing::FirstFit),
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
    Ok(Workload::cycle_stealing(model)?.under(policy, Family::CycleStealing, options))
}

fn cluster<'a>(model: &'a Cluster, options: &Options) -> Result<Experiment<'a>> {
    let workload = Workload::cluster(model)?;
    let speeds: Vec<f64> = model.speeds.iter().map(|speed| workload.speed(speed)).collect();
    // The mean size is 1, so the interruptions of a job are also those of a unit of work.
    let hazard = match &model.policy {
        ClusterPolicy::Fcfs => 0.0,
        ClusterPolicy::Interrupt { interruptions } => interruptions.to_f64(),
        ClusterPolicy::BalancedFairness => match Balanced::new(&model.classes, &speeds) {
            Some(policy) => return Ok(workload.under(policy, Family::BalancedCluster, options)),
            None => return balanced_stand_in(model, options),
        },
    };
    let policy = Ordered::new(&model.classes, speeds, vec![hazard; model.classes.len()]);
    Ok(workload.under(policy, Family::OrderedCluster, options))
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
    let mut experiment = workload.under(Ordered::new(&model.classes, speeds, hazards), Family::ClusterMeans, options);
    experiment.notes.push(
        "This cluster is too large to simulate from the balance function. The simulation is of its ordered queue with \
         exponential sizes, which has the same means as balanced fairness but other waits, tails and quantiles."
            .into(),
    );
    Ok(experiment)
}
