//! Hubline's transactional in-memory graph, usable embedded.
