//! What a solve is asked for, and what it gives back.

mod memo;
mod options;
mod result;

pub use options::Options;
pub(crate) use result::Item;
pub use result::Solution;
