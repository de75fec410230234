//! `exactq example`

use serde_json::{Value as Json, json};

use super::args::{Format, FormatArgs};
use super::examples::{EXAMPLES, find};
use super::{Outcome, terminal};
use crate::error::{Error, Result};
use crate::report::csv;
use crate::report::grid::Grid;
use crate::spec::{Document, cure_for_unknown};

#[derive(clap::Args)]
pub(super) struct Args {
    /// The example to print, as a model file
    name: Option<String>,
    #[command(flatten)]
    format: FormatArgs,
}

pub(super) fn run(args: Args) -> Result<Outcome> {
    let format = args.format.format;
    let Some(name) = args.name else {
        let hint = "`exactq example mgk` prints one, and `exactq example mgk | exactq solve -` solves it.";
        terminal::print_with_notes(&list(format), (format == Format::Table).then_some(hint).as_slice())?;
        return Ok(Outcome::Done);
    };
    let (_, text) = find(&name).ok_or_else(|| {
        let names: Vec<_> = EXAMPLES.iter().map(|(name, _)| *name).collect();
        Error::bad_input(format!("there is no example {name:?}")).with_cure(cure_for_unknown(&name, &names, "examples"))
    })?;
    match format {
        Format::Table => terminal::print(text)?,
        Format::Json => {
            let model = Document::parse(text, None)?.model()?;
            terminal::print(&format!("{:#}\n", model.understood))?;
        }
        Format::Csv => {
            return Err(
                Error::bad_input("a model file has no form in CSV").with_cure("leave out --format, or use json")
            );
        }
    }
    Ok(Outcome::Done)
}

fn list(format: Format) -> String {
    let describe = |text: &'static str| text.lines().next().unwrap_or_default().trim_start_matches("# ");
    let rows = EXAMPLES.iter().map(|&(name, text)| [name, describe(text)]);
    match format {
        Format::Table => {
            let mut grid = Grid::default();
            rows.for_each(|row| grid.row(row));
            grid.render()
        }
        Format::Json => {
            format!("{:#}\n", Json::from_iter(rows.map(|[name, about]| json!({ "name": name, "about": about }))))
        }
        Format::Csv => [["name", "about"]].into_iter().chain(rows).map(csv::line).collect(),
    }
}
