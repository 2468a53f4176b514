//! Gathers rows into batches, and checks them against the limits of the data model while their
//! line is still known.
//!
//! A row is some calls of `set` and then one of `vertex`, `edge` or `reject`. A rejected row leaves
//! nothing behind.

use std::collections::HashMap;

use hubline_model::{
    Batch, Column, DEFAULT_EDGE_TYPE, EdgeBatch, Keys, Name, Value, VertexBatch, VertexKey,
    limits::{MAX_KEY_BYTES, MAX_NAME_BYTES, MAX_NAMES, MAX_VALUE_BYTES},
};

use super::error::shown;

/// Roughly how large a batch grows.
const BATCH_BYTES: usize = 1 << 20;
const MAX_OPEN_GROUPS: usize = 256;
/// How many bad rows are described; the rest are counted.
pub(super) const BAD_ROWS_SHOWN: usize = 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Element {
    Vertex,
    Edge,
}

/// What an edge row holds besides its properties.
pub(super) struct EdgeRow<'a> {
    pub(super) src: VertexKey,
    pub(super) dst: VertexKey,
    pub(super) edge_type: Option<&'a str>,
    pub(super) rank: Option<u64>,
    /// Whether it stands for an edge each way.
    pub(super) both_ways: bool,
}

impl EdgeRow<'_> {
    pub(super) fn new(src: VertexKey, dst: VertexKey, both_ways: bool) -> Self {
        Self {
            src,
            dst,
            edge_type: None,
            rank: None,
            both_ways,
        }
    }
}

/// Rows that can share a batch.
struct Group {
    element: Element,
    /// The labels, or the type.
    names: Vec<Name>,
    src: Keys,
    dst: Keys,
    ranks: Option<Vec<u64>>,
    /// By slot; each is padded when it next gets a value.
    columns: Vec<Option<Column>>,
}

/// The outcome of some rows.
#[derive(Default)]
pub(super) struct Parsed {
    pub(super) batches: Vec<Batch>,
    pub(super) vertex_rows: u64,
    pub(super) edge_rows: u64,
    pub(super) bad_count: u64,
    pub(super) bad_rows: Vec<(u64, String)>,
}

#[derive(Default)]
pub(super) struct Rows {
    names: Vec<Name>,
    slots: HashMap<Name, usize>,
    row: Vec<(usize, Value)>,
    groups: Vec<Group>,
    last_group: usize,
    bytes: usize,
    parsed: Parsed,
}

impl Rows {
    /// The number by which [`set`](Self::set) knows a property.
    pub(super) fn slot(&mut self, name: &str) -> Result<usize, String> {
        if let Some(&slot) = self.slots.get(name) {
            return Ok(slot);
        }
        check_name(name)?;
        if self.names.len() == 2 * MAX_NAMES {
            return Err(format!(
                "there are more properties than the limit of {MAX_NAMES}"
            ));
        }
        self.names.push(name.into());
        self.slots.insert(name.into(), self.names.len() - 1);
        Ok(self.names.len() - 1)
    }

    #[inline]
    pub(super) fn set(&mut self, slot: usize, value: Value) {
        self.row.push((slot, value));
    }

    pub(super) fn set_named(&mut self, name: &str, value: Value) -> Result<(), String> {
        self.slot(name).map(|slot| self.set(slot, value))
    }

    pub(super) fn vertex(
        &mut self,
        key: VertexKey,
        labels: &[impl AsRef<str>],
    ) -> Result<(), String> {
        let bytes = key_bytes(&key)? + self.row_bytes()?;
        let group = self.group(Element::Vertex, labels, false)?;
        self.groups[group].src.push(key);
        self.store_row(group, bytes);
        self.parsed.vertex_rows += 1;
        self.end_row();
        Ok(())
    }

    pub(super) fn edge(&mut self, edge: EdgeRow<'_>) -> Result<(), String> {
        let bytes = key_bytes(&edge.src)? + key_bytes(&edge.dst)? + self.row_bytes()?;
        let named = (edge.edge_type).filter(|name| !matches!(*name, "" | DEFAULT_EDGE_TYPE));
        let group = self.group(Element::Edge, named.as_slice(), edge.rank.is_some())?;
        let back =
            (edge.both_ways && edge.src != edge.dst).then(|| (edge.dst.clone(), edge.src.clone()));
        for (src, dst) in [(edge.src, edge.dst)].into_iter().chain(back) {
            let rows = &mut self.groups[group];
            rows.src.push(src);
            rows.dst.push(dst);
            if let Some(ranks) = &mut rows.ranks {
                ranks.extend(edge.rank);
            }
            self.store_row(group, bytes);
        }
        self.parsed.edge_rows += 1;
        self.end_row();
        Ok(())
    }

    /// Says that the last edge came from the same row of the file as the one before it.
    pub(super) fn uncount_edge(&mut self) {
        self.parsed.edge_rows -= 1;
    }

    /// Plain edges, as a batch of their own or among the other rows.
    pub(super) fn pairs(&mut self, src: Vec<u64>, dst: Vec<u64>, own_batch: bool) {
        if !own_batch {
            for (src, dst) in src.into_iter().zip(dst) {
                // Integer keys without a type or properties are within every limit.
                let _ = self.edge(EdgeRow::new(src.into(), dst.into(), false));
            }
            return;
        }
        self.flush();
        self.parsed.edge_rows += src.len() as u64;
        let batch = EdgeBatch::new(Keys::Int(src), Keys::Int(dst));
        self.parsed.batches.push(Batch::Edges(batch));
    }

    /// Drops the row. `line` is called only for the few rows that are described.
    pub(super) fn reject(&mut self, line: impl FnOnce() -> u64, cause: String) {
        self.row.clear();
        self.parsed.bad_count += 1;
        if self.parsed.bad_rows.len() < BAD_ROWS_SHOWN {
            self.parsed.bad_rows.push((line(), cause));
        }
    }

    /// Takes the batches that are full, and the bad rows.
    pub(super) fn take_ready(&mut self) -> Option<Parsed> {
        let ready = !self.parsed.batches.is_empty() || self.parsed.bad_count > 0;
        ready.then(|| std::mem::take(&mut self.parsed))
    }

    pub(super) fn finish(mut self) -> Parsed {
        self.flush();
        self.parsed
    }

    fn row_bytes(&self) -> Result<usize, String> {
        self.row
            .iter()
            .try_fold(0, |sum, (slot, value)| match value.size() {
                size @ ..=MAX_VALUE_BYTES => Ok(sum + size),
                size => Err(format!(
                    "the value of {} has {size} bytes; the limit is {MAX_VALUE_BYTES}",
                    shown(&self.names[*slot])
                )),
            })
    }

    fn group(
        &mut self,
        element: Element,
        names: &[impl AsRef<str>],
        ranked: bool,
    ) -> Result<usize, String> {
        let names = || names.iter().map(AsRef::as_ref);
        let fits = |group: &Group| {
            (group.element, group.ranks.is_some()) == (element, ranked)
                && group.names.iter().map(|name| &**name).eq(names())
        };
        if self.groups.get(self.last_group).is_some_and(fits) {
            return Ok(self.last_group);
        }
        self.last_group = self
            .groups
            .iter()
            .position(fits)
            .unwrap_or(self.groups.len());
        if self.last_group == self.groups.len() {
            if names().count() > MAX_NAMES {
                return Err(format!(
                    "there are more labels than the limit of {MAX_NAMES}"
                ));
            }
            names().try_for_each(check_name)?;
            self.groups.push(Group {
                element,
                names: names().map(Name::from).collect(),
                src: Keys::default(),
                dst: Keys::default(),
                ranks: ranked.then(Vec::new),
                columns: Vec::new(),
            });
        }
        Ok(self.last_group)
    }

    fn store_row(&mut self, group: usize, bytes: usize) {
        let group = &mut self.groups[group];
        let row = group.src.len() - 1;
        for (slot, value) in &self.row {
            if group.columns.len() <= *slot {
                group.columns.resize(slot + 1, None);
            }
            let column = group.columns[*slot].get_or_insert_with(|| match value {
                Value::Float(_) => Column::Float(Vec::new()),
                _ => Column::Int(Vec::new()),
            });
            put(column, row, value);
        }
        self.bytes += bytes;
    }

    fn end_row(&mut self) {
        self.row.clear();
        // The gaps of a sparse column take room too.
        let group = &self.groups[self.last_group];
        let cells = group.src.len() * group.columns.len();
        if self.bytes + 2 * cells > BATCH_BYTES || self.groups.len() > MAX_OPEN_GROUPS {
            self.flush();
        }
    }

    fn flush(&mut self) {
        self.bytes = 0;
        for group in self.groups.drain(..) {
            let rows = group.src.len();
            let columns = self
                .names
                .iter()
                .zip(group.columns)
                .filter_map(|(name, column)| {
                    let mut column = column?;
                    if column.len() < rows {
                        edit_values(&mut column, |values| values.resize(rows, None));
                    }
                    Some((name.clone(), column))
                });
            self.parsed.batches.push(match group.element {
                Element::Vertex => {
                    let mut batch = VertexBatch::new(group.src);
                    (batch.labels, batch.columns) = (group.names, columns.collect());
                    Batch::Vertices(batch)
                }
                Element::Edge => {
                    let mut batch = EdgeBatch::new(group.src, group.dst);
                    (batch.ranks, batch.columns) = (group.ranks, columns.collect());
                    batch.edge_type = group.names.into_iter().next();
                    Batch::Edges(batch)
                }
            });
        }
    }
}

/// Stays in a compact form while every row has a value of that form.
#[inline]
fn put(column: &mut Column, row: usize, value: &Value) {
    match (column, value) {
        (Column::Int(numbers), Value::Int(number)) if numbers.len() == row => numbers.push(*number),
        (Column::Float(numbers), Value::Float(number)) if numbers.len() == row => {
            numbers.push(*number);
        }
        (column, _) => edit_values(column, |values| {
            values.resize(row, None);
            values.push(Some(value.clone()));
        }),
    }
}

/// Changes a column in its general form.
pub(super) fn edit_values(column: &mut Column, edit: impl FnOnce(&mut Vec<Option<Value>>)) {
    if let Column::Values(values) = column {
        return edit(values);
    }
    let mut values = (0..column.len()).map(|row| column.get(row)).collect();
    edit(&mut values);
    *column = Column::Values(values);
}

#[inline]
fn key_bytes(key: &VertexKey) -> Result<usize, String> {
    match key {
        VertexKey::Int(_) => Ok(8),
        VertexKey::Text(text) if text.len() <= MAX_KEY_BYTES => Ok(text.len() + 8),
        VertexKey::Text(text) => Err(format!(
            "the key {} has {} bytes; the limit is {MAX_KEY_BYTES}",
            shown(text),
            text.len()
        )),
    }
}

pub(super) fn check_name(name: &str) -> Result<(), String> {
    match name.len() {
        0 => Err("a label or a property has an empty name".into()),
        1..=MAX_NAME_BYTES => Ok(()),
        _ => Err(format!(
            "the name {} is longer than the limit of {MAX_NAME_BYTES} bytes",
            shown(name)
        )),
    }
}
