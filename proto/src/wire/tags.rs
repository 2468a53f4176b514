//! The tags that start the fields of an operation's messages.

use super::{delimited, fixed64, varint};

macro_rules! tags {
    ($($name:ident = $tag:expr),* $(,)?) => { $(pub(super) const $name: u64 = $tag as u64;)* };
}

tags! {
    KEY_INT = fixed64(1), KEY_TEXT = delimited(2),
    EDGE_SRC = delimited(1), EDGE_DST = delimited(2), EDGE_TYPE = delimited(3),
    EDGE_RANK = varint(4), EDGE_PROPERTY = delimited(5),
    VERTEX_KEY = delimited(1), VERTEX_LABEL = delimited(2), VERTEX_PROPERTY = delimited(3),
    VERTEX_WITHOUT_LABEL = delimited(4),
    PROPERTY_NAME = delimited(1), PROPERTY_VALUE = delimited(2),
    VALUE_BOOL = varint(1), VALUE_INT = varint(2), VALUE_FLOAT = fixed64(3),
    VALUE_STRING = delimited(4), VALUE_BYTES = delimited(5), VALUE_LIST = delimited(6),
    LIST_ITEM = delimited(1),
}
