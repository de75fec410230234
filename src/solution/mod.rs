//! What a solve is asked for, and what it gives back.

mod memo;
mod metric;
mod note;
mod options;
mod path;
mod request;
mod result;
mod shared;

pub(crate) use memo::Memo;
pub(crate) use metric::{Metric, Source, Unit};
pub(crate) use note::{Notes, Remark, Topic};
pub use options::Options;
pub(crate) use path::{Field, Owner, Path, SERVICE_LEVEL, Side, TIMES};
pub(crate) use request::Request;
pub(crate) use result::Item;
pub use result::Solution;
pub(crate) use shared::SharedTimes;
