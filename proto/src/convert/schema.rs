//! Graph options, indexes and the schema.

use hubline_model::{
    Definition, DefinitionKind, GraphOptions, IndexSpec, NameCount, PropertyCount, Revision,
    Schema, Subject, ValueType,
};

use super::{Malformed, converted};
use crate::v1;

impl From<&GraphOptions> for v1::GraphOptions {
    fn from(options: &GraphOptions) -> Self {
        Self {
            undirected: !options.directed,
            block_size: Some(options.block_size),
            growth_factor: Some(options.growth_factor),
        }
    }
}

impl From<v1::GraphOptions> for GraphOptions {
    fn from(message: v1::GraphOptions) -> Self {
        let mut options = Self::new(!message.undirected);
        options.block_size = message.block_size.unwrap_or(options.block_size);
        options.growth_factor = message.growth_factor.unwrap_or(options.growth_factor);
        options
    }
}

impl From<&IndexSpec> for v1::Index {
    fn from(index: &IndexSpec) -> Self {
        Self {
            label: index.label.to_string(),
            property: index.property.to_string(),
            unique: index.unique,
        }
    }
}

impl TryFrom<v1::Index> for IndexSpec {
    type Error = Malformed;

    fn try_from(message: v1::Index) -> Result<Self, Malformed> {
        let mut index = Self::new(message.label, message.property);
        index.unique = message.unique;
        Ok(index)
    }
}

const VALUE_TYPES: [(v1::ValueType, ValueType); 13] = [
    (v1::ValueType::Bool, ValueType::Bool),
    (v1::ValueType::Int, ValueType::Int),
    (v1::ValueType::Float, ValueType::Float),
    (v1::ValueType::String, ValueType::String),
    (v1::ValueType::Bytes, ValueType::Bytes),
    (v1::ValueType::List, ValueType::List),
    (v1::ValueType::Date, ValueType::Date),
    (v1::ValueType::LocalTime, ValueType::LocalTime),
    (v1::ValueType::Time, ValueType::Time),
    (v1::ValueType::LocalDateTime, ValueType::LocalDateTime),
    (v1::ValueType::DateTime, ValueType::DateTime),
    (v1::ValueType::Duration, ValueType::Duration),
    (v1::ValueType::Any, ValueType::Any),
];

impl From<ValueType> for v1::ValueType {
    fn from(value_type: ValueType) -> Self {
        let pair = VALUE_TYPES.iter().find(|pair| pair.1 == value_type);
        pair.map_or(Self::Unspecified, |pair| pair.0)
    }
}

impl TryFrom<v1::ValueType> for ValueType {
    type Error = Malformed;

    fn try_from(value_type: v1::ValueType) -> Result<Self, Malformed> {
        let pair = VALUE_TYPES.iter().find(|pair| pair.0 == value_type);
        pair.map(|pair| pair.1)
            .ok_or_else(|| Malformed::unknown("a property's type"))
    }
}

impl From<&NameCount> for v1::NameCount {
    fn from(entry: &NameCount) -> Self {
        Self {
            name: entry.name.to_string(),
            count: entry.count,
        }
    }
}

impl From<v1::NameCount> for NameCount {
    fn from(entry: v1::NameCount) -> Self {
        Self::new(entry.name, entry.count)
    }
}

impl From<&PropertyCount> for v1::PropertyCount {
    fn from(entry: &PropertyCount) -> Self {
        Self {
            name: entry.name.to_string(),
            r#type: v1::ValueType::from(entry.value_type).into(),
            count: entry.count,
        }
    }
}

impl TryFrom<v1::PropertyCount> for PropertyCount {
    type Error = Malformed;

    fn try_from(entry: v1::PropertyCount) -> Result<Self, Malformed> {
        let value_type = entry.r#type().try_into()?;
        Ok(Self::new(entry.name, value_type, entry.count))
    }
}

const KINDS: [(DefinitionKind, v1::DefinitionKind); 5] = [
    (DefinitionKind::Index, v1::DefinitionKind::Index),
    (DefinitionKind::TextIndex, v1::DefinitionKind::TextIndex),
    (DefinitionKind::Unique, v1::DefinitionKind::Unique),
    (DefinitionKind::NotNull, v1::DefinitionKind::NotNull),
    (DefinitionKind::Key, v1::DefinitionKind::Key),
];

pub(super) fn definition_message(definition: &Definition) -> v1::Definition {
    let kind = KINDS.iter().find(|(kind, _)| *kind == definition.kind);
    v1::Definition {
        name: definition.name.to_string(),
        kind: kind.map_or(0, |(_, code)| (*code).into()),
        on_edges: definition.subject == Subject::Edges,
        label: definition.label.to_string(),
        properties: crate::strings(&definition.properties),
    }
}

/// `None` for a kind that only a later release knows.
pub(super) fn definition_of(message: v1::Definition) -> Option<Definition> {
    let (kind, _) = KINDS.iter().find(|(_, code)| *code == message.kind())?;
    let subject = match message.on_edges {
        true => Subject::Edges,
        false => Subject::Vertices,
    };
    Some(Definition::new(*kind, subject, message.label, message.properties).named(message.name))
}

impl From<&Schema> for v1::Schema {
    fn from(schema: &Schema) -> Self {
        Self {
            revision: schema.revision.0,
            labels: schema.labels.iter().map(Into::into).collect(),
            edge_types: schema.edge_types.iter().map(Into::into).collect(),
            vertex_properties: schema.vertex_properties.iter().map(Into::into).collect(),
            edge_properties: schema.edge_properties.iter().map(Into::into).collect(),
            indexes: schema.indexes.iter().map(Into::into).collect(),
            definitions: schema.definitions.iter().map(definition_message).collect(),
        }
    }
}

impl TryFrom<v1::Schema> for Schema {
    type Error = Malformed;

    fn try_from(message: v1::Schema) -> Result<Self, Malformed> {
        let mut schema = Self::default();
        schema.revision = Revision(message.revision);
        schema.labels = message.labels.into_iter().map(Into::into).collect();
        schema.edge_types = message.edge_types.into_iter().map(Into::into).collect();
        schema.vertex_properties = converted(message.vertex_properties)?;
        schema.edge_properties = converted(message.edge_properties)?;
        schema.indexes = converted(message.indexes)?;
        let definitions = message.definitions.into_iter();
        schema.definitions = definitions.filter_map(definition_of).collect();
        Ok(schema)
    }
}
