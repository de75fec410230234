//! Markov chains. Nothing here knows of queues.

pub(crate) mod truncation;
