//! The paths that each family gives, which are the columns of a sweep. They follow from the models and the options,
//! and not from any result, so that rows can be written as they come and every shard has the same header.

use indexmap::IndexMap;

use super::finite_skip::Layout;
use super::size_based::Policy;
use super::solver::Solver;
use crate::solution::Field::{self, Approximation, Lower, Upper};
use crate::solution::Metric::{self, *};
use crate::solution::{Options, Owner, Request, SERVICE_LEVEL, TIMES};
use crate::spec::Model;
use crate::spec::system::{ClusterPolicy, Ctmc, CycleStealingPolicy, Lps, Mgk};

/// With more classes or states than these, a table leaves the rest out.
const CLASSES_IN_A_TABLE: usize = 3;
const STATES_IN_A_TABLE: usize = 6;

/// Paths of the result, each with whether it is important enough for a table.
#[derive(Default)]
struct Columns(IndexMap<String, bool>);

/// The means, probabilities, bounds and approximations that these models may have, or for a table the main ones.
pub(crate) fn default_paths(models: &[Model], options: &Options, is_table: bool) -> Vec<String> {
    let mut columns = Columns::default();
    models.iter().for_each(|model| columns.add_family(Solver::of(&model.system), options));
    columns.add_requests(options);
    models.iter().for_each(|model| columns.add_line(Solver::of(&model.system), options));
    columns.0.into_iter().filter(|&(_, is_main)| is_main || !is_table).map(|(path, _)| path).collect()
}

impl Columns {
    fn add(&mut self, paths: impl IntoIterator<Item = impl Into<String>>, is_main: bool) {
        paths.into_iter().for_each(|path| *self.0.entry(path.into()).or_default() |= is_main);
    }

    fn add_family(&mut self, solver: Solver, options: &Options) {
        if !matches!(solver, Solver::Ctmc(_) | Solver::Qbd(_)) {
            self.add([MeanResponse, MeanNumber], true);
            self.add([MeanWait, ProbEmpty, Load, ArrivalRate, Utilization, MaxLoad], false);
        }
        match solver {
            Solver::FiniteSkip(Layout::Mgk(model)) => self.add_finite_skip(Some("lee_longton"), model.classes.len()),
            Solver::FiniteSkip(Layout::Lps(_)) => self.add_finite_skip(Some("zhang_zwart"), 0),
            Solver::FiniteSkip(Layout::Threshold(model)) => self.add_finite_skip(None, model.classes.len()),
            Solver::FiniteSkip(Layout::MultiserverJob(model, _)) => self.add_finite_skip(None, model.classes.len()),
            Solver::ProcessorSharing(_) => self.add([Lower("pooled")], false),
            Solver::TaggedJob(model, policy) => {
                self.add([MeanWaitToStart], false);
                self.add([Lower("pooled"), Upper("tagged_job")], model.servers() > 1);
                if policy == Policy::Srpt {
                    self.add([Upper("tagged_job_refined"), Approximation("refined_as_published")], false);
                }
            }
            Solver::Priority(ranking) => self.add_classes(ranking.classes.len(), &[MeanNumber, MeanWait]),
            Solver::CycleStealing(model) => {
                self.add_classes(1 + model.beneficiaries.len(), &[MeanNumber, MeanWait, ProbEmpty]);
                self.add([Owner::Class(0).path(ResponseSecondMoment)], false);
                if model.policy == CycleStealingPolicy::ImmediateDispatch {
                    let estimate = |class| Owner::Class(class).path(Approximation("three_moment"));
                    self.add((1..=model.beneficiaries.len()).map(estimate), false);
                }
            }
            Solver::Cluster(model) => {
                self.add([MeanServiceRate], false);
                self.add_classes(model.classes.len(), &[MeanNumber, MeanWait, MeanServiceRate]);
                if model.policy != ClusterPolicy::BalancedFairness {
                    self.add([Approximation("balanced_fairness")], false);
                }
            }
            Solver::Ctmc(chain) => self.add_chain(chain, options),
            Solver::Qbd(_) => self.add([MeanLevel, ProbEmpty], true),
        }
    }

    /// A table shows what was asked for last: the times, or else the targets, or else the long run.
    fn add_chain(&mut self, chain: &Ctmc, options: &Options) {
        let (times, targets) = (options.at_times.len(), options.targets.len());
        let labels = chain.labels.iter().map(|(name, _)| Field::Label(name));
        let named: Vec<Field> = labels.chain(chain.rewards.iter().map(|(name, _)| Field::Reward(name))).collect();
        for owner in [Owner::All].into_iter().chain((0..times).map(Owner::Time)) {
            let is_main = owner != Owner::All || times + targets == 0;
            self.add(named.iter().map(|&field| owner.path(field)), is_main);
            for state in 0..if named.is_empty() { chain.states } else { 0 } {
                self.add([owner.path(Field::Distribution(state))], is_main && state < STATES_IN_A_TABLE);
            }
            let names = named.iter().filter_map(|field| field.name()).filter(|_| owner != Owner::All);
            self.add(names.map(|name| owner.path(Field::Accumulated(name))), false);
        }
        for target in 0..targets {
            self.add(["probability", "mean_time"].map(|key| Field::Passage(target, key)), times == 0);
            self.add((0..times).map(|time| Field::ReachedBy(target, time)), true);
        }
    }

    fn add_finite_skip(&mut self, approximation: Option<&str>, classes: usize) {
        self.add_classes(classes, &[MeanNumber, MeanWait]);
        // A table has room for the wait where it has no classes to show.
        self.add([MeanWait], classes == 0);
        self.add([MeanQueueTime, ProbQueue], false);
        self.add([Lower("finite_skip"), Upper("finite_skip"), Approximation("heavy_traffic")], false);
        self.add(approximation.map(Approximation), false);
        self.add_classes(classes, &[MeanQueueTime]);
    }

    /// These come last, behind the columns that scripts may know by their place.
    fn add_line(&mut self, solver: Solver, options: &Options) {
        if !matches!(solver, Solver::Ctmc(_) | Solver::Qbd(_)) {
            self.add([MeanQueueLength, ProbWait, Throughput], false);
        }
        let has_wait = |class: &Owner| self.0.contains_key(&String::from(class.path(MeanWait)));
        for class in (0..).map(Owner::Class).take_while(has_wait).collect::<Vec<_>>() {
            self.add([MeanQueueLength, ProbWait].map(|metric| class.path(metric)), false);
        }
        if let Solver::TaggedJob(model, _) = solver {
            self.add([Lower("relevant_work")], model.servers() > 1);
        }
        let Solver::FiniteSkip(layout) = solver else { return };
        let room = layout.room();
        if layout.starts_in_turn() || layout.can_block() {
            self.add([WaitSd, ResponseSd], false);
        }
        if room.loses_jobs() {
            self.add([ProbBlocked], room.places.is_some());
            self.add([ProbAbandon], room.patience.is_some());
        }
        if let Layout::Mgk(Mgk { traffic, .. }) | Layout::Lps(Lps { traffic, .. }) = layout {
            self.add([Throughput], traffic.population.is_some());
        }
        if layout.starts_in_turn() {
            self.add((0..options.tails.len()).map(|index| Field::Tail(index, SERVICE_LEVEL)), room.loses_jobs());
        }
    }

    fn add_classes(&mut self, classes: usize, others: &[Metric]) {
        for class in (0..classes).map(Owner::Class) {
            self.add([class.path(MeanResponse)], (2..=CLASSES_IN_A_TABLE).contains(&classes));
            self.add(others.iter().map(|&metric| class.path(metric)), false);
        }
    }

    fn add_requests(&mut self, options: &Options) {
        for request in Request::ALL {
            (0..request.count(options)).for_each(|index| match request {
                Request::Distribution => self.add([Field::Distribution(index)], true),
                Request::Quantile => self.add(TIMES.map(|time| Field::Quantile(index, time)), true),
                Request::Tail => self.add(TIMES.map(|time| Field::Tail(index, time)), true),
                Request::AtSize => self.add([Owner::Size(index).path(MeanResponse)], true),
                Request::State => self.add([Field::State(index, "probability")], true),
                // These depend on the chain's labels and rewards, and are added with them.
                Request::AtTime | Request::Until => {}
            });
        }
    }
}
