//! The one table of metrics. Their order here is their order in a printed table.

/// What a number is measured in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unit {
    Time,
    SquaredTime,
    PerTime,
    Speed,
    Count,
    /// Between 0 and 1.
    Share,
}

/// Where a metric's value comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Source {
    /// It can be watched in a running system, so the verifier estimates it.
    Observed,
    /// Only a solver knows it.
    Derived,
    /// It is also a key of the model.
    Given,
}

pub(crate) struct Row {
    /// The last step of its path.
    pub name: &'static str,
    pub unit: Unit,
    pub source: Source,
    /// For a table or an axis.
    pub label: &'static str,
    pub meaning: &'static str,
}

macro_rules! metrics {
    ($($metric:ident $name:literal $unit:ident $source:ident $label:literal $meaning:literal;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub(crate) enum Metric {
            $(#[doc = $meaning] $metric),*
        }

        impl Metric {
            pub const ALL: &[Self] = &[$(Self::$metric),*];
            const ROWS: &[Row] =
                &[$(Row { name: $name, unit: Unit::$unit, source: Source::$source, label: $label, meaning: $meaning }),*];
        }
    };
}

metrics! {
    MeanResponse "mean_response" Time Observed "mean response time" "Time from arrival to departure";
    MeanWait "mean_wait" Time Observed "mean waiting time" "Time in the system without any service";
    MeanWaitToStart "mean_wait_to_start" Time Observed "mean wait before first service"
        "Size-based policies: time before a job's first service";
    MeanQueueTime "mean_queue_time" Time Observed "mean time in the queue"
        "Finite-skip models: time before a job joins the front";
    ResponseSd "response_sd" Time Observed "sd of the response time"
        "The standard deviation of the response time, wherever its tail is known";
    WaitSd "wait_sd" Time Observed "sd of the waiting time"
        "The standard deviation of the wait, wherever its tail is known";
    MeanSlowdown "mean_slowdown" Count Observed "mean slowdown" "Jobs of one size: response over service time";
    ResponseSecondMoment "response_second_moment" SquaredTime Observed "second moment of response"
        "The donor in cycle stealing: the mean square of the response time";
    MeanNumber "mean_number" Count Observed "mean number of jobs" "Jobs in the system";
    MeanQueueLength "mean_queue_length" Count Observed "mean queue length"
        "Jobs in the system without any service";
    MeanLevel "mean_level" Count Observed "mean level" "A `qbd`'s mean level";
    MeanServiceRate "mean_service_rate" Speed Observed "mean service rate" "Clusters: mean size over mean response";
    ProbWait "prob_wait" Share Observed "P(arrival waits)"
        "The share of all arrivals that join the queue: they neither start at once nor are blocked";
    ProbBlocked "prob_blocked" Share Observed "P(arrival is blocked)"
        "The share of all arrivals that find the waiting room full";
    ProbAbandon "prob_abandon" Share Observed "P(arrival gives up)"
        "The share of all arrivals that run out of patience";
    ProbQueue "prob_queue" Share Observed "share of time arrivals queue"
        "The share of time in which the front is full. In M/M/k this is Erlang C";
    ProbEmpty "prob_empty" Share Observed "P(empty)" "The share of time with no job present; for a `qbd`, in level 0";
    ArrivalRate "arrival_rate" PerTime Given "arrival rate" "Arrivals per unit of time";
    Throughput "throughput" PerTime Observed "throughput"
        "Jobs completed per unit of time";
    Load "load" Count Given "load" "The work that arrives, as a share of the capacity";
    Utilization "utilization" Share Observed "utilization" "The share of the capacity in use";
    MaxLoad "max_load" Count Derived "unstable from load" "The load at which this policy becomes unstable";
    HeavyTrafficLimit "heavy_traffic_limit" Time Derived "limit of (1 − load) × response"
        "Finite-skip models: the limit of (1 − load) × `mean_response` as the load nears 1";
}

impl Metric {
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|metric| metric.row().name == name)
    }

    pub fn row(self) -> &'static Row {
        &Self::ROWS[self as usize]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_manual_has_every_row() {
        for Row { name, meaning, .. } in Metric::ROWS {
            let line = format!("| `{name}` | {meaning} |");
            assert!(include_str!("../../docs/results.md").contains(&line), "docs/results.md lacks {line}");
        }
    }
}
