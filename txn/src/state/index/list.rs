//! The indexes and constraints of a graph, and the rules for changing them.

use std::sync::Arc;

use hubline_model::{
    Definition, DefinitionChange, Name, Subject,
    limits::{MAX_INDEXED_PROPERTIES, MAX_INDEXES},
};

use super::{EdgeIndex, Index};
use crate::{error::Error, state::catalog::check_name};

/// A name that is made up is cut to this many characters, which fit the limit on names.
const MADE_UP_LENGTH: usize = 200;

#[derive(Clone, Default)]
pub(crate) struct Indexes {
    pub vertices: Vec<Arc<Index>>,
    pub edges: Vec<Arc<EdgeIndex>>,
}

impl Indexes {
    pub fn definitions(&self) -> impl Iterator<Item = &Definition> {
        let edges = self.edges.iter().map(|index| &index.definition);
        (self.vertices.iter().map(|index| &index.definition)).chain(edges)
    }

    /// Adds an empty one.
    pub fn add(&mut self, definition: Definition) {
        match definition.subject {
            Subject::Vertices => self.vertices.push(Arc::new(Index::new(definition))),
            Subject::Edges => self.edges.push(Arc::new(Index::new(definition))),
        }
    }

    pub fn remove(&mut self, name: &Name) {
        self.vertices.retain(|it| it.definition.name != *name);
        self.edges.retain(|it| it.definition.name != *name);
    }

    pub fn and(&self, more: &Self) -> Self {
        Self {
            vertices: [&self.vertices[..], &more.vertices].concat(),
            edges: [&self.edges[..], &more.edges].concat(),
        }
    }

    /// Called under the commit lock.
    pub fn set_in_force(&self, in_force: bool) {
        (self.vertices.iter()).for_each(|it| it.set_in_force(in_force));
        self.edges.iter().for_each(|it| it.set_in_force(in_force));
    }
}

/// Makes a change to a list of definitions, and returns it with the name that a new one has got.
pub(crate) fn apply_change(
    list: &mut Vec<Definition>,
    change: &DefinitionChange,
) -> Result<DefinitionChange, Error> {
    let mut new = match change {
        DefinitionChange::Create(definition) => definition.clone(),
        DefinitionChange::Drop(name) => {
            let position = list.iter().position(|it| it.name == *name);
            list.remove(position.ok_or_else(|| Error::DefinitionNotFound {
                name: name.clone(),
                is_constraint: false,
            })?);
            return Ok(change.clone());
        }
    };
    if new.name.is_empty() {
        new.name = made_up_name(&new, list);
    }
    check_definition(&new)?;
    let clashes =
        |it: &&Definition| it.name == new.name || it.kind == new.kind && it.has_target_of(&new);
    if let Some(existing) = list.iter().find(clashes) {
        return Err(Error::DefinitionExists(Box::new(existing.clone())));
    }
    Error::check_limit("indexes in a graph", list.len() + 1, MAX_INDEXES)?;
    list.push(new.clone());
    Ok(DefinitionChange::Create(new))
}

fn check_definition(definition: &Definition) -> Result<(), Error> {
    let properties = &definition.properties;
    let owner = match definition.subject {
        Subject::Vertices => "a label",
        Subject::Edges => "an edge type",
    };
    check_name(owner, &definition.label)?;
    check_name("an index", &definition.name)?;
    let what = "properties in an index or a constraint";
    Error::check_limit(what, properties.len(), MAX_INDEXED_PROPERTIES)?;
    if properties.is_empty() {
        let cause = "an index or a constraint needs a property";
        return Err(Error::InvalidArgument(cause.into()));
    }
    for (at, property) in properties.iter().enumerate() {
        check_name("a property", property)?;
        if properties[..at].contains(property) {
            let cause = format!("the property {property:?} is listed twice");
            return Err(Error::InvalidArgument(cause));
        }
    }
    Ok(())
}

/// Such as `index_Person_name`, with a number after it if that is taken.
fn made_up_name(new: &Definition, list: &[Definition]) -> Name {
    let kind = match new.kind.is_constraint() {
        true => "constraint",
        false => "index",
    };
    let whole = format!("{kind}_{}_{}", new.label, new.properties.join("_"));
    let stem = String::from_iter(whole.chars().take(MADE_UP_LENGTH));
    let (mut name, mut number) = (stem.clone(), 1);
    while list.iter().any(|it| *it.name == name) {
        number += 1;
        name = format!("{stem}_{number}");
    }
    name.into()
}
