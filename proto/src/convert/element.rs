//! Keys, values, vertices and edges.

use std::ops::Bound;

use hubline_model::{
    Direction, Edge, EdgeFilter, EdgeId, Name, Properties, Temporal, Value, Vertex, VertexKey,
};

use super::{Malformed, converted, names, required, strings};
use crate::v1::{self, key, value::Kind};

impl From<&VertexKey> for v1::Key {
    fn from(key: &VertexKey) -> Self {
        let kind = match key {
            VertexKey::Int(key) => key::Kind::Int(*key),
            VertexKey::Text(text) => key::Kind::Text(text.to_string()),
        };
        Self { kind: Some(kind) }
    }
}

impl TryFrom<v1::Key> for VertexKey {
    type Error = Malformed;

    fn try_from(key: v1::Key) -> Result<Self, Malformed> {
        match key.kind {
            Some(key::Kind::Int(key)) => Ok(key.into()),
            Some(key::Kind::Text(text)) => Ok(text.into()),
            None => Err(Malformed::new("a key has neither int nor text")),
        }
    }
}

impl From<&Value> for v1::Value {
    fn from(value: &Value) -> Self {
        let kind = match value {
            Value::Bool(flag) => Kind::BoolValue(*flag),
            Value::Int(number) => Kind::IntValue(*number),
            Value::Float(number) => Kind::FloatValue(*number),
            Value::String(text) => Kind::StringValue(text.to_string()),
            Value::Bytes(bytes) => Kind::BytesValue(bytes.to_vec()),
            Value::Temporal(time) => Kind::TemporalValue(Box::new((&**time).into())),
            Value::List(items) => Kind::ListValue(v1::ValueList {
                values: items.iter().map(Self::from).collect(),
            }),
            other => unreachable!("the protocol has no form for {other:?}"),
        };
        Self { kind: Some(kind) }
    }
}

impl From<Option<&Value>> for v1::Value {
    fn from(value: Option<&Value>) -> Self {
        value.map(Self::from).unwrap_or_default()
    }
}

impl v1::Value {
    /// The value, or `None` if the message stands for absence.
    pub fn into_optional(self) -> Result<Option<Value>, Malformed> {
        self.kind.is_some().then(|| self.try_into()).transpose()
    }
}

impl TryFrom<v1::Value> for Value {
    type Error = Malformed;

    fn try_from(value: v1::Value) -> Result<Self, Malformed> {
        Ok(match value.kind {
            Some(Kind::BoolValue(flag)) => flag.into(),
            Some(Kind::IntValue(number)) => number.into(),
            Some(Kind::FloatValue(number)) => number.into(),
            Some(Kind::StringValue(text)) => text.into(),
            Some(Kind::BytesValue(bytes)) => bytes.into(),
            Some(Kind::TemporalValue(time)) => Temporal::try_from(*time)?.into(),
            Some(Kind::ListValue(list)) => converted::<_, Value>(list.values)?.into(),
            None => return Err(Malformed::new("a value is absent where one is needed")),
        })
    }
}

impl From<&Temporal> for v1::Temporal {
    fn from(time: &Temporal) -> Self {
        Self {
            r#type: time.value_type().to_string(),
            text: time.to_string(),
        }
    }
}

impl TryFrom<v1::Temporal> for Temporal {
    type Error = Malformed;

    fn try_from(time: v1::Temporal) -> Result<Self, Malformed> {
        Self::parse(&time.r#type, &time.text).map_err(|cause| Malformed::new(cause.to_string()))
    }
}

impl v1::Property {
    pub(super) fn new(name: &Name, value: Option<&Value>) -> Self {
        Self {
            name: name.to_string(),
            value: value.map(Into::into),
        }
    }
}

fn property_messages(properties: &Properties) -> Vec<v1::Property> {
    let message = |(name, value)| v1::Property::new(name, Some(value));
    properties.iter().map(message).collect()
}

fn properties(messages: Vec<v1::Property>) -> Result<Properties, Malformed> {
    let entry = |property: v1::Property| {
        let value = required(property.value, "a property's value")?;
        Ok((property.name.into(), value))
    };
    messages.into_iter().map(entry).collect()
}

impl From<&Vertex> for v1::Vertex {
    fn from(vertex: &Vertex) -> Self {
        Self {
            key: Some((&vertex.key).into()),
            labels: strings(&vertex.labels),
            properties: property_messages(&vertex.properties),
        }
    }
}

impl TryFrom<v1::Vertex> for Vertex {
    type Error = Malformed;

    fn try_from(vertex: v1::Vertex) -> Result<Self, Malformed> {
        let key: VertexKey = required(vertex.key, "a vertex's key")?;
        let properties = properties(vertex.properties)?;
        Ok(Self::new(key, names(vertex.labels), properties))
    }
}

impl From<&EdgeId> for v1::Edge {
    fn from(id: &EdgeId) -> Self {
        Self {
            src: Some((&id.src).into()),
            dst: Some((&id.dst).into()),
            r#type: id.edge_type.as_deref().unwrap_or_default().to_owned(),
            rank: id.rank,
            properties: Vec::new(),
        }
    }
}

impl TryFrom<v1::Edge> for EdgeId {
    type Error = Malformed;

    fn try_from(edge: v1::Edge) -> Result<Self, Malformed> {
        let src: VertexKey = required(edge.src, "an edge's src")?;
        let dst: VertexKey = required(edge.dst, "an edge's dst")?;
        let id = Self::new(src, dst).ranked(edge.rank);
        Ok(match edge.r#type.as_str() {
            "" => id,
            name => id.of_type(name),
        })
    }
}

impl From<&Edge> for v1::Edge {
    fn from(edge: &Edge) -> Self {
        Self {
            properties: property_messages(&edge.properties),
            ..Self::from(&edge.id)
        }
    }
}

impl TryFrom<v1::Edge> for Edge {
    type Error = Malformed;

    fn try_from(mut edge: v1::Edge) -> Result<Self, Malformed> {
        let properties = properties(std::mem::take(&mut edge.properties))?;
        Ok(Self::new(EdgeId::try_from(edge)?, properties))
    }
}

impl From<Direction> for v1::Direction {
    fn from(direction: Direction) -> Self {
        match direction {
            Direction::Out => Self::Out,
            Direction::In => Self::In,
            Direction::Both => Self::Both,
        }
    }
}

impl v1::Direction {
    /// The direction that the number in a message stands for.
    pub fn decode(number: i32) -> Result<Direction, Malformed> {
        match Self::try_from(number) {
            Ok(Self::Out) => Ok(Direction::Out),
            Ok(Self::In) => Ok(Direction::In),
            Ok(Self::Both) => Ok(Direction::Both),
            Err(_) => Err(Malformed::unknown("the direction")),
        }
    }
}

impl From<&EdgeFilter> for v1::EdgeFilter {
    fn from(filter: &EdgeFilter) -> Self {
        let properties = filter.properties.as_deref().map(strings);
        Self {
            direction: v1::Direction::from(filter.direction).into(),
            types: strings(&filter.types),
            properties: properties.map(|names| v1::PropertyNames { names }),
        }
    }
}

impl v1::EdgeFilter {
    /// The filter that a field stands for; an unset one passes every out-edge.
    pub fn into_filter(field: Option<Self>) -> Result<EdgeFilter, Malformed> {
        let message = field.unwrap_or_default();
        let mut filter = EdgeFilter::default();
        filter.direction = v1::Direction::decode(message.direction)?;
        filter.types = names(message.types);
        filter.properties = message.properties.map(|chosen| names(chosen.names));
        Ok(filter)
    }
}

impl v1::Bound {
    /// The field for one end of a range.
    pub fn from_end(end: Bound<&Value>) -> Option<Self> {
        let (Bound::Included(value) | Bound::Excluded(value)) = end else {
            return None;
        };
        Some(Self {
            value: Some(value.into()),
            exclusive: matches!(end, Bound::Excluded(_)),
        })
    }

    /// The end of a range that a field stands for.
    pub fn into_end(field: Option<Self>) -> Result<Bound<Value>, Malformed> {
        let Some(bound) = field else {
            return Ok(Bound::Unbounded);
        };
        let value = required(bound.value, "a bound's value")?;
        Ok(if bound.exclusive {
            Bound::Excluded(value)
        } else {
            Bound::Included(value)
        })
    }
}
