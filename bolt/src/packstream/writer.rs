//! Values to bytes.

use hubline_model::Datum;

use super::marker;
use crate::{Dialect, Version};

/// Writes values one after the other.
pub struct Writer<'a> {
    bytes: &'a mut Vec<u8>,
    pub(super) dialect: Dialect,
}

/// The entries of a map that is being written, of which there may be 15.
pub struct Fields<'w, 'a> {
    writer: &'w mut Writer<'a>,
    count: u8,
}

impl<'a> Fields<'_, 'a> {
    /// Begins an entry. The caller writes exactly one value to what this returns.
    pub fn key(&mut self, key: &str) -> &mut Writer<'a> {
        assert!(self.count < 15, "the count must fit the marker");
        self.count += 1;
        self.writer.string(key);
        self.writer
    }

    /// The version that the client speaks.
    pub fn version(&self) -> Version {
        self.writer.dialect.version
    }
}

impl<'a> Writer<'a> {
    pub(crate) fn new(bytes: &'a mut Vec<u8>, dialect: Dialect) -> Self {
        Self { bytes, dialect }
    }

    /// Writes a boolean.
    pub fn bool(&mut self, flag: bool) {
        (self.bytes).push(if flag { marker::TRUE } else { marker::FALSE });
    }

    /// Writes an integer in the fewest bytes that the client reads correctly.
    pub fn int(&mut self, number: i64) {
        // neo4rs 0.8, which speaks 4.1, takes the one byte of -16 to -1 for 240 to 255.
        let least_tiny = if self.dialect.version > Version(4, 1) {
            -16
        } else {
            0
        };
        if (least_tiny..128).contains(&number) {
            self.bytes.push(number as u8);
        } else if let Ok(number) = i8::try_from(number) {
            self.marked(marker::INT_8, number.to_be_bytes());
        } else if let Ok(number) = i16::try_from(number) {
            self.marked(marker::INT_16, number.to_be_bytes());
        } else if let Ok(number) = i32::try_from(number) {
            self.marked(marker::INT_32, number.to_be_bytes());
        } else {
            self.marked(marker::INT_64, number.to_be_bytes());
        }
    }

    /// Writes text.
    pub fn string(&mut self, text: &str) {
        self.header(marker::TINY_STRING, marker::STRING, text.len());
        self.bytes.extend_from_slice(text.as_bytes());
    }

    /// Writes a list, each item with `write`.
    pub fn list<T>(&mut self, items: &[T], mut write: impl FnMut(&mut Self, &T)) {
        self.list_header(items.len());
        items.iter().for_each(|item| write(self, item));
    }

    /// Writes a map with the entries that `fill` writes.
    pub fn fields(&mut self, fill: impl FnOnce(&mut Fields<'_, 'a>)) {
        let start = self.bytes.len();
        self.bytes.push(marker::TINY_MAP);
        let mut fields = Fields {
            writer: self,
            count: 0,
        };
        fill(&mut fields);
        let count = fields.count;
        self.bytes[start] |= count;
    }

    /// Begins a structure, whose fields follow.
    pub fn structure(&mut self, tag: u8, fields: u8) {
        self.bytes.extend([marker::STRUCTURE | fields, tag]);
    }

    /// Writes any value. Bolt has no integer above `i64::MAX`, so such a key becomes its digits as
    /// text, which a query reads as the same key.
    pub fn datum(&mut self, datum: &Datum) {
        match datum {
            Datum::Null => self.bytes.push(marker::NULL),
            Datum::Bool(flag) => self.bool(*flag),
            Datum::Int(number) => self.int(*number),
            Datum::Float(number) => self.marked(marker::FLOAT, number.to_be_bytes()),
            Datum::String(text) => self.string(text),
            Datum::Bytes(bytes) => {
                self.length(marker::BYTES, bytes.len());
                self.bytes.extend_from_slice(bytes);
            }
            Datum::List(items) => self.list(items, Self::datum),
            Datum::Map(entries) => {
                self.map_header(entries.len());
                for (name, value) in entries {
                    self.string(name);
                    self.datum(value);
                }
            }
            Datum::Temporal(time) => self.temporal(time),
            Datum::Vertex(vertex) => self.node(vertex),
            Datum::Edge(edge) => self.relationship(edge),
            Datum::Path(path) => self.path(path),
            other => self.string(&other.to_string()),
        }
    }

    pub(crate) fn list_header(&mut self, length: usize) {
        self.header(marker::TINY_LIST, marker::LIST, length);
    }

    pub(super) fn map_header(&mut self, length: usize) {
        self.header(marker::TINY_MAP, marker::MAP, length);
    }

    fn header(&mut self, tiny: u8, first_marker: u8, length: usize) {
        if length < 16 {
            self.bytes.push(tiny | length as u8);
        } else {
            self.length(first_marker, length);
        }
    }

    fn length(&mut self, first_marker: u8, length: usize) {
        if let Ok(length) = u8::try_from(length) {
            self.marked(first_marker, [length]);
        } else if let Ok(length) = u16::try_from(length) {
            self.marked(first_marker + 1, length.to_be_bytes());
        } else {
            let length = u32::try_from(length).expect("PackStream has no value of 4 GiB");
            self.marked(first_marker + 2, length.to_be_bytes());
        }
    }

    fn marked<const N: usize>(&mut self, marker: u8, bytes: [u8; N]) {
        self.bytes.push(marker);
        self.bytes.extend_from_slice(&bytes);
    }
}
