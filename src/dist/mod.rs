//! Size laws, their moments and their phase-type forms.

mod law;
mod phase_type;
mod samples;

pub(crate) use law::Law;
pub(crate) use phase_type::{Origin, PhaseType};
pub(crate) use samples::Samples;
