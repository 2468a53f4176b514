//! Columns, and the batches of a bulk load. The packed forms move without being copied.

use hubline_model::{
    Batch, Column, Duplicates, EdgeBatch, Keys, LoadSummary, Name, Revision, VertexBatch, VertexKey,
};

use super::{Malformed, names, strings};
use crate::v1::{self, load_request::Kind};

impl From<Keys> for v1::Keys {
    fn from(keys: Keys) -> Self {
        let (ints, texts) = match keys {
            Keys::Int(ints) => (ints, Vec::new()),
            Keys::Mixed(keys) => (Vec::new(), keys.iter().map(VertexKey::to_string).collect()),
        };
        Self { ints, texts }
    }
}

impl TryFrom<v1::Keys> for Keys {
    type Error = Malformed;

    fn try_from(keys: v1::Keys) -> Result<Self, Malformed> {
        match (keys.ints.len(), keys.texts.len()) {
            (_, 0) => Ok(Self::Int(keys.ints)),
            (0, _) => Ok(keys.texts.into_iter().map(VertexKey::from).collect()),
            _ => Err(Malformed::new("a column of keys has both ints and texts")),
        }
    }
}

impl v1::Column {
    /// The message for a named column.
    pub fn new(name: &str, column: Column) -> Self {
        let mut message = Self {
            name: name.to_owned(),
            ..Self::default()
        };
        match column {
            Column::Int(ints) => message.ints = ints,
            Column::Float(floats) => message.floats = floats,
            other => {
                let value = |row| other.get(row).as_ref().into();
                message.values = (0..other.len()).map(value).collect();
            }
        }
        message
    }
}

impl TryFrom<v1::Column> for Column {
    type Error = Malformed;

    fn try_from(column: v1::Column) -> Result<Self, Malformed> {
        match (column.ints.len(), column.floats.len(), column.values.len()) {
            (0, 0, _) => {
                let values = column.values.into_iter().map(v1::Value::into_optional);
                Ok(Self::Values(values.collect::<Result<_, _>>()?))
            }
            (_, 0, 0) => Ok(Self::Int(column.ints)),
            (0, _, 0) => Ok(Self::Float(column.floats)),
            _ => Err(Malformed::new(format!(
                "the column {:?} has more than one of ints, floats and values",
                column.name
            ))),
        }
    }
}

fn column_messages(columns: Vec<(Name, Column)>) -> Vec<v1::Column> {
    let message = |(name, column): (Name, Column)| v1::Column::new(&name, column);
    columns.into_iter().map(message).collect()
}

fn columns(messages: Vec<v1::Column>) -> Result<Vec<(Name, Column)>, Malformed> {
    let named = |column: v1::Column| Ok((column.name.as_str().into(), column.try_into()?));
    messages.into_iter().map(named).collect()
}

impl From<Batch> for Kind {
    fn from(batch: Batch) -> Self {
        match batch {
            Batch::Vertices(batch) => Self::Vertices(v1::VertexBatch {
                keys: Some(batch.keys.into()),
                labels: strings(&batch.labels),
                columns: column_messages(batch.columns),
            }),
            Batch::Edges(batch) => Self::Edges(v1::EdgeBatch {
                src: Some(batch.src.into()),
                dst: Some(batch.dst.into()),
                r#type: batch.edge_type.as_deref().unwrap_or_default().to_owned(),
                ranks: batch.ranks.unwrap_or_default(),
                columns: column_messages(batch.columns),
            }),
        }
    }
}

impl TryFrom<v1::VertexBatch> for Batch {
    type Error = Malformed;

    fn try_from(message: v1::VertexBatch) -> Result<Self, Malformed> {
        let mut batch = VertexBatch::new(message.keys.unwrap_or_default().try_into()?);
        batch.labels = names(message.labels);
        batch.columns = columns(message.columns)?;
        Ok(Self::Vertices(batch))
    }
}

impl TryFrom<v1::EdgeBatch> for Batch {
    type Error = Malformed;

    fn try_from(message: v1::EdgeBatch) -> Result<Self, Malformed> {
        let mut batch = EdgeBatch::new(
            message.src.unwrap_or_default().try_into()?,
            message.dst.unwrap_or_default().try_into()?,
        );
        batch.edge_type = (!message.r#type.is_empty()).then(|| message.r#type.into());
        batch.ranks = (!message.ranks.is_empty()).then_some(message.ranks);
        batch.columns = columns(message.columns)?;
        Ok(Self::Edges(batch))
    }
}

const DUPLICATES: [(v1::Duplicates, Duplicates); 6] = [
    (v1::Duplicates::Merge, Duplicates::Merge),
    (v1::Duplicates::Keep, Duplicates::Keep),
    (v1::Duplicates::Last, Duplicates::Last),
    (v1::Duplicates::Sum, Duplicates::Sum),
    (v1::Duplicates::Min, Duplicates::Min),
    (v1::Duplicates::Error, Duplicates::Error),
];

impl v1::Duplicates {
    /// The number that stands for a rule in a message.
    pub fn encode(rule: Duplicates) -> Result<i32, Malformed> {
        let pair = DUPLICATES.iter().find(|pair| pair.1 == rule);
        pair.map(|pair| pair.0.into())
            .ok_or_else(|| Malformed::unknown("the rule for duplicates"))
    }

    /// The rule that the number in a message stands for.
    pub fn decode(number: i32) -> Result<Duplicates, Malformed> {
        let pair = DUPLICATES.iter().find(|pair| i32::from(pair.0) == number);
        pair.map(|pair| pair.1)
            .ok_or_else(|| Malformed::unknown("the rule for duplicates"))
    }
}

impl From<LoadSummary> for v1::LoadResponse {
    fn from(summary: LoadSummary) -> Self {
        Self {
            revision: summary.revision.0,
            vertices_added: summary.vertices_added,
            edges_added: summary.edges_added,
            rows_merged: summary.rows_merged,
            parallel_edges: summary.parallel_edges,
        }
    }
}

impl From<v1::LoadResponse> for LoadSummary {
    fn from(response: v1::LoadResponse) -> Self {
        let mut summary = Self::default();
        summary.revision = Revision(response.revision);
        summary.vertices_added = response.vertices_added;
        summary.edges_added = response.edges_added;
        summary.rows_merged = response.rows_merged;
        summary.parallel_edges = response.parallel_edges;
        summary
    }
}
