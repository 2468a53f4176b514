//! Graph files in and out, and graph generators.
