//! The in-memory structures under a Hubline graph.
