//! PackStream, the encoding of Bolt's values.
//!
//! A value begins with a marker. A small integer is its own marker. A string, a list or a map of
//! up to 15 items has its length in the marker, and a longer one in the 1, 2 or 4 bytes after it. A
//! structure has a tag and up to 15 fields; messages, times and graph elements are structures.

mod elements;
mod reader;
mod time;
mod writer;

pub use reader::MAX_NESTING;
pub(crate) use reader::Reader;
pub use writer::{Fields, Writer};

mod marker {
    pub(super) const TINY_STRING: u8 = 0x80;
    pub(super) const TINY_LIST: u8 = 0x90;
    pub(super) const TINY_MAP: u8 = 0xA0;
    pub(super) const STRUCTURE: u8 = 0xB0;
    pub(super) const NULL: u8 = 0xC0;
    pub(super) const FLOAT: u8 = 0xC1;
    pub(super) const FALSE: u8 = 0xC2;
    pub(super) const TRUE: u8 = 0xC3;
    pub(super) const INT_8: u8 = 0xC8;
    pub(super) const INT_16: u8 = 0xC9;
    pub(super) const INT_32: u8 = 0xCA;
    pub(super) const INT_64: u8 = 0xCB;
    // Each of these has a length of one byte. The next two markers have lengths of two and four.
    pub(super) const BYTES: u8 = 0xCC;
    pub(super) const STRING: u8 = 0xD0;
    pub(super) const LIST: u8 = 0xD4;
    pub(super) const MAP: u8 = 0xD8;
}
