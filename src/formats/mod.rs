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

pub(crate) use arrivals::{find_gaps, read_gaps, read_trace};
pub(crate) use cells::Data;
pub(crate) use chain::{read_chain, read_labels};
pub(crate) use chain_file::{ChainFile, Labels, Meaning};
pub(crate) use json::object_members;
pub(crate) use rewards::{Reward, read_reward};
pub(crate) use samples::read_samples;
pub(crate) use sheet::Column;
pub(crate) use text::{read_text, read_text_and_guess};
pub(crate) use {
    job_log::JobLog,
    samples::{max_data_bytes, parse_samples},
    table::{Row, Table},
    text::{extension, read_standard_input},
    writing::write_whole,
};
