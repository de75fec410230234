//! The papers' figures and claims. Each paper has a module here and a folder under `validation/`.

/// A figure whose model file, `validation/FOLDER/NAME.toml`, is built in.
macro_rules! figure {
    ($folder:literal, $name:literal) => {
        $crate::study::validate::Figure {
            name: $name,
            text: include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/validation/", $folder, "/", $name, ".toml")),
        }
    };
}

mod balanced_fairness;
mod cycle_stealing;
mod finite_skip;
mod lab;
mod srpt;

use std::path::Path;

pub(crate) use lab::{Lab, setting};
use lab::{Sample, number, value};

use crate::error::Result;
use crate::spec::Document;

pub(crate) const PAPERS: &[Paper] = &[finite_skip::PAPER, cycle_stealing::PAPER, balanced_fairness::PAPER, srpt::PAPER];

pub(crate) struct Paper {
    pub folder: &'static str,
    /// The authors and the year.
    pub title: &'static str,
    pub figures: &'static [Figure],
    pub claims: &'static [Claim],
}

/// A model file whose comments hold its sweeps, as arguments of `exactq sweep`.
///
/// Each `# sweep:` line adds curves to the figure, and goes on in lines that begin with `#` and three blanks.
/// In a quick run the `# quick:` lines, if there are any, take their place.
pub(crate) struct Figure {
    pub name: &'static str,
    pub text: &'static str,
}

pub(crate) struct Claim {
    statement: &'static str,
    /// Where the result differs from the paper: the command that shows it.
    command: Option<&'static str>,
    check: Check,
}

/// A claim that has been tested.
pub(crate) struct Checked {
    pub statement: &'static str,
    pub command: Option<&'static str>,
    pub finding: Finding,
}

/// All that was found about one paper.
pub(crate) struct Conclusion {
    pub paper: &'static Paper,
    pub claims: Vec<Checked>,
}

type Check = fn(&Lab) -> Result<Finding>;

pub(crate) struct Finding {
    pub holds: bool,
    /// The numbers that decided it.
    pub evidence: String,
}

impl Figure {
    pub fn document(&self) -> Result<Document> {
        Document::parse(self.text, Some(self.name), Path::new(""))
    }
}

/// The arguments of each sweep in the text of a [`Figure`].
pub(crate) fn sweeps(text: &str, is_quick: bool) -> Vec<Vec<String>> {
    let unfolded = text.replace('\r', "").replace("\n#   ", " ");
    let marked = |mark| unfolded.lines().filter_map(|line| line.strip_prefix(mark)).map(words).collect::<Vec<_>>();
    Some(marked("# quick:")).filter(|sweeps| is_quick && !sweeps.is_empty()).unwrap_or_else(|| marked("# sweep:"))
}

/// Splits at blanks outside single quotes, as a shell does.
fn words(line: &str) -> Vec<String> {
    let mut is_quoted = false;
    let is_separator = |c: char| {
        is_quoted ^= c == '\'';
        c.is_whitespace() && !is_quoted
    };
    line.split(is_separator).filter(|word| !word.is_empty()).map(|word| word.replace('\'', "")).collect()
}

impl Claim {
    /// Something that the paper says, and the results bear out.
    const fn agrees(statement: &'static str, check: Check) -> Self {
        Self { statement, command: None, check }
    }

    /// A way in which the results differ from the paper. The check confirms the difference.
    const fn differs(statement: &'static str, command: &'static str, check: Check) -> Self {
        Self { statement, command: Some(command), check }
    }

    /// A check that cannot be carried out has failed.
    fn check(&self, lab: &Lab) -> Checked {
        let finding =
            (self.check)(lab).unwrap_or_else(|error| Finding::new(false, format!("not checked: {}", error.cause())));
        Checked { statement: self.statement, command: self.command, finding }
    }
}

impl Conclusion {
    pub fn failures(&self) -> usize {
        self.claims.iter().filter(|claim| !claim.finding.holds).count()
    }
}

impl Finding {
    pub fn new(holds: bool, evidence: impl Into<String>) -> Self {
        Self { holds, evidence: evidence.into() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sweeps_are_read_from_comments() {
        let text = "# sweep: a --title 'b c'\r\n#   d\n# prose\n# sweep: e\n# quick: f\nmodel = 'mgk'";
        assert_eq!(sweeps(text, false), [vec!["a", "--title", "b c", "d"], vec!["e"]]);
        assert_eq!(sweeps(text, true), [["f"]]);
    }

    #[test]
    fn a_claim_on_a_missing_curve_fails() {
        let claim = Claim::agrees("", |lab| Ok(Finding::new(lab.curve("figure-2", "", "")?.is_empty(), "")));
        let finding = claim.check(&Lab::new(&PAPERS[0], true)).finding;
        assert!(!finding.holds && finding.evidence.contains("no solved point"));
    }
}
