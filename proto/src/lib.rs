//! The hubline.v1 gRPC protocol.
