//! The classes of a multiserver-job model, from a job log.

use std::ops::Range;

use rayon::prelude::*;

use super::law::{Fit, MOMENT_DIGITS, Method, rounded};
use crate::dist::Samples;
use crate::error::{Error, Result};
use crate::formats::JobLog;
use crate::number::{Number, Rational, Scalar};

/// Choosing the groups takes about this many steps at most: classes × needs² / 2.
const MAX_MERGE_STEPS: f64 = 5e9;

pub(crate) struct Workload {
    pub servers: usize,
    /// With the load that it brings. None if all jobs were submitted at once.
    pub arrival_rate: Option<(Rational, Number)>,
    pub jobs: u64,
    pub left_out: usize,
    /// Of the run times in the log, before any merging.
    pub mean_duration: Number,
    pub scv: Number,
    pub classes: Vec<Class>,
    pub notes: Vec<String>,
}

pub(crate) struct Class {
    /// The smallest need that was merged into this class.
    least_need: usize,
    pub need: usize,
    pub duration: Fit,
}

impl Workload {
    pub fn new(log: JobLog, method: Method, max_classes: Option<usize>) -> Result<Self> {
        let JobLog { servers, run_times, submit_times, left_out, notes: reasons } = log;
        let jobs = submit_times.len() as u64;
        let mut notes = vec![format!("jobs in the model: {jobs}; rows left out: {left_out}")];
        notes.extend(reasons);
        let zeros: u64 = run_times.iter().map(|(_, samples)| samples.zeros()).sum();
        if zeros > 0 {
            notes.push(format!("jobs with a run time of 0 are kept, and count in the moments: {zeros}"));
        }

        let share = |samples: &Samples, n| samples.moment(n) * Rational::from(samples.count()) / Rational::from(jobs);
        let [mean, second] = [1, 2].map(|n| run_times.iter().map(|(_, samples)| share(samples, n)).sum::<Rational>());
        let work: Rational = run_times.iter().map(|(need, samples)| share(samples, 1) * Rational::from(*need)).sum();
        let arrival_rate = arrival_rate(&submit_times, &mut notes).map(|rate| {
            let load = &rate * work / Rational::from(servers);
            if load >= Rational::one() {
                notes.push(format!("the log's load is {}, which is unstable: set `load` below 1", load.to_decimal(3)));
            }
            (rate, Number::exact(load))
        });

        let times: Vec<_> =
            run_times.iter().map(|(need, samples)| (*need, (share(samples, 1) / &mean).to_f64())).collect();
        let classes = groups(&times, max_classes)?.into_par_iter().map(|group| Class::new(&run_times[group], method));
        let classes = classes.collect::<Vec<_>>().into_iter().collect::<Result<Vec<_>>>()?;
        if classes.len() < run_times.len() {
            let total = |Class { duration: Fit { quality, .. }, .. }: &Class| {
                &quality.mean.data * Number::exact(quality.samples)
            };
            let merged_mean = classes.iter().map(total).sum::<Number>() / Number::exact(jobs);
            notes.push(format!(
                "{} needs were merged into {}. A job takes the largest need of its class and keeps its work, so the \
                 load is the same, and the mean duration falls from {} to {merged_mean:.6}. Response times can change \
                 threefold or more: `exactq verify` the unmerged model to see",
                run_times.len(),
                classes.len(),
                mean.to_decimal(6)
            ));
        }
        notes.extend(class_notes(&classes));
        let scv = Number::exact(second / mean.powi(2) - Rational::one());
        Ok(Self { servers, arrival_rate, jobs, left_out, mean_duration: Number::exact(mean), scv, classes, notes })
    }
}

/// One over the mean gap between the ascending `times`, of which there is at least one.
fn arrival_rate(times: &[Rational], notes: &mut Vec<String>) -> Option<Rational> {
    let (gaps, span) = (times.len() - 1, &times[times.len() - 1] - &times[0]);
    if span.is_zero() {
        notes.push("the submit times give no arrival rate, so the model has a load of 0.5 to change".into());
        return None;
    }
    let squares: f64 = times.windows(2).map(|pair| ((&pair[1] - &pair[0]) / &span).to_f64().powi(2)).sum();
    let scv = squares * gaps as f64 - 1.0;
    notes
        .extend(super::gaps::note_on_moments(&(&span / Rational::from(gaps)), scv).filter(|_| gaps >= 10 || scv > 1.0));
    Some(rounded(&(Rational::from(gaps) / span), MOMENT_DIGITS))
}

impl Class {
    pub fn is_merged(&self) -> bool {
        self.least_need != self.need
    }

    pub fn name(&self) -> String {
        if self.is_merged() {
            format!("needs-{}-to-{}", self.least_need, self.need)
        } else {
            format!("need-{}", self.need)
        }
    }

    fn new(members: &[(usize, Samples)], method: Method) -> Result<Self> {
        let (least_need, need) = (members[0].0, members[members.len() - 1].0);
        let duration = match members {
            [(_, samples)] => Fit::new(samples, method),
            _ => {
                let shortened =
                    members.iter().map(|(own, samples)| (Rational::from(*own) / Rational::from(need), samples));
                Fit::new(&Samples::merged(shortened), method)
            }
        };
        Ok(Self { least_need, need, duration: duration.map_err(|error| error.at(format!("need {need}")))? })
    }
}

/// Each note of the fits once, with the needs that it is about.
fn class_notes(classes: &[Class]) -> Vec<String> {
    let mut needs = indexmap::IndexMap::<&str, Vec<String>>::new();
    for class in classes {
        class.duration.notes.iter().for_each(|note| needs.entry(note).or_default().push(class.need.to_string()));
    }
    needs.into_iter().map(|(note, needs)| format!("for need {}: {note}", needs.join(", "))).collect()
}

/// Splits ascending needs, each with its total run time, into runs of neighbours.
///
/// The split is the one in which raising every need to the largest of its run adds the least work.
fn groups(times: &[(usize, f64)], max_classes: Option<usize>) -> Result<Vec<Range<usize>>> {
    let count = times.len();
    let classes = max_classes.unwrap_or(count);
    if classes == 0 {
        return Err(Error::bad_input("a model has at least one class")
            .at("Fitter::max_classes")
            .with_cure("ask for 1 or more"));
    }
    if classes >= count {
        return Ok((0..count).map(|index| index..index + 1).collect());
    }
    if classes as f64 * (count as f64).powi(2) / 2.0 > MAX_MERGE_STEPS {
        let cause = format!("merging {count} needs into {classes} classes would take too long");
        return Err(Error::limit(cause).at("Fitter::max_classes").with_cure("ask for fewer classes"));
    }
    let mut before = vec![0.0];
    times.iter().for_each(|(_, time)| before.push(before[before.len() - 1] + time));
    // best[c][end]: the least work of the first `end` needs in c runs, and where the last run starts.
    let mut best = vec![vec![(f64::INFINITY, 0); count + 1]; classes + 1];
    best[0][0].0 = 0.0;
    for runs in 1..=classes {
        for end in runs..=count {
            let need = times[end - 1].0 as f64;
            let work = |start: usize| (best[runs - 1][start].0 + need * (before[end] - before[start]), start);
            best[runs][end] = (runs - 1..end).map(work).min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        }
    }
    let (mut groups, mut end) = (Vec::new(), count);
    for row in best[1..].iter().rev() {
        groups.push(row[end].1..end);
        end = row[end].1;
    }
    groups.reverse();
    Ok(groups)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn merging_raises_the_needs_that_cost_least() {
        let times = [(1, 100.0), (2, 1.0), (8, 1.0), (9, 50.0), (64, 1.0)];
        assert_eq!(groups(&times, Some(3)).unwrap(), [0..1, 1..4, 4..5]);
        assert_eq!(groups(&times, Some(2)).unwrap(), [0..4, 4..5]);
        assert_eq!(groups(&times, Some(9)).unwrap().len(), 5);
    }
}
