//! Feeds the decoder whatever libFuzzer finds. `bolt/fuzz/run` builds and starts it.
#![no_main]

#[path = "../tests/decoder/any_bytes.rs"]
mod any_bytes;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| any_bytes::check(bytes));
