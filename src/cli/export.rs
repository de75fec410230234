//! `exactq export`

use std::path::{Path, PathBuf};

use super::Outcome;
use super::args::{MemoryArgs, ModelArgs, has_extension};
use super::terminal::{self, Progress, write_whole};
use crate::error::{Error, Result};
use crate::formats::chain_writer::{self, Notation, Tool};
use crate::report::export;

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// The tool that will read the chain [default: scipy if --out ends in .mtx, and else prism]
    #[arg(long, visible_alias = "to", value_enum, value_name = "TOOL", ignore_case = true)]
    format: Option<Tool>,
    /// Write NAME.tra or NAME.mtx, with labels and a table of the states beside it
    /// [default: the transitions alone, to standard output]
    #[arg(long, short, value_name = "NAME")]
    out: Option<PathBuf>,
    /// Cut the chain at N jobs [default: deep enough not to matter, up to about 50,000 states]
    #[arg(long, value_name = "N")]
    cut: Option<usize>,
    /// Round rates to N digits
    #[arg(long, value_name = "N", default_value_t = 20, value_parser = clap::value_parser!(u16).range(1..=1000))]
    digits: u16,
    /// Write rates as fractions, which only PRISM's format has
    #[arg(long, conflicts_with = "digits")]
    exact: bool,
    #[command(flatten)]
    memory: MemoryArgs,
}

pub(super) fn run(args: Args) -> Result<Outcome> {
    let names_matrix = args.out.as_ref().is_some_and(|out| has_extension(out, "mtx"));
    let tool = args.format.unwrap_or(if names_matrix { Tool::Scipy } else { Tool::Prism });
    if args.exact && tool != Tool::Prism {
        let cure = "use --format prism, or ask for more --digits";
        return Err(Error::bad_input("this format has no fractions").at("--exact").with_cure(cure));
    }
    let stem = args.out.as_deref().map(stem).transpose()?;
    let notation = Notation::new((!args.exact).then_some(args.digits.into()));
    let (model, progress) = (args.model.document(&args.memory.options())?.model()?, Progress::start());
    // Fitted rates are computed to the digits that are written.
    let options = progress.attach(args.memory.options().digits(args.digits.into()));
    let exported = model.export(args.cut, &options)?;
    let files = export::files(&exported, tool, &notation, &options.budget)?;
    drop(progress);

    let generator = &exported.chain.generator;
    let size = format!("{} states and {} transitions", generator.states(), generator.transition_count());
    let mut notes = exported.chain.notes;
    notes.extend(stem.as_ref().and_then(|_| chain_writer::renaming(&exported.labels, tool)));
    notes.extend(notation.rounded_to().map(|digits| format!("Rates are rounded to {digits} digits.")));
    match stem {
        Some(stem) => notes.push(format!("Wrote {size}: {}.", write_files(&stem, &files)?.join(", "))),
        None => {
            terminal::print(&files[0].1)?;
            notes.push(format!("The chain has {size}. --out NAME also writes its labels and a table of its states."));
        }
    }
    notes.iter().for_each(|note| terminal::note(note));
    Ok(Outcome::Done)
}

/// The path that each file adds its extension to.
fn stem(out: &Path) -> Result<PathBuf> {
    if out.is_dir() || out.as_os_str() == "-" || out.to_string_lossy().ends_with(std::path::is_separator) {
        let cure = "give the files' path without an extension, such as out/chain, or leave --out away to print";
        return Err(Error::bad_input(format!("{} does not name a file", out.display())).at("--out").with_cure(cure));
    }
    Ok(if has_extension(out, "tra") || has_extension(out, "mtx") { out.with_extension("") } else { out.into() })
}

/// Returns the files' names.
fn write_files(stem: &Path, files: &[(&str, String)]) -> Result<Vec<String>> {
    let write = |(extension, text): &(&str, String)| {
        let path = stem.with_added_extension(extension);
        write_whole(&path, text).map(|()| path.display().to_string())
    };
    files.iter().map(write).collect()
}
