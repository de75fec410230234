//! Many solves at once.
