//! NetworkX's edge lists, whose lines end in a Python dictionary: `ann bob {'weight': 2.5}`.

use serde_json::Value as Json;

use super::{
    ColumnRef, Parser,
    blocks::{Blocks, Head, lines},
    declared::retyped,
    emit::Emitter,
    error::{Fault, shown},
    input::Source,
    json::Lenient,
    rows::EdgeRow,
    style::Style,
};
use crate::json::to_value;

pub(super) struct NetworkxEdges;

/// The two ends, and the dictionary. The character before the dictionary is the separator.
fn parts(line: &str) -> Option<([&str; 2], &str)> {
    let start = line
        .find("{'")
        .or_else(|| line.strip_suffix("{}").map(str::len))?;
    let (ends, dictionary) = line.split_at(start);
    let separator = ends
        .chars()
        .next_back()
        .filter(|it| " \t,;|".contains(*it))?;
    let mut ends = ends
        .split(separator)
        .map(str::trim)
        .filter(|end| !end.is_empty());
    let pair = [ends.next()?, ends.next()?];
    (ends.next().is_none() && dictionary.ends_with('}')).then_some((pair, dictionary))
}

pub(super) fn fits(head: &Head) -> bool {
    let mut rows =
        lines(&head.text, 1).filter(|line| !line.text.is_empty() && !line.text.starts_with('#'));
    let has_dictionary =
        |line: &str| line.ends_with(" {}") || (line.contains(" {'") && line.ends_with('}'));
    rows.next()
        .is_some_and(|line| parts(line.text).is_some() || has_dictionary(line.text))
}

impl Parser for NetworkxEdges {
    fn declares(&self) -> Option<bool> {
        None
    }

    fn has_vertices(&self) -> bool {
        false
    }

    fn read(&mut self, source: &Source, out: &mut Emitter<'_>) -> Result<(), Fault> {
        out.detected("NetworkX edge list");
        let (options, both_ways, lenient) = (out.options, out.both_ways, Lenient::default());
        let style = Style {
            order: options.date_order,
            ..Style::default()
        };
        out.accept_lines(Blocks::open(source, options, 0)?, |line, rows| {
            if line.starts_with('#') && !options.no_comments {
                return Ok(());
            }
            let ([src, dst], dictionary) = parts(line).ok_or_else(|| {
                format!("{} is not two keys and a dictionary; if keys have blanks, write it with delimiter=\"\\t\"", shown(line))
            })?;
            let Ok(Json::Object(mut attributes)) = lenient.rewritten(dictionary, true) else {
                return Err(format!("{} is not a dictionary of plain values", shown(dictionary)));
            };
            let edge_type = match &options.type_column {
                Some(ColumnRef::Name(name)) => attributes.remove(name),
                _ => None,
            };
            for (name, json) in &attributes {
                if let Some(value) = retyped(name, to_value(json), options.chosen_type(name), &style)? {
                    rows.set_named(name, value)?;
                }
            }
            rows.edge(EdgeRow { edge_type: edge_type.as_ref().and_then(Json::as_str), ..EdgeRow::new(src.into(), dst.into(), both_ways) })
        })?;
        lenient.report(out);
        Ok(())
    }
}
