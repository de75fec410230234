//! Arguments that several commands share.

use std::path::{Path, PathBuf};

use clap::Args;
use clap::error::{ContextKind, ContextValue};

use super::examples;
use crate::error::{Error, ErrorKind, Result};
use crate::formats::{self, Data};
use crate::number::{Rational, Scalar};
pub(super) use crate::report::Format;
use crate::solution::Options;
use crate::spec::{Document, KEEP_APART, MAX_FILE_BYTES, is_model_key, parse_number};
use crate::study::checked_path;

const STANDARD_INPUT: &str = "standard input";

#[derive(Args)]
pub(super) struct ModelArgs {
    /// A model file (TOML or JSON; - for standard input), then changes such as load=0.9 or class.0.need=2.
    /// Without a file, the changes make the whole model
    #[arg(value_name = "FILE|KEY=VALUE", value_hint = clap::ValueHint::FilePath)]
    inputs: Vec<PathBuf>,
}

impl ModelArgs {
    /// The first argument that is not a pair.
    pub fn file(&self) -> Option<&Path> {
        self.inputs.iter().map(PathBuf::as_path).find(|input| is_file(input))
    }

    /// Removes the last argument that is not a pair, for a command that takes a second file.
    pub fn take_last_file(&mut self) -> Option<PathBuf> {
        self.inputs.iter().rposition(|input| is_file(input)).map(|index| self.inputs.remove(index))
    }

    /// Whether there is a file, or the key `model`.
    pub fn names_a_model(&self) -> bool {
        self.file().is_some() || self.inputs.iter().any(|pair| pair.to_string_lossy().starts_with("model="))
    }

    /// The file with its changes. The files that it names are read within the memory of `options`.
    pub fn document(&self, options: &Options) -> Result<Document> {
        if self.inputs.is_empty() {
            return Err(Error::bad_input("no model is given")
                .with_cure("name a model file, or give KEY=VALUE pairs; `exactq example` lists models to start from"));
        }
        let file = self.file();
        let mut document = file.map_or_else(|| Ok(Document::default()), read_document)?;
        document.limit_memory(&options.budget);
        for pair in self.inputs.iter().filter(|input| Some(input.as_path()) != file) {
            document.apply(&pair.to_string_lossy())?;
        }
        Ok(document)
    }
}

/// Says how a key of the model is set, if one was typed as an option.
pub(super) fn with_hint(mut error: clap::Error) -> clap::Error {
    let typed = error.get(ContextKind::InvalidArg).map(ToString::to_string).unwrap_or_default();
    let key = typed.trim_start_matches('-').replace('-', "_");
    if error.kind() == clap::error::ErrorKind::UnknownArgument && is_model_key(&key) {
        error.remove(ContextKind::SuggestedArg);
        let hint = format!("`{key}` is a key of the model: write {key}=VALUE, without dashes");
        error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![hint.into()]));
    }
    error
}

/// A file's name may hold `=`.
fn is_file(input: &Path) -> bool {
    !input.to_string_lossy().contains('=') || input.is_file()
}

/// Reads a file, or standard input for `-`.
pub(super) fn read_document(path: &Path) -> Result<Document> {
    if path != Path::new("-") {
        return Document::read(path).map_err(|error| with_file_hint(error, path));
    }
    let text = formats::read_standard_input(MAX_FILE_BYTES)
        .map_err(|error| if error.kind() == ErrorKind::Limit { error.with_cure(KEEP_APART) } else { error })?;
    Document::parse(&text, Some(STANDARD_INPUT))
}

/// Says what to do with a file of data that was given in place of a model, or points to the example that a missing
/// file is named after.
fn with_file_hint(error: Error, path: &Path) -> Error {
    let (extension, file) = (formats::extension(path), path.display());
    let example = path.file_name().and_then(|name| examples::find(name.to_str()?)).filter(|_| !path.exists());
    let cure = match (example, path.is_file().then_some(extension.as_str())) {
        (Some((name, _)), _) => format!("to solve the built-in example, run `exactq example {name} | exactq solve -`"),
        (_, Some("csv" | "tsv" | "swf" | "xlsx" | "jsonl")) => {
            format!("this is data, not a model; `exactq fit {file}` reads it")
        }
        (_, Some("tra" | "mtx" | "pexp")) => format!("for a chain's file, give model=ctmc file={file}"),
        _ => return error,
    };
    error.with_cure(cure)
}

/// A file of measurements, or standard input for `-`, with its name for messages.
pub(super) fn read_data(path: &Path, max_bytes: u64, column: Option<&str>) -> Result<(String, Data)> {
    if path == Path::new("-") {
        return Ok((STANDARD_INPUT.into(), Data::read_standard_input(max_bytes, column)?));
    }
    Ok((path.display().to_string(), Data::read(path, max_bytes, column)?))
}

#[derive(Args)]
pub(super) struct SolveArgs {
    /// Compute and print N right digits, up to 1000
    #[arg(long, value_name = "N")]
    digits: Option<usize>,
    /// Add fractions wherever the answer is rational
    #[arg(long)]
    exact: bool,
    /// Solve a phase-type stand-in with three moments in place of a law without phases; it can be far off
    #[arg(long)]
    three_moments: bool,
    /// Add the probabilities of 0 to N jobs
    #[arg(long, value_name = "N")]
    distribution: Option<usize>,
    /// Add the quantile P of queue time and response time, such as 0.99 (repeatable)
    #[arg(long, value_name = "P", allow_negative_numbers = true)]
    quantile: Vec<String>,
    /// Add the probability that queue time and response time exceed T (repeatable)
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    tail: Vec<String>,
    /// Add the metrics of a job of size X, under a size-based policy (repeatable)
    #[arg(long, value_name = "X", allow_negative_numbers = true)]
    at_size: Vec<String>,
    /// Add a chain's distribution, labels and rewards at time T, or after T steps, and their totals (repeatable)
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    at_time: Vec<String>,
    /// Add the probability that a chain reaches a label or a state, and the mean time to it (repeatable)
    #[arg(long, value_name = "TARGET")]
    until: Vec<String>,
    /// Add one state of a cluster, as jobs by class, such as 2,0,1 (repeatable)
    #[arg(long, value_name = "JOBS")]
    state: Vec<String>,
    #[command(flatten)]
    memory: MemoryArgs,
}

impl SolveArgs {
    pub fn options(&self) -> Result<Options> {
        let numbers = |flag: &str, texts| parse_numbers(texts).map_err(|error| error.at(flag));
        Ok(Options {
            digits: self.digits,
            exact: self.exact,
            three_moments: self.three_moments,
            distribution: self.distribution,
            quantiles: numbers("--quantile", &self.quantile)?,
            tails: numbers("--tail", &self.tail)?,
            at_sizes: numbers("--at-size", &self.at_size)?,
            at_times: numbers("--at-time", &self.at_time)?,
            targets: self.until.clone(),
            states: self.state.iter().map(|text| parse_state(text)).collect::<Result<_>>()?,
            ..self.memory.options()
        })
    }
}

/// Each text is a number, or several with commas between them.
fn parse_numbers(texts: &[String]) -> Result<Vec<Rational>> {
    let is_ambiguous = |text: &&String| text.contains(',') && text.replacen(',', ".", 1).parse::<Rational>().is_ok();
    if let Some(text) = texts.iter().find(is_ambiguous) {
        return Err(Error::bad_input(format!("{text:?} may be one number or two"))
            .with_cure("write a decimal point, or repeat the option for each number"));
    }
    texts.iter().flat_map(|text| text.split(',')).map(parse_number).collect()
}

fn parse_state(text: &str) -> Result<Vec<usize>> {
    let counts = text.trim_matches(['[', ']', '(', ')']).split(',').map(|count| count.trim().parse());
    counts.collect::<Result<_, _>>().map_err(|_| {
        Error::bad_input(format!("{text:?} is not a list of whole numbers"))
            .at("--state")
            .with_cure("give the jobs of each class, as in 2,0,1")
    })
}

#[derive(Args)]
pub(super) struct MemoryArgs {
    /// The most memory to take, such as 512MiB or 8GB [default: half of the machine's]
    #[arg(long, value_name = "SIZE", value_parser = parse_bytes)]
    max_memory: Option<u64>,
}

impl MemoryArgs {
    /// The default options, within this memory and the command's time.
    pub fn options(&self) -> Options {
        self.max_memory.into_iter().fold(super::clock::limited(), Options::max_memory)
    }
}

/// `kB` and `GB` count in thousands; `KiB`, `GiB` and the bare `K`, `G` in 1024s.
fn parse_bytes(text: &str) -> Result<u64, &'static str> {
    const CURE: &str = "write a positive size such as 512MiB or 8GB";
    let text = text.trim().to_lowercase();
    let (amount, unit) = text.split_at(text.trim_end_matches(char::is_alphabetic).len());
    let unit_bytes = match unit.chars().next().and_then(|prefix| "kmgt".find(prefix)) {
        Some(power) if &unit[1..] == "b" => 1000u64.pow(power as u32 + 1),
        Some(power) if ["", "i", "ib"].contains(&&unit[1..]) => 1024u64.pow(power as u32 + 1),
        None if ["", "b"].contains(&unit) => 1,
        _ => return Err(CURE),
    };
    let amount = parse_number(amount).ok().filter(Scalar::is_positive).ok_or(CURE)?;
    Ok((amount * Rational::from(unit_bytes)).to_f64() as u64)
}

#[derive(Args)]
pub(super) struct FormatArgs {
    /// How to write the results
    #[arg(long, value_enum, default_value = "table", ignore_case = true)]
    pub format: Format,
}

/// The paths that `--y` names.
pub(super) fn chosen_paths(names: &[String]) -> Result<Vec<String>> {
    names.iter().map(|name| checked_path(name).map_err(|error| error.at("--y"))).collect()
}

pub(super) fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
}

#[cfg(test)]
mod tests {
    use super::parse_bytes;

    #[test]
    fn memory_sizes_have_decimal_and_binary_units() {
        let sizes = ["1000", "2kB", "1.5 GiB", "512M", "1e6"].map(parse_bytes);
        assert_eq!(sizes, [1000, 2000, 3 << 29, 512 << 20, 1_000_000].map(Ok));
        assert!(["", "0", "-1G", "G", "2 bags", "2é"].map(parse_bytes).iter().all(Result::is_err));
    }
}
