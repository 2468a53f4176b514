//! Parses one block of a table into batches.

mod cells;
mod odd_rows;

use hubline_model::VertexKey;

use super::{
    Table,
    infer::{Evidence, Reading},
    split::{Field, Record, Records},
};
use crate::{
    markers::split_items,
    read::{
        ColumnType, ReadOptions,
        blocks::Block,
        error::shown,
        header::Role,
        number::{Look, is_whole_float, leading_key, whole_key},
        rows::{EdgeRow, Element, Parsed, Rows},
    },
};
use cells::{not_a, with_ways_out};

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
    /// Rows of totals that were passed over, and rows like them that were not.
    pub(super) totals: Evidence,
    pub(super) possible_totals: Evidence,
}

impl Findings {
    pub(super) fn new(columns: usize) -> Self {
        Self {
            columns: vec![Evidence::default(); columns],
            keys: Evidence::default(),
            float_keys: Evidence::default(),
            comments: Evidence::default(),
            short_rows: Evidence::default(),
            totals: Evidence::default(),
            possible_totals: Evidence::default(),
        }
    }

    pub(super) fn extend(&mut self, later: &Self, block: &Block) {
        let columns = self.columns.iter_mut().zip(&later.columns);
        for (mine, theirs) in columns.chain([
            (&mut self.keys, &later.keys),
            (&mut self.float_keys, &later.float_keys),
            (&mut self.comments, &later.comments),
            (&mut self.short_rows, &later.short_rows),
            (&mut self.totals, &later.totals),
            (&mut self.possible_totals, &later.possible_totals),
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
                Some(Record::Fields)
                    if self.passes_over(&fields, &block.text[start..records.at], start) =>
                {
                    Ok(())
                }
                Some(Record::Fields) => self
                    .row(&fields, start)
                    .or_else(|cause| self.row_with_blanks(&fields, start, cause)),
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
            let whole;
            let cell = match column.style.whole_keys {
                true if VertexKey::canonical_int(cell.as_bytes()).is_none() => {
                    let cause = || {
                        with_ways_out(
                            not_a(cell, "an integer with all its digits", column, at),
                            at,
                        )
                    };
                    whole = cell
                        .parse::<i64>()
                        .ok()
                        .or_else(|| whole_key(cell))
                        .ok_or_else(cause)?
                        .to_string();
                    &whole
                }
                _ => cell,
            };
            let key = || match &column.space {
                Some(space) => VertexKey::from(format!("{space}:{cell}")),
                None => VertexKey::from(cell),
            };
            match column.role {
                Role::Key | Role::Source => src = Some((key(), &*field.text)),
                Role::Target => dst = Some((key(), &*field.text)),
                Role::Labels if table.half.is_some() => {
                    labels.extend(cell.split(':').filter(|it| !it.is_empty()).map(Into::into))
                }
                Role::Labels => {
                    labels.extend(split_items(cell).into_iter().filter(|it| !it.is_empty()))
                }
                Role::Type => edge_type = Some(&field.text),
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
}
