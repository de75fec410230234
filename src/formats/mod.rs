//! Other people's files.

mod chain;
mod chain_lines;
#[cfg(feature = "cli")]
pub(crate) mod chain_writer;
mod layout;
mod matrix_market;
mod numeral;
mod prism;
mod records;
mod samples;
mod sheet;
mod storm;
mod table;
mod text;

pub(crate) use chain::{ChainFile, Labels, read_chain, read_labels};
pub(crate) use samples::{parse_samples, read_samples};
pub(crate) use sheet::Column;
pub(crate) use table::{Row, Table};
pub(crate) use text::{decode, read_text, write_whole};
