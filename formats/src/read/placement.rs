//! What a load adds to the rows of a file: labels, a type, id spaces, and the columns that stand in
//! the names of its folders. It also counts the keys that come twice or that no table has.

use std::collections::BTreeMap;

use hubline_model::{Batch, Column, EdgeBatch, Keys, Name, Value, VertexBatch, VertexKey};
use rayon::prelude::*;

use super::error::shown;

#[derive(Clone, Debug, Default)]
pub(super) struct Placement {
    pub(super) labels: Vec<Name>,
    pub(super) edge_type: Option<Name>,
    /// The spaces that the keys, the sources and the targets are to be put in.
    pub(super) spaces: [Option<Name>; 3],
    /// The spaces that the header gives the sources and the targets, if no table has them.
    pub(super) unknown_spaces: [Option<Name>; 2],
    /// Properties of every row.
    pub(super) constants: Vec<(Name, Value)>,
    /// Whether the file is a table with one row for each vertex.
    pub(super) is_vertex_table: bool,
    /// The property that a table's keys fill under the name of their column.
    pub(super) key_property: Option<String>,
    pub(super) detected: Vec<String>,
    pub(super) notes: Vec<String>,
}

/// The keys that a pass has met. Edges without id spaces never come here.
#[derive(Default)]
pub(super) struct Census {
    /// The number of the first file that had each.
    seen: foldhash::HashMap<VertexKey, usize>,
    files: Vec<String>,
    /// The spaces that tables of vertices have had.
    filled_spaces: Vec<Name>,
    /// For this file: how many keys an earlier row had, and one of them, by that row's file.
    repeats: BTreeMap<usize, (u64, VertexKey)>,
    /// For this file: how many ends no table has, and one of them, by their space.
    strangers: BTreeMap<Name, (u64, VertexKey)>,
}

fn in_space(keys: &Keys, space: &str) -> Keys {
    let key = |row| format!("{space}:{}", keys.get(row)).into();
    Keys::Mixed((0..keys.len()).into_par_iter().map(key).collect())
}

/// A key as the value of a property.
pub(super) fn value_of(key: &VertexKey) -> Value {
    let text = key.to_string();
    match text.parse::<i64>() {
        Ok(number) if number.to_string() == text => Value::Int(number),
        _ => text.into(),
    }
}

/// Puts vertices in a space: id 42 of `Person` has the key `Person:42` and the property `id`.
fn move_to_space(vertices: &mut VertexBatch, space: &Name) {
    if vertices.columns.iter().all(|(name, _)| &**name != "id") {
        let ids = vertices.keys.iter().map(|key| Some(value_of(&key)));
        vertices
            .columns
            .push(("id".into(), Column::Values(ids.collect())));
    }
    vertices.keys = in_space(&vertices.keys, space);
    vertices.labels.push(space.clone());
}

impl Placement {
    /// Whether a property of vertices only repeats their keys.
    pub(super) fn repeats_keys(&self, name: &str) -> bool {
        self.key_property.as_deref() == Some(name)
            || (name == "id" && self.spaces.iter().any(Option::is_some))
    }

    /// Changes a batch, and returns the vertices that its edges bring into a space.
    pub(super) fn apply(&self, batch: &mut Batch, census: &mut Census) -> Vec<VertexBatch> {
        match batch {
            Batch::Vertices(vertices) => {
                self.add_constants(&mut vertices.columns, vertices.keys.len());
                vertices.labels.extend_from_slice(&self.labels);
                if let Some(space) = &self.spaces[0] {
                    move_to_space(vertices, space);
                    if !census.filled_spaces.contains(space) {
                        census.filled_spaces.push(space.clone());
                    }
                }
                if self.is_vertex_table {
                    census.count_rows(&vertices.keys);
                }
                Vec::new()
            }
            Batch::Edges(edges) => self.apply_to_edges(edges, census),
        }
    }

    fn apply_to_edges(&self, edges: &mut EdgeBatch, census: &mut Census) -> Vec<VertexBatch> {
        self.add_constants(&mut edges.columns, edges.src.len());
        edges.edge_type = edges.edge_type.take().or(self.edge_type.clone());
        let mut brought = Vec::new();
        for (end, keys) in [&mut edges.src, &mut edges.dst].into_iter().enumerate() {
            if let Some(space) = &self.spaces[1 + end] {
                let ids = std::mem::take(keys);
                *keys = in_space(&ids, space);
                // A file with vertices of its own brings them itself, perhaps after its edges.
                let new = if self.spaces[0].is_none() {
                    census.count_ends(keys, space)
                } else {
                    Vec::new()
                };
                if !new.is_empty() {
                    let mut vertices =
                        VertexBatch::new(new.into_iter().map(|row| ids.get(row)).collect());
                    move_to_space(&mut vertices, space);
                    brought.push(vertices);
                }
            } else if let Some(space) = &self.unknown_spaces[end] {
                census.count_ends(keys, space);
            }
        }
        brought
    }

    fn add_constants(&self, columns: &mut Vec<(Name, Column)>, rows: usize) {
        for (name, value) in &self.constants {
            if columns.iter().all(|(own, _)| own != name) {
                columns.push((
                    name.clone(),
                    match value {
                        Value::Int(number) => Column::Int(vec![*number; rows]),
                        _ => Column::Values(vec![Some(value.clone()); rows]),
                    },
                ));
            }
        }
    }
}

impl Census {
    fn count_rows(&mut self, keys: &Keys) {
        for key in keys.iter() {
            match self.seen.get(&key) {
                Some(&earlier) => self.repeats.entry(earlier).or_insert((0, key)).0 += 1,
                None => _ = self.seen.insert(key, self.files.len()),
            }
        }
    }

    /// Returns the rows whose keys are new.
    fn count_ends(&mut self, keys: &Keys, space: &Name) -> Vec<usize> {
        let mut new = Vec::new();
        for (row, key) in keys.iter().enumerate() {
            if !self.seen.contains_key(&key) {
                self.seen.insert(key.clone(), self.files.len());
                self.strangers.entry(space.clone()).or_insert((0, key)).0 += 1;
                new.push(row);
            }
        }
        new
    }

    /// Ends a file, and returns what the user should know of its keys.
    pub(super) fn end_file(&mut self, name: &str, placement: &Placement) -> Vec<String> {
        let mut notes = Vec::new();
        for (earlier, (count, key)) in std::mem::take(&mut self.repeats) {
            let whose = self
                .files
                .get(earlier)
                .map_or("an earlier row", String::as_str);
            notes.push(format!(
                "{count} row(s) repeat a key of {whose}, such as {}; the rows of a key are one vertex, with the last value of each property",
                shown(&key.to_string())
            ));
        }
        for (space, (count, key)) in std::mem::take(&mut self.strangers) {
            let (key, vertices) = (
                shown(&key.to_string()),
                if count == 1 { "vertex" } else { "vertices" },
            );
            if placement.unknown_spaces.contains(&Some(space.clone())) {
                notes.push(format!(
                    "no table of vertices has the id space {}, so the edges bring {count} {vertices} with no label or property, such as {key}; check its spelling",
                    shown(&space)
                ));
            } else if self.filled_spaces.contains(&space) {
                notes.push(format!(
                    "the edges bring {count} {vertices} that the table of {} lacks, such as {key}",
                    shown(&space)
                ));
            }
        }
        self.files.push(name.to_owned());
        notes
    }
}
