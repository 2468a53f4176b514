//! The Hubline gRPC server.
