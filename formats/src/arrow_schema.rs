//! The Arrow schema in a Parquet file's metadata. It says what Parquet's own types cannot: that a
//! column of integers holds durations, and in which zone timestamps are meant.
//!
//! It is a FlatBuffers message in base64. The Arrow crates would triple the time to compile, so the
//! few tables that matter are read and written here. Field numbers are those of Arrow's `Schema.fbs`
//! and `Message.fbs`.

use std::collections::HashMap;

use base64::{Engine, prelude::BASE64_STANDARD};

pub(crate) const KEY: &str = "ARROW:schema";

const LIST: u32 = 12;
const STRUCT: u32 = 13;
const TIMESTAMP: u32 = 10;
const DURATION: u32 = 18;

/// Ticks in a second, by Arrow's number for the unit.
const UNITS: [i64; 4] = [1, 1_000, 1_000_000, 1_000_000_000];

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum ArrowType {
    Bool,
    Int {
        signed: bool,
    },
    Float,
    Binary,
    Text,
    Date,
    Time {
        per_second: i64,
    },
    Timestamp {
        per_second: i64,
        zone: Option<String>,
    },
    Duration {
        per_second: i64,
    },
    List(Box<ArrowType>),
}

/// The timestamps and durations of a schema, by column name. A list stands for its items, and a
/// struct's field is `outer.inner`. A damaged schema has none.
pub(crate) fn times_in(encoded: &str) -> HashMap<String, ArrowType> {
    let bytes = BASE64_STANDARD.decode(encoded).unwrap_or_default();
    let start = if bytes.starts_with(&[0xff; 4]) { 8 } else { 4 };
    let message = Buffer(bytes.get(start..).unwrap_or_default());
    let schema = message.follow(0).and_then(|root| message.child(root, 2));
    let fields = schema.map_or(Vec::new(), |schema| message.tables(schema, 1));
    let mut pending: Vec<_> = fields.into_iter().map(|it| (it, None, false)).collect();
    let mut found = HashMap::new();
    // Tables may be shared, so a damaged schema could otherwise be walked without end.
    let mut budget = 16 * bytes.len();
    while let Some((field, outer, is_item)) = pending.pop() {
        let own = message.text(field, 0).unwrap_or_default();
        let name: String = match outer {
            None => own.into(),
            Some(outer) if is_item => outer,
            Some(outer) => format!("{outer}.{own}"),
        };
        let (tag, children) = (message.byte(field, 2), message.tables(field, 5));
        let Some(left) = budget.checked_sub((1 + children.len()) * (1 + name.len())) else {
            break;
        };
        budget = left;
        let inner = |child| (child, Some(name.clone()), tag != Some(STRUCT));
        pending.extend(children.into_iter().map(inner));
        found.extend(message.time_type(field).map(|time| (name, time)));
    }
    found
}

struct Buffer<'a>(&'a [u8]);

impl Buffer<'_> {
    fn bytes<const N: usize>(&self, at: usize) -> Option<[u8; N]> {
        self.0.get(at..)?.first_chunk().copied()
    }

    fn length(&self, at: usize) -> Option<usize> {
        self.bytes(at).map(|it| u32::from_le_bytes(it) as usize)
    }

    fn follow(&self, at: usize) -> Option<usize> {
        at.checked_add(self.length(at)?)
    }

    /// Where the field of this number lies in a table, unless it has its default.
    fn field(&self, table: usize, number: usize) -> Option<usize> {
        let back = i64::from(i32::from_le_bytes(self.bytes(table)?));
        let vtable = usize::try_from(table as i64 - back).ok()?;
        let entry = |at| {
            self.bytes(vtable + at)
                .map(|it| usize::from(u16::from_le_bytes(it)))
        };
        let (size, offset) = (entry(0)?, entry(4 + 2 * number)?);
        (4 + 2 * number < size && offset > 0).then_some(table + offset)
    }

    fn byte(&self, table: usize, number: usize) -> Option<u32> {
        self.0.get(self.field(table, number)?).map(|&it| it.into())
    }

    fn child(&self, table: usize, number: usize) -> Option<usize> {
        self.follow(self.field(table, number)?)
    }

    fn text(&self, table: usize, number: usize) -> Option<&str> {
        let at = self.child(table, number)?;
        let length = self.length(at)?;
        str::from_utf8(self.0.get(at + 4..)?.get(..length)?).ok()
    }

    fn tables(&self, table: usize, number: usize) -> Vec<usize> {
        let Some(at) = self.child(table, number) else {
            return Vec::new();
        };
        let items = 1..=self.length(at).unwrap_or(0);
        items.map_while(|item| self.follow(at + 4 * item)).collect()
    }

    fn time_type(&self, field: usize) -> Option<ArrowType> {
        let details = self.child(field, 3)?;
        let unit = |default| UNITS.get(self.byte(details, 0).unwrap_or(default) as usize);
        match self.byte(field, 2)? {
            TIMESTAMP => Some(ArrowType::Timestamp {
                per_second: *unit(0)?,
                zone: self.text(details, 1).map(Into::into),
            }),
            DURATION => Some(ArrowType::Duration {
                per_second: *unit(1)?,
            }),
            _ => None,
        }
    }
}

/// A part of a message that is being written.
enum Node {
    /// A field of at most four bytes.
    Number(u32),
    Absent,
    Text(String),
    Table(Vec<Node>),
    Tables(Vec<Node>),
}

/// The schema of these columns, all of which may hold nulls.
pub(crate) fn encode(columns: &[(&str, ArrowType)]) -> String {
    const VERSION_5: u32 = 4;
    const SCHEMA: u32 = 1;
    let fields = columns.iter().map(|(name, it)| field(name, it, true));
    let schema = Node::Table(vec![Node::Absent, Node::Tables(fields.collect())]);
    let message = Node::Table(vec![Node::Number(VERSION_5), Node::Number(SCHEMA), schema]);
    let mut body = vec![0; 4];
    link(&mut body, 0, &message);
    body.resize(body.len().next_multiple_of(8), 0);
    BASE64_STANDARD.encode([&[0xff; 4], &(body.len() as u32).to_le_bytes(), &body[..]].concat())
}

fn field(name: &str, arrow_type: &ArrowType, nullable: bool) -> Node {
    use Node::{Absent, Number, Table, Tables, Text};
    let unit = |per_second: &i64| Number(per_second.ilog10() / 3);
    let mut children = Vec::new();
    let (tag, details) = match arrow_type {
        ArrowType::Int { signed } => (2, vec![Number(64), Number((*signed).into())]),
        ArrowType::Float => (3, vec![Number(2)]),
        ArrowType::Binary => (4, Vec::new()),
        ArrowType::Text => (5, Vec::new()),
        ArrowType::Bool => (6, Vec::new()),
        ArrowType::Date => (8, vec![Number(0)]),
        ArrowType::Time { per_second } => (9, vec![unit(per_second), Number(64)]),
        ArrowType::Timestamp { per_second, zone } => (
            TIMESTAMP,
            vec![unit(per_second), zone.clone().map_or(Absent, Text)],
        ),
        ArrowType::Duration { per_second } => (DURATION, vec![unit(per_second)]),
        ArrowType::List(item) => {
            children.push(field("element", item, false));
            (LIST, Vec::new())
        }
    };
    Table(vec![
        Text(name.into()),
        Number(nullable.into()),
        Number(tag),
        Table(details),
        Absent,
        Tables(children),
    ])
}

/// Appends a node, and makes the four bytes at `slot` point to it.
fn link(out: &mut Vec<u8>, slot: usize, node: &Node) {
    let align = |out: &mut Vec<u8>| out.resize(out.len().next_multiple_of(4), 0);
    let set = |out: &mut Vec<u8>, at: usize, number: usize| {
        out[at..at + 4].copy_from_slice(&(number as u32).to_le_bytes());
    };
    align(out);
    let (first_word, items) = match node {
        Node::Absent => return,
        Node::Number(number) => return set(out, slot, *number as usize),
        Node::Text(text) => (text.len(), &[][..]),
        Node::Tables(items) => (items.len(), &items[..]),
        Node::Table(items) => {
            let vtable = out.len();
            let offset = |(at, item): (usize, &Node)| match item {
                Node::Absent => 0,
                _ => 4 + 4 * at,
            };
            let sizes = [4 + 2 * items.len(), 4 + 4 * items.len()].into_iter();
            let entries = sizes.chain(items.iter().enumerate().map(offset));
            out.extend(entries.flat_map(|entry| (entry as u16).to_le_bytes()));
            align(out);
            (out.len() - vtable, &items[..])
        }
    };
    let start = out.len();
    out.resize(start + 4 + 4 * items.len(), 0);
    set(out, slot, start - slot);
    set(out, start, first_word);
    if let Node::Text(text) = node {
        out.extend(text.bytes().chain([0]));
    }
    for (at, item) in items.iter().enumerate() {
        link(out, start + 4 + 4 * at, item);
    }
}
