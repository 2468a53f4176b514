//! End-to-end tests against the real `hubline` binary: `cargo test -p hubline --test e2e`.

mod harness;

mod access;
mod commands;
mod histories;
mod limits;
mod loads;
mod operations;
mod streams;
mod suite;
mod transactions;
