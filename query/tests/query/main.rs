//! Tests of the query language through its public interface.

mod brute_force;
mod fixture;
mod floors;
mod generate;
mod limits;
mod mutation;
mod plans;
mod random;
mod refusals;
mod semantics;
