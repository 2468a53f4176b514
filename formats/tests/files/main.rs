//! The readers and writers, through the crate's public interface.
#![cfg(feature = "files")]

mod folders;
mod formats;
mod harness;
mod limits;
mod resaved;
mod results;
mod round_trip;
mod tables;
mod times;
mod types;
