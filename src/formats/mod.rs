//! Other people's files.

mod chain;
mod chain_lines;
#[cfg(feature = "cli")]
pub(crate) mod chain_writer;
mod layout;
mod matrix_market;
mod numeral;
mod packing;
mod prism;
mod records;
mod samples;
mod sheet;
mod storm;
#[cfg(feature = "cli")]
mod swf;
#[cfg(feature = "cli")]
mod table;
#[cfg(all(test, feature = "cli"))]
mod tests;
mod text;
#[cfg(feature = "cli")]
mod writing;

pub(crate) use chain::{ChainFile, Labels, Meaning, read_chain, read_labels};
pub(crate) use samples::read_samples;
pub(crate) use sheet::Column;
pub(crate) use text::{read_text, read_text_and_guess};
#[cfg(feature = "cli")]
pub(crate) use {
    samples::{max_data_bytes, parse_samples},
    swf::JobLog,
    table::{Row, Table},
    text::read_standard_input,
    writing::write_whole,
};
