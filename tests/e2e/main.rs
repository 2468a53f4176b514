//! End-to-end tests against the real `hubline` binary: `cargo test -p hubline --test e2e`.

mod harness;

mod access;
mod analytics;
mod awkward_files;
mod careless;
mod cluster;
mod commands;
mod expiry;
mod feed;
mod files;
mod graphalytics;
mod histories;
mod jobs;
mod limits;
mod loads;
mod one_port;
mod operations;
mod queries;
mod readme;
mod real_files;
mod released;
mod statements;
mod statements_killed;
mod storage;
mod streams;
mod suite;
mod traffic;
mod transactions;
mod watches;
