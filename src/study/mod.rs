//! Many solves at once, and fits: [`Sweep`], [`Find`], [`Compare`], [`Case`] and [`Fitter`].
//!
//! The limits of the [`Options`](crate::Options) hold for a study as a whole.

pub(crate) mod check;
pub(crate) mod compare;
pub(crate) mod find;
pub(crate) mod fit;
mod notes;
mod paths;
pub(crate) mod sweep;
pub(crate) mod validate;
mod workers;

pub use crate::spec::cases::Case;
pub use check::Checked;
pub use compare::{Compare, Comparison, Entry, Summary};
pub use find::{Find, Finding, Periods, Trial};
pub use fit::{Fitted, Fitter};
pub use sweep::{Row, Setting, Sweep};

pub(crate) use notes::Notes;
pub(crate) use paths::checked_path;
use paths::path_cure;
