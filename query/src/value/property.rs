//! Values to and from the properties that a graph stores.

use std::sync::Arc;

use hubline_model::Value;

use super::{Types, Val};
use crate::{
    error::{Error, Result},
    memory::Budget,
};

impl Val {
    #[inline]
    pub fn from_property(value: Option<Value>, budget: &Arc<Budget>) -> Result<Self> {
        Ok(match value {
            Some(Value::Bool(flag)) => Self::Bool(flag),
            Some(Value::Int(number)) => Self::Int(number),
            Some(Value::Float(number)) => Self::Float(number),
            Some(Value::String(text)) => Self::shared(text),
            Some(Value::Temporal(time)) => Self::Temporal(time),
            Some(Value::Bytes(bytes)) => Self::Bytes(bytes),
            Some(Value::List(items)) => {
                let items = items.iter().cloned();
                let items = items.map(|item| Self::from_property(Some(item), budget));
                Self::list(items.collect::<Result<_>>()?, budget)?
            }
            _ => Self::Null,
        })
    }

    /// The value as a property; null is an absent one.
    pub fn to_property(&self) -> Result<Option<Value>> {
        Ok(Some(match self {
            Self::Null => return Ok(None),
            Self::List(items) => {
                let items = items
                    .iter()
                    .map(|item| item.to_scalar("an item of a stored list"));
                Value::List(items.collect::<Result<_>>()?)
            }
            _ => self.to_scalar("a property")?,
        }))
    }

    fn to_scalar(&self, what: &str) -> Result<Value> {
        Ok(match self {
            Self::Bool(flag) => Value::Bool(*flag),
            Self::Int(number) => Value::Int(*number),
            Self::Float(number) => Value::Float(*number),
            Self::String(text) => Value::String(Arc::clone(text)),
            Self::Bytes(bytes) => Value::Bytes(bytes.clone()),
            Self::Unsigned(number) => {
                return Err(Error::arithmetic(&format!(
                    "{number} is too large for {what}"
                )));
            }
            Self::Temporal(time) => Value::Temporal(time.clone()),
            _ => {
                return Err(Error::wrong_type(format!(
                    "{what} cannot be {}",
                    Types::of(self)
                )));
            }
        })
    }
}
