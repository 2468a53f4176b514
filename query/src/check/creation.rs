//! The checking of the patterns that a CREATE or a MERGE makes.

use hubline_model::{Direction, Name};

use super::{Checker, Scope};
use crate::{
    error::{Error, Result},
    program::{Creation, NamedPath, NewElement, Slot},
    syntax::ast::{Ast, EdgePattern, Element, Form, Identifier, Labels, PathPattern},
    value::Types,
};

/// For a MERGE, the variables as they are once its pattern has matched.
type Matched<'s> = Option<&'s Scope>;

impl Checker<'_, '_> {
    /// What to make, in an order in which each thing needs only those before it.
    pub(super) fn creations(
        &mut self,
        paths: &[PathPattern],
        matched: Matched<'_>,
    ) -> Result<Vec<Creation>> {
        let mut creations = Vec::new();
        for path in paths {
            if path.shortest.is_some() {
                return Err(Error::invalid(
                    path.span.start,
                    "a shortest path cannot be created",
                ));
            }
            let start =
                self.end_of_edge(&path.start, path.hops.is_empty(), matched, &mut creations)?;
            let (mut from, mut segments) = (start, Vec::new());
            for (edge, vertex) in &path.hops {
                let to = self.end_of_edge(vertex, false, matched, &mut creations)?;
                let (edge_type, ends) = self.type_and_ends(edge, [from, to], matched.is_some())?;
                let new = self.new_element(&edge.element, Types::EDGE, matched)?;
                segments.push(new.slot);
                creations.push(Creation::Edge {
                    new,
                    edge_type,
                    ends,
                });
                from = to;
            }
            if let Some(variable) = &path.variable {
                let slot = self.define(variable, Types::PATH, matched)?;
                creations.push(Creation::Path(NamedPath {
                    slot,
                    start,
                    segments,
                }));
            }
        }
        Ok(creations)
    }

    /// A variable with nothing more, beside an edge, may be a vertex that exists. Any other is new.
    fn end_of_edge(
        &mut self,
        vertex: &Element,
        alone: bool,
        matched: Matched<'_>,
        creations: &mut Vec<Creation>,
    ) -> Result<Slot> {
        let is_bare =
            vertex.labels.is_none() && vertex.properties.is_none() && vertex.condition.is_none();
        if let Some(Identifier { name, span }) = &vertex.variable
            && is_bare
            && !alone
            && self.scope.contains_key(name)
        {
            let known = self.typed(
                &Ast::leaf(Form::Variable(name.clone()), *span),
                "an end of an edge",
                Types::VERTEX,
            )?;
            return Ok(known.as_slot().unwrap_or_default());
        }
        let required = vertex
            .labels
            .as_ref()
            .map_or(Some(Default::default()), Labels::required);
        let (mut labels, _) = required.ok_or_else(|| {
            Error::invalid(
                vertex.span.start,
                "a new vertex can only be given plain labels",
            )
        })?;
        labels.sort_unstable();
        labels.dedup();
        self.names.written.extend(labels.iter().cloned());
        let new = self.new_element(vertex, Types::VERTEX, matched)?;
        let slot = new.slot;
        creations.push(Creation::Vertex { new, labels });
        Ok(slot)
    }

    fn type_and_ends(
        &mut self,
        edge: &EdgePattern,
        [left, right]: [Slot; 2],
        merging: bool,
    ) -> Result<(Name, [Slot; 2])> {
        let refusal = |message| Error::invalid(edge.element.span.start, message);
        if edge.length.is_some() {
            return Err(refusal("a new edge cannot be of variable length"));
        }
        let edge_type = match &edge.element.labels {
            Some(Labels::Name(written)) if !written.name.is_empty() => written.name.clone(),
            // This is what a plan shows. The expression gives the type.
            Some(Labels::Computed(_)) => "$(...)".into(),
            _ => return Err(refusal("a new edge needs exactly one type")),
        };
        self.names.written.insert(edge_type.clone());
        match edge.direction {
            Direction::In => Ok((edge_type, [right, left])),
            Direction::Both if !merging && self.cx.view().directed => {
                Err(refusal("a new edge needs a direction"))
            }
            _ => Ok((edge_type, [left, right])),
        }
    }

    fn new_element(
        &mut self,
        element: &Element,
        types: Types,
        matched: Matched<'_>,
    ) -> Result<NewElement> {
        if let Some(condition) = &element.condition {
            return Err(Error::invalid(
                condition.span.start,
                "a pattern that is created cannot have a WHERE",
            ));
        }
        let mut properties = None;
        if let Some(map) = &element.properties {
            self.note_written_properties(map);
            properties = Some(self.expression(map)?.0);
        }
        let computed = element.labels.as_ref().and_then(Labels::required);
        let computed_names = self.computed_names(computed.unwrap_or_default().1)?;
        let slot = match &element.variable {
            Some(variable) => self.define(variable, types, matched)?,
            None => self.slot(""),
        };
        Ok(NewElement {
            slot,
            properties,
            computed_names,
            span: element.span,
        })
    }

    fn define(
        &mut self,
        variable: &Identifier,
        types: Types,
        matched: Matched<'_>,
    ) -> Result<Slot> {
        match matched.and_then(|scope| scope.get(&variable.name)) {
            Some(&same) if !self.scope.contains_key(&variable.name) => {
                self.scope.insert(variable.name.clone(), same);
                Ok(same.slot)
            }
            _ => self.declare(variable, types),
        }
    }
}
