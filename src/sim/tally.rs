//! The running sums of a queueing model, and the measures that they give.

use super::batch::{Batch, MOST_LISTED, Reading};
use super::floor::Job;
use super::histogram::Bins;
use super::workload::Workload;
use crate::number::Rational;
use crate::solution::{Field, Metric, Options, Owner, Path, SERVICE_LEVEL, TIMES};

/// A time that is this close above a threshold is taken to equal it, as it does where sizes have atoms.
const TIE: f64 = 1e-8;

/// Which measures a model has beside those that all have.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Family {
    /// The policy marks the times when its front is full.
    FiniteSkip,
    /// The policy marks the times when the donor's server is idle.
    CycleStealing,
    OrderedCluster,
    BalancedCluster,
    /// A cluster whose jobs are present in the right numbers, but do not each stay the right time.
    ClusterMeans,
    Priority,
    SizeBased,
}

/// Test jobs of one size, sent into a copy of the system at every `spacing`-th arrival.
pub(super) struct Probe {
    pub size: f64,
    pub spacing: u64,
}

/// What to measure.
pub(super) struct Survey {
    pub family: Family,
    has_quantiles: bool,
    has_service_level: bool,
    tails: Vec<f64>,
    /// How many counts of jobs, from 0, get their probability.
    levels: usize,
    pub probes: Vec<Probe>,
}

impl Survey {
    pub fn new(workload: &Workload, options: &Options, family: Family, starts_on_entry: bool) -> Self {
        let has_times = family != Family::ClusterMeans;
        let threshold = |time: &Rational| (time * &workload.speed_unit / &workload.work_unit).to_f64() * (1.0 + TIE);
        // Test jobs are sent so seldom that following them costs no more than the run itself.
        let probe = |size: &Rational| {
            let size = (size / &workload.work_unit).to_f64();
            let events = workload.rate * (size + workload.second_moment().min(100.0)) / workload.spare;
            Probe { size, spacing: (options.at_sizes.len() as f64 * (16.0 + 2.0 * events).min(1e15)) as u64 }
        };
        Self {
            family,
            has_quantiles: has_times && !options.quantiles.is_empty(),
            has_service_level: starts_on_entry,
            tails: options.tails.iter().filter(|_| has_times).map(threshold).collect(),
            levels: options.distribution.map_or(0, |last| MOST_LISTED.min(last.saturating_add(1))),
            probes: options.at_sizes.iter().filter(|_| !workload.has_classes).map(probe).collect(),
        }
    }
}

/// Sums over jobs.
#[derive(Clone, Copy, Default)]
struct Served {
    jobs: f64,
    response: f64,
    squared_response: f64,
    wait: f64,
    squared_wait: f64,
    queue_time: f64,
    size: f64,
    /// These two count jobs as they come from outside: all that are let in, and those that do not start at once.
    admitted: f64,
    delayed: f64,
    abandoned: f64,
    blocked: f64,
}

/// Integrals over time.
#[derive(Clone, Copy, Default)]
struct Elapsed {
    time: f64,
    number: f64,
    work: f64,
    empty: f64,
    marked: f64,
}

pub(super) struct Tally<'a> {
    workload: &'a Workload,
    survey: &'a Survey,
    elapsed: Elapsed,
    levels: Vec<f64>,
    classes: Vec<Served>,
    probes: Vec<Served>,
    /// The jobs that have left after their last service.
    completed: f64,
    above: Vec<[f64; 2]>,
    started_within: Vec<f64>,
    bins: Vec<Bins>,
}

impl<'a> Tally<'a> {
    pub fn new(workload: &'a Workload, survey: &'a Survey) -> Self {
        Self {
            workload,
            survey,
            elapsed: Elapsed::default(),
            levels: vec![0.0; survey.levels],
            classes: vec![Served::default(); workload.classes.len()],
            probes: vec![Served::default(); survey.probes.len()],
            completed: 0.0,
            started_within: vec![0.0; survey.tails.len()],
            above: vec![[0.0; 2]; survey.tails.len()],
            bins: TIMES.iter().filter(|_| survey.has_quantiles).map(|_| Bins::new()).collect(),
        }
    }

    #[inline]
    pub fn pass(&mut self, span: f64, present: usize, speed: f64, is_marked: bool) {
        let (elapsed, share) = (&mut self.elapsed, |holds: bool| f64::from(u8::from(holds)));
        elapsed.time += span;
        elapsed.number += span * f64::from(present as u32);
        elapsed.work += span * share(present > 0) * speed;
        elapsed.empty += span * share(present == 0);
        elapsed.marked += span * share(is_marked);
        if let Some(time) = self.levels.get_mut(present) {
            *time += span;
        }
    }

    #[inline]
    pub fn admitted(&mut self, job: &Job) {
        let class = &mut self.classes[job.class as usize];
        class.admitted += 1.0;
        class.delayed += f64::from(u8::from(job.rate == 0.0));
    }

    pub fn blocked(&mut self, class: usize) {
        self.classes[class].blocked += 1.0;
    }

    pub fn abandoned(&mut self, job: &Job) {
        self.classes[job.class as usize].abandoned += 1.0;
        self.add_visit(job, job.waited);
        self.add_times([job.waited; 2]);
    }

    #[inline]
    pub fn served(&mut self, job: &Job, now: f64) {
        self.add_visit(job, now - job.arrived);
        self.classes[job.class as usize].size += job.size;
    }

    #[inline]
    fn add_visit(&mut self, job: &Job, response: f64) {
        let class = &mut self.classes[job.class as usize];
        class.jobs += 1.0;
        class.response += response;
        class.squared_response += response * response;
        class.wait += job.waited;
        class.squared_wait += job.waited * job.waited;
        class.queue_time += job.queued;
    }

    #[inline]
    pub fn left(&mut self, job: &Job, now: f64) {
        self.completed += 1.0;
        self.add_times([job.queued, now - job.entered]);
        for (count, &threshold) in self.started_within.iter_mut().zip(&self.survey.tails) {
            *count += f64::from(u8::from(job.queued <= threshold));
        }
    }

    #[inline]
    fn add_times(&mut self, times: [f64; 2]) {
        for (bins, time) in self.bins.iter_mut().zip(times) {
            bins.add(time);
        }
        for (above, &threshold) in self.above.iter_mut().zip(&self.survey.tails) {
            for (count, time) in above.iter_mut().zip(times) {
                *count += f64::from(u8::from(time > threshold));
            }
        }
    }

    pub fn probed(&mut self, index: usize, response: f64, wait: f64) {
        let probe = &mut self.probes[index];
        (probe.jobs, probe.response, probe.wait) = (probe.jobs + 1.0, probe.response + response, probe.wait + wait);
    }

    /// Ends a batch and begins the next.
    pub fn close(&mut self, jobs: u64, present: usize) -> Batch {
        let readings = self.read().into_iter().map(|(_, reading)| reading).collect();
        let histograms = self.bins.iter_mut().map(Bins::take).collect();
        *self = Self::new(self.workload, self.survey);
        Batch { jobs, present, readings, histograms }
    }

    /// Every measure with its reading, always in the same order.
    pub fn read(&self) -> Vec<(Path<'static>, Reading)> {
        let mut all = Vec::new();
        let mut add = |path: Path<'static>, sum, weight| all.push((path, Reading { sum, weight }));
        let family = self.survey.family;
        // Without traffic the time between jobs is made up, so nothing is averaged over time.
        let time = if self.workload.has_traffic() { self.elapsed.time } else { 0.0 };
        let total = |of: fn(&Served) -> f64| self.classes.iter().map(of).sum::<f64>();
        let (completed, abandoned, blocked) =
            (self.completed, total(|class| class.abandoned), total(|class| class.blocked));
        let (departures, arrivals) = (completed + abandoned, completed + abandoned + blocked);
        let whole = Served {
            jobs: departures,
            response: total(|class| class.response),
            wait: total(|class| class.wait),
            queue_time: total(|class| class.queue_time),
            size: total(|class| class.size),
            abandoned,
            blocked,
            ..Served::default()
        };
        let loses_jobs = self.workload.door.as_ref().is_some_and(|door| door.loses_jobs);
        let has_waits = family != Family::ClusterMeans;
        let of_jobs = |served: &Served| {
            let means = [
                (Metric::MeanResponse, served.response, served.jobs, true),
                (Metric::MeanWait, served.wait, served.jobs, has_waits),
                (Metric::MeanQueueLength, served.wait, time, has_waits),
                (Metric::MeanQueueTime, served.queue_time, served.jobs, family == Family::FiniteSkip),
                (Metric::MeanWaitToStart, served.queue_time, served.jobs, family == Family::SizeBased),
                (Metric::MeanServiceRate, served.size, served.response, family.is_cluster()),
                (Metric::ArrivalRate, served.jobs + served.blocked, time, true),
                (Metric::Throughput, served.jobs - served.abandoned, time, true),
            ];
            means.into_iter().filter(|mean| mean.3)
        };
        for (metric, sum, weight, _) in of_jobs(&whole) {
            add(metric.into(), sum, weight);
        }
        add(Metric::MeanNumber.into(), self.elapsed.number, time);
        add(Metric::ProbEmpty.into(), self.elapsed.empty, time);
        if family == Family::FiniteSkip {
            add(Metric::ProbQueue.into(), self.elapsed.marked, time);
            add(Metric::WaitSd.into(), total(|class| class.squared_wait), departures);
            add(Metric::ResponseSd.into(), total(|class| class.squared_response), departures);
        }
        if has_waits {
            add(Metric::ProbWait.into(), total(|class| class.delayed), total(|class| class.admitted) + blocked);
        }
        if loses_jobs {
            add(Metric::ProbBlocked.into(), blocked, arrivals);
            add(Metric::ProbAbandon.into(), abandoned, arrivals);
        }
        add(Metric::Utilization.into(), self.elapsed.work, time * self.workload.capacity);

        for (index, class) in self.classes.iter().enumerate().take(MOST_LISTED).filter(|_| self.workload.has_classes) {
            let of_class = |metric: Metric| Owner::Class(index).path(metric);
            for (metric, sum, weight, _) in of_jobs(class) {
                add(of_class(metric), sum, weight);
            }
            add(of_class(Metric::MeanNumber), class.response, time);
            if has_waits && self.workload.routing.is_none() {
                add(of_class(Metric::ProbWait), class.delayed, class.admitted + class.blocked);
            }
            if loses_jobs {
                add(of_class(Metric::ProbBlocked), class.blocked, class.jobs + class.blocked);
                add(of_class(Metric::ProbAbandon), class.abandoned, class.jobs + class.blocked);
            }
            if family != Family::CycleStealing {
                add(of_class(Metric::Utilization), class.size, time * self.workload.capacity);
            } else if index == 0 {
                add(of_class(Metric::ResponseSecondMoment), class.squared_response, class.jobs);
                add(of_class(Metric::ProbEmpty), self.elapsed.marked, time);
            }
        }
        for (index, (probed, probe)) in self.probes.iter().zip(&self.survey.probes).enumerate() {
            add(Owner::Size(index).path(Metric::MeanResponse), probed.response, probed.jobs);
            add(Owner::Size(index).path(Metric::MeanWait), probed.wait, probed.jobs);
            add(Owner::Size(index).path(Metric::MeanSlowdown), probed.response / probe.size, probed.jobs);
        }
        for (index, above) in self.above.iter().enumerate() {
            for (name, count) in TIMES.into_iter().zip(above) {
                add(Field::Tail(index, name).into(), *count, departures);
            }
            if self.survey.has_service_level {
                add(Field::Tail(index, SERVICE_LEVEL).into(), self.started_within[index], arrivals);
            }
        }
        for (level, spent) in self.levels.iter().enumerate() {
            add(Field::Distribution(level).into(), *spent, time);
        }
        all
    }
}

impl Family {
    fn is_cluster(self) -> bool {
        matches!(self, Self::OrderedCluster | Self::BalancedCluster | Self::ClusterMeans)
    }

    /// Whether one long job can hold up all that come after it.
    pub fn blocks(self) -> bool {
        !matches!(self, Self::SizeBased | Self::BalancedCluster)
    }
}
