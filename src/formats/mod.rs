//! Other people's files.

mod aligned;
mod arrivals;
mod cells;
mod chain;
mod chain_file;
mod chain_lines;
pub(crate) mod chain_writer;
mod data;
mod duration;
mod heading;
mod job_log;
mod job_steps;
mod json;
mod layout;
mod matrix_market;
mod numeral;
mod packing;
mod prism;
mod records;
mod rewards;
mod sacct;
mod samples;
mod sheet;
mod spelling;
mod storm;
mod swf;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod timestamp;
mod workbook;
mod writing;

pub(crate) use arrivals::{Trace, find_gaps, parse_gaps, read_trace};
pub(crate) use cells::Data;
pub(crate) use chain::{read_chain, read_labels};
pub(crate) use chain_file::{ChainFile, Labels, Meaning};
pub(crate) use job_log::JobLog;
pub(crate) use json::object_members;
pub(crate) use rewards::{Reward, read_reward};
pub(crate) use samples::{Parser, max_data_bytes, parse_samples, read_column};
pub(crate) use sheet::Column;
pub(crate) use table::{Row, Table};
pub(crate) use text::{extension, read_standard_input, read_text, read_text_and_guess};
pub(crate) use writing::write_whole;
