//! Whether a solution and a simulation agree, and whether the run was long enough to tell.

use super::experiment::round_up;
use super::replicate::{Halt, JOBS_PER_WARM_UP_JOB};
use super::simulation::Simulation;
use crate::budget::describe_count;
use crate::number::{Kind, Number};
use crate::solution::{Field, Metric, Owner, Path, Solution, Topic, Unit};

/// A run can agree only if the 95% interval of its main number reaches no further than this share of it.
const WIDEST_INTERVAL: f64 = 0.15;

/// The most disagreements that get a note each.
const MOST_NOTED: usize = 5;

/// What a simulation says of a solution.
///
/// ```
/// use exactq::{Model, Options, Run, Verdict};
/// let model = Model::read("data/mgk.toml")?.with(["load=0.999"])?;
/// let result = model.verify(&Options::new(), &Run::new().jobs(10_000))?;
/// assert_eq!(result.verdict(), Some(Verdict::Inconclusive));
/// assert_eq!(Verdict::Inconclusive.name(), "inconclusive");
/// # Ok::<(), exactq::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Verdict {
    /// The run was long enough to tell, and no value or bound is at odds with it.
    Agrees,
    /// A value or a bound is at odds with the run. A right solution gets this at most once in a thousand runs.
    Disagrees,
    /// The run was too short to tell.
    Inconclusive,
    /// There is neither a value nor a bound.
    Unchecked,
}

impl Verdict {
    /// The word that the JSON result uses.
    pub fn name(self) -> &'static str {
        match self {
            Self::Agrees => "agrees",
            Self::Disagrees => "disagrees",
            Self::Inconclusive => "inconclusive",
            Self::Unchecked => "unchecked",
        }
    }
}

impl Solution {
    /// The verdict, if this is a result of [`Model::verify`](crate::Model::verify).
    pub fn verdict(&self) -> Option<Verdict> {
        let all = [Verdict::Agrees, Verdict::Disagrees, Verdict::Inconclusive, Verdict::Unchecked];
        all.into_iter().find(|verdict| self.text("verdict") == Some(verdict.name()))
    }
}

/// Why the intervals of a run cannot be trusted.
pub(super) struct Doubt {
    reason: String,
    jobs_needed: Option<f64>,
    topic: Topic,
}

impl Doubt {
    fn needing(jobs: f64, reason: &str) -> Self {
        let jobs = round_up(jobs.min(1e300));
        let count = describe_count(jobs);
        let reason = format!("The run is too short to tell: {reason}. It would need about {count} jobs (Run::jobs).");
        Self { reason, jobs_needed: Some(jobs), topic: Topic::ShortRun }
    }

    pub fn publish(self, solution: &mut Solution) {
        if let Some(jobs) = self.jobs_needed.and_then(|jobs| format!("{jobs:.1e}").parse().ok()) {
            solution.set_given("simulation.jobs_needed", jobs);
        }
        solution.notes.add(self.topic, self.reason);
    }
}

/// One minus the load, as a share of the load at which the solver holds the policy to be unstable.
fn spare(solution: &Solution) -> f64 {
    let loads = solution.at(Metric::Load).zip(solution.at(Metric::MaxLoad));
    loads.map_or(1.0, |(load, most)| (Number::one() - load / most).value())
}

/// The solved probability of the states that some replication of a chain never reached.
fn unseen(simulation: &Simulation, solution: &Solution) -> f64 {
    let states = simulation.measured().next().map_or(0, |replication| replication.visited.len());
    let missed = (0..states).filter(|&state| simulation.measured().any(|replication| !replication.visited[state]));
    missed.filter_map(|state| solution.at(Field::Distribution(state))).map(Number::value).sum()
}

/// What makes every interval of the run unsound.
fn flaw(simulation: &Simulation, solution: &Solution) -> Option<Doubt> {
    let (outlook, jobs, spare) = (&simulation.outlook, simulation.jobs() as f64, spare(solution));
    let least = outlook.least_jobs(spare);
    if outlook.tail_index.is_finite() && outlook.rarity.is_infinite() {
        // The mean of n sizes is off by about n^(1/α − 1).
        let shape = outlook.tail_index.min(2.0);
        let doubt = Doubt::needing((100.0 / outlook.spare).powf(shape / (shape - 1.0)).max(100.0 * jobs), "");
        let reason = format!(
            "The sizes' tail is so heavy that the estimates have infinite variance: they tend to be too low, and no \
             run makes their intervals sound. Even a rough figure would need about {} jobs. A pareto law with a `max` \
             can be checked.",
            describe_count(doubt.jobs_needed?)
        );
        return Some(Doubt { reason, ..doubt });
    }
    let warm_up = simulation.measured().map(|replication| replication.warm_up).min().unwrap_or(0) as f64;
    let is_correlated = simulation.estimates.by_path.values().any(|(mean, _)| mean.is_supported && mean.is_correlated);
    if simulation.was_halted(Halt::Overflow) {
        let reason = "A queue grew too long to hold in memory, so the run was stopped and its estimates are too low.";
        Some(Doubt { reason: reason.into(), jobs_needed: None, topic: Topic::ShortRun })
    } else if warm_up < outlook.memory(spare) || jobs < least {
        let is_slow = 2.0 * JOBS_PER_WARM_UP_JOB * outlook.memory(spare) >= least;
        let reason = if is_slow { "the system is slow to forget its start" } else { "it meets too few long jobs" };
        Some(Doubt::needing(4.0 * least.max(jobs), reason))
    } else if is_correlated || simulation.growth().is_some() {
        Some(Doubt::needing(10.0 * jobs, "its batches still depend on one another"))
    } else if unseen(simulation, solution) > WIDEST_INTERVAL {
        Some(Doubt::needing(10.0 * jobs, "it has not reached all the likely states"))
    } else {
        None
    }
}

/// The relative half-width of the mean response or level, or else of a chain's largest probability.
fn precision(simulation: &Simulation) -> f64 {
    let estimates = &simulation.estimates;
    let is_long_run =
        |path: Path| path.owner == Owner::All && matches!(path.field, Field::Distribution(_) | Field::Label(_));
    let shares = estimates.by_path.iter().filter(|(path, _)| is_long_run(Path::parse(path)));
    let largest = || shares.map(|(_, (mean, _))| mean).max_by(|a, b| a.value.total_cmp(&b.value));
    let main = estimates.of(Metric::MeanResponse).or_else(|| estimates.of(Metric::MeanLevel)).or_else(largest);
    main.map_or(1.0, |main| if main.half_width > 0.0 { main.half_width / main.value } else { 0.0 })
}

pub(super) fn doubt(simulation: &Simulation, solution: &Solution) -> Option<Doubt> {
    let doubt = flaw(simulation, solution).or_else(|| {
        let excess = precision(simulation) / WIDEST_INTERVAL;
        let jobs = 4.0 * simulation.jobs() as f64 * excess * excess;
        (excess > 1.0).then(|| Doubt::needing(jobs, "its intervals are too wide"))
    });
    if !simulation.may_be_unstable(solution) {
        return doubt;
    }
    let rising = || Doubt::needing(10.0 * simulation.jobs() as f64, "its queue is longer at the end than at the start");
    Some(Doubt { topic: Topic::MayGrow, ..doubt.unwrap_or_else(rising) })
}

/// For each number that `selects` accepts and the run can judge: nothing if they agree, and else a note.
fn compare(solution: &Solution, simulation: &Simulation, selects: &dyn Fn(&Number) -> bool) -> Vec<Option<String>> {
    let (outlook, jobs, unseen) = (&simulation.outlook, simulation.jobs() as f64, unseen(simulation, solution));
    // What no batch shows: the rest of the start's bias, and events too rare to have happened.
    let bias = (20.0 + 2.0 * outlook.memory(spare(solution))) / jobs + 1e-9;
    let least_reach = simulation.estimates.critical.strict * (outlook.size_scv / jobs).sqrt();
    let compare_one = |(path, solved): (Path, &Number)| {
        let subject = match path.field {
            Field::Approximation(_) => return None,
            _ => String::from(path.subject()),
        };
        let (may_be_below, may_be_above) =
            (matches!(path.field, Field::Upper(_)), matches!(path.field, Field::Lower(_)));
        let &(mean, unit) = simulation.estimates.by_path.get(&subject)?;
        let lacks_variance = unit == Unit::SquaredTime && outlook.tail_index <= 6.0;
        // The variance of a wait goes with E[S³], which far rarer jobs carry than the mean.
        let is_too_rare =
            path.is_deviation() && (outlook.tail_index <= 6.0 || jobs < 500.0 * outlook.rarity.powf(2.25));
        if !mean.is_supported || is_too_rare || lacks_variance || solved.is_infinite() {
            return None;
        }
        let scaled = solved / Number::from(&outlook.scale(unit));
        let reach = |seen: f64| seen.max(least_reach * mean.value) + bias * mean.value.abs() + unseen + scaled.error();
        let is_below = scaled.value() > mean.value + reach(mean.above);
        let is_above = scaled.value() < mean.value - reach(mean.below);
        let simulated = simulation.number(&subject)?;
        Some(((is_below && !may_be_below) || (is_above && !may_be_above)).then(|| {
            let (value, error) = (simulated.decimal(6), simulated.radius().to_rational().to_decimal(2));
            format!("{path} is {solved:.6}, but the simulation gives {value} ± {error}.")
        }))
    };
    solution.entries().filter(|(_, number)| selects(number)).filter_map(compare_one).collect()
}

/// By Markov's inequality, a queue that starts empty is above 100 times its mean once in 100 runs at most.
fn runaway(solution: &Solution, simulation: &Simulation) -> Option<String> {
    let mean = solution.at(Metric::MeanNumber).or_else(|| solution.at(Metric::MeanLevel))?;
    let least = simulation.measured().filter_map(|one| one.batches.last()).map(|batch| batch.present).min()?;
    let is_far_above = simulation.measured().count() >= 4 && least as f64 > 100.0 * (mean.value() + 1.0);
    (is_far_above && simulation.growth().is_some())
        .then(|| format!("The simulated queue keeps growing, beyond {least} jobs, but the solved mean is {mean:.6}."))
}

pub(super) struct Finding {
    verdict: Verdict,
    compared: usize,
    conflicts: Vec<String>,
    doubt: Option<Doubt>,
}

/// Fitted numbers are judged by the run of the fitted model, if there is one, and all others by that of the model
/// as written.
pub(super) fn judge(solution: &Solution, written: &Simulation, fitted: Option<&Simulation>) -> Finding {
    let main = fitted.unwrap_or(written);
    let is_fitted = |number: &Number| number.kind() == Kind::Fitted;
    let mut outcomes = Vec::new();
    if flaw(written, solution).is_none() {
        outcomes.extend(compare(solution, written, &|number| fitted.is_none() || !is_fitted(number)));
    }
    if let Some(fitted) = fitted.filter(|fitted| flaw(fitted, solution).is_none()) {
        outcomes.extend(compare(solution, fitted, &is_fitted));
    }
    let compared = outcomes.len();
    let conflicts: Vec<String> = outcomes.into_iter().flatten().chain(runaway(solution, main)).collect();
    let is_claim = |field: Field| {
        use Field::{Distribution, Lower, Upper};
        matches!(field, Field::Metric(Metric::MeanResponse | Metric::MeanLevel) | Lower(_) | Upper(_) | Distribution(_))
    };
    let doubt = doubt(main, solution).filter(|_| conflicts.is_empty());
    let verdict = match &doubt {
        _ if !conflicts.is_empty() => Verdict::Disagrees,
        _ if !solution.entries().any(|(path, _)| is_claim(path.field)) => Verdict::Unchecked,
        None if compared > 0 => Verdict::Agrees,
        _ => Verdict::Inconclusive,
    };
    // The verdict may stand on the run of the fit, while the numbers that are shown first are of the other.
    let doubt = doubt.or_else(|| fitted.and_then(|_| flaw(written, solution)));
    Finding { verdict, compared, conflicts, doubt }
}

impl Finding {
    pub fn publish(self, solution: &mut Solution) {
        solution.set_text("verdict", self.verdict.name());
        solution.set_count("simulation.numbers_compared", self.compared);
        self.conflicts.iter().take(MOST_NOTED).for_each(|conflict| solution.note(conflict));
        if self.conflicts.len() > MOST_NOTED {
            solution.note(format!("{} more numbers disagree.", self.conflicts.len() - MOST_NOTED));
        }
        self.doubt.into_iter().for_each(|doubt| doubt.publish(solution));
    }
}
