//! The export of Slurm's `sacct` as a log of jobs.

use super::cells::Data;
use super::heading::same_name;
use super::job_log::{JobLog, Jobs, MAX_PROCESSORS, Run};
use super::numeral::{is_missing, is_number};
use super::records::Record;
use super::sheet::Sheet;
use super::timestamp::Timestamps;
use crate::error::{Error, Result, quoted};
use crate::number::Rational;

/// The states of a job whose elapsed time is not yet its run time.
const UNFINISHED: [&str; 7] = ["PENDING", "RUNNING", "SUSPENDED", "PD", "R", "S", "CONFIGURING"];

/// What `sacct` writes where it has no time.
const NO_TIME: [&str; 3] = ["Unknown", "None", "INVALID"];

/// None unless the table has the columns JobID, Submit, Elapsed and AllocCPUS, or others that say the same.
pub(super) fn parse(data: &Data) -> Result<Option<JobLog>> {
    let Ok(sheet) = Sheet::new(data, Some("Submit")) else { return Ok(None) };
    let header = &sheet.layout.header;
    let find = |names: &[&str]| names.iter().find_map(|name| header.iter().position(|cell| same_name(cell, name)));
    let (Some(_), Some(submit), Some(elapsed), Some(cpus)) = (
        find(&["JobID", "JobIDRaw"]),
        find(&["Submit"]),
        find(&["ElapsedRaw", "Elapsed"]),
        find(&["AllocCPUS", "NCPUS"]),
    ) else {
        return Ok(None);
    };
    let (state, start) = (find(&["State"]), find(&["Start"]));
    let (mut run_times, mut counts, mut times) =
        (sheet.spelling(elapsed)?, sheet.spelling(cpus)?, Timestamps::default());
    sheet.visit(|row| Ok(times.survey(row.cell(submit))))?;
    let mut jobs = Jobs::on(None);
    let (mut notes, steps) = sheet.visit_and_count_steps(&mut |row| {
        if state.is_some_and(|state| UNFINISHED.contains(&row.cell(state))) {
            jobs.leave_out(row.line, "left out as a job that has not ended");
            return Ok(true);
        }
        if start.is_some_and(|start| NO_TIME.contains(&row.cell(start))) {
            jobs.leave_out(row.line, "left out as a job that never started");
            return Ok(true);
        }
        let place = |error: Error| error.at_line(row.line);
        let wrong = |column: usize, kind: &str| {
            let cause = format!("{} is {}, which is not {kind}", header[column], quoted(row.cell(column)));
            place(Error::bad_input(cause).with_cure("export the log again, with sacct -P --noconvert"))
        };
        let submitted = known(row, submit).map(|cell| times.read(cell)).transpose().map_err(place)?;
        let run_time = known(row, elapsed).map(|cell| {
            run_times
                .read(cell, row.line)?
                .filter(|time| !time.starts_with('-') && (is_whole(cell) || !is_number(cell)))
                .ok_or_else(|| wrong(elapsed, "a run time"))
        });
        let need = known(row, cpus).map(|cell| {
            let count = counts.read(cell, row.line)?.and_then(|count| count.parse::<Rational>().ok()?.to_usize());
            count.filter(|&count| count <= MAX_PROCESSORS).ok_or_else(|| wrong(cpus, "a number of processors"))
        });
        jobs.add(Run {
            line: row.line,
            submitted,
            time: run_time.transpose()?.map(String::from),
            need: need.transpose()?,
        })?;
        Ok(true)
    })?;
    jobs.rows += steps;
    notes.extend(run_times.notes().chain(times.note()));
    jobs.finish(notes, "export jobs that have ended, with sacct -X -P -o JobID,Submit,Elapsed,AllocCPUS").map(Some)
}

fn known<'r>(row: &'r Record, column: usize) -> Option<&'r str> {
    Some(row.cell(column)).filter(|cell| !is_missing(cell) && !NO_TIME.contains(cell))
}

/// Slurm counts whole seconds. With a fraction, a spreadsheet has turned them into days, or has grouped their digits.
fn is_whole(number: &str) -> bool {
    !number.strip_suffix(".0").unwrap_or(number).contains('.')
}
