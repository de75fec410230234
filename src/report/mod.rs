//! Results as tables, JSON, CSV and plots.

#[cfg(feature = "cli")]
pub(crate) mod plot;
