//! The results of `exactq compare`.

mod plot;

use serde_json::{Value as Json, json};

pub(crate) use plot::plot;

use super::grid::Grid;
use super::sweep::{at_json, error_json, message, setting_cell};
use super::text::for_terminal;
use super::{csv, json, text, with_flags};
use crate::number::{Kind, Number, Rational};
use crate::spec::exact_json;
use crate::study::compare::{Comparison, Entry, Summary};
use crate::study::sweep::status;

/// Three digits, or fewer if the exact value's own error allows no more.
fn percent(share: &Number) -> String {
    if share.is_infinite() {
        return "infinite".into();
    }
    let percent = share * Number::exact(100);
    match percent.right_digits() {
        0 => format!("< {}%", Number::exact(percent.radius().to_rational() * Rational::from(3)).decimal(1)),
        _ if (1e3..1e9).contains(&percent.value().abs()) => format!("{:.0}%", percent.value()),
        _ => format!("{percent:.3}%"),
    }
}

fn signed_percent(share: &Number) -> String {
    let text = percent(share);
    if share.value() > 0.0 && text.starts_with(|c: char| c.is_ascii_digit()) { format!("+{text}") } else { text }
}

fn is_within(entry: &Entry, tolerance: Option<&Rational>) -> Option<bool> {
    tolerance.map(|tolerance| entry.is_within(tolerance))
}

impl Comparison {
    /// How many values are not within the tolerance, if there is one.
    pub(crate) fn failures(&self, tolerance: Option<&Rational>) -> usize {
        self.entries.iter().filter(|entry| is_within(entry, tolerance) == Some(false)).count()
    }

    pub(crate) fn table(&self, tolerance: Option<&Rational>) -> String {
        let Self { roles, entries, .. } = self;
        let mut text = String::new();
        for (index, estimate) in roles.estimates.iter().enumerate() {
            let mut grid = Grid::default();
            let exact = format!("exact {}", estimate.path.replace("metrics.", ""));
            grid.row(roles.keys.iter().map(String::as_str).chain([&estimate.name, &exact, "relative error"]));
            let own = entries.iter().filter(|entry| entry.estimate == index);
            own.for_each(|entry| grid.row(self.table_row(entry, tolerance)));
            text += &(grid.render() + "\n");
        }
        self.verdicts(tolerance).iter().fold(text, |text, line| text + &for_terminal(line) + "\n")
    }

    fn table_row(&self, entry: &Entry, tolerance: Option<&Rational>) -> Vec<String> {
        let mut cells: Vec<String> = entry.at.iter().map(ToString::to_string).collect();
        let half_width = entry.half_width.as_ref().map(|width| format!(" ± {}", width.to_brief()));
        cells.push(entry.value.to_brief() + &half_width.unwrap_or_default());
        match &entry.exact {
            Ok(exact) => {
                let remarks = [
                    (exact.kind() != Kind::Exact, exact.kind().name()),
                    (entry.misses() == Some(true), "interval misses"),
                    (is_within(entry, tolerance) == Some(false), "BEYOND THE TOLERANCE"),
                ];
                let remarks: Vec<&str> = remarks.iter().filter(|remark| remark.0).map(|remark| remark.1).collect();
                let error = entry.relative_error().as_ref().map(signed_percent).unwrap_or_default();
                cells.extend([text::number(exact, self.digits), error, remarks.join(", ")]);
            }
            Err(error) => cells.extend([status(&entry.exact).into(), "-".into(), message(error)]),
        }
        cells
    }

    /// The summary in sentences.
    pub(crate) fn verdicts(&self, tolerance: Option<&Rational>) -> Vec<String> {
        let verdict = |(index, (name, _))| format!("{name}: {}", self.sentences(index));
        let mut lines: Vec<_> = self.columns().enumerate().map(verdict).collect();
        if self.entries.iter().flat_map(|entry| &entry.exact).any(|exact| exact.kind() == Kind::Fitted) {
            lines.push(Kind::FIT_WARNING.into());
        }
        if let Some(tolerance) = tolerance {
            let (share, count) = ((tolerance * Rational::from(100)).to_brief(), self.entries.len());
            lines.push(match self.failures(Some(tolerance)) {
                0 => format!("Every value is within the tolerance of {share}%."),
                failed => format!("FAILED. Values that are not within the tolerance of {share}%: {failed} of {count}."),
            });
        }
        lines
    }

    fn sentences(&self, estimate: usize) -> String {
        let summary = &self.summary(Some(estimate));
        let Summary { scored, unscored, worst: Some((entry, worst)), mean: Some(mean), intervals, misses } = summary
        else {
            return "no value could be scored.".into();
        };
        let settings = self.roles.keys.iter().zip(&entry.at).map(|(key, value)| format!(", {key}={value}"));
        let place = format!("line {}{}", entry.line, settings.collect::<String>());
        let (worst, mean) = (percent(worst), percent(mean));
        let mut text = format!("the worst relative error is {worst} ({place}), and the mean over {scored} is {mean}.");
        if *intervals > 0 {
            text += &format!(" Intervals that miss the exact value: {misses} of {intervals}.");
        }
        if *unscored > 0 {
            text += &format!(" Rows without an exact value: {unscored}.");
        }
        text
    }

    /// As `exactq compare --format csv` prints it, with `--tolerance` if there is one.
    pub fn to_csv(&self, tolerance: Option<Rational>) -> String {
        const COLUMNS: &str =
            "column,path,value,half_width,status,exact,exact.error,kind,relative_error,misses,within,message";
        let Self { roles, entries, .. } = self;
        let keys = roles.keys.iter().map(|key| csv::text(key));
        let header = csv::line(["line".into()].into_iter().chain(keys).chain(COLUMNS.split(',').map(String::from)));
        let row = |entry: &Entry| {
            let (estimate, exact) = (&roles.estimates[entry.estimate], entry.exact.as_ref().ok());
            let [value, error] = csv::pair(exact, self.digits);
            let cells = [
                Some(csv::text(&estimate.name)),
                Some(csv::text(&estimate.path)),
                Some(csv::value(&(&entry.value).into(), None)),
                entry.half_width.as_ref().map(|width| csv::value(&width.into(), None)),
                Some(status(&entry.exact).into()),
                Some(value),
                Some(error),
                exact.map(|exact| exact.kind().name().into()),
                entry.relative_error().map(|error| csv::value(&error, None)),
                entry.misses().map(|misses| misses.to_string()),
                is_within(entry, tolerance.as_ref()).map(|is_within| is_within.to_string()),
                entry.exact.as_ref().err().map(|error| csv::text(&message(error))),
            ];
            let place = [entry.line.to_string()].into_iter().chain(entry.at.iter().map(setting_cell));
            csv::line(place.chain(cells.map(Option::unwrap_or_default)))
        };
        [header].into_iter().chain(entries.iter().map(row)).collect()
    }

    /// The same for `--format json`.
    pub fn to_json(&self, tolerance: Option<Rational>) -> String {
        let Self { roles, entries, notes, .. } = self;
        let columns = roles.estimates.iter().enumerate().map(|(index, estimate)| {
            json!({ "name": estimate.name, "path": estimate.path, "summary": summary_json(self.summary(Some(index))) })
        });
        let row = |entry: &Entry| {
            json!({
                "line": entry.line,
                "at": at_json(&roles.keys, &entry.at),
                "column": roles.estimates[entry.estimate].name,
                "value": exact_json(&entry.value),
                "half_width": entry.half_width.as_ref().map(exact_json),
                "status": status(&entry.exact),
                "exact": entry.exact.as_ref().ok().map(|exact| json::number(exact, self.digits)),
                "relative_error": entry.relative_error().map(|error| json::number(&error, None)),
                "misses": entry.misses(),
                "within": is_within(entry, tolerance.as_ref()),
                "error": entry.exact.as_ref().err().map(error_json),
            })
        };
        let report = json!({
            "format": 1,
            "summary": summary_json(self.summary(None)),
            "tolerance": tolerance.as_ref().map(exact_json),
            "passed": self.failures(tolerance.as_ref()) == 0,
            "columns": columns.collect::<Json>(),
            "rows": entries.iter().map(row).collect::<Json>(),
            "notes": notes.iter().map(|note| with_flags(note)).collect::<Json>(),
        });
        format!("{report:#}\n")
    }
}

fn summary_json(summary: Summary) -> Json {
    json!({
        "scored": summary.scored,
        "unscored": summary.unscored,
        "worst": summary.worst.as_ref().map(|(_, error)| json::number(error, None)),
        "worst_line": summary.worst.as_ref().map(|(entry, _)| entry.line),
        "mean": summary.mean.as_ref().map(|error| json::number(error, None)),
        "intervals": summary.intervals,
        "misses": summary.misses,
    })
}
