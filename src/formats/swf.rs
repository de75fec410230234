//! Job logs in the Standard Workload Format of the Parallel Workloads Archive.

use indexmap::IndexMap;

use super::job_log::{JobLog, Jobs, MAX_PROCESSORS, Run};
use super::numeral::{Clue, Mark, clue, is_missing, is_number, plain};
use super::{Data, sacct};
use crate::error::{Error, Result, quoted};
use crate::number::{Rational, Scalar};

const FIELDS: usize = 18;

// Counted from 1, as the format's definition does.
const JOB_NUMBER: usize = 1;
const SUBMIT_TIME: usize = 2;
const RUN_TIME: usize = 4;
const ALLOCATED: usize = 5;
const REQUESTED: usize = 8;
const STATUS: usize = 11;

/// Rows with these statuses are the parts of a job that was stopped and resumed.
const PARTIAL_RUNS: [&str; 3] = ["2", "3", "4"];

/// How many rows the layout of a log is judged by.
const PREVIEW_ROWS: usize = 200;

/// Whether the text declares its processors as a log does, or has rows of 18 numbers with −1 for unknown ones.
pub(super) fn recognises(text: &str) -> bool {
    let is_job = |line: &str| {
        let fields: Vec<&str> = line.split_whitespace().take(FIELDS).collect();
        fields.len() == FIELDS && fields.iter().all(|field| is_number(field)) && fields.contains(&"-1")
    };
    text.lines().take(PREVIEW_ROWS).any(|line| is_job(line) || declared_count(line, "MaxProcs").is_some())
}

pub(super) fn parse(text: &str) -> Result<JobLog> {
    let header = |name| text.lines().find_map(|line| declared_count(line, name));
    let layout = Layout::of(text)?;
    let mut jobs = Jobs::on(header("MaxProcs").or_else(|| header("MaxNodes")));
    let mut split_jobs = split_jobs(text, &layout)?;
    // Such a log has no row for a split job as a whole, so any further row of that job is a part.
    let has_only_parts = text
        .lines()
        .filter_map(|line| declaration(line, "Preemption"))
        .any(|value| value.to_lowercase().starts_with("yes"));
    let mut count = 0;
    for (line, fields) in rows(text, layout.separator) {
        if count == 0 && is_title(&fields) {
            jobs.tally.add("left out as a title", 1, line);
            continue;
        }
        count += 1;
        if let Some(fault) = layout.fault(&fields) {
            jobs.leave_out(line, fault);
        } else if !is_part(&fields) {
            let run = Run::read(line, &fields)?;
            match split_jobs.get_mut(fields[JOB_NUMBER - 1]) {
                Some(split) if has_only_parts && split.time != run.seconds()? => split.parts.push(run),
                split => {
                    split.into_iter().for_each(|split| split.has_own_row = true);
                    jobs.add(run)?;
                }
            }
        }
    }
    for (number, SplitJob { parts, has_own_row, .. }) in split_jobs {
        if has_own_row {
            parts.iter().for_each(|part| jobs.leave_out(part.line, "left out as part of a job that has its own row"));
        } else if number.starts_with('-') {
            parts.iter().for_each(|part| jobs.leave_out(part.line, "left out as part of a job without a number"));
        } else {
            jobs.tally.add("added up into whole jobs, as their parts", parts.len(), parts[0].line);
            jobs.add(Run::joined(&parts)?)?;
        }
    }
    let mut log =
        jobs.finish(Vec::new(), "give a log with the run time in field 4 and the processors in field 5 or 8")?;
    if let Some(announced) = header("MaxRecords").or_else(|| header("MaxJobs")).filter(|&rows| rows > count) {
        log.notes.push(format!("the header announces {announced} rows, but the file has {count}"));
    }
    Ok(log)
}

/// How the rows of a log are written. It is decided once: a list of processors has commas too.
struct Layout {
    /// None for white space. A log that has been through a spreadsheet has tabs, semicolons or commas.
    separator: Option<char>,
    /// The commonest number of fields. Some tools write fewer than the format has, or add their own.
    width: usize,
    /// Whether most rows have more fields than the format, but not equally many.
    has_list: bool,
}

impl Layout {
    fn of(text: &str) -> Result<Self> {
        let preview = |separator| {
            let rows = rows(text, separator).take(2 * PREVIEW_ROWS).skip_while(|(_, fields)| is_title(fields));
            rows.take(PREVIEW_ROWS).collect::<Vec<_>>()
        };
        // Tabs that pad columns make empty cells, and then too many.
        let is_job = |fields: &[&str]| {
            let is_field = |field: &&str| {
                is_number(field)
                    || is_missing(field)
                        && (!field.is_empty() || !is_number(fields[fields.len() - 1]) || fields.len() == FIELDS)
            };
            fields.len() >= FIELDS && fields[..FIELDS].iter().all(is_field)
        };
        let jobs = |separator: &Option<char>| preview(*separator).iter().filter(|(_, fields)| is_job(fields)).count();
        let is_usual = |separator: &Option<char>| 2 * jobs(separator) > preview(*separator).len();
        let separator = ['\t', ';', ','].map(Some).into_iter().find(is_usual).flatten();
        let mut widths: Vec<(usize, usize)> =
            preview(separator).iter().map(|(line, fields)| (fields.len(), *line)).collect();
        widths.sort_unstable();
        let cause = match widths.chunk_by(|a, b| a.0 == b.0).max_by_key(|run| run.len()) {
            Some(usual) if usual[0].0 >= ALLOCATED => {
                let has_list = widths[(widths.len() - 1) / 2].0 > FIELDS && 10 * usual.len() < 9 * widths.len();
                return Ok(Self { separator, width: usual[0].0, has_list });
            }
            Some(usual) => {
                format!("line {}: a job has {FIELDS} fields, and this row has {}", usual[0].1, usual[0].0)
            }
            None => "the log has no rows of numbers".into(),
        };
        Err(Error::bad_input(cause).with_cure("give one job a line, with spaces between its 18 fields"))
    }

    /// Why the fields of a row may not be in their places.
    fn fault(&self, fields: &[&str]) -> Option<&'static str> {
        let is_numeric = |field: usize| fields.get(field - 1).is_some_and(|field| is_number(field));
        // What follows the format's fields begins where it should, or is not there.
        let is_whole = fields.len() >= FIELDS && (is_numeric(FIELDS) || is_missing(fields[FIELDS - 1]));
        let is_in_place = is_whole && (self.has_list || !is_numeric(FIELDS + 1));
        match fields.len() {
            count if is_in_place || count == self.width && (is_whole || count <= FIELDS) => None,
            count if count < self.width || !is_whole => Some("left out for too few fields"),
            _ => Some("left out for too many fields"),
        }
    }
}

/// The lines that are neither blank nor comments, each with its number.
fn rows(text: &str, separator: Option<char>) -> impl Iterator<Item = (usize, Vec<&str>)> {
    let lines = (1..).zip(text.lines()).filter(|(_, line)| comment(line).is_none());
    let rows = lines.map(move |(number, line)| (number, fields(line, separator)));
    rows.filter(|(_, fields)| fields.iter().any(|field| !field.is_empty()))
}

fn fields(line: &str, separator: Option<char>) -> Vec<&str> {
    let bare = |cell| str::trim(cell).trim_matches('"');
    let content = if separator == Some(';') { line } else { line.split(';').next().unwrap_or(line) };
    let Some(separator) = separator else { return content.split_whitespace().map(bare).collect() };
    let mut is_quoted = false;
    let parts = |c: char| {
        is_quoted ^= c == '"';
        c == separator && !is_quoted
    };
    content.split(parts).map(bare).collect()
}

#[derive(Default)]
struct SplitJob {
    parts: Vec<Run>,
    /// Of the rows that are marked as parts. A row with the same time is their summary, whatever the header says.
    time: Option<Rational>,
    has_own_row: bool,
}

impl Run {
    fn read(line: usize, fields: &[&str]) -> Result<Self> {
        let processors = |field: usize| -> Result<Option<usize>> {
            let Some(text) = known(fields, field)? else { return Ok(None) };
            let count = text.parse::<Rational>()?.to_usize().filter(|&count| count <= MAX_PROCESSORS);
            let count = count.ok_or_else(|| wrong(fields, field, "not a number of processors"))?;
            Ok((count > 0).then_some(count))
        };
        let read = || {
            let need = processors(ALLOCATED)?.or(processors(REQUESTED)?);
            let submitted = known(fields, SUBMIT_TIME)?.map(|time| time.parse()).transpose()?;
            Ok(Self { line, submitted, time: known(fields, RUN_TIME)?, need })
        };
        read().map_err(|error: Error| error.at_line(line))
    }

    fn seconds(&self) -> Result<Option<Rational>> {
        self.time.as_deref().map(str::parse).transpose().map_err(|error: Error| error.at_line(self.line))
    }

    /// The job of these parts. It needs what the widest needs, and has the work of all.
    fn joined(parts: &[Self]) -> Result<Self> {
        let need = parts.iter().filter_map(|part| part.need).max();
        let share = |part: &Self| {
            part.need.zip(need).map_or(Rational::one(), |(own, most)| Rational::from(own) / Rational::from(most))
        };
        let times = parts.iter().map(|part| Ok(part.seconds()?.map(|time| time * share(part))));
        let time = times.sum::<Result<Option<Rational>>>()?.map(|time| time.to_typed());
        let submitted = parts.iter().filter_map(|part| part.submitted.clone()).min();
        Ok(Self { line: parts[0].line, submitted, time, need })
    }
}

fn is_part(fields: &[&str]) -> bool {
    fields.get(STATUS - 1).is_some_and(|status| PARTIAL_RUNS.contains(status))
}

/// The jobs that have parts, by their numbers.
fn split_jobs<'a>(text: &'a str, layout: &Layout) -> Result<IndexMap<&'a str, SplitJob>> {
    let mut jobs = IndexMap::<&str, SplitJob>::new();
    for (line, fields) in
        rows(text, layout.separator).filter(|(_, fields)| is_part(fields) && layout.fault(fields).is_none())
    {
        if !is_title(&fields) {
            jobs.entry(fields[JOB_NUMBER - 1]).or_default().parts.push(Run::read(line, &fields)?);
        }
    }
    for job in jobs.values_mut() {
        job.time = Run::joined(&job.parts)?.seconds()?;
    }
    Ok(jobs)
}

fn comment(line: &str) -> Option<&str> {
    line.trim_start().trim_start_matches('"').strip_prefix([';', '#'])
}

/// A header such as `1,2,…,18` counts as one too.
fn is_title(fields: &[&str]) -> bool {
    let fields = &fields[..fields.len().min(FIELDS)];
    let counts_from = |start: usize| fields.iter().zip(start..).all(|(field, count)| field.parse() == Ok(count));
    2 * fields.iter().filter(|field| is_number(field)).count() <= fields.iter().filter(|f| !f.is_empty()).count()
        || fields.len() == FIELDS && [0, 1].into_iter().any(counts_from)
}

fn is_padding(c: char) -> bool {
    c.is_whitespace() || ";,\"".contains(c)
}

/// What follows the name in a line such as `; Preemption: Yes`.
fn declaration<'a>(line: &'a str, name: &str) -> Option<&'a str> {
    let (key, value) = comment(line)?.split_once([':', '='])?;
    key.trim_matches(is_padding).eq_ignore_ascii_case(name).then(|| value.trim_start_matches(is_padding))
}

/// The positive number in a line such as `; MaxProcs: 128`.
fn declared_count(line: &str, name: &str) -> Option<usize> {
    let value = declaration(line, name)?.split('(').next()?;
    let digits = value.split(char::is_alphabetic).next()?.trim_end_matches(is_padding);
    let count = |mark| plain(digits, mark)?.parse().ok().filter(|count| (1..=MAX_PROCESSORS).contains(count));
    count(Mark::Point).or_else(|| count(Mark::Comma))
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

impl JobLog {
    /// None if the data are not a log. A file that `is_named_swf` must be one.
    pub fn read(data: &Data, is_named_swf: bool) -> Result<Option<Self>> {
        if !is_named_swf && !recognises(&data.text) {
            return sacct::parse(data);
        }
        let mut log = parse(&data.text)?;
        log.notes.splice(..0, data.notes.iter().cloned());
        Ok(Some(log))
    }
}
