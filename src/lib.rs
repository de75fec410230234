//! Exact numbers for multiserver queues, each with an error that can be trusted.
//!
//! ```
//! let model = exactq::Model::parse(
//!     r#"
//!     model = "mgk"
//!     servers = 4
//!     load = 0.9
//!     size = { dist = "hyperexp", probs = [0.5, 0.5], rates = [2, "2/3"] }
//!     "#,
//! )?;
//! let solution = model.solve()?;
//! assert_eq!(solution.mean_response().unwrap().to_string(), "3.44391315676");
//! # Ok::<(), exactq::Error>(())
//! ```

// Only the command uses some readers and reports. The default build finds what nothing uses.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod budget;
#[cfg(feature = "cli")]
mod cli;
mod dist;
mod error;
mod formats;
mod markov;
mod model;
mod number;
mod order;
mod quadrature;
mod report;
mod sim;
mod solution;
mod spec;
pub mod study;

pub use budget::Cancel;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::{binding, run_command, run_with_arguments};
pub use error::{Error, ErrorKind, Result};
pub use model::{solve_ctmc, solve_qbd};
pub use number::{Kind, Number, Rational};
pub use sim::{Run, Verdict};
pub use solution::{Options, Solution};
pub use spec::{Builder, Model, Phases, SizeLaw, Value};

/// For solving a scheduling policy of your own with [`Model::solve_policy`].
pub mod finite_skip {
    pub use crate::model::finite_skip::{Batch, Front, Policy, Service};
}
