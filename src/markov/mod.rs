//! Markov chains. Nothing here knows of queues.

pub(crate) mod excursion;
pub(crate) mod truncation;

mod block;
mod classes;
mod gth;
mod matrix;
mod qbd;
mod scaled;
mod sparse;

pub(crate) use block::Block;
pub(crate) use classes::closed_classes;
pub(crate) use gth::{occupation_times, stationary};
pub(crate) use matrix::{Matrix, add_scaled, dot, vectorised};
pub(crate) use qbd::{DenseCost, Level, Qbd, QbdSolution, first_passage};
pub(crate) use scaled::{Scaled, ScaledVector};
pub(crate) use sparse::{
    Aim, Generator, MAX_SECONDS_FOR_FRACTIONS, Moves, Stationary, explore, explore_up_to, fraction_seconds,
};
