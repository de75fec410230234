//! Tests through the public API and the binary. They form one program, which links once.

mod chains;
mod check;
mod clusters;
mod common;
mod compare;
mod cycle_stealing;
mod docs;
mod examples;
mod export;
mod finite_skip;
mod fit;
mod inputs;
mod laws;
mod limits;
mod mangled;
mod model_file;
mod ordered_clusters;
mod priority;
mod qbd;
mod real_data;
mod reference;
mod reports;
mod stored;
mod sweep;
mod sweep_plot;
mod validate;
