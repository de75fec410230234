//! The one match from a system to its solver. It has no catch-all, so a policy without a solver does not compile.

use super::finite_skip::{self, Filling, Layout};
use super::priority::{self, Ranking, Rule, Workload};
use super::size_based::{self, Policy, Station};
use super::{Context, chain, cluster, cycle_stealing};
use crate::error::Result;
use crate::solution::Solution;
use crate::spec::system::{
    Cluster, Ctmc, CycleStealing, Mgk, MgkPolicy, MultiserverPolicy, Qbd, System, ThresholdPolicy,
};

pub(super) enum Solver<'a> {
    FiniteSkip(Layout<'a>),
    ProcessorSharing(&'a Mgk),
    TaggedJob(&'a Mgk, Policy),
    Priority(Ranking<'a>),
    CycleStealing(&'a CycleStealing),
    Cluster(&'a Cluster),
    Ctmc(&'a Ctmc),
    Qbd(&'a Qbd),
}

impl<'a> Solver<'a> {
    pub fn of(system: &'a System) -> Self {
        match system {
            System::Mgk(model) => match model.policy {
                MgkPolicy::Fcfs => Self::FiniteSkip(Layout::Mgk(model)),
                MgkPolicy::Ps => Self::ProcessorSharing(model),
                MgkPolicy::Srpt => Self::TaggedJob(model, Policy::Srpt),
                MgkPolicy::Psjf => Self::TaggedJob(model, Policy::Psjf),
                MgkPolicy::Rs => Self::TaggedJob(model, Policy::Rs),
                MgkPolicy::Fb => Self::TaggedJob(model, Policy::Fb),
                MgkPolicy::Priority => Self::Priority(Ranking::of_classes(model, Rule::ByClass, model.policy.name())),
                MgkPolicy::NonpreemptivePriority => {
                    Self::Priority(Ranking::of_classes(model, Rule::ByClassUnpreempted, model.policy.name()))
                }
            },
            System::Lps(model) => Self::FiniteSkip(Layout::Lps(model)),
            System::Threshold(model) => {
                let ranked = |rule| Self::Priority(Ranking::of_threshold(model, rule, model.policy.name()));
                match model.policy {
                    ThresholdPolicy::Fcfs => Self::FiniteSkip(Layout::Threshold(model)),
                    ThresholdPolicy::InelasticFirst => ranked(Rule::NarrowestFirst),
                    ThresholdPolicy::ElasticFirst => ranked(Rule::WidestFirst),
                }
            }
            System::MultiserverJob(model) => {
                let filled = |filling| Self::FiniteSkip(Layout::MultiserverJob(model, filling));
                let ranked = |rule| Self::Priority(Ranking::of_multiserver(model, rule, model.policy.name()));
                match model.policy {
                    MultiserverPolicy::Fcfs => filled(Filling::InOrder),
                    MultiserverPolicy::ServerFilling => filled(Filling::Servers),
                    MultiserverPolicy::DivisorFilling => filled(Filling::Divisors),
                    MultiserverPolicy::MostServersFirst => ranked(Rule::WidestFirst),
                    MultiserverPolicy::LeastServersFirst => ranked(Rule::NarrowestFirst),
                    MultiserverPolicy::MaxWeight => ranked(Rule::MaxWeight),
                    MultiserverPolicy::FirstFit => ranked(Rule::FirstFit),
                }
            }
            System::CycleStealing(model) => Self::CycleStealing(model),
            System::Cluster(model) => Self::Cluster(model),
            System::Ctmc(model) => Self::Ctmc(model),
            System::Qbd(model) => Self::Qbd(model),
        }
    }

    /// Refuses gaps that have no Markovian process, unless the family and the task `can_project` them.
    pub fn require_process(&self, can_project: bool) -> Result<()> {
        let gaps = match self {
            Self::Priority(ranking) => ranking.traffic.general_gaps(),
            Self::CycleStealing(model) => {
                let mut gaps = model.beneficiaries.iter().filter_map(|at| at.traffic.general_gaps());
                gaps.find(|gaps| !(can_project && gaps.is_known_in_full()))
            }
            _ => None,
        };
        gaps.map_or(Ok(()), |gaps| Err(finite_skip::without_phases(gaps)))
    }

    pub fn solve(self, context: &Context) -> Result<Solution> {
        self.require_process(true)?;
        match self {
            Self::FiniteSkip(layout @ Layout::Mgk(model)) => {
                let solution = size_based::with_fcfs_sizes(finite_skip::solve(layout, None, context)?, model, context);
                Ok(priority::with_first_come_classes(solution, model, context))
            }
            Self::FiniteSkip(layout) => finite_skip::solve(layout, None, context),
            Self::ProcessorSharing(model) => Station::new(model, context)?.solve_processor_sharing(),
            Self::TaggedJob(model, policy) => Station::new(model, context)?.solve_by_tagged_job(policy),
            Self::Priority(ranking) => priority::solve(&Workload::new(ranking, context.law_bits()), context),
            Self::CycleStealing(model) => cycle_stealing::solve(model, context),
            Self::Cluster(model) => cluster::solve(model, context),
            Self::Ctmc(model) => chain::ctmc::solve(model, context),
            Self::Qbd(model) => chain::qbd::solve(model, context),
        }
    }
}
