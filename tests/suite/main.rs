//! Tests through the public API and the binary. They form one program, which links once.

mod common;
