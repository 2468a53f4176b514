//! What Matrix Market, DIMACS and METIS share: a header that claims sizes, and vertices that are
//! numbered from 1.

use hubline_model::{Value, VertexKey, limits::MAX_VERTICES};

use super::{
    MAX_CLAIMED_EDGES, MAX_ISOLATED_VERTICES,
    emit::Emitter,
    error::{Fault, shown},
    rows::Rows,
};

/// A size in a header. One that is too large for the type is still a size, and is refused as such.
pub(super) fn size(word: &str) -> Option<u64> {
    let digits = !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_digit());
    digits.then(|| word.parse().unwrap_or(u64::MAX))
}

/// Refuses a header that a small file could use to ask for a huge graph.
pub(super) fn check_claim(line: u64, vertices: u64, edges: u64) -> Result<(), Fault> {
    let cause = if vertices > MAX_VERTICES.into() {
        format!("the header claims {vertices} vertices; the limit is {MAX_VERTICES}")
    } else if edges > MAX_CLAIMED_EDGES {
        format!("the header claims {edges} edges; the limit is {MAX_CLAIMED_EDGES}")
    } else if vertices > 2 * edges + MAX_ISOLATED_VERTICES {
        format!(
            "the header claims {vertices} vertices for {edges} edges; the limit is \
             {MAX_ISOLATED_VERTICES} vertices without an edge"
        )
    } else {
        return Ok(());
    };
    Err(Fault::at(line, cause))
}

/// Compares the rows found with the header, which is how a file that was cut short shows.
pub(super) fn check_count(found: u64, claimed: u64, what: &str) -> Result<(), Fault> {
    let why = match found.cmp(&claimed) {
        std::cmp::Ordering::Equal => return Ok(()),
        std::cmp::Ordering::Less => "; it may have been cut short",
        std::cmp::Ordering::Greater => "",
    };
    Err(Fault::file(format!(
        "the header claims {claimed} {what} and the file has {found}{why}"
    )))
}

/// Like [`check_count`], but lines that are no rows at all may be among the skipped ones.
pub(super) fn check_rows(
    found: u64,
    claimed: u64,
    what: &str,
    out: &Emitter<'_>,
) -> Result<(), Fault> {
    match (out.file.edge_rows..=found).contains(&claimed) {
        true => Ok(()),
        false => check_count(found, claimed, what),
    }
}

pub(super) fn vertex(word: Option<&str>, count: u64) -> Result<u64, String> {
    let word = word.ok_or("a vertex number is missing")?;
    let number = word.parse().ok().filter(|it| (1..=count).contains(it));
    number.ok_or_else(|| format!("{} is not a vertex number from 1 to {count}", shown(word)))
}

/// An integer if it is written as one, else a float.
pub(super) fn number(word: Option<&str>) -> Result<Value, String> {
    let word = word.ok_or("a value is missing")?;
    if word.len() > 18
        && word.parse::<i64>().is_err()
        && size(word.trim_start_matches('-')).is_some()
    {
        return Err(format!(
            "{} does not fit a signed 64-bit integer, and a float would round it",
            shown(word)
        ));
    }
    (word.parse().map(Value::Int))
        .or_else(|_| word.parse().map(Value::Float))
        .map_err(|_| format!("{} is not a number", shown(word)))
}

pub(super) fn no_more(word: Option<&str>) -> Result<(), String> {
    word.map_or(Ok(()), |word| {
        Err(format!(
            "{} follows the last value of the line",
            shown(word)
        ))
    })
}

/// Adds the vertices 1 to `count`, so that those without an edge exist too.
pub(super) fn emit_vertices(
    count: u64,
    key: impl Fn(u64) -> VertexKey,
    out: &mut Emitter<'_>,
) -> Result<(), Fault> {
    let mut rows = Rows::default();
    for number in 1..=count {
        let outcome = rows.vertex(key(number), &[""; 0]);
        out.end_row(&mut rows, 1, outcome)?;
    }
    out.accept(rows.finish())
}
