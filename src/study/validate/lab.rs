//! A paper's claims, and what they are checked on: the rows of its figures, and any other solve of their models.

use crate::error::{Error, ErrorKind, Result};
use crate::number::{Number, Rational};
use crate::sim::Verdict;
use crate::solution::Solution;
use crate::spec::{Document, Model};
use crate::study::sweep::{Row, Setting};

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
        Document::parse(self.text, Some(self.name))
    }
}

impl Claim {
    /// Something that the paper says, and the results bear out.
    pub(super) const fn agrees(statement: &'static str, check: Check) -> Self {
        Self { statement, command: None, check }
    }

    /// A way in which the results differ from the paper. The check confirms the difference.
    pub(super) const fn differs(statement: &'static str, command: &'static str, check: Check) -> Self {
        Self { statement, command: Some(command), check }
    }

    /// A check that cannot be carried out has failed.
    pub(super) fn check(&self, lab: &Lab) -> Checked {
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

pub(crate) struct Lab {
    paper: &'static Paper,
    /// Whether the figures have only the points of their `quick` lines.
    pub is_quick: bool,
    records: Vec<Record>,
    unstable: usize,
    /// Points without a result, and points whose simulation disagrees.
    faults: Vec<String>,
}

/// One point of one figure.
struct Record {
    figure: &'static str,
    /// The sweep's `KEY=VALUE` pairs and the point's.
    settings: Vec<(String, Setting)>,
    x: f64,
    solution: Solution,
}

/// One number of a curve.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sample {
    pub x: f64,
    pub value: f64,
    pub error: f64,
}

/// Splits `KEY=VALUE`.
pub(crate) fn setting(pair: &str) -> (String, Setting) {
    let (key, value) = pair.split_once('=').unwrap_or((pair, ""));
    (key.into(), Setting::parse(value))
}

/// The number at a path, which must be there.
pub(super) fn number<'a>(solution: &'a Solution, path: &str) -> Result<&'a Number> {
    solution.get(path).ok_or_else(|| Error::no_method(format!("the result has no {path}")))
}

pub(super) fn value(solution: &Solution, path: &str) -> Result<f64> {
    number(solution, path).map(Number::value)
}

impl Lab {
    pub fn new(paper: &'static Paper, is_quick: bool) -> Self {
        Self { paper, is_quick, records: Vec::new(), unstable: 0, faults: Vec::new() }
    }

    /// Keeps one point of a figure. `x_axis` counts among the row's own settings.
    pub fn record(&mut self, figure: &'static str, settings: Vec<(String, Setting)>, x_axis: usize, row: Row) {
        let pairs: String = settings.iter().map(|(key, value)| format!(" {key}={value}")).collect();
        match row.outcome {
            Err(error) if error.kind() == ErrorKind::Unstable => self.unstable += 1,
            Err(error) => self.faults.push(format!("{figure}{pairs}: {}", error.cause())),
            Ok(solution) => {
                if solution.verdict() == Some(Verdict::Disagrees) {
                    self.faults.push(format!("{figure}{pairs}: the simulation disagrees"));
                }
                let x = row.at[x_axis].number().map_or(f64::NAN, Rational::to_f64);
                self.records.push(Record { figure, settings, x, solution });
            }
        }
    }

    /// Tests the paper's claims, and then that its figures are complete.
    pub fn conclude(&self) -> Conclusion {
        let mut claims: Vec<Checked> = self.paper.claims.iter().map(|claim| claim.check(self)).collect();
        let agrees = |record: &&Record| record.solution.verdict() == Some(Verdict::Agrees);
        let (results, agreements) = (self.records.len(), self.records.iter().filter(agrees).count());
        let evidence = match self.faults.first() {
            Some(first) => format!("faults: {}, the first at {first}", self.faults.len()),
            None => format!("{results} results, {} unstable points, {agreements} agreeing simulations", self.unstable),
        };
        claims.push(Checked {
            statement: "Every stable point of the figures has a result, and no simulation contradicts one.",
            command: None,
            finding: Finding::new(self.faults.is_empty(), evidence),
        });
        Conclusion { paper: self.paper, claims }
    }

    /// A figure's model with `KEY=VALUE` pairs, which blanks separate.
    pub(super) fn model(&self, figure: &str, pairs: &str) -> Result<Model> {
        let missing = || Error::bad_input(format!("{} has no {figure}", self.paper.folder));
        let mut document = self.paper.figures.iter().find(|one| one.name == figure).ok_or_else(missing)?.document()?;
        pairs.split_whitespace().try_for_each(|pair| document.apply(pair))?;
        document.model()
    }

    pub(super) fn solve(&self, figure: &str, pairs: &str) -> Result<Solution> {
        self.model(figure, pairs)?.solve()
    }

    /// The solved points of a figure that have these `KEY=VALUE` settings, by x. There is at least one.
    pub(super) fn solutions(&self, figure: &str, settings: &str) -> Result<Vec<(f64, &Solution)>> {
        let wanted: Vec<_> = settings.split_whitespace().map(setting).collect();
        let matches =
            |record: &&Record| record.figure == figure && wanted.iter().all(|pair| record.settings.contains(pair));
        let mut found: Vec<_> = self.records.iter().filter(matches).map(|r| (r.x, &r.solution)).collect();
        found.sort_by(|a, b| a.0.total_cmp(&b.0));
        if found.is_empty() {
            return Err(Error::no_method(format!("{figure} has no solved point with `{settings}`")));
        }
        Ok(found)
    }

    /// The number at `path` of each such point that has it. There is at least one, so no check is vacuous.
    pub(super) fn curve(&self, figure: &str, settings: &str, path: &str) -> Result<Vec<Sample>> {
        let sample = |(x, solution): (f64, &Solution)| {
            solution.get(path).map(|number| Sample { x, value: number.value(), error: number.error() })
        };
        let curve: Vec<Sample> = self.solutions(figure, settings)?.into_iter().filter_map(sample).collect();
        if curve.is_empty() {
            return Err(Error::no_method(format!("no point of {figure} with `{settings}` has {path}")));
        }
        Ok(curve)
    }
}
