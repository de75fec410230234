//! Size laws, their moments and their phase-type forms.

mod absorption;
mod atoms;
mod law;
mod matching;
mod modes;
mod moments;
pub(crate) mod partial;
mod phase_type;
mod phases;
mod remaining;
mod samples;
mod surd;
pub(crate) mod survival;
#[cfg(test)]
mod tests;
mod zipf;

pub(crate) use law::Law;
pub(crate) use matching::fit_moments;
pub(crate) use modes::{Focus, MatrixExponential, Modes, RECENT_CUTS, Renewal, Roughness};
pub(crate) use phase_type::{MAX_PHASES, Origin, PhaseType};
pub(crate) use samples::{Samples, SamplesBuilder};
