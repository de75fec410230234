//! Slurm lists the steps of job `101` beside it, as `101.batch` and `101.0`. They are not jobs.

use super::heading::same_name;
use super::layout::Layout;
use super::records::Record;

const STEP_NAMES: [&str; 3] = ["batch", "extern", "interactive"];

/// The columns that tell a step.
pub(super) struct JobSteps {
    id: usize,
    name: Option<usize>,
    /// One that `sacct` fills only for a job.
    of_job: Option<usize>,
}

impl JobSteps {
    /// None unless the header names Slurm's ids, and some are of whole jobs.
    pub fn of(layout: &Layout) -> Option<Self> {
        let find =
            |names: &[&str]| layout.header.iter().position(|cell| names.iter().any(|name| same_name(cell, name)));
        let id =
            find(&["JobID", "JobIDRaw"]).or_else(|| column_with_steps(layout).filter(|_| !layout.header.is_empty()))?;
        let steps = Self { id, name: find(&["JobName"]), of_job: find(&["Partition", "User"]) };
        layout.rows().any(|row| is_job_id(row.cell(id))).then_some(steps)
    }

    pub fn is_step(&self, row: &Record) -> bool {
        let id = row.cell(self.id);
        match id.split_once('.') {
            Some((job, step)) => {
                // A narrow column ends what it cuts off with a plus.
                let is_named =
                    |name: &&str| step.strip_suffix('+').map_or(*name == step, |start| name.starts_with(start));
                let is_numbered = !step.is_empty() && step.bytes().all(|byte| byte.is_ascii_digit() || byte == b'+');
                is_job_id(job) && (is_numbered || STEP_NAMES.iter().any(is_named))
            }
            None if id.ends_with('+') => {
                self.of_job.is_some_and(|column| row.cell(column).is_empty())
                    || self.name.is_some_and(|column| STEP_NAMES.contains(&row.cell(column)))
            }
            None => false,
        }
    }

    /// Whether the id is cut off before the place of a step's name, and no other column tells.
    pub fn is_in_doubt(&self, row: &Record) -> bool {
        self.of_job.is_none() && row.cell(self.id).ends_with('+') && is_job_id(row.cell(self.id))
    }
}

/// `101`, or for a part of an array or of a mixed job, `101_7` and `101+1`.
fn is_job_id(id: &str) -> bool {
    id.starts_with(|c: char| c.is_ascii_digit())
        && id.bytes().all(|byte| byte.is_ascii_digit() || b"_+".contains(&byte))
}

/// A column with an id such as `101.batch`.
pub(super) fn column_with_steps(layout: &Layout) -> Option<usize> {
    let is_step =
        |cell: &str| cell.split_once('.').is_some_and(|(job, step)| is_job_id(job) && STEP_NAMES.contains(&step));
    layout.rows().find_map(|row| row.cells().position(is_step))
}
