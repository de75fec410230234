//! Default solves against far more precise ones. The precision bench and the tests both run this.

pub mod budget;
mod draw;
pub mod laws;
mod models;
pub mod random;
mod score;

pub use score::Score;
