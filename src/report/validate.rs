//! The results of `exactq validate`, for the terminal, for scripts, and as a page.

use std::fmt::Write;

use serde_json::{Value as Json, json};

use super::csv;
use crate::study::validate::{Checked, Conclusion};

fn word(claim: &Checked) -> &'static str {
    match (claim.finding.holds, claim.command) {
        (false, _) => "FAILED",
        (true, None) => "holds",
        (true, Some(_)) => "differs",
    }
}

pub(crate) fn table(result: &Conclusion) -> String {
    let mut text = format!("{}\n", result.paper.title);
    for claim in &result.claims {
        let _ = writeln!(text, "  {:9}{}", word(claim), claim.statement);
        for line in [claim.finding.evidence.as_str()].into_iter().chain(claim.command) {
            let _ = writeln!(text, "{:13}{line}", "");
        }
    }
    text + "\n"
}

/// How many checks passed, and how many failed.
fn counts(results: &[Conclusion]) -> (usize, usize) {
    let failed = results.iter().map(Conclusion::failures).sum();
    (results.iter().map(|result| result.claims.len()).sum::<usize>() - failed, failed)
}

pub(crate) fn total(results: &[Conclusion]) -> String {
    let (passed, failed) = counts(results);
    format!("{passed} of {} checks pass.\n", passed + failed)
}

pub(crate) fn json(results: &[Conclusion]) -> String {
    let claim = |claim: &Checked| {
        json!({
            "statement": claim.statement,
            "passed": claim.finding.holds,
            "differs": claim.command.is_some(),
            "evidence": claim.finding.evidence,
            "command": claim.command,
        })
    };
    let paper = |result: &Conclusion| {
        json!({
            "name": result.paper.folder,
            "title": result.paper.title,
            "figures": result.paper.figures.iter().map(|figure| figure.name).collect::<Json>(),
            "claims": result.claims.iter().map(claim).collect::<Json>(),
        })
    };
    let ((passed, failed), papers) = (counts(results), results.iter().map(paper).collect::<Json>());
    format!("{:#}\n", json!({ "format": 1, "passed": passed, "failed": failed, "papers": papers }))
}

pub(crate) fn csv(results: &[Conclusion]) -> String {
    let mut text = csv::line(["paper", "result", "statement", "evidence", "command"]);
    for result in results {
        for claim in &result.claims {
            let command = claim.command.unwrap_or_default();
            let cells = [result.paper.folder, word(claim), claim.statement, &claim.finding.evidence, command];
            text += &csv::line(cells.map(csv::text));
        }
    }
    text
}

/// Markdown, for the folder that holds the figures.
pub(crate) fn page(results: &[Conclusion], is_quick: bool) -> String {
    let command = if is_quick { "exactq validate --quick" } else { "exactq validate" };
    let mut page = format!(
        "# The papers, redrawn and checked\n\n`{command}` writes this page and its figures. {}\n\
         Solid lines are solved, dashed lines are published approximations, and shaded bands are bounds. Hollow \
         markers are\nsimulated, with 95% intervals. Beside each figure is its model file, whose comments hold its \
         sweeps.\n",
        total(results)
    );
    for Conclusion { paper, claims } in results {
        let links = paper.figures.iter().map(|figure| format!("[{0}]({1}/{0}.svg)", figure.name, paper.folder));
        let _ = writeln!(page, "\n## {}\n\n{}\n", paper.title, links.collect::<Vec<_>>().join(" · "));
        page += "| Claim | Result | Evidence |\n|---|---|---|\n";
        for claim in claims.iter().filter(|claim| claim.command.is_none()) {
            let _ =
                writeln!(page, "| {} | {} | {} |", cell(claim.statement), word(claim), cell(&claim.finding.evidence));
        }
        if claims.iter().any(|claim| claim.command.is_some()) {
            page += "\nWhere the results differ from the text:\n\n";
        }
        for (claim, command) in claims.iter().filter_map(|claim| Some((claim, claim.command?))) {
            let mark = if claim.finding.holds { "" } else { "**FAILED.** " };
            let (statement, evidence) = (cell(claim.statement), cell(&claim.finding.evidence));
            let _ = writeln!(page, "- {mark}{statement} ({})  \n  `{command}`", evidence.trim_end_matches('.'));
        }
    }
    page
}

/// Text without the marks that Markdown would act on.
fn cell(text: &str) -> String {
    text.replace('|', "\\|").replace('*', "\\*").replace("](", "]\\(").replace('\n', " ")
}
