//! What every fuzz target checks.

use std::{ops::ControlFlow, sync::LazyLock};

use hubline_formats::read::{Input, Pass, ReadOptions, Reader};
use hubline_model::{Batch, Column, Keys, Name, Value};
use rayon::{ThreadPool, ThreadPoolBuilder};

/// A header may rightly ask for millions of vertices, which would only slow the search.
const MOST_ROWS: usize = 5_000;

/// The calling thread alone, so that coverage does not depend on scheduling.
static POOL: LazyLock<ThreadPool> = LazyLock::new(|| {
    let builder = ThreadPoolBuilder::new().num_threads(1).use_current_thread();
    builder.build().unwrap()
});

/// Parts an input into choices and a file. One that does not start with 1 is all file.
pub fn split(data: &[u8]) -> ([u8; 3], &[u8]) {
    match data {
        [1, a, b, c, file @ ..] => ([*a, *b, *c], file),
        _ => ([0; 3], data),
    }
}

/// Reads a file in large blocks and in small ones.
pub fn check(input: Input, mut options: ReadOptions) {
    let whole = rows(input.clone(), options.clone());
    options.block_bytes = Some(5);
    assert_eq!(whole, rows(input, options));
}

/// The rows in order, or `None` if the file is refused.
pub fn rows(input: Input, options: ReadOptions) -> Option<Vec<String>> {
    POOL.install(|| {
        let mut reader = Reader::open([input], options).ok()?;
        for _ in 0..2 {
            let mut rows = Vec::new();
            let pass = reader.read(|batch| {
                let (ends, names, columns) = match &batch {
                    Batch::Vertices(it) => ([&it.keys; 2], &it.labels[..], &it.columns),
                    Batch::Edges(it) => ([&it.src, &it.dst], it.edge_type.as_slice(), &it.columns),
                };
                if rows.len() + ends[0].len() > MOST_ROWS {
                    return ControlFlow::Break(());
                }
                rows.extend(describe(ends, names, columns));
                ControlFlow::Continue(())
            });
            if let Pass::Done(_) = pass
                .inspect_err(|it| assert!(!it.to_string().contains("changed while")))
                .ok()?
            {
                rows.sort_unstable();
                return Some(rows);
            }
        }
        panic!("the second pass was not final");
    })
}

fn describe([src, dst]: [&Keys; 2], names: &[Name], columns: &[(Name, Column)]) -> Vec<String> {
    assert_eq!(src.len(), dst.len());
    assert!(columns.iter().all(|(_, column)| column.len() == src.len()));
    let row = |at| {
        // The engine widens the integers of a column that has floats, and -0 is 0.
        let widened = |value: Value| value.as_f64().map_or(value, |it| Value::Float(it + 0.0));
        let cells = columns
            .iter()
            .filter_map(|(name, it)| Some((name, widened(it.get(at)?))));
        let mut cells: Vec<_> = cells.collect();
        cells.sort();
        format!("{:?}", (src.get(at), dst.get(at), names, cells))
    };
    (0..src.len()).map(row).collect()
}
