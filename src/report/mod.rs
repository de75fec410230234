//! Results as tables, JSON, CSV and plots.

pub(crate) mod case;
mod chain;
pub(crate) mod check;
pub(crate) mod compare;
pub(crate) mod csv;
pub(crate) mod export;
pub(crate) mod find;
pub(crate) mod fit;
pub(crate) mod grid;
mod headline;
pub(crate) mod json;
pub(crate) mod plot;
pub(crate) mod sweep;
pub(crate) mod table;
pub(crate) mod text;
pub(crate) mod validate;
mod words;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub(crate) enum Format {
    Table,
    Json,
    Csv,
}

impl Format {
    /// What follows the last row of a sheet.
    pub fn footer(self) -> &'static str {
        if self == Self::Json { "\n]\n" } else { "" }
    }
}

/// An error's or a note's text, with the options that it names as the command's flags.
pub(crate) fn with_flags(text: &str) -> String {
    crate::error::reword(text, &|name| format!("--{}", name.replace('_', "-").replace("condition", "where")))
}
