//! Job logs in the Standard Workload Format of the Parallel Workloads Archive.

use std::collections::BTreeMap;

use super::numeral::{Clue, Mark, clue, is_missing, is_number, plain};
use super::sheet::{Tally, at_line};
use super::text::quoted;
use crate::dist::{Samples, SamplesBuilder};
use crate::error::{Error, Result};
use crate::number::{Rational, Scalar};

const FIELDS: usize = 18;

// Counted from 1, as the format's definition does.
const SUBMIT_TIME: usize = 2;
const RUN_TIME: usize = 4;
const ALLOCATED: usize = 5;
const REQUESTED: usize = 8;
const STATUS: usize = 11;

/// Rows with these statuses are pieces of a job that has a row of its own.
const PARTIAL_RUNS: [&str; 3] = ["2", "3", "4"];

/// How many rows the width of a log is judged by.
const PREVIEW_ROWS: usize = 200;

/// The most servers that a model can have.
const MAX_PROCESSORS: usize = 1_000_000_000;

/// What a queueing model needs from a log.
pub(crate) struct JobLog {
    pub servers: usize,
    /// The run times of the jobs of each need, by ascending need. There is at least one need.
    pub run_times: Vec<(usize, Samples)>,
    /// Of all those jobs, in ascending order.
    pub submit_times: Vec<Rational>,
    pub left_out: usize,
    pub notes: Vec<String>,
}

struct Job {
    submitted: Rational,
    run_time: String,
    need: usize,
}

impl JobLog {
    /// Whether the text declares its processors as a log does, or has rows of 18 numbers with −1 for unknown ones.
    pub fn recognises(text: &str) -> bool {
        let is_job = |line: &str| {
            let fields: Vec<&str> = line.split_whitespace().collect();
            fields.len() == FIELDS && fields.iter().all(|field| is_number(field)) && fields.contains(&"-1")
        };
        text.lines().take(PREVIEW_ROWS).any(|line| is_job(line) || declared_count(line, "MaxProcs").is_some())
    }

    pub fn parse(text: &str) -> Result<Self> {
        let header = |name| text.lines().find_map(|line| declared_count(line, name));
        let declared = header("MaxProcs").or_else(|| header("MaxNodes"));
        let width = usual_width(text)?;
        let mut needs = BTreeMap::<usize, (SamplesBuilder, Vec<Rational>)>::new();
        let (mut tally, mut count) = (Tally::default(), 0);
        for (line, fields) in rows(text) {
            if count == 0 && is_title(&fields) {
                tally.add("left out as a title", 1, line);
                continue;
            }
            count += 1;
            let place = |error: Error| error.at(at_line(line));
            match read_job(&fields, width).map_err(place)? {
                Err(reason) => tally.add(reason, 1, line),
                Ok(job) if declared.is_some_and(|servers| job.need > servers) => {
                    tally.add("left out for needing more processors than the header declares", 1, line);
                }
                Ok(job) => {
                    let (run_times, submit_times) = needs.entry(job.need).or_default();
                    run_times.push(&job.run_time).map_err(place)?;
                    submit_times.push(job.submitted);
                }
            }
        }

        let mut notes: Vec<String> = tally.notes().collect();
        let (mut run_times, mut submit_times) = (Vec::new(), Vec::new());
        for (need, (builder, submitted)) in needs {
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
        submit_times.sort();
        let Some(&(widest, _)) = run_times.last() else {
            let reasons: String = notes.iter().map(|note| format!("; {note}")).collect();
            return Err(Error::bad_input(format!("the log has no job with a run time and processors{reasons}"))
                .with_cure("give a log with the run time in field 4 and the processors in field 5 or 8"));
        };
        if declared.is_none() {
            notes.push(format!("the header has no `; MaxProcs:` count, so servers is the largest need, {widest}"));
        }
        if let Some(announced) = header("MaxRecords").or_else(|| header("MaxJobs")).filter(|&rows| rows > count) {
            notes.push(format!("the header announces {announced} rows, but the file has {count}"));
        }
        let left_out = count - submit_times.len();
        Ok(Self { servers: declared.unwrap_or(widest), run_times, submit_times, left_out, notes })
    }
}

/// The lines that are neither blank nor comments, each with its number.
fn rows(text: &str) -> impl Iterator<Item = (usize, Vec<&str>)> {
    (1..).zip(text.lines().map(fields)).filter(|(_, fields)| fields.iter().any(|field| !field.is_empty()))
}

/// A log that has been through a spreadsheet has quotes, and semicolons, tabs or commas between its fields.
fn fields(line: &str) -> Vec<&str> {
    if comment(line).is_some() {
        return Vec::new();
    }
    let content = line.split(';').next().unwrap_or(line);
    let has_all = |separator: &char| line.matches(*separator).count() == FIELDS - 1;
    let cells: Vec<&str> = match [';', '\t', ','].into_iter().find(has_all) {
        Some(separator) => line.split(separator).collect(),
        None => content.split_whitespace().collect(),
    };
    cells.into_iter().map(|cell| cell.trim().trim_matches('"')).collect()
}

fn comment(line: &str) -> Option<&str> {
    line.trim_start().trim_start_matches('"').strip_prefix([';', '#'])
}

fn is_title(fields: &[&str]) -> bool {
    2 * fields.iter().filter(|field| is_number(field)).count() <= fields.iter().filter(|f| !f.is_empty()).count()
}

/// The commonest number of fields. Some tools write fewer than the format has, or add their own.
fn usual_width(text: &str) -> Result<usize> {
    let jobs = rows(text).filter(|(_, fields)| !is_title(fields)).take(PREVIEW_ROWS);
    let mut widths: Vec<(usize, usize)> = jobs.map(|(line, fields)| (fields.len(), line)).collect();
    widths.sort_unstable();
    let cause = match widths.chunk_by(|a, b| a.0 == b.0).max_by_key(|run| run.len()).map(|run| run[0]) {
        Some((width, _)) if width >= ALLOCATED => return Ok(width),
        Some((width, line)) => format!("{}: a job has {FIELDS} fields, and this row has {width}", at_line(line)),
        None => "the log has no rows of numbers".into(),
    };
    Err(Error::bad_input(cause).with_cure("give one job a line, with spaces between its 18 fields"))
}

/// The positive number in a line such as `; MaxProcs: 128`.
fn declared_count(line: &str, name: &str) -> Option<usize> {
    let is_padding = |c: char| c.is_whitespace() || ";,\"".contains(c);
    let (key, value) = comment(line)?.split_once([':', '='])?;
    key.trim_matches(is_padding).eq_ignore_ascii_case(name).then_some(())?;
    let value = value.trim_start_matches(is_padding).split('(').next()?;
    let digits = value.split(char::is_alphabetic).next()?.trim_end_matches(is_padding);
    let count = |mark| plain(digits, mark)?.parse().ok().filter(|count| (1..=MAX_PROCESSORS).contains(count));
    count(Mark::Point).or_else(|| count(Mark::Comma))
}

/// The job in a row, or why it is left out.
fn read_job(fields: &[&str], width: usize) -> Result<Result<Job, &'static str>> {
    if fields.len() != width && fields.len() != FIELDS {
        return Ok(Err(if fields.len() < width {
            "left out for too few fields"
        } else {
            "left out for too many fields"
        }));
    }
    let processors = |field: usize| -> Result<Option<usize>> {
        let Some(text) = known(fields, field)? else { return Ok(None) };
        let count = text.parse::<Rational>()?.to_usize().filter(|&count| count <= MAX_PROCESSORS);
        Ok(Some(count.ok_or_else(|| wrong(fields, field, "not a number of processors"))?).filter(|&count| count > 0))
    };
    let need = processors(ALLOCATED)?.or(processors(REQUESTED)?);
    Ok(match (known(fields, SUBMIT_TIME)?, known(fields, RUN_TIME)?, need) {
        _ if fields.get(STATUS - 1).is_some_and(|status| PARTIAL_RUNS.contains(status)) => {
            Err("left out as part of a job that has its own row")
        }
        (_, None, _) => Err("left out for lack of a run time"),
        (_, _, None) => Err("left out for lack of a number of processors"),
        (None, _, _) => Err("left out for lack of a submit time"),
        (Some(submitted), Some(run_time), Some(need)) => Ok(Job { submitted: submitted.parse()?, run_time, need }),
    })
}

/// The number in a field, unless it is missing, as a negative one is.
fn known(fields: &[&str], field: usize) -> Result<Option<String>> {
    let Some(cell) = fields.get(field - 1).filter(|cell| !is_missing(cell)) else { return Ok(None) };
    let mark = match clue(cell) {
        Clue::Ambiguous(Mark::Comma) => return Err(wrong(fields, field, "ambiguous: its comma may mark thousands")),
        Clue::Only(mark) => mark,
        _ => Mark::Point,
    };
    let number = plain(cell, mark).filter(|text| !text.contains('/'));
    let number = number.ok_or_else(|| wrong(fields, field, "not a number"))?;
    Ok((!number.starts_with('-')).then(|| number.into_owned()))
}

fn wrong(fields: &[&str], field: usize, fault: &str) -> Error {
    Error::bad_input(format!("field {field} is {}, which is {fault}", quoted(fields[field - 1])))
        .with_cure("write plain numbers, with -1 where a value is unknown, and begin comments with `;`")
}
