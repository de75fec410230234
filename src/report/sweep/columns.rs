//! The columns of a sweep. They follow from the models and the options, and not from any result, so that rows can be
//! written as they come and every shard has the same header.

use indexmap::IndexMap;

use crate::solution::Options;
use crate::spec::Model;
use crate::spec::system::{ClusterPolicy, CycleStealingPolicy, MgkPolicy, MultiserverPolicy, System, ThresholdPolicy};
use crate::study::sweep::Method;

/// With more classes than this, a table leaves them out.
const CLASSES_IN_A_TABLE: usize = 3;

/// Paths of the result, each with whether it is important enough for a table.
#[derive(Default)]
struct Columns(IndexMap<String, bool>);

/// The means, probabilities, bounds and approximations that these models may have, or for a table the main ones.
pub(crate) fn default_paths(models: &[Model], options: &Options, is_table: bool) -> Vec<String> {
    let mut columns = Columns::default();
    models.iter().for_each(|model| columns.add_model(&model.system));
    columns.add_requests(options);
    columns.0.into_iter().filter(|&(_, is_main)| is_main || !is_table).map(|(path, _)| path).collect()
}

/// What a plot draws by default: the mean response, or what stands for it in a chain.
pub(crate) fn main_paths(models: &[Model]) -> Vec<String> {
    let mut paths = default_paths(models, &Options::new(), true);
    if !models.iter().all(|model| matches!(model.system, System::Ctmc(_))) {
        paths.truncate(1);
    }
    paths
}

/// The paths that `method` fills: each simulated one follows its solved one, or takes its place.
pub(crate) fn with_simulated(paths: Vec<String>, method: &Method) -> Vec<String> {
    let columns = |path: String| {
        let simulated = (!matches!(method, Method::Solve) && is_simulated(&path)).then(|| format!("simulation.{path}"));
        let is_kept = !matches!(method, Method::Simulate(_)) || path.starts_with("simulation.");
        is_kept.then_some(path).into_iter().chain(simulated)
    };
    paths.into_iter().flat_map(columns).collect()
}

/// Whether the verifier estimates this path.
fn is_simulated(path: &str) -> bool {
    let is_given =
        [".load", ".arrival_rate", ".max_load", ".heavy_traffic_limit"].iter().any(|name| path.ends_with(name));
    !is_given && !["bounds.", "approximations.", "states.", "simulation."].iter().any(|part| path.contains(part))
}

impl Columns {
    /// `names` are separated by blanks.
    fn add(&mut self, section: &str, names: &str, is_main: bool) {
        for name in names.split_whitespace() {
            *self.0.entry(format!("{section}.{name}")).or_default() |= is_main;
        }
    }

    fn add_model(&mut self, system: &System) {
        match system {
            System::Ctmc(chain) if chain.labels.is_empty() => {
                (0..chain.states).for_each(|state| self.add("distribution", &state.to_string(), state < 6));
            }
            System::Ctmc(chain) => self.0.extend(chain.labels.iter().map(|(name, _)| (format!("labels.{name}"), true))),
            System::Qbd(_) => self.add("metrics", "mean_level prob_empty", true),
            _ => self.add_queue(system),
        }
    }

    fn add_queue(&mut self, system: &System) {
        self.add("metrics", "mean_response mean_number", true);
        self.add("metrics", "mean_wait prob_empty load arrival_rate utilization max_load", false);
        match system {
            System::Mgk(mgk) if mgk.policy == MgkPolicy::Fcfs => self.add_finite_skip("lee_longton", 0),
            System::Mgk(mgk) if mgk.policy == MgkPolicy::Ps => self.add("bounds", "pooled.lower", false),
            System::Mgk(mgk) => {
                self.add("metrics", "mean_wait_to_start", false);
                self.add("bounds", "pooled.lower tagged_job.upper", mgk.servers() > 1);
                if mgk.policy == MgkPolicy::Srpt {
                    self.add("bounds", "tagged_job_refined.upper", false);
                    self.add("approximations", "refined_as_published", false);
                }
            }
            System::Lps(_) => self.add_finite_skip("zhang_zwart", 0),
            System::Threshold(model) => {
                self.add_classes(model.classes.len(), "mean_number mean_wait");
                if model.policy == ThresholdPolicy::Fcfs {
                    self.add_finite_skip("", model.classes.len());
                }
            }
            System::MultiserverJob(model) => {
                use MultiserverPolicy::{DivisorFilling, Fcfs, ServerFilling};
                self.add_classes(model.classes.len(), "mean_number mean_wait");
                if matches!(model.policy, Fcfs | ServerFilling | DivisorFilling) {
                    self.add_finite_skip("", model.classes.len());
                }
            }
            System::CycleStealing(model) => {
                self.add_classes(1 + model.beneficiaries.len(), "mean_number mean_wait prob_empty");
                self.add("classes.0.metrics", "response_second_moment", false);
                if model.policy == CycleStealingPolicy::ImmediateDispatch {
                    for class in 1..=model.beneficiaries.len() {
                        self.add(&format!("classes.{class}.approximations"), "three_moment", false);
                    }
                }
            }
            System::Cluster(cluster) => {
                self.add("metrics", "mean_service_rate", false);
                self.add_classes(cluster.classes.len(), "mean_number mean_wait mean_service_rate");
                if cluster.policy != ClusterPolicy::BalancedFairness {
                    self.add("approximations", "balanced_fairness", false);
                }
            }
            System::Ctmc(_) | System::Qbd(_) => {}
        }
    }

    fn add_finite_skip(&mut self, approximation: &str, classes: usize) {
        // A table has room for the wait where it has no classes to show.
        self.add("metrics", "mean_wait", classes == 0);
        self.add("metrics", "mean_queue_time prob_queue", false);
        self.add("bounds.finite_skip", "lower upper", false);
        self.add("approximations", &format!("heavy_traffic {approximation}"), false);
        self.add_classes(classes, "mean_queue_time");
    }

    fn add_classes(&mut self, classes: usize, other_metrics: &str) {
        for section in (0..classes).map(|class| format!("classes.{class}.metrics")) {
            self.add(&section, "mean_response", (2..=CLASSES_IN_A_TABLE).contains(&classes));
            self.add(&section, other_metrics, false);
        }
    }

    fn add_requests(&mut self, options: &Options) {
        for jobs in options.distribution.into_iter().flat_map(|last| 0..=last) {
            self.add("distribution", &jobs.to_string(), true);
        }
        let lists = [
            ("quantiles", options.quantiles.len(), "queue_time response"),
            ("tails", options.tails.len(), "queue_time response"),
            ("sizes", options.at_sizes.len(), "metrics.mean_response"),
            ("states", options.states.len(), "probability"),
        ];
        for (list, count, names) in lists {
            (0..count).for_each(|index| self.add(&format!("{list}.{index}"), names, true));
        }
    }
}
