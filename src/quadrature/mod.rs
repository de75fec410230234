//! Numerical integration at any precision. Every integral comes with its error, or fails.

mod adaptive;
mod discrete;
mod gauss;
mod running;

pub(crate) use adaptive::{Integrand, Range, evaluations_per_panel, integrate};
pub(crate) use discrete::{gauss_rule_of, symmetric_eigen};
pub(crate) use gauss::gauss_legendre;
pub(crate) use running::{RunningIntegral, RunningIntegrand};
