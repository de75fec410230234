//! Numerical integration at any precision. Every integral comes with its error, or fails.

mod adaptive;
mod gauss;
mod running;

pub(crate) use adaptive::{Integrand, Range, evaluations_per_panel, integrate};
pub(crate) use running::{RunningIntegral, RunningIntegrand};
