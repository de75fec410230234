//! Other people's files.

mod layout;
mod numeral;
mod records;
mod samples;
mod sheet;
mod table;
mod text;

pub(crate) use samples::{parse_samples, read_samples};
pub(crate) use sheet::Column;
pub(crate) use table::{Row, Table};
pub(crate) use text::{decode, read_text, write_whole};
