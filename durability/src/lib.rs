//! Log, checkpoints and recovery for Hubline graphs.
