//! How much memory a message will take once it is decoded, judged from its bytes.
//!
//! An empty entry of a repeated field is two bytes on the wire and a whole struct in memory, so the
//! length of a message says little. This walks its fields by the protocol's descriptors, allocates
//! nothing, and adds up the generated structs and the model's values that are made of them. A new
//! message type is thus covered without being named here.

use std::collections::HashMap;

use prost::encoding::decode_varint;
use prost_types::{
    DescriptorProto, FieldDescriptorProto, FileDescriptorProto,
    field_descriptor_proto::{Label, Type},
};

/// prost refuses messages that are nested deeper.
const MAX_DEPTH: u32 = 100;

/// A write stream decodes its transactions a group at a time. This is what a group of small ones takes.
const GROUP_BYTES: u64 = 512 << 10;

/// A streamed transaction that is shorter is covered by [`GROUP_BYTES`], and is not looked into.
const SMALL_TRANSACTION: usize = 2048;

#[derive(Clone, Copy)]
enum Content {
    /// A string or bytes, which are copied into a value of the model.
    Text,
    Varints,
    FixedNumbers,
    Message(MessageType),
    /// The transactions of a write stream, of which only the largest counts.
    Transactions(MessageType),
}

#[derive(Clone, Copy)]
struct Field {
    content: Content,
    /// What each occurrence takes, whatever it holds.
    bytes: u64,
}

/// The place of a message type in a [`Schema`].
#[derive(Clone, Copy)]
pub(super) struct MessageType(usize);

pub(super) struct Schema {
    by_name: HashMap<String, MessageType>,
    /// For each message type, its fields by number.
    fields: Vec<Vec<Option<Field>>>,
}

fn list_messages<'a>(
    scope: &str,
    messages: &'a [DescriptorProto],
    all: &mut Vec<(String, &'a DescriptorProto)>,
) {
    for message in messages {
        let name = format!("{scope}.{}", message.name());
        list_messages(&name, &message.nested_type, all);
        all.push((name, message));
    }
}

impl Schema {
    pub(super) fn new(files: &[FileDescriptorProto]) -> Self {
        let mut all = Vec::new();
        for file in files {
            list_messages(
                &format!(".{}", file.package()),
                &file.message_type,
                &mut all,
            );
        }
        let names = all.iter().map(|(name, _)| name.clone());
        let mut schema = Self {
            by_name: names.zip((0..).map(MessageType)).collect(),
            fields: Vec::new(),
        };
        for (name, message) in &all {
            let mut fields = Vec::new();
            for field in &message.field {
                let number = field.number() as usize;
                fields.resize(fields.len().max(number + 1), None);
                fields[number] = Some(schema.field(name, field));
            }
            schema.fields.push(fields);
        }
        schema
    }

    /// The type with this full name, such as `.hubline.v1.Key`.
    pub(super) fn message(&self, name: &str) -> MessageType {
        self.by_name[name]
    }

    fn field(&self, owner: &str, field: &FieldDescriptorProto) -> Field {
        let is_repeated = field.label() == Label::Repeated;
        let (content, bytes) = match field.r#type() {
            Type::Message if owner == ".hubline.v1.TransactionList" => {
                (Content::Transactions(self.message(field.type_name())), 0)
            }
            Type::Message => {
                let bytes = match (field.type_name(), is_repeated) {
                    // This includes what the engine keeps for an operation until it has committed.
                    (".hubline.v1.Operation", _) => 320,
                    (".hubline.v1.Value", true) => 80,
                    (_, true) => 128,
                    // The larger kinds of datum are boxed. Any other message lies inside its owner.
                    (_, false) if owner == ".hubline.v1.Datum" => 192,
                    (_, false) => 0,
                };
                (Content::Message(self.message(field.type_name())), bytes)
            }
            Type::String | Type::Bytes => (Content::Text, if is_repeated { 96 } else { 24 }),
            Type::Double | Type::Fixed64 | Type::Sfixed64 => (Content::FixedNumbers, 0),
            _ => (Content::Varints, 0),
        };
        let is_number = matches!(content, Content::FixedNumbers | Content::Varints);
        let bytes = if is_number && is_repeated { 16 } else { bytes };
        Field { content, bytes }
    }

    /// The bytes that decoding `message` allocates, estimated from above.
    pub(super) fn decoded_size(&self, of: MessageType, message: &[u8]) -> u64 {
        message.len() as u64 + self.walk(of, message, MAX_DEPTH)
    }

    /// A malformed field ends the walk of its message, as it ends the decoding.
    fn walk(&self, of: MessageType, mut rest: &[u8], depth_left: u32) -> u64 {
        let (fields, length) = (&self.fields[of.0], rest.len() as u64);
        let (mut sum, mut largest) = (0, None);
        while depth_left > 0
            && let Some((number, content)) = next_field(&mut rest)
        {
            let Some(Some(field)) = fields.get(number) else {
                continue;
            };
            sum += field.bytes;
            sum += match field.content {
                Content::Text | Content::FixedNumbers => content.len() as u64,
                Content::Varints => 16 * content.iter().filter(|&&byte| byte < 0x80).count() as u64,
                Content::Message(inner) => self.walk(inner, content, depth_left - 1),
                Content::Transactions(inner) => {
                    let is_large = content.len() >= SMALL_TRANSACTION;
                    let size = if is_large {
                        self.walk(inner, content, depth_left - 1)
                    } else {
                        0
                    };
                    largest = largest.max(Some(size));
                    0
                }
            };
        }
        sum + largest.map_or(0, |largest| largest + GROUP_BYTES.min(16 * length))
    }
}

/// The number of the next field and, if it is length-delimited, its content.
#[inline]
fn next_field<'a>(rest: &mut &'a [u8]) -> Option<(usize, &'a [u8])> {
    let key = decode_varint(rest).ok()?;
    let mut content: &[u8] = &[];
    match key & 7 {
        0 => _ = decode_varint(rest).ok()?,
        1 => _ = rest.split_off(..8)?,
        2 => {
            let length = decode_varint(rest).ok()?.try_into().ok()?;
            content = rest.split_off(..length)?;
        }
        // The decoder skips an unknown group. Walking through it can only count too much.
        3 | 4 => {}
        5 => _ = rest.split_off(..4)?,
        _ => return None,
    }
    Some(((key >> 3) as usize, content))
}

#[cfg(test)]
mod tests {
    use hubline_model::Op;
    use hubline_proto::{TransactionList, v1};
    use prost::Message;

    use super::*;
    use crate::grpc::methods::descriptors;

    fn size_of_message(name: &str, bytes: &[u8]) -> u64 {
        let schema = Schema::new(&descriptors());
        schema.decoded_size(schema.message(&format!(".hubline.v1.{name}")), bytes)
    }

    #[test]
    fn empty_entries_count_as_what_they_become() {
        let edge = v1::Edge {
            properties: vec![v1::Property::default(); 1000],
            ..Default::default()
        };
        let least = 2000 * size_of::<v1::Property>() as u64;
        assert!(size_of_message("Edge", &edge.encode_to_vec()) > least);
        let after_a_group = [&[0x7b, 0x7c][..], &edge.encode_to_vec()].concat();
        assert!(size_of_message("Edge", &after_a_group) > least);

        let column = v1::Column {
            ints: vec![0; 1000],
            ..Default::default()
        };
        assert!(size_of_message("Column", &column.encode_to_vec()) > 8000);
    }

    #[test]
    fn of_a_write_stream_only_the_largest_transaction_counts() {
        let size = |transactions: usize, ops: u64| {
            let mut list = TransactionList::default();
            let ops: Vec<_> = (0..ops).map(|key| Op::put_edge((key, 0))).collect();
            (0..transactions).for_each(|_| list.push(&ops).unwrap());
            size_of_message("TransactionList", &list.encode_to_vec()) - list.encoded_len() as u64
        };
        assert_eq!(size(50_000, 1), GROUP_BYTES);
        assert_eq!(size(5, 10_000), size(1, 10_000));
        assert!(size(1, 10_000) > 10_000 * size_of::<Op>() as u64);
    }

    #[test]
    fn no_bytes_make_it_panic() {
        let (schema, mut random) = (Schema::new(&descriptors()), fastrand::Rng::with_seed(14));
        for _ in 0..20_000 {
            let bytes: Vec<u8> = (0..random.usize(..40)).map(|_| random.u8(..40)).collect();
            let of = MessageType(random.usize(..schema.fields.len()));
            assert!(schema.decoded_size(of, &bytes) < 10_000);
        }
    }
}
