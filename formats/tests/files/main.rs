//! The readers and writers, through the crate's public interface.
#![cfg(feature = "files")]

mod archives;
mod ends;
mod folders;
mod formats;
mod harness;
mod layouts;
mod limits;
mod resaved;
mod results;
mod round_trip;
mod spaces;
mod tables;
mod times;
mod types;
mod values;
