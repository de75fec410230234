//! The `exactq` command.

fn main() {}
