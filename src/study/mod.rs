//! Many solves at once.

pub(crate) mod check;
pub(crate) mod compare;
pub(crate) mod fit;
mod notes;
mod paths;
pub(crate) mod sweep;
pub(crate) mod validate;
mod workers;

use notes::Notes;
pub(crate) use paths::checked_path;
use paths::path_cure;
