//! Resolves the names of a load, and reads the rows of its parts in the graph's ids and types.

use foldhash::HashMap;
use hubline_model::{Column, Name, ValueType};
use hubline_storage::{LabelId, PropertyId, Props, TypeId, set_property};

use super::Part;
use crate::{
    check::Resolver,
    error::Error,
    state::catalog::{Space, type_name},
};

/// The ids of one part's names.
pub(super) struct PartNames {
    pub edge_type: TypeId,
    pub labels: Vec<LabelId>,
    /// The index of each column that has a value, with its property and that property's type.
    columns: Vec<(usize, PropertyId, ValueType)>,
}

impl Part {
    fn columns(&self) -> (Space, &[(Name, Column)]) {
        match self {
            Self::Vertices(part) => (Space::VertexProperty, &part.columns),
            Self::Edges(part) => (Space::EdgeProperty, &part.columns),
        }
    }
}

impl PartNames {
    pub fn has_properties(&self) -> bool {
        !self.columns.is_empty()
    }

    /// Writes the values of one row of `part` into `props`.
    #[inline]
    pub fn read(&self, part: &Part, row: usize, props: &mut Props) {
        let (_, columns) = part.columns();
        for &(column, id, stored_as) in &self.columns {
            if let Some(value) = columns[column].1.get(row) {
                let value = if value.value_type() == stored_as {
                    Some(value)
                } else {
                    value.coerced(stored_as)
                };
                set_property(props, id, value);
            }
        }
    }
}

fn widen(property: &Name, known: Option<ValueType>, found: ValueType) -> Result<ValueType, Error> {
    match (known.unwrap_or(found), found) {
        (expected, found) if expected == found => Ok(found),
        (ValueType::Int, ValueType::Float) | (ValueType::Float, ValueType::Int) => {
            Ok(ValueType::Float)
        }
        (expected, found) => Err(Error::TypeMismatch {
            property: property.clone(),
            expected,
            found,
        }),
    }
}

/// The type of the values in a column, if it has any.
fn column_type(name: &Name, column: &Column) -> Result<Option<ValueType>, Error> {
    match column {
        Column::Int(_) => Ok(Some(ValueType::Int)),
        Column::Float(_) => Ok(Some(ValueType::Float)),
        _ => (0..column.len())
            .filter_map(|row| column.get(row))
            .try_fold(None, |known, value| {
                widen(name, known, value.value_type()).map(Some)
            }),
    }
}

/// The type of each property over all rows of a load, and which columns have values.
pub(super) struct ColumnTypes<'a> {
    parts: &'a [Part],
    types: HashMap<(bool, &'a Name), ValueType>,
    filled: Vec<Vec<usize>>,
}

impl<'a> ColumnTypes<'a> {
    pub fn of(parts: &'a [Part]) -> Result<Self, Error> {
        let (mut types, mut filled) = (HashMap::default(), vec![Vec::new(); parts.len()]);
        for (part, filled) in parts.iter().zip(&mut filled) {
            let (space, columns) = part.columns();
            for (at, (name, column)) in columns.iter().enumerate() {
                let Some(found) = column_type(name, column)? else {
                    continue;
                };
                let key = (space == Space::EdgeProperty, name);
                types.insert(key, widen(name, types.get(&key).copied(), found)?);
                filled.push(at);
            }
        }
        Ok(Self {
            parts,
            types,
            filled,
        })
    }

    pub fn resolve(&self, names: &mut Resolver<'_>) -> Result<Vec<PartNames>, Error> {
        let mut resolved = Vec::with_capacity(self.parts.len());
        for (part, filled) in self.parts.iter().zip(&self.filled) {
            let mut ids = PartNames {
                edge_type: TypeId(0),
                labels: Vec::new(),
                columns: Vec::new(),
            };
            match part {
                Part::Edges(part) => {
                    let name = type_name(part.edge_type.as_deref());
                    ids.edge_type = TypeId(names.look_up(Space::EdgeType, name, true, None)?.id);
                }
                Part::Vertices(part) => {
                    for label in &part.labels {
                        ids.labels
                            .push(LabelId(names.look_up(Space::Label, label, true, None)?.id));
                    }
                }
            }
            let (space, columns) = part.columns();
            for &at in filled {
                let name = &columns[at].0;
                let found = self.types[&(space == Space::EdgeProperty, name)];
                let property = names
                    .look_up(space, name, true, Some(found))?
                    .accepting(name, found)?;
                ids.columns.push((
                    at,
                    PropertyId(property.id),
                    property.value_type.unwrap_or(found),
                ));
            }
            resolved.push(ids);
        }
        Ok(resolved)
    }
}
