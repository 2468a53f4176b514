//! Matrix Market, DIMACS, METIS, GraphML and JSON Lines, and telling them apart.
#![no_main]

use hubline_formats::read::{Input, ReadOptions};
use hubline_formats_fuzz::{check, split};

const NAMES: [&str; 6] = ["g", "g.mtx", "g.gr", "g.graph", "g.graphml", "g.jsonl"];

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let ([name, skip, direction], file) = split(data);
    let mut options = ReadOptions::default();
    options.skip_bad_rows = skip % 2 == 1;
    options.directed = [None, Some(true), Some(false)][usize::from(direction % 3)];
    check(Input::bytes(NAMES[usize::from(name % 6)], file), options);
});
