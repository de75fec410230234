//! Erlang's formulas B, C and A in doubles, with a bound on their rounding.
//!
//! They estimate the servers that any `mgk` under `fcfs` needs. For exponential laws they decide it, in microseconds.

use crate::dist::Law;
use crate::solution::{Field, Metric, Options, Owner, Path, SERVICE_LEVEL, Side};
use crate::spec::system::{MgkPolicy, System};
use crate::spec::{Flow, Model};

const MAX_LEVELS: usize = 2_000_000;
/// The roundings for each level of the chain, those of the inputs included, with room to spare.
const ROUNDINGS: f64 = 16.0;
/// Beyond this, doubles would lose digits to their range.
const SMALLEST: f64 = 1e-250;

/// Rates are in units of a server's.
pub(super) struct Erlang {
    /// Whether this is the model as written.
    pub is_exact: bool,
    offered: f64,
    abandonment: f64,
    places: Option<usize>,
    service_time: f64,
    times: Vec<f64>,
}

/// The numbers for one count of servers.
pub(super) struct Staffed<'a> {
    queue: &'a Erlang,
    servers: f64,
    /// Shares of all arrivals.
    at_once: f64,
    waiting: f64,
    blocked: f64,
    queue_length: f64,
    /// The share that waits and still starts within each time, unless doubles cannot hold it.
    started: Vec<Option<f64>>,
    relative_error: f64,
}

impl Erlang {
    pub fn of(model: &Model, flow: &Flow, options: &Options) -> Option<Self> {
        let System::Mgk(queue) = &model.system else { return None };
        let [group] = &queue.groups[..] else { return None };
        let mean = |law: &Law| law.mean(64).value();
        let service_time = mean(&queue.size) / group.speed.to_f64();
        let (places, patience) = (queue.room.places, queue.room.patience.as_ref());
        let is_exact = queue.traffic.is_poisson()
            && (queue.size.is_exponential() || places == Some(0))
            && patience.is_none_or(Law::is_exponential)
            && !model.extreme_range;
        let erlang = Self {
            is_exact,
            offered: flow.arrival_rate.value() * service_time,
            abandonment: patience.map_or(0.0, |law| service_time / mean(law)),
            places,
            service_time,
            times: options.tails.iter().map(|time| time.to_f64() / service_time).collect(),
        };
        let is_usable = erlang.offered.is_normal() && erlang.abandonment.is_finite();
        (is_usable && queue.policy == MgkPolicy::Fcfs && queue.traffic.population.is_none()).then_some(erlang)
    }

    /// Whether the queue is unstable, by more than a rounding.
    pub fn is_overloaded(&self, servers: f64) -> bool {
        self.places.is_none() && self.abandonment == 0.0 && servers < self.offered * (1.0 - 1e-12)
    }

    /// Nothing where the sums would be long, or beyond doubles.
    pub fn with(&self, servers: f64) -> Option<Staffed<'_>> {
        if servers > MAX_LEVELS as f64 {
            return None;
        }
        // Each level's probability is relative to that of all servers busy and no job waiting.
        let per_offered = self.offered.recip();
        let at_once = (1..=servers as usize).fold(0.0, |below, level| (below + 1.0) * (level as f64 * per_offered));
        let mut sums = Staffed {
            queue: self,
            servers,
            at_once,
            waiting: 0.0,
            blocked: 0.0,
            queue_length: 0.0,
            started: vec![Some(0.0); self.times.len()],
            relative_error: 0.0,
        };
        let is_endless = self.places.is_none() && self.abandonment == 0.0;
        let levels = if is_endless { sums.add_endless_queue()? } else { sums.add_levels()? };
        let total = sums.at_once + sums.waiting + sums.blocked;
        let shares = [&mut sums.at_once, &mut sums.waiting, &mut sums.blocked, &mut sums.queue_length];
        shares.into_iter().chain(sums.started.iter_mut().flatten()).for_each(|share| *share /= total);
        sums.relative_error = ROUNDINGS * f64::EPSILON * (servers + levels + 4.0);
        (total < SMALLEST.recip() && sums.relative_error < 1e-6).then_some(sums)
    }
}

impl Staffed<'_> {
    /// Erlang C. Returns the number of levels whose roundings would cost as much as the subtraction does.
    fn add_endless_queue(&mut self) -> Option<f64> {
        let spare = Some(self.servers - self.queue.offered).filter(|&spare| spare > 0.0)?;
        self.waiting = self.servers / spare;
        self.queue_length = self.waiting * self.queue.offered / spare;
        self.started = self.queue.times.iter().map(|time| Some(-self.waiting * (-spare * time).exp_m1())).collect();
        Some(self.waiting)
    }

    /// Erlang A and B, level by level. An arrival that finds j waiting, and is served, starts after a time whose tail
    /// is the sum of the first j + 1 terms of a negative binomial law (Riordan 1962). Returns the levels summed.
    fn add_levels(&mut self) -> Option<f64> {
        let Erlang { offered, abandonment, places, ref times, .. } = *self.queue;
        let leaving = |waiting: usize| self.servers + waiting as f64 * abandonment;
        let capped = |time: f64| if abandonment > 0.0 { -(-abandonment * time).exp_m1() / abandonment } else { time };
        // For each time: the mean of the patience capped at it, the last term, and the tail.
        let mut tails: Vec<[f64; 3]> =
            times.iter().map(|&time| [capped(time), (-leaving(1) * time).exp(), 0.0]).collect();
        let mut exponent: f64 = 0.0;
        for ((started, tail), time) in self.started.iter_mut().zip(&tails).zip(times) {
            *started = started.filter(|_| tail[1] > SMALLEST);
            exponent = exponent.max(if started.is_some() { leaving(1) * time } else { 0.0 });
        }
        let mut level = 1.0;
        for waiting in 0..MAX_LEVELS {
            self.queue_length += waiting as f64 * level;
            if Some(waiting) == places {
                self.blocked = level;
                return (level > SMALLEST).then_some(waiting as f64 + exponent);
            }
            self.waiting += level;
            let rate = leaving(waiting + 1);
            for ([capped, term, tail], started) in tails.iter_mut().zip(&mut self.started) {
                *tail += *term;
                *term *= rate * *capped / (waiting + 1) as f64;
                started.iter_mut().for_each(|share| *share += level * self.servers / rate * (1.0 - *tail));
            }
            let ratio = offered / rate;
            level *= ratio;
            // The rest is below a geometric series.
            let rest = level * (waiting + 2) as f64 / (1.0 - ratio).powi(2);
            if places.is_none() && ratio < 1.0 && rest < f64::EPSILON * self.waiting.min(self.queue_length) {
                return Some(waiting as f64 + exponent);
            }
            if !level.is_normal() {
                break;
            }
        }
        None
    }

    /// The value and the error at a path, if the formulas have it.
    pub fn get(&self, path: Path) -> Option<(f64, f64)> {
        if (path.side, path.owner) != (Side::Solved, Owner::All) {
            return None;
        }
        let Erlang { offered, abandonment, service_time, places, .. } = *self.queue;
        let abandoning = abandonment * self.queue_length / offered;
        let admitted = self.at_once + self.waiting;
        // A difference keeps the error of its terms.
        let (value, scale) = match path.field {
            Field::Metric(Metric::ProbWait) => (self.waiting, self.waiting),
            Field::Metric(Metric::ProbBlocked) if places.is_some() => (self.blocked, self.blocked),
            Field::Metric(Metric::ProbAbandon) if abandonment > 0.0 => (abandoning, abandoning),
            Field::Metric(Metric::MeanQueueLength) => (self.queue_length, self.queue_length),
            Field::Metric(metric @ (Metric::MeanWait | Metric::MeanResponse)) => {
                let wait = self.queue_length / (offered * admitted);
                let service = if metric == Metric::MeanWait { 0.0 } else { 1.0 - abandoning / admitted };
                ((wait + service) * service_time, (wait + service.ceil()) * service_time)
            }
            Field::Metric(Metric::Utilization) => {
                ((admitted - abandoning) * offered / self.servers, admitted * offered / self.servers)
            }
            Field::Tail(index, SERVICE_LEVEL) => (self.at_once + (*self.started.get(index)?)?, admitted),
            _ => return None,
        };
        Some((value, 2.0 * self.relative_error * scale))
    }
}
