//! Tests of the query language through its public interface.

mod batches;
mod brute_force;
mod concurrency;
mod definitions;
mod ending;
mod fixture;
mod floors;
mod generate;
mod kept_plans;
mod language;
mod limits;
mod mutation;
mod paths;
mod plans;
mod random;
mod random_writes;
mod refusals;
mod rewordings;
mod semantics;
mod tck;

mod writes;
