//! What a queueing model needs from a log of jobs, whichever tool wrote it.

use std::collections::BTreeMap;

use super::sheet::Tally;
use crate::dist::{Samples, SamplesBuilder};
use crate::error::{Error, Result};
use crate::number::{Rational, Scalar};
use crate::order::Order;

/// The most servers that a model can have.
pub(super) const MAX_PROCESSORS: usize = 1_000_000_000;

pub(crate) struct JobLog {
    pub servers: usize,
    /// The run times of the jobs of each need, by ascending need. There is at least one need.
    pub run_times: Vec<(usize, Samples)>,
    /// Of all those jobs, in ascending order.
    pub submit_times: Vec<Rational>,
    pub left_out: usize,
    pub notes: Vec<String>,
}

/// One row of a log: a job, or a part of one.
pub(super) struct Run {
    pub line: usize,
    pub submitted: Option<Rational>,
    /// A number, 0 or more.
    pub time: Option<String>,
    pub need: Option<usize>,
}

/// The jobs of a log as they are read.
#[derive(Default)]
pub(super) struct Jobs {
    /// The processors that the log says the machine has.
    declared: Option<usize>,
    needs: BTreeMap<usize, (SamplesBuilder, Vec<Rational>)>,
    /// The rows of data so far, other than the later parts of a job.
    pub rows: usize,
    pub tally: Tally,
}

impl Jobs {
    pub fn on(declared: Option<usize>) -> Self {
        Self { declared, ..Self::default() }
    }

    /// Adds the job of a row, unless something is unknown.
    pub fn add(&mut self, Run { line, submitted, time, need }: Run) -> Result<()> {
        let reason = match (submitted, time, need) {
            (_, None, _) => "left out for lack of a run time",
            (_, _, None | Some(0)) => "left out for lack of a number of processors",
            (None, _, _) => "left out for lack of a submit time",
            _ if self.declared.is_some() && need > self.declared => {
                "left out for needing more processors than the header declares"
            }
            (Some(submitted), Some(run_time), Some(need)) => {
                let (run_times, submit_times) = self.needs.entry(need).or_default();
                run_times.push(&run_time).map_err(|error| error.at_line(line))?;
                submit_times.push(submitted);
                self.rows += 1;
                return Ok(());
            }
        };
        self.leave_out(line, reason);
        Ok(())
    }

    pub fn leave_out(&mut self, line: usize, reason: &'static str) {
        self.rows += 1;
        self.tally.add(reason, 1, line);
    }

    /// `cure` is for a log without a job.
    pub fn finish(self, mut notes: Vec<String>, cure: &str) -> Result<JobLog> {
        notes.extend(self.tally.notes());
        let (mut run_times, mut submit_times) = (Vec::new(), Vec::new());
        for (need, (builder, submitted)) in self.needs {
            match builder.finish().filter(|samples| samples.moment(1).is_positive()) {
                Some(samples) => {
                    run_times.push((need, samples));
                    submit_times.extend(submitted);
                }
                None => notes.push(format!(
                    "every run time of need {need} is 0, which no law allows, so its rows were left out: {}",
                    submitted.len()
                )),
            }
        }
        submit_times.order_by(Ord::cmp);
        let Some(&(widest, _)) = run_times.last() else {
            let reasons: String = notes.iter().map(|note| format!("; {note}")).collect();
            let cause = format!("the log has no job with a run time and processors{reasons}");
            return Err(Error::bad_input(cause).with_cure(cure));
        };
        if self.declared.is_none() {
            notes.push(format!(
                "the log has no `; MaxProcs:` line to give the machine's size, so servers is the largest need, {widest}"
            ));
        }
        let left_out = self.rows - submit_times.len();
        Ok(JobLog { servers: self.declared.unwrap_or(widest), run_times, submit_times, left_out, notes })
    }
}
