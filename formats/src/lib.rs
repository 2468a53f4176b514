//! Graph files in and out, and graph generators.
#![forbid(unsafe_code)]

pub mod generate;
