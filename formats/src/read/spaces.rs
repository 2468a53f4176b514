//! Gives the tables of a load their id spaces, so that user 1 and film 1 stay two vertices.
//!
//! Each column of keys gets a kind: from an option, from its name or its file's, or from the table
//! of vertices that has its ids. Kinds become id spaces if an option asks for that, or if two kinds
//! have an id in common. Ids that do not collide stay as they are. Where ids collide and the names
//! do not show whether they mean one vertex, the load is refused.

mod kinds;
mod refusals;

use std::collections::HashMap;

use hubline_model::{Name, VertexKey};

use super::{
    File, ReadError, ReadOptions,
    error::shown,
    header::Role,
    names::{self, Kinship},
    survey::{self, KeySet},
};
use kinds::{Basis, KeyColumn, Side};

struct Planner<'a> {
    files: &'a mut [File],
    options: &'a ReadOptions,
    columns: Vec<KeyColumn>,
    /// By file: the keys or the sources, and the targets. Files are read for this only if need be.
    keys: HashMap<usize, [KeySet; 2]>,
}

/// Two columns of different kinds, and the least id that both have.
struct Collision {
    columns: [usize; 2],
    example: VertexKey,
}

/// Fills in the spaces of each file's placement.
pub(super) fn plan(files: &mut [File], options: &ReadOptions) -> Result<(), ReadError> {
    let columns = kinds::key_columns(files, options)?;
    if options.one_id_space {
        return Ok(());
    }
    let mut planner = Planner {
        files,
        options,
        columns,
        keys: HashMap::new(),
    };
    if planner.needs_spaces()? {
        planner.apply();
        // An end is then known to be new if no table has brought it.
        files.sort_by_key(|file| !file.placement.is_vertex_table);
    }
    mark_unknown_spaces(files, options);
    Ok(())
}

/// Finds the spaces in the headers of edges that neither a table nor the graph has, while it has others.
fn mark_unknown_spaces(files: &mut [File], options: &ReadOptions) {
    let of_table = |file: &File| {
        file.space_in_header(Role::Key)
            .map(Name::from)
            .or(file.placement.spaces[0].clone())
    };
    let filled: Vec<Name> = files.iter().filter_map(of_table).collect();
    let is_known = |space: &Name| filled.contains(space) || options.has_label_in_graph(space);
    for file in files
        .iter_mut()
        .filter(|file| file.layout().is_some_and(|it| it.marked))
    {
        let ends =
            [Role::Source, Role::Target].map(|role| file.space_in_header(role).map(Name::from));
        if !filled.is_empty() || ends.iter().flatten().any(is_known) {
            file.placement.unknown_spaces = ends.map(|space| space.filter(|it| !is_known(it)));
        }
    }
}

impl Planner<'_> {
    fn has(&self, basis: Basis) -> bool {
        self.columns.iter().any(|column| column.basis == basis)
    }

    /// The kinds of some columns, each once.
    fn kinds_of(&self, wanted: impl Fn(&KeyColumn) -> bool) -> Vec<String> {
        let kinds = self
            .columns
            .iter()
            .filter(|it| wanted(it))
            .filter_map(|it| it.kind.clone());
        let mut kinds: Vec<String> = kinds.collect();
        kinds.sort();
        kinds.dedup();
        kinds
    }

    fn table_kinds(&self) -> Vec<String> {
        self.kinds_of(|column| column.side == Side::Key)
    }

    fn needs_spaces(&mut self) -> Result<bool, ReadError> {
        let is_asked = self.has(Basis::Flag) || self.has(Basis::Label);
        if !is_asked && self.kinds_of(|_| true).len() < 2 {
            return Ok(false);
        }
        self.match_ends_to_tables()?;
        let is_open =
            |column: &KeyColumn| column.kind.is_none() || column.basis == Basis::Unmatched;
        if !self.has(Basis::Flag) && (!is_asked || self.columns.iter().any(is_open)) {
            let collisions = self.collisions()?;
            if collisions.is_empty()
                && (!is_asked || self.columns.iter().any(|it| it.kind.is_none()))
            {
                if let Some(last) = self.columns.last() {
                    let phrase = "one id space, as no id is of two kinds";
                    self.files[last.file].placement.detected.push(phrase.into());
                }
                return Ok(false);
            }
            if let Some(unsure) = collisions.iter().find(|it| !self.is_plain(it)) {
                return Err(self.refuse_collision(unsure));
            } else if let Some(first) = collisions.first().filter(|_| !is_asked) {
                let note = format!(
                    "{}, so each kind of vertex has an id space of its own; --one-id-space merges them",
                    self.describe(first)
                );
                self.files[self.columns[first.columns[1]].file]
                    .placement
                    .notes
                    .push(note);
            }
        }
        self.check_complete().map(|()| true)
    }

    fn read_keys(&mut self, file: usize) -> Result<(), ReadError> {
        if !self.keys.contains_key(&file) {
            let keys = survey::keys(&mut self.files[file], self.options)?;
            self.keys.insert(file, keys);
        }
        Ok(())
    }

    fn keys_of(&self, column: usize) -> &KeySet {
        let column = &self.columns[column];
        &self.keys[&column.file][usize::from(column.side == Side::Target)]
    }

    /// Gives an end whose name matches no table the kind of the one table that has all its ids.
    fn match_ends_to_tables(&mut self) -> Result<(), ReadError> {
        let tables: Vec<usize> = (0..self.columns.len())
            .filter(|&at| self.columns[at].side == Side::Key)
            .collect();
        for at in 0..self.columns.len() {
            let column = &self.columns[at];
            let is_unmatched = column.basis == Basis::Unmatched;
            if column.side == Side::Key || !(column.kind.is_none() || is_unmatched) {
                continue;
            }
            let mut kinds = self.table_kinds();
            let other_end = &self.columns[if column.side == Side::Source {
                at + 1
            } else {
                at - 1
            }];
            if is_unmatched {
                // Its name sets it apart from the other end, which must have a table of its own.
                let has_table = other_end.basis != Basis::Unmatched;
                kinds.retain(|kind| has_table && other_end.kind.as_ref() != Some(kind));
            }
            if kinds.len() > usize::from(!is_unmatched) {
                for file in [at]
                    .iter()
                    .chain(&tables)
                    .map(|&it| self.columns[it].file)
                    .collect::<Vec<_>>()
                {
                    self.read_keys(file)?;
                }
                kinds.retain(|kind| {
                    let own = || {
                        tables
                            .iter()
                            .filter(|&&it| self.columns[it].kind.as_ref() == Some(kind))
                    };
                    (self.keys_of(at).iter())
                        .all(|key| own().any(|&table| self.keys_of(table).contains(key)))
                });
            }
            if let [kind] = &kinds[..] {
                (self.columns[at].kind, self.columns[at].basis) =
                    (Some(kind.clone()), Basis::Values);
            }
        }
        Ok(())
    }

    /// One collision for each pair of kinds that has any.
    fn collisions(&mut self) -> Result<Vec<Collision>, ReadError> {
        let has_own_ids = |at: &usize| {
            self.columns[*at].side == Side::Key || self.columns[*at].basis == Basis::Unmatched
        };
        let owners: Vec<usize> = (0..self.columns.len()).filter(has_own_ids).collect();
        for &column in &owners {
            self.read_keys(self.columns[column].file)?;
        }
        let mut found: Vec<Collision> = Vec::new();
        let kinds = |columns: [usize; 2]| columns.map(|at| &self.columns[at].kind);
        for (at, &one) in owners.iter().enumerate() {
            for &other in &owners[at + 1..] {
                let pair = kinds([one, other]);
                if pair[0] == pair[1] || found.iter().any(|it| kinds(it.columns) == pair) {
                    continue;
                }
                let example = self.keys_of(one).intersection(self.keys_of(other)).min();
                let collision = example.map(|key| Collision {
                    columns: [one, other],
                    example: key.clone(),
                });
                // Two tables that both have the key `ann` mean one vertex, unless their names say otherwise.
                found.extend(
                    collision
                        .filter(|it| matches!(it.example, VertexKey::Int(_)) || self.is_plain(it)),
                );
            }
        }
        Ok(found)
    }

    /// Whether the names leave no doubt that the two columns hold different vertices.
    fn is_plain(&self, collision: &Collision) -> bool {
        let [one, other] = collision.columns.map(|at| &self.columns[at]);
        let is_established = |column: &KeyColumn| {
            let is_named_by_an_end = |end: &KeyColumn| {
                end.side != Side::Key && end.basis == Basis::Name && end.kind == column.kind
            };
            column.side == Side::Key
                && (column.basis != Basis::File || self.columns.iter().any(is_named_by_an_end))
        };
        let kinds = one.kind.as_deref().zip(other.kind.as_deref());
        kinds.is_some_and(|(one, other)| names::kinship(one, other) == Kinship::Different)
            || (is_established(one) && is_established(other))
    }

    fn apply(self) {
        let has_tables = !self.table_kinds().is_empty() && !self.has(Basis::Flag);
        for column in &self.columns {
            let placement = &mut self.files[column.file].placement;
            placement.spaces[column.side as usize] = column.kind.as_deref().map(Into::into);
        }
        for File {
            source, placement, ..
        } in self.files
        {
            let [key, from, to] = placement
                .spaces
                .clone()
                .map(|space| space.map(|it| shown(&it)));
            placement
                .detected
                .extend(key.map(|space| format!("id space {space}")));
            if from.is_some() || to.is_some() {
                let [from, to] = [from, to].map(|space| space.unwrap_or("none".into()));
                placement.detected.push(format!("id spaces {from} to {to}"));
                if has_tables && placement.edge_type.is_none() && self.options.edge_type.is_none() {
                    placement.edge_type = kinds::edge_type(&source.table_name(), &placement.spaces);
                }
            }
        }
    }
}
