//! What to compute beyond the usual metrics, and within which limits.

use std::borrow::Cow;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::memo::Memo;
use super::shared::SharedTimes;
use crate::budget::{Budget, Cancel};
use crate::number::Rational;

/// Options of a solve.
///
/// ```
/// use exactq::{Model, Options};
/// let model = Model::parse("model = 'mgk'\nservers = 2\nload = 0.5\nsize = { dist = 'exp', mean = 1 }")?;
/// let solution = model.solve_with(&Options::new().digits(30).distribution(3))?;
/// assert_eq!(solution.get("distribution.2").unwrap().decimal(30), "0.166666666666666666666666666667");
/// # Ok::<(), exactq::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    pub(crate) digits: Option<usize>,
    pub(crate) exact: bool,
    pub(crate) three_moments: bool,
    pub(crate) distribution: Option<usize>,
    pub(crate) quantiles: Vec<Rational>,
    pub(crate) tails: Vec<Rational>,
    pub(crate) at_sizes: Vec<Rational>,
    pub(crate) states: Vec<Vec<usize>>,
    pub(crate) at_times: Vec<Rational>,
    pub(crate) targets: Vec<String>,
    pub(crate) shared_times: Option<Arc<SharedTimes>>,
    pub(crate) budget: Budget,
    pub(crate) memo: Memo,
}

impl Options {
    /// The usual metrics, to 12 digits or more, within half of the machine's memory.
    ///
    /// ```
    /// let options = exactq::Options::new();
    /// let solution = exactq::Model::read("data/mgk.toml")?.solve_with(&options)?;
    /// assert!(solution.mean_response().unwrap().right_digits() >= 12);
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn new() -> Self {
        Self::default()
    }

    /// Demands this many right digits, from 1 to 1,000. A solve that cannot reach them fails.
    ///
    /// ```
    /// let options = exactq::Options::new().digits(20);
    /// let solution = exactq::Model::read("data/mgk.toml")?.solve_with(&options)?;
    /// assert_eq!(solution.mean_response().unwrap().decimal(20), "3.4439131567561837198");
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn digits(mut self, digits: usize) -> Self {
        self.digits = Some(digits);
        self
    }

    /// Asks for fractions wherever the answer is rational in the inputs.
    ///
    /// ```
    /// let options = exactq::Options::new().exact(true);
    /// let solution = exactq::Model::read("data/cluster.toml")?.solve_with(&options)?;
    /// assert_eq!(solution.mean_response().unwrap().fraction().unwrap().to_string(), "35/16");
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn exact(mut self, exact: bool) -> Self {
        self.exact = exact;
        self
    }

    /// Solves a phase-type stand-in with the same first three moments, wherever a chain meets a law without phases.
    ///
    /// ```
    /// let model = exactq::Model::read("data/mgk.toml")?.with(["size={dist=lognormal, mean=1, scv=4}"])?;
    /// let solution = model.solve_with(&exactq::Options::new().three_moments(true))?;
    /// assert_eq!(solution.mean_response().unwrap().kind(), exactq::Kind::Fitted);
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn three_moments(mut self, three_moments: bool) -> Self {
        self.three_moments = three_moments;
        self
    }

    /// Asks for the probabilities of 0 to `last` jobs.
    ///
    /// ```
    /// let options = exactq::Options::new().distribution(3);
    /// let solution = exactq::Model::read("data/cluster.toml")?.solve_with(&options)?;
    /// assert_eq!(solution.get("distribution.3").unwrap().decimal(4), "0.1104");
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn distribution(mut self, last: usize) -> Self {
        self.distribution = Some(last);
        self
    }

    /// Adds the quantile at `probability` of queue time and response time.
    ///
    /// ```
    /// let options = exactq::Options::new().quantile("0.99".parse()?);
    /// let solution = exactq::Model::read("data/call-centre.toml")?.solve_with(&options)?;
    /// assert_eq!(solution.get("quantiles.0.queue_time").unwrap().decimal(4), "128.6");
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn quantile(mut self, probability: Rational) -> Self {
        self.quantiles.push(probability);
        self
    }

    /// Adds the probability that queue time and response time exceed `time`.
    ///
    /// ```
    /// let options = exactq::Options::new().tail(20.into());
    /// let solution = exactq::Model::read("data/call-centre.toml")?.solve_with(&options)?;
    /// assert_eq!(solution.get("tails.0.queue_time").unwrap().decimal(3), "0.112");
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn tail(mut self, time: Rational) -> Self {
        self.tails.push(time);
        self
    }

    /// Adds the metrics of a job of this size, under a size-based policy.
    ///
    /// ```
    /// let options = exactq::Options::new().at_size(2.into());
    /// let solution = exactq::Model::read("data/srpt.toml")?.solve_with(&options)?;
    /// assert_eq!(solution.get("sizes.0.metrics.mean_response").unwrap().decimal(4), "2.237");
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn at_size(mut self, size: Rational) -> Self {
        self.at_sizes.push(size);
        self
    }

    /// Adds the balance function, probability and rates of a cluster's state, given as jobs by class.
    ///
    /// ```
    /// let options = exactq::Options::new().state(vec![1, 2]);
    /// let solution = exactq::Model::read("data/cluster.toml")?.solve_with(&options)?;
    /// assert_eq!(solution.get("states.0.probability").unwrap().decimal(3), "0.0336");
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn state(mut self, jobs: Vec<usize>) -> Self {
        self.states.push(jobs);
        self
    }

    /// Adds a chain's distribution, labels and rewards at `time`, and their integrals up to it. A stochastic matrix
    /// counts steps.
    ///
    /// ```
    /// let options = exactq::Options::new().at_time(5.into());
    /// let solution = exactq::Model::read("data/repair.toml")?.solve_with(&options)?;
    /// assert_eq!(solution.get("times.0.accumulated.working").unwrap().decimal(6), "13.7778");
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn at_time(mut self, time: Rational) -> Self {
        self.at_times.push(time);
        self
    }

    /// Adds the probability that a chain reaches `target`, the mean time to it, and the probability by each time of
    /// [`Options::at_time`]. The target is a label, or a state's name or number.
    ///
    /// ```
    /// let options = exactq::Options::new().until("down").until(2).exact(true);
    /// let solution = exactq::Model::read("data/repair.toml")?.solve_with(&options)?;
    /// assert_eq!(solution.get("passages.0.mean_time").unwrap().fraction().unwrap().to_string(), "755/3");
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn until(mut self, target: impl ToString) -> Self {
        self.targets.push(target.to_string());
        self
    }

    /// Sets the most memory that the solve may take.
    ///
    /// ```
    /// let options = exactq::Options::new().max_memory(1024);
    /// let error = exactq::Model::read("data/mgk.toml")?.solve_with(&options).unwrap_err();
    /// assert_eq!(error.kind(), exactq::ErrorKind::Limit);
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn max_memory(mut self, bytes: u64) -> Self {
        self.budget.memory_bytes = bytes;
        self
    }

    /// Sets the most time that one call may take, be it a solve or a whole study. A truncated solve then gives the
    /// digits that it has, and anything else fails.
    ///
    /// ```
    /// let options = exactq::Options::new().max_time(std::time::Duration::ZERO);
    /// let error = exactq::Model::read("data/mgk.toml")?.solve_with(&options).unwrap_err();
    /// assert_eq!(error.kind(), exactq::ErrorKind::Limit);
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn max_time(mut self, time: Duration) -> Self {
        self.budget.max_time = Some(time);
        self
    }

    /// Lets `handle` stop the work. [`Cancel`] has an example.
    pub fn cancel_with(mut self, handle: &Cancel) -> Self {
        self.budget.cancel = handle.clone();
        self
    }

    /// Calls `tell` with a sentence before each piece of work that is expected to take over ten seconds.
    pub fn notice(mut self, tell: impl Fn(&str) + Send + Sync + 'static) -> Self {
        self.budget.notice = Some(Arc::new(tell));
        self
    }

    /// These options with their clock running. Each public call begins with this, and the outermost one starts it.
    pub(crate) fn started(&self) -> Cow<'_, Self> {
        let mut options = Cow::Borrowed(self);
        if self.budget.max_time.is_some() && self.budget.start.is_none() {
            options.to_mut().budget.start = Some(Instant::now());
        }
        options
    }

    /// Calls `report` with a line of text now and then during a long solve.
    ///
    /// ```
    /// let options = exactq::Options::new().progress(|line| eprintln!("{line}"));
    /// let solution = exactq::Model::read("data/mgk.toml")?.solve_with(&options)?;
    /// # Ok::<(), exactq::Error>(())
    /// ```
    pub fn progress(mut self, report: impl Fn(&str) + Send + Sync + 'static) -> Self {
        self.budget.progress = Some(Arc::new(report));
        self
    }

    pub(crate) fn asks_for_times(&self) -> bool {
        !self.quantiles.is_empty() || !self.tails.is_empty()
    }

    pub(crate) fn without_times(&self) -> Self {
        Self { quantiles: Vec::new(), tails: Vec::new(), ..self.clone() }
    }
}
