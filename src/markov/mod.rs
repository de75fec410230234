//! Markov chains. Nothing here knows of queues.

pub(crate) mod excursion;
pub(crate) mod signed;
pub(crate) mod truncation;

mod block;
mod classes;
mod decay;
mod elimination;
mod fluid;
mod gth;
mod inverse;
mod matrix;
mod occupancy;
mod qbd;
mod scaled;
mod sparse;
mod sweeps;
mod tails;
mod threads;
mod transient;
mod uniformised;

pub(crate) use block::Block;
pub(crate) use classes::{closed_classes, spread};
pub(crate) use decay::{Decay, FLOOR_BITS};
pub(crate) use fluid::Fluid;
pub(crate) use gth::{occupation_times, stationary};
pub(crate) use inverse::{inverse, negated_inverse};
pub(crate) use matrix::{Matrix, add_scaled, dot, total};
pub(crate) use occupancy::Occupancy;
pub(crate) use qbd::{Level, Qbd, QbdSolution, first_passage, qbd_work};
pub(crate) use scaled::ScaledVector;
pub(crate) use sparse::{
    Aim, Bicgstab, Generator, Horizon, MAX_SECONDS_FOR_FRACTIONS, Masses, Moves, Rows, Snapshot, Stationary, explore,
    fraction_seconds,
};
pub(crate) use sweeps::{Neighbour, SweepPlan, Swept, SweptLevels, lane_sums, sweep_levels};
pub(crate) use tails::Tails;
pub(crate) use threads::both;
pub(crate) use transient::{Envelope, Factors, Transient};
pub(crate) use uniformised::Uniformised;
