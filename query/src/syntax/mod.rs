//! From text to a syntax tree: a lexer and a recursive-descent parser that never backtracks.
//!
//! The `open-cypher` crate (0.5) parses the whole language and was tried first. It is not used
//! because a server must survive any text, and that crate bounds neither the depth of its tree nor
//! the work of building it: `RETURN 1+1+...`, 60 kB long, overflows a 2 MiB stack and aborts the
//! process. Guarding it from outside takes a pass over the tokens that knows the grammar, on top of
//! 133,000 generated lines to compile.
//!
//! Invariant: no tree is higher than [`MAX_NESTING`](crate::limits::MAX_NESTING), so every later
//! pass may recurse over it. A chain of operators of one precedence is a single node with many
//! operands: `1 + 2 - 3` is `Arithmetic([Add, Subtract])` over `[1, 2, 3]`.

mod administration;
pub(crate) mod ast;
mod atom;
mod call;
mod clause;
mod definition;
mod expression;
mod hints;
mod labels;
mod lexer;
mod parser;
mod pattern;
mod show;
mod subquery;
mod type_test;
mod update;

use crate::error::Result;

pub(crate) use type_test::TYPE_TEST;

/// The procedure that LOAD CSV calls.
pub const LOAD_CSV: &str = "hubline.loadCsv";

/// The procedures that write. A statement must be known to write before it meets any registry.
pub(crate) const WRITING_PROCEDURES: [&str; 3] = [
    "apoc.merge.node",
    "apoc.merge.relationship",
    "apoc.create.addLabels",
];

/// The entry of [`WRITING_PROCEDURES`] for a name in any letter case.
pub(crate) fn writing_procedure(name: &str) -> Option<&'static str> {
    (WRITING_PROCEDURES.into_iter()).find(|known| known.eq_ignore_ascii_case(name))
}

pub(crate) fn parse_query(text: &str) -> Result<ast::Statement> {
    parser::Parser::new(text)?.statement()
}

pub(crate) fn parse_expression(text: &str) -> Result<ast::Ast> {
    let mut parser = parser::Parser::new(text)?;
    let expression = parser.expression()?;
    parser.end()?;
    Ok(expression)
}
