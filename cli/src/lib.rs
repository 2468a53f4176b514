//! The Hubline graph database: server and command line.
