//! The first rows of a load as tables, to show what a file has been taken to mean.

use hubline_model::{Batch, Column, DEFAULT_EDGE_TYPE, Datum, Name};
use serde_json::{Value as Json, json};

const ROWS: usize = 5;
const PROPERTIES: usize = 20;
const CELL_LENGTH: usize = 80;

/// The start of the first batch of vertices, and of the first batch of edges.
#[derive(Default)]
pub(super) struct Preview {
    vertices: Option<Json>,
    edges: Option<Json>,
}

/// A value as a statement would spell it, so that 7, 7.0 and '7' can be told apart.
fn cell(value: impl Into<Datum>) -> String {
    value.into().to_string().chars().take(CELL_LENGTH).collect()
}

fn table(
    names: &[&str],
    count: usize,
    properties: &[(Name, Column)],
    first_cells: impl Fn(usize) -> Vec<String>,
) -> Json {
    let properties = || properties.iter().take(PROPERTIES);
    let names = names
        .iter()
        .copied()
        .chain(properties().map(|(name, _)| &**name));
    let row = |row| -> Json {
        let values = properties().map(|(_, column)| cell(column.get(row)));
        first_cells(row).into_iter().chain(values).collect()
    };
    json!({ "columns": Json::from_iter(names), "rows": Json::from_iter((0..count.min(ROWS)).map(row)) })
}

impl Preview {
    pub(super) fn add(&mut self, batch: &Batch) {
        match batch {
            Batch::Vertices(it) if self.vertices.is_none() => {
                let first = |row| vec![cell(it.keys.get(row)), it.labels.join(", ")];
                self.vertices = Some(table(&["key", "labels"], it.keys.len(), &it.columns, first));
            }
            Batch::Edges(it) if self.edges.is_none() => {
                let edge_type = it.edge_type.as_deref().unwrap_or(DEFAULT_EDGE_TYPE);
                let first = |row| {
                    vec![
                        cell(it.src.get(row)),
                        cell(it.dst.get(row)),
                        edge_type.into(),
                    ]
                };
                self.edges = Some(table(
                    &["source", "target", "type"],
                    it.src.len(),
                    &it.columns,
                    first,
                ));
            }
            _ => {}
        }
    }

    pub(super) fn into_json(self) -> Json {
        self.vertices.into_iter().chain(self.edges).collect()
    }
}
