//! Parses one block of a table into batches.

use hubline_model::{Value, VertexKey};

use super::{
    Table,
    infer::{Evidence, Expect, Reading},
    split::{Field, Record, Records},
};
use crate::{
    json,
    markers::split_items,
    read::{
        ColumnType, ReadOptions,
        blocks::Block,
        declared::declared_value,
        error::shown,
        header::{Heading, Role},
        number::{Look, float, is_whole_float, leading_key},
        rows::{EdgeRow, Element, Parsed, Rows},
    },
};

/// The most rows in a batch of bare pairs: 1 MiB of keys.
const PAIRS: usize = 1 << 16;
/// Fewer bare pairs in a row than this join the ordinary rows, so that batches stay large.
const FEW_PAIRS: usize = 1024;

/// What the rows of a table showed besides their values.
pub(super) struct Findings {
    pub(super) columns: Vec<Evidence>,
    pub(super) keys: Evidence,
    /// Keys such as `7.0`.
    pub(super) float_keys: Evidence,
    /// Comments that could be rows.
    pub(super) comments: Evidence,
    /// Rows without the optional third field.
    pub(super) short_rows: Evidence,
}

impl Findings {
    pub(super) fn new(columns: usize) -> Self {
        Self {
            columns: vec![Evidence::default(); columns],
            keys: Evidence::default(),
            float_keys: Evidence::default(),
            comments: Evidence::default(),
            short_rows: Evidence::default(),
        }
    }

    pub(super) fn extend(&mut self, later: &Self, block: &Block) {
        let columns = self.columns.iter_mut().zip(&later.columns);
        for (mine, theirs) in columns.chain([
            (&mut self.keys, &later.keys),
            (&mut self.float_keys, &later.float_keys),
            (&mut self.comments, &later.comments),
            (&mut self.short_rows, &later.short_rows),
        ]) {
            mine.extend(theirs, |offset| block.line_at(offset));
        }
    }
}

/// A cell of Gephi's `Type` column: whether the edge is directed.
pub(super) fn direction(cell: &str) -> Option<bool> {
    let is = |word: &str| cell.eq_ignore_ascii_case(word);
    (is("directed") || is("undirected")).then(|| is("directed"))
}

pub(super) struct BlockParser<'a> {
    table: &'a Table,
    readings: &'a [Reading],
    options: &'a ReadOptions,
    directed: bool,
    both_ways: bool,
    rows: Rows,
    /// By column, for those that fill a property.
    slots: Vec<Option<usize>>,
    /// The looks of the current row, which count only if it turns out good.
    looks: Vec<(usize, Look)>,
    findings: Findings,
}

impl<'a> BlockParser<'a> {
    pub(super) fn new(
        table: &'a Table,
        readings: &'a [Reading],
        options: &'a ReadOptions,
        (directed, both_ways): (bool, bool),
    ) -> Self {
        let (mut rows, columns) = (Rows::default(), &table.layout.columns);
        // The layout has checked the names.
        let slots = columns
            .iter()
            .map(|it| rows.slot(it.name.as_ref()?).ok())
            .collect();
        Self {
            table,
            readings,
            options,
            directed,
            both_ways,
            rows,
            slots,
            looks: Vec::new(),
            findings: Findings::new(columns.len()),
        }
    }

    pub(super) fn parse(mut self, block: &Block) -> (Parsed, Findings) {
        let (mut records, mut fields) = (Records::new(&block.text, self.table.dialect), Vec::new());
        let bare = self.table.takes_bare_pairs(self.options) && !self.both_ways;
        loop {
            if bare {
                while self.bare_pairs(block.text.as_bytes(), &mut records.at) == PAIRS {}
            }
            let start = records.at;
            let outcome = match records.next(&mut fields) {
                None => return (self.rows.finish(), self.findings),
                Some(Record::Fields) if fields.iter().all(|field| field.text.is_empty()) => Ok(()),
                Some(Record::Fields) => self.row(&fields, start),
                Some(Record::Comment { like_a_row: true }) => {
                    let line = block.text[start..records.at].trim();
                    self.findings.comments.add(Look::Text, line, start);
                    Ok(())
                }
                Some(other) => other.fault().map_or(Ok(()), Err),
            };
            if let Err(cause) = outcome {
                self.rows.reject(|| block.line_at(start), cause);
            }
        }
    }

    /// The fast path: takes rows of two integers and nothing else for as long as they come.
    fn bare_pairs(&mut self, bytes: &[u8], at: &mut usize) -> usize {
        let pair = |rest: &[u8]| {
            let (src, length) = leading_key(rest)?;
            self.table.separates(rest[length]).then_some(())?;
            let (dst, more) = leading_key(&rest[length + 1..])?;
            match rest[length + 1 + more..] {
                [b'\n', ..] => Some((src, dst, length + more + 2)),
                [b'\r', b'\n', ..] => Some((src, dst, length + more + 3)),
                _ => None,
            }
        };
        let (start, mut end) = (*at, *at);
        let (mut src, mut dst) = (Vec::new(), Vec::new());
        while let Some((from, to, length)) = pair(&bytes[end..]).filter(|_| src.len() < PAIRS) {
            src.push(from);
            dst.push(to);
            end += length;
        }
        let count = src.len();
        *at = end;
        self.findings.keys.numbers += 2 * count as u64;
        if count > 0 && !self.table.headed {
            self.findings.short_rows.add(Look::Text, "", start);
            self.findings.short_rows.others += count as u64 - 1;
        }
        self.rows.pairs(src, dst, count >= FEW_PAIRS);
        count
    }

    fn row(&mut self, fields: &[Field<'_>], start: usize) -> Result<(), String> {
        let (table, layout) = (self.table, &self.table.layout);
        self.check_shape(fields)?;
        self.looks.clear();
        let (mut src, mut dst, mut labels) = (None, None, Vec::new());
        let (mut edge_type, mut rank, mut both_ways) =
            (layout.implied.as_deref(), None, self.both_ways);
        for (at, (field, column)) in fields.iter().zip(&layout.columns).enumerate() {
            let cell = &*field.text;
            // A quoted cell of a column that is declared as text, bytes or a list is exactly what it says.
            let literal = field.quoted
                && (column.array
                    || matches!(
                        column.declared,
                        Some(ColumnType::String | ColumnType::Bytes)
                    ))
                && column.role == Role::Property;
            if !literal && (cell.is_empty() || self.options.is_null(cell)) {
                continue;
            }
            let key = || match &column.space {
                Some(space) => VertexKey::from(format!("{space}:{cell}")),
                None => VertexKey::from(cell),
            };
            match column.role {
                Role::Key | Role::Source => src = Some((key(), cell)),
                Role::Target => dst = Some((key(), cell)),
                Role::Labels => {
                    labels.extend(split_items(cell).into_iter().filter(|it| !it.is_empty()))
                }
                Role::Type => edge_type = Some(cell),
                Role::Rank => {
                    rank = Some(
                        cell.parse()
                            .map_err(|_| not_a(cell, "a rank", column, at))?,
                    )
                }
                Role::Direction => both_ways = self.goes_both_ways(cell)?,
                Role::Property | Role::Skip => {}
            }
            if let Some(slot) = self.slots[at]
                && let Some(value) = self.value(cell, column, at)?
            {
                self.rows.set(slot, value);
            }
        }
        let ends = [&src, &dst].map(|end| {
            end.as_ref()
                .map(|(key, cell)| (matches!(key, VertexKey::Int(_)), *cell))
        });
        match (layout.element, src, dst) {
            (Element::Vertex, Some((key, _)), _) => {
                labels.extend(layout.implied.clone());
                self.rows.vertex(key, &labels)?;
            }
            (Element::Edge, Some((src, _)), Some((dst, _))) => {
                self.rows.edge(EdgeRow {
                    src,
                    dst,
                    edge_type,
                    rank,
                    both_ways,
                })?;
            }
            (Element::Vertex, ..) => return Err("the key is empty".into()),
            (_, None, _) => return Err("the source is empty".into()),
            (_, _, None) => return Err("the target is empty".into()),
        }
        for (integer, cell) in ends.into_iter().flatten() {
            let look = if integer { Look::Int } else { Look::Text };
            self.findings.keys.add(look, cell, start);
            if !integer && is_whole_float(cell) {
                self.findings.float_keys.add(look, cell, start);
            }
        }
        for &(at, look) in &self.looks {
            self.findings.columns[at].add(look, &fields[at].text, start);
        }
        if !table.headed && fields.len() < layout.columns.len() {
            self.findings.short_rows.add(Look::Text, "", start);
        }
        Ok(())
    }

    fn check_shape(&self, fields: &[Field<'_>]) -> Result<(), String> {
        let (table, columns) = (self.table, &self.table.layout.columns);
        let width = fields
            .iter()
            .rposition(|field| !field.text.is_empty())
            .map_or(0, |last| last + 1);
        if fields.len() < table.min_width || width > columns.len() {
            let (found, expected) = match width > columns.len() {
                true => (width, columns.len()),
                false => (fields.len(), table.min_width),
            };
            let (plural, separator) = (if found == 1 { "" } else { "s" }, table.dialect.separator);
            return Err(format!(
                "the row has {found} field{plural} where {expected} separated by {separator} are expected: {}",
                shown(
                    &fields
                        .iter()
                        .take(8)
                        .map(|it| &*it.text)
                        .collect::<Vec<_>>()
                        .join(&char::from(separator.0).to_string())
                )
            ));
        }
        let repeats = |(field, column): (&Field<'_>, &Heading)| {
            !field.quoted && field.text.trim_start_matches('\u{feff}') == column.title
        };
        match table.headed && fields.iter().zip(columns).all(repeats) {
            true => Err("the row repeats the header".into()),
            false => Ok(()),
        }
    }

    fn goes_both_ways(&self, cell: &str) -> Result<bool, String> {
        let (told, declares) = (self.options.directed.is_some(), self.table.declares);
        match direction(cell) {
            None => Err(format!(
                "{} is neither Directed nor Undirected",
                shown(cell)
            )),
            Some(true) if !self.directed && !told && declares == Some(false) => Err(
                "a directed edge follows undirected ones; use --directed or --undirected".into(),
            ),
            Some(directed) => {
                Ok(!directed && self.directed && (self.both_ways || declares == Some(true)))
            }
        }
    }

    /// `None` also where the reading is out of date, which the look of the cell will reveal.
    fn value(&mut self, cell: &str, column: &Heading, at: usize) -> Result<Option<Value>, String> {
        let Some(expect) = self.table.expect[at] else {
            let declared = column.declared.unwrap_or(ColumnType::String);
            let item = |text: &str| {
                declared_value(text, declared, &column.style).map_err(|what| {
                    let cause = not_a(text, what, column, at);
                    match declared.time_name() {
                        Some(_) => with_ways_out(cause, at),
                        None => cause,
                    }
                })
            };
            return match column.array {
                true if cell.is_empty() => Ok(Some(Value::List([].into()))),
                true => {
                    let items = split_items(cell)
                        .into_iter()
                        .filter_map(|text| item(&text).transpose());
                    let flat = |item: Value| {
                        if let Value::List(_) = item {
                            json::text_of(&item).into()
                        } else {
                            item
                        }
                    };
                    Ok(Some(Value::List(
                        items.map(|item| item.map(flat)).collect::<Result<_, _>>()?,
                    )))
                }
                false => item(cell),
            };
        };
        let number = cell.trim();
        if number.is_empty() {
            return Ok(None);
        }
        let look = Look::of(number, self.options.decimal);
        if expect != Expect::Anything && !look.is_number() {
            return Err(with_ways_out(not_a(cell, "a number", column, at), at));
        }
        self.looks.push((at, look));
        Ok(match self.readings[at] {
            Reading::Unknown => None,
            Reading::Bool => Some(Value::Bool(number.eq_ignore_ascii_case("true"))),
            Reading::Int => number.parse().ok().map(Value::Int),
            Reading::Float(mark) => float(number, mark).map(Value::Float),
            Reading::Text => Some(cell.into()),
        })
    }
}

fn not_a(cell: &str, what: &str, column: &Heading, at: usize) -> String {
    let name = column.name.as_deref().unwrap_or(&column.title);
    format!(
        "{} in column {} ({}) is not {what}",
        shown(cell),
        at + 1,
        shown(name)
    )
}

fn with_ways_out(cause: String, at: usize) -> String {
    format!(
        "{cause}; if it means no value, use --null, and to keep the column as text, --column-type {}=string",
        at + 1
    )
}
