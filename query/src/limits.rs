//! Limits of the query language. A query that exceeds one is refused, and the error names it.

/// Bytes in the text of a query. Long lists belong in parameters.
pub const MAX_QUERY_BYTES: usize = 256 << 10;
/// Levels of nesting in expressions and subqueries. A chain such as `a OR b OR c` is one level, however long.
pub const MAX_NESTING: usize = 40;
/// Clauses in a query, those of its subqueries included.
pub const MAX_CLAUSES: usize = 1000;
/// Vertices written in the patterns of one MATCH.
pub const MAX_PATTERN_VERTICES: usize = 128;
/// Columns of one WITH or RETURN; also the keys of one ORDER BY.
pub const MAX_COLUMNS: usize = 1000;
/// Levels of lists and maps within one value.
pub const MAX_VALUE_DEPTH: usize = 24;
/// Bytes in a regular expression.
pub const MAX_REGEX_BYTES: usize = 4096;
/// The memory that a query may use unless its options say otherwise.
pub const DEFAULT_MEMORY_LIMIT: usize = 1 << 30;
/// Statements in a [`QueryCache`](crate::QueryCache).
pub const MAX_CACHED_QUERIES: usize = 1024;
/// Bytes of text in a [`QueryCache`](crate::QueryCache).
pub const MAX_CACHED_BYTES: usize = 256 << 10;
/// Bytes in the text of a statement that a [`QueryCache`](crate::QueryCache) keeps.
pub const MAX_CACHED_QUERY_BYTES: usize = 16 << 10;
