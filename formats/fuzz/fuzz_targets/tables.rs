//! Edge lists and CSV.
#![no_main]

use hubline_formats::{
    Format,
    read::{Input, ReadOptions},
};
use hubline_formats_fuzz::{check, split};

fn pick<T: std::str::FromStr>(words: [&str; 4], bits: u8) -> Option<T> {
    let word = words[usize::from(bits % 4)];
    word.parse().ok().filter(|_| !word.is_empty())
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let ([flags, text, columns], file) = split(data);
    let flag = |bit: u8| flags >> bit & 1 == 1;
    let mut options = ReadOptions::default();
    options.format = Some(Format::EdgeList);
    options.skip_bad_rows = flag(0);
    options.no_comments = flag(1);
    options.no_quotes = flag(2);
    options.skip_lines = flag(3).into();
    options.nulls.extend(flag(4).then(|| "NA".into()));
    options.directed = flag(5).then_some(flag(6));
    options.separator = pick(["", ";", "space", "#"], text);
    options.decimal = pick(["", "", "point", "comma"], text >> 2);
    options.header = pick(["", "", "true", "false"], text >> 4);
    options.encoding = pick(["", "", "utf-16le", "shift_jis"], text >> 6);
    options.source_column = pick(["", "2", "3", "a"], columns);
    options.target_column = pick(["", "1", "4", "b"], columns >> 2);
    options.type_column = pick(["", "", "1", "3"], columns >> 4);
    options.label_column = options.type_column.clone();
    let chosen = pick(["", "float", "json", "skip"], columns >> 6);
    options.column_types.extend("3".parse().ok().zip(chosen));
    let input = Input::bytes("A_b_C.txt", file);
    check(if flag(7) { input.of_vertices() } else { input }, options);
});
