//! Results as tables, JSON, CSV and plots.

#[cfg(feature = "cli")]
pub(crate) mod case;
#[cfg(feature = "cli")]
pub(crate) mod check;
#[cfg(feature = "cli")]
pub(crate) mod compare;
#[cfg(feature = "cli")]
pub(crate) mod csv;
#[cfg(feature = "cli")]
pub(crate) mod export;
#[cfg(feature = "cli")]
pub(crate) mod fit;
#[cfg(feature = "cli")]
pub(crate) mod grid;
#[cfg(feature = "cli")]
mod headline;
pub(crate) mod json;
#[cfg(feature = "cli")]
pub(crate) mod plot;
#[cfg(feature = "cli")]
pub(crate) mod sweep;
#[cfg(feature = "cli")]
pub(crate) mod table;
#[cfg(feature = "cli")]
pub(crate) mod text;
#[cfg(feature = "cli")]
pub(crate) mod validate;
#[cfg(feature = "cli")]
mod words;

/// An error's or a note's text, with the options that it names as the command's flags.
pub(crate) fn with_flags(text: &str) -> String {
    crate::error::reword(text, &|name| format!("--{}", name.replace('_', "-")))
}
