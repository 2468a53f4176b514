//! Decodes the value of a property.

use hubline_model::{Name, Value};
use prost::Message;

use super::{
    decode::Decoder,
    fields::{Decoded, Fields, malformed, text},
    names::is_same,
    tags::*,
};
use crate::v1;

/// The engine refuses any list in a list. This only keeps the decoder's stack short.
const MAX_LIST_DEPTH: u32 = 32;

/// A `Value` of which more may follow.
#[derive(Default)]
pub(super) struct PartialValue {
    scalar: Option<Value>,
    list: Option<Vec<Value>>,
}

impl PartialValue {
    #[inline(always)]
    pub fn finish(self) -> Option<Value> {
        self.list.map(Value::from).or(self.scalar)
    }
}

impl Decoder<'_> {
    /// Merges one occurrence of a `Value` into `value`.
    #[inline(always)]
    pub fn value(&mut self, bytes: &[u8], value: &mut PartialValue, depth: u32) -> Decoded<()> {
        let mut fields = Fields(bytes);
        loop {
            let from_tag = fields.0;
            let Some(tag) = fields.tag()? else {
                return Ok(());
            };
            let scalar = match tag {
                VALUE_BOOL => Value::Bool(fields.varint()? != 0),
                VALUE_INT => Value::Int(fields.zigzag()?),
                VALUE_FLOAT => Value::Float(f64::from_bits(fields.fixed64()?)),
                VALUE_STRING => text(fields.bytes()?)?.into(),
                VALUE_BYTES => fields.bytes()?.into(),
                VALUE_LIST => {
                    self.items(fields.bytes()?, value.list.get_or_insert_default(), depth)?;
                    continue;
                }
                _ => {
                    fields.skip(tag, 6)?;
                    match other_value(&from_tag[..from_tag.len() - fields.0.len()])? {
                        Some(other) => other,
                        None => continue,
                    }
                }
            };
            (value.scalar, value.list) = (Some(scalar), None);
        }
    }

    #[inline(never)]
    fn items(&mut self, bytes: &[u8], items: &mut Vec<Value>, depth: u32) -> Decoded<()> {
        if depth == MAX_LIST_DEPTH {
            return Err(malformed("a list holds lists that are nested too deeply"));
        }
        let mut fields = Fields(bytes);
        while let Some(tag) = fields.tag()? {
            if tag != LIST_ITEM {
                fields.skip(tag, 1)?;
                continue;
            }
            let mut item = PartialValue::default();
            self.value(fields.bytes()?, &mut item, depth + 1)?;
            self.count_entry()?;
            let absent = || malformed("a value is absent where one is needed");
            items.push(item.finish().ok_or_else(absent)?);
        }
        Ok(())
    }
}

/// Takes a `Property` that is a name and then a number or a boolean, if `entry` has that name and
/// that type already. After `None`, the entry's number means nothing.
#[inline(always)]
pub(super) fn overwrite_number(
    property: &[u8],
    (name, value): &mut (Name, Option<Value>),
) -> Option<()> {
    let mut fields = Fields(property);
    if !is_same(name, fields.bytes_of(PROPERTY_NAME)?) {
        return None;
    }
    let mut content = Fields(fields.bytes_of(PROPERTY_VALUE)?);
    match (content.tag().ok()??, value.as_mut()?) {
        (VALUE_BOOL, Value::Bool(flag)) => *flag = content.varint().ok()? != 0,
        (VALUE_INT, Value::Int(number)) => *number = content.zigzag().ok()?,
        (VALUE_FLOAT, Value::Float(number)) => *number = f64::from_bits(content.fixed64().ok()?),
        _ => return None,
    }
    (fields.0.is_empty() && content.0.is_empty()).then_some(())
}

/// One field of a `Value` that has no code of its own here. `None` if the protocol lacks it too.
#[inline(never)]
fn other_value(field: &[u8]) -> Decoded<Option<Value>> {
    let value = v1::Value::decode(field).map_err(malformed)?;
    value.into_optional().map_err(malformed)
}
