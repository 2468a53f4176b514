//! A request's names, looked up in one snapshot.

use std::sync::Arc;

use hubline_txn::{
    Direction, Name, Snapshot, ValueType,
    dense::{LabelId, PropertyId, TypeId},
};

use super::{merge::Combine, vertex_filter::VertexFilter};
use crate::{Algorithm, Condition, Error, Request};

/// The weight of routes, unless the request names another.
const DEFAULT_WEIGHT: &str = "weight";

/// Which vertices are selected. The lists are sorted and distinct.
#[derive(Clone, PartialEq)]
pub(crate) enum VertexChoice {
    All,
    WithLabel(Vec<LabelId>),
    WithEdgeOf(Vec<TypeId>),
    Where(Arc<VertexFilter>),
}

impl VertexChoice {
    /// Fails if a condition has failed on some vertex, which was left out.
    pub(crate) fn check(&self) -> Result<(), Error> {
        match self {
            Self::Where(filter) => filter.check(),
            _ => Ok(()),
        }
    }
}

/// Which links there are among them. Equal choices give equal views of one snapshot.
#[derive(Clone, PartialEq)]
pub(crate) struct EdgeChoice {
    /// Ascending, and only those that have edges.
    pub(super) types: Vec<TypeId>,
    /// `Out` in an undirected graph.
    pub(super) direction: Direction,
    pub(super) weight: Option<(PropertyId, Combine)>,
    condition: Option<Name>,
}

pub(crate) struct Scope {
    pub(crate) vertices: VertexChoice,
    pub(crate) edges: EdgeChoice,
    pub(super) symmetric: bool,
    /// With the id of each property that it reads, if any edge has ever had it.
    pub(super) condition: Option<(Condition, Vec<Option<PropertyId>>)>,
    pub(crate) notes: Vec<String>,
}

impl Scope {
    pub(crate) fn resolve(snapshot: &Snapshot, request: &Request) -> Result<Self, Error> {
        let (reader, selection) = (snapshot.dense(), &request.selection);
        let catalog = reader.catalog();
        let labels = ids_of(
            &selection.labels,
            |name| catalog.label(name),
            Error::UnknownLabel,
        )?;
        let chosen = ids_of(
            &selection.types,
            |name| catalog.edge_type(name),
            Error::UnknownType,
        )?;
        let mut types = Vec::from_iter((0..catalog.edge_types().len() as u16).map(TypeId));
        types
            .retain(|&id| reader.type_count(id) > 0 && (chosen.is_empty() || chosen.contains(&id)));
        let mut vertices = match (labels.is_empty(), chosen.is_empty()) {
            (true, true) => VertexChoice::All,
            (true, false) => VertexChoice::WithEdgeOf(types.clone()),
            (false, _) => VertexChoice::WithLabel(labels),
        };
        let direction = match request.algorithm {
            _ if !snapshot.is_directed() => Direction::Out,
            Algorithm::KCore | Algorithm::Louvain => Direction::Both,
            _ => selection.direction,
        };
        let mut notes = Vec::new();
        if let Some(condition) = &selection.vertex_condition {
            let names = condition.properties.iter();
            for name in names.filter(|name| catalog.vertex_property(name).is_none()) {
                notes.push(format!(
                    "no vertex has the property {name:?}, so it is null"
                ));
            }
            let filter = VertexFilter::new(vertices, condition.clone(), reader);
            vertices = VertexChoice::Where(Arc::new(filter));
        }
        let condition = selection.condition.clone().map(|condition| {
            let id = |name: &Name| {
                catalog.edge_property(name).or_else(|| {
                    notes.push(format!("no edge has the property {name:?}, so it is null"));
                    None
                })
            };
            let ids = condition.properties.iter().map(id).collect();
            (condition, ids)
        });
        Ok(Self {
            vertices,
            edges: EdgeChoice {
                types,
                direction,
                weight: weight(snapshot, request, &mut notes)?,
                condition: (selection.condition.as_ref()).and_then(|given| given.text.clone()),
            },
            symmetric: !snapshot.is_directed() || direction == Direction::Both,
            condition,
            notes,
        })
    }

    /// What a packed view of this scope is shared under, if it can be.
    pub(crate) fn key(&self) -> Option<(VertexChoice, EdgeChoice)> {
        (self.condition.is_some() == self.edges.condition.is_some())
            .then(|| (self.vertices.clone(), self.edges.clone()))
    }
}

fn ids_of<Id: Ord>(
    names: &[Name],
    find: impl Fn(&str) -> Option<Id>,
    unknown: fn(Name) -> Error,
) -> Result<Vec<Id>, Error> {
    let id = |name: &Name| find(name).ok_or_else(|| unknown(name.clone()));
    let mut ids = names.iter().map(id).collect::<Result<Vec<_>, _>>()?;
    ids.sort_unstable();
    ids.dedup();
    Ok(ids)
}

fn weight(
    snapshot: &Snapshot,
    request: &Request,
    notes: &mut Vec<String>,
) -> Result<Option<(PropertyId, Combine)>, Error> {
    let is_route = matches!(request.algorithm, Algorithm::Sssp | Algorithm::Path);
    let name: Name = match &request.weight {
        Some(name) => name.clone(),
        None if is_route && !request.hops => DEFAULT_WEIGHT.into(),
        None => return Ok(None),
    };
    let catalog = snapshot.dense().catalog();
    let Some(id) = catalog.edge_property(&name) else {
        if snapshot.edge_count() == 0 {
            return Ok(None);
        }
        if request.weight.is_some() {
            return Err(Error::UnknownWeight(name));
        }
        notes.push(format!(
            "no edge has the property {name:?}, so each weighs 1"
        ));
        return Ok(None);
    };
    let value_type = catalog.edge_property_types()[usize::from(id.0)];
    if value_type == ValueType::Any {
        notes.push(format!(
            "the property {name:?} takes any type; where it is no number, an edge weighs 1"
        ));
    } else if !matches!(value_type, ValueType::Int | ValueType::Float) {
        return Err(Error::WeightNotNumeric(name, value_type));
    }
    let combine = match request.algorithm {
        Algorithm::Degree => Combine::Net,
        Algorithm::PageRank | Algorithm::Louvain => Combine::Sum,
        _ => Combine::Least,
    };
    Ok(Some((id, combine)))
}
