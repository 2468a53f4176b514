//! Bytes to values.
//!
//! A length is believed only if the message has as many bytes left. One byte can still become a
//! value of 32, and three a map of 600, so the reader asks for room before each allocation.

use std::collections::BTreeMap;

use hubline_model::{Datum, Name, Temporal};

use super::marker;
use crate::Error;

/// Levels of lists and maps within one message.
pub const MAX_NESTING: usize = 32;

/// What the allocator and a reference count add to an allocation.
const OVERHEAD_BYTES: usize = 32;
/// A node of a `BTreeMap` has room for 11 entries and 12 children, and holds at least 5 entries.
const MAP_NODE_BYTES: usize = 11 * size_of::<(Name, Datum)>() + 12 * 8 + OVERHEAD_BYTES;
const MAP_NODE_ENTRIES: usize = 5;

/// The rows of a batch repeat their keys. Up to this many are remembered, so that they are shared.
const REMEMBERED_KEYS: usize = 32;

/// The beginning of a value, which for the simple ones is all of it.
enum Head<'a> {
    Null,
    Bool(bool),
    Int(i64),
    Float(f64),
    Bytes(&'a [u8]),
    String(&'a str),
    List(usize),
    Map(usize),
    Structure { tag: u8, fields: u8 },
}

/// Reads the values of one message, one after the other.
pub(crate) struct Reader<'a, 'r> {
    rest: &'a [u8],
    /// Is told of the bytes that are about to be allocated, and says whether they may be.
    room: &'r mut dyn FnMut(usize) -> bool,
    depth: usize,
    keys: Vec<Name>,
}

impl<'a, 'r> Reader<'a, 'r> {
    pub(crate) fn new(message: &'a [u8], room: &'r mut dyn FnMut(usize) -> bool) -> Self {
        Self {
            rest: message,
            room,
            depth: 0,
            keys: Vec::new(),
        }
    }

    pub(crate) fn end(self) -> Result<(), Error> {
        match self.rest {
            [] => Ok(()),
            _ => Err(Error::malformed("bytes follow its last field")),
        }
    }

    /// The tag of a structure, and the number of its fields.
    pub(crate) fn structure(&mut self) -> Result<(u8, u8), Error> {
        match self.head()? {
            Head::Structure { tag, fields } => Ok((tag, fields)),
            _ => Err(expected("a structure")),
        }
    }

    pub(crate) fn int(&mut self) -> Result<i64, Error> {
        match self.head()? {
            Head::Int(number) => Ok(number),
            _ => Err(expected("an integer")),
        }
    }

    pub(super) fn string(&mut self) -> Result<&'a str, Error> {
        match self.head()? {
            Head::String(text) => Ok(text),
            _ => Err(expected("a string")),
        }
    }

    /// A string that outlives the message.
    pub(crate) fn name(&mut self) -> Result<Name, Error> {
        let text = self.string()?;
        self.copy(text)
    }

    pub(crate) fn names(&mut self) -> Result<Vec<Name>, Error> {
        match self.head()? {
            Head::List(length) => self.list(length, Self::name),
            _ => Err(expected("a list")),
        }
    }

    /// Passes over a null, if that is next.
    pub(crate) fn skip_null(&mut self) -> bool {
        let rest = self.rest.strip_prefix(&[marker::NULL]);
        self.rest = rest.unwrap_or(self.rest);
        rest.is_some()
    }

    /// Reads a map. `read` is given the key of each entry that is not null, and reads its value.
    pub(crate) fn entries(
        &mut self,
        mut read: impl FnMut(&mut Self, &str) -> Result<(), Error>,
    ) -> Result<(), Error> {
        for _ in 0..self.map_length()? {
            let key = self.string()?;
            if !self.skip_null() {
                read(self, key)?;
            }
        }
        Ok(())
    }

    pub(crate) fn map(&mut self) -> Result<BTreeMap<Name, Datum>, Error> {
        let length = self.map_length()?;
        self.map_of(length)
    }

    pub(crate) fn datum(&mut self) -> Result<Datum, Error> {
        Ok(match self.head()? {
            Head::Null => Datum::Null,
            Head::Bool(flag) => Datum::Bool(flag),
            Head::Int(number) => Datum::Int(number),
            Head::Float(number) => Datum::Float(number),
            Head::String(text) => Datum::String(self.copy(text)?),
            Head::Bytes(bytes) => {
                self.reserve(bytes.len())?;
                Datum::Bytes(bytes.into())
            }
            Head::List(length) => Datum::List(self.nested(|it| it.list(length, Self::datum))?),
            Head::Map(length) => Datum::Map(self.nested(|it| it.map_of(length))?),
            Head::Structure { tag, fields } => {
                self.reserve(size_of::<Temporal>())?;
                let time = self.temporal(tag, fields)?;
                time.ok_or_else(|| no_parameter(tag, fields))?.into()
            }
        })
    }

    fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T, Error>) -> Result<T, Error> {
        if self.depth == MAX_NESTING {
            let cause = format!("lists and maps are nested more than {MAX_NESTING} levels deep");
            return Err(Error::Unsupported(cause));
        }
        self.depth += 1;
        let value = read(self);
        self.depth -= 1;
        value
    }

    fn list<T>(
        &mut self,
        length: usize,
        mut read: impl FnMut(&mut Self) -> Result<T, Error>,
    ) -> Result<Vec<T>, Error> {
        self.reserve(length.saturating_mul(size_of::<T>()))?;
        let mut items = Vec::with_capacity(length);
        for _ in 0..length {
            items.push(read(self)?);
        }
        Ok(items)
    }

    fn map_length(&mut self) -> Result<usize, Error> {
        match self.head()? {
            Head::Map(length) => Ok(length),
            Head::Null => Ok(0),
            _ => Err(expected("a map")),
        }
    }

    fn map_of(&mut self, length: usize) -> Result<BTreeMap<Name, Datum>, Error> {
        let mut map = BTreeMap::new();
        for index in 0..length {
            if index % MAP_NODE_ENTRIES == 0 {
                self.reserve(MAP_NODE_BYTES)?;
            }
            map.insert(self.key()?, self.datum()?);
        }
        Ok(map)
    }

    fn key(&mut self) -> Result<Name, Error> {
        let text = self.string()?;
        if let Some(known) = self.keys.iter().find(|known| ***known == *text) {
            return Ok(known.clone());
        }
        let key = self.copy(text)?;
        if self.depth > 1 && self.keys.len() < REMEMBERED_KEYS {
            self.keys.push(key.clone());
        }
        Ok(key)
    }

    fn copy(&mut self, text: &str) -> Result<Name, Error> {
        self.reserve(text.len())?;
        Ok(text.into())
    }

    fn reserve(&mut self, bytes: usize) -> Result<(), Error> {
        match (self.room)(bytes.saturating_add(OVERHEAD_BYTES)) {
            true => Ok(()),
            false => Err(Error::NoRoom),
        }
    }

    fn head(&mut self) -> Result<Head<'a>, Error> {
        let [first] = self.array()?;
        let tiny = usize::from(first & 0x0F);
        Ok(match first {
            0x00..=0x7F | 0xF0.. => Head::Int((first as i8).into()),
            marker::TINY_STRING..marker::TINY_LIST => Head::String(self.text(tiny)?),
            marker::TINY_LIST..marker::TINY_MAP => Head::List(self.believed(tiny)?),
            marker::TINY_MAP..marker::STRUCTURE => Head::Map(self.believed(tiny)?),
            marker::STRUCTURE..marker::NULL => {
                let ([tag], fields) = (self.array()?, first & 0x0F);
                Head::Structure { tag, fields }
            }
            marker::NULL => Head::Null,
            marker::FALSE | marker::TRUE => Head::Bool(first == marker::TRUE),
            marker::FLOAT => Head::Float(f64::from_be_bytes(self.array()?)),
            marker::INT_8 => Head::Int(i8::from_be_bytes(self.array()?).into()),
            marker::INT_16 => Head::Int(i16::from_be_bytes(self.array()?).into()),
            marker::INT_32 => Head::Int(i32::from_be_bytes(self.array()?).into()),
            marker::INT_64 => Head::Int(i64::from_be_bytes(self.array()?)),
            _ => return self.head_with_length(first),
        })
    }

    fn head_with_length(&mut self, first: u8) -> Result<Head<'a>, Error> {
        let (kind, width) = (first & !0b11, first & 0b11);
        if !(marker::BYTES..=marker::MAP).contains(&kind) || width == 3 {
            return Err(Error::malformed(format!(
                "no value has the marker {first:#04X}"
            )));
        }
        let digits = self.take(1 << width)?.iter();
        let length = digits.fold(0, |length, &digit| length << 8 | usize::from(digit));
        Ok(match kind {
            marker::BYTES => Head::Bytes(self.take(length)?),
            marker::STRING => Head::String(self.text(length)?),
            marker::LIST => Head::List(self.believed(length)?),
            _ => Head::Map(self.believed(length)?),
        })
    }

    /// Each item takes at least one byte.
    fn believed(&self, items: usize) -> Result<usize, Error> {
        match items <= self.rest.len() {
            true => Ok(items),
            false => Err(cut_short()),
        }
    }

    fn text(&mut self, length: usize) -> Result<&'a str, Error> {
        str::from_utf8(self.take(length)?).map_err(|_| Error::malformed("a string is not UTF-8"))
    }

    fn take(&mut self, length: usize) -> Result<&'a [u8], Error> {
        self.rest.split_off(..length).ok_or_else(cut_short)
    }

    fn array<const N: usize>(&mut self) -> Result<[u8; N], Error> {
        let (array, rest) = self.rest.split_first_chunk().ok_or_else(cut_short)?;
        self.rest = rest;
        Ok(*array)
    }
}

fn cut_short() -> Error {
    Error::malformed("it ends within a value")
}

fn expected(what: &str) -> Error {
    Error::malformed(format!("a value is not {what}"))
}

fn no_parameter(tag: u8, fields: u8) -> Error {
    let cause = match tag {
        b'X' | b'Y' => "a point is not supported: pass its coordinates as numbers",
        b'V' => "a vector is not supported: pass a list of numbers",
        b'N' | b'R' | b'r' | b'P' => {
            "a node, a relationship or a path cannot be a parameter: pass its element id"
        }
        _ => {
            return Error::malformed(format!(
                "no value has the tag {tag:#04X} and {fields} fields"
            ));
        }
    };
    Error::Unsupported(cause.into())
}
