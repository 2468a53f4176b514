//! The parameters and the results of queries.

use std::collections::BTreeMap;

use hubline_model::{Datum, Edge, Name, Path, Temporal, Vertex};

use super::{Malformed, converted};
use crate::v1::{self, datum::Kind};

impl From<&Datum> for v1::Datum {
    fn from(datum: &Datum) -> Self {
        let kind = match datum {
            Datum::Null => return Self::default(),
            Datum::Bool(flag) => Kind::BoolValue(*flag),
            Datum::Int(number) => Kind::IntValue(*number),
            Datum::Unsigned(number) => Kind::UnsignedValue(*number),
            Datum::Float(number) => Kind::FloatValue(*number),
            Datum::String(text) => Kind::StringValue(text.to_string()),
            Datum::Temporal(time) => Kind::TemporalValue(Box::new((&**time).into())),
            Datum::Bytes(bytes) => Kind::BytesValue(bytes.to_vec()),
            Datum::List(items) => Kind::ListValue(items[..].into()),
            Datum::Map(entries) => Kind::MapValue(entries.into()),
            Datum::Vertex(vertex) => Kind::Vertex(Box::new((&**vertex).into())),
            Datum::Edge(edge) => Kind::Edge(Box::new((&**edge).into())),
            Datum::Path(path) => Kind::Path(Box::new(v1::Path {
                vertices: path.vertices.iter().map(Into::into).collect(),
                edges: path.edges.iter().map(Into::into).collect(),
            })),
            other => unreachable!("the protocol has no form for {other:?}"),
        };
        Self { kind: Some(kind) }
    }
}

/// The decoder's limit on the depth of a message bounds this recursion.
impl TryFrom<v1::Datum> for Datum {
    type Error = Malformed;

    fn try_from(datum: v1::Datum) -> Result<Self, Malformed> {
        Ok(match datum.kind {
            None => Self::Null,
            Some(Kind::BoolValue(flag)) => flag.into(),
            Some(Kind::IntValue(number)) => number.into(),
            Some(Kind::UnsignedValue(number)) => number.into(),
            Some(Kind::FloatValue(number)) => number.into(),
            Some(Kind::StringValue(text)) => text.into(),
            Some(Kind::BytesValue(bytes)) => Self::Bytes(bytes.into()),
            Some(Kind::TemporalValue(time)) => Temporal::try_from(*time)?.into(),
            Some(Kind::ListValue(list)) => Self::List(converted(list.values)?),
            Some(Kind::MapValue(map)) => Self::Map(map.try_into()?),
            Some(Kind::Vertex(vertex)) => Vertex::try_from(*vertex)?.into(),
            Some(Kind::Edge(edge)) => Edge::try_from(*edge)?.into(),
            Some(Kind::Path(path)) if path.vertices.len() == path.edges.len() + 1 => {
                Path::new(converted(path.vertices)?, converted(path.edges)?).into()
            }
            Some(Kind::Path(_)) => {
                return Err(Malformed::new("a path needs one more vertex than edges"));
            }
        })
    }
}

impl From<&[Datum]> for v1::DatumList {
    fn from(items: &[Datum]) -> Self {
        let values = items.iter().map(Into::into).collect();
        Self { values }
    }
}

impl From<&BTreeMap<Name, Datum>> for v1::DatumMap {
    fn from(map: &BTreeMap<Name, Datum>) -> Self {
        let entry = |(name, value): (&Name, &Datum)| v1::NamedDatum {
            name: name.to_string(),
            value: Some(value.into()),
        };
        let entries = map.iter().map(entry).collect();
        Self { entries }
    }
}

impl TryFrom<v1::DatumMap> for BTreeMap<Name, Datum> {
    type Error = Malformed;

    fn try_from(map: v1::DatumMap) -> Result<Self, Malformed> {
        let entry = |entry: v1::NamedDatum| {
            Ok((
                entry.name.into(),
                entry.value.unwrap_or_default().try_into()?,
            ))
        };
        map.entries.into_iter().map(entry).collect()
    }
}
