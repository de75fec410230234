//! The results of `exactq check`.

use std::fmt::Write;

use serde_json::json;

use super::csv;
use super::grid::Grid;
use super::text::for_terminal;
use crate::study::check::Checked;

fn failures(cases: &[Checked]) -> usize {
    cases.iter().filter(|case| case.failure.is_some()).count()
}

pub(crate) fn table(cases: &[Checked]) -> String {
    let mut grid = Grid::default();
    for file in cases.chunk_by(|a, b| a.file == b.file) {
        grid.row([&file[0].file[..], "correct digits", "required"]);
        for case in file {
            let result = case.failure.as_ref().map_or("ok".into(), |failure| format!("FAILED: {failure}"));
            grid.row([format!("  {}", case.name), case.correct.to_string(), case.required.to_string(), result]);
        }
        grid.row([""]);
    }
    format!("{}{} of {} cases pass.\n", grid.render(), cases.len() - failures(cases), cases.len())
}

pub(crate) fn json(cases: &[Checked]) -> String {
    let object = |case: &Checked| {
        json!({
            "file": case.file,
            "name": case.name,
            "correct_digits": case.correct,
            "digits": case.required,
            "passed": case.failure.is_none(),
            "failure": case.failure,
        })
    };
    let (failed, objects) = (failures(cases), cases.iter().map(object).collect::<Vec<_>>());
    format!("{:#}\n", json!({ "format": 1, "passed": cases.len() - failed, "failed": failed, "cases": objects }))
}

pub(crate) fn csv(cases: &[Checked]) -> String {
    let row = |case: &Checked| {
        csv::line([
            csv::text(&case.file),
            csv::text(&case.name),
            case.correct.to_string(),
            case.required.to_string(),
            case.failure.is_none().to_string(),
            csv::text(case.failure.as_deref().unwrap_or_default()),
        ])
    };
    let header = csv::line(["file", "name", "correct_digits", "digits", "passed", "failure"]);
    [header].into_iter().chain(cases.iter().map(row)).collect()
}

pub(crate) fn junit(cases: &[Checked]) -> String {
    let counts = |cases: &[Checked]| format!("tests=\"{}\" failures=\"{}\" errors=\"0\"", cases.len(), failures(cases));
    let mut xml = format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {}>\n", counts(cases));
    for suite in cases.chunk_by(|a, b| a.file == b.file) {
        let file = for_xml(&suite[0].file);
        let _ = writeln!(xml, "  <testsuite name=\"{file}\" {}>", counts(suite));
        for case in suite {
            let (name, seconds) = (for_xml(&case.name), case.time.as_secs_f64());
            let body = match &case.failure {
                Some(failure) => format!("<failure message=\"{}\"/>", for_xml(failure)),
                None => format!("<system-out>{} correct digits</system-out>", case.correct),
            };
            let _ = writeln!(
                xml,
                "    <testcase classname=\"{file}\" name=\"{name}\" time=\"{seconds:.3}\">{body}</testcase>"
            );
        }
        xml.push_str("  </testsuite>\n");
    }
    xml + "</testsuites>\n"
}

fn for_xml(text: &str) -> String {
    let text = for_terminal(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
