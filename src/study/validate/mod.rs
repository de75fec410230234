//! The papers' figures and claims. Each paper has a module here and a folder under `validation/`.

/// The figures of a folder, whose model files, `validation/FOLDER/NAME.toml`, are built in.
macro_rules! figures {
    ($folder:literal: $($name:literal),* $(,)?) => {
        &[$($crate::study::validate::Figure {
            name: $name,
            text: include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/validation/", $folder, "/", $name, ".toml")),
        }),*]
    };
}

mod balanced_fairness;
mod cycle_stealing;
mod finite_skip;
mod lab;
mod srpt;

pub(crate) use lab::{Checked, Conclusion, Figure, Lab, Paper, setting};
use lab::{Claim, Finding, Sample, number, value};

pub(crate) const PAPERS: &[Paper] = &[finite_skip::PAPER, cycle_stealing::PAPER, balanced_fairness::PAPER, srpt::PAPER];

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
