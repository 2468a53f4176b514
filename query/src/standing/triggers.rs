//! Which changes matter to a query, and how each leads to the bindings that it affects.
//!
//! There is a trigger for each place in the query's patterns. A changed element in a place of the core is a
//! seed as it is. One in another pattern, such as that of a subquery, matters only to the bindings
//! from which that pattern reaches it, so the trigger has a *trace*: the links back to a vertex of the core.

use hubline_model::{Value, VertexKey};
use hubline_txn::dense::{EdgeChange, LabelId, PropertyChange, PropertyId, TypeId};

use super::{
    neighbors::may_pass,
    reads::Reads,
    shape::{Link, Mask, Shape, bit, mask_of},
    stages::Core,
    support::refusal,
};
use crate::{
    error::{Error, Result},
    program::{Pattern, Slot},
    syntax::ast::Comparison,
    value::Val,
    view::Cx,
};

/// A vertex or an edge that has changed, by its keys.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Element {
    Vertex(VertexKey),
    Edge([VertexKey; 2], TypeId, u64),
}

/// Where an element can lie in a shape.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Place {
    Vertex(Slot),
    /// As an edge of the link of this index.
    Edge(usize),
    /// As a vertex that the link of this index passes.
    Inner(usize),
}

pub(super) struct Trigger {
    /// The index of the core that it leads to.
    pub core: usize,
    /// In the trace if there is one, and else in the core.
    pub place: Place,
    pub trace: Option<Shape>,
    reads: Reads,
    /// Whether a vertex matters by coming or going. As a rule its edges then say so.
    minds_existence: bool,
    types: Option<Vec<TypeId>>,
    /// The tests of an edge that depend on nothing else.
    tests: Vec<(Option<PropertyId>, Comparison, Val)>,
}

impl Trigger {
    #[inline]
    pub fn is_set_off_by_vertex(
        &self,
        [existed, exists]: [bool; 2],
        labels: &[(LabelId, bool)],
        properties: &[PropertyChange],
    ) -> bool {
        match self.place {
            Place::Edge(_) => false,
            _ if existed != exists => self.minds_existence,
            Place::Vertex(_) if !self.reads.is_whole => {
                labels
                    .iter()
                    .any(|(label, _)| self.reads.labels.contains(label))
                    || properties
                        .iter()
                        .any(|change| self.reads.vertex_properties.contains(&change.id))
            }
            _ => true,
        }
    }

    /// An edge that comes or goes has all its properties in its change, so most are turned down here with no look at the graph.
    #[inline]
    pub fn is_set_off_by_edge(&self, change: &EdgeChange, properties: &[PropertyChange]) -> bool {
        if !matches!(self.place, Place::Edge(_))
            || self
                .types
                .as_ref()
                .is_some_and(|types| !types.contains(&change.edge_type))
        {
            return false;
        } else if change.existed && change.exists {
            return self.reads.is_whole
                || properties
                    .iter()
                    .any(|change| self.reads.edge_properties.contains(&change.id));
        }
        let value = |id| -> Option<&Value> {
            let property = properties.iter().find(|property| Some(property.id) == id)?;
            property.after.as_ref().or(property.before.as_ref())
        };
        self.tests
            .iter()
            .all(|(id, comparison, limit)| may_pass(value(*id), *comparison, limit))
    }
}

pub(super) struct Builder<'b, 'p> {
    pub reads: &'b [Reads],
    pub cx: &'b mut Cx<'p>,
    /// A row for expressions that read none of it.
    pub row: Vec<Val>,
    pub triggers: Vec<Trigger>,
}

impl Builder<'_, '_> {
    pub fn add_core(&mut self, core: usize, shape: &Shape) {
        for &slot in &shape.vertices {
            self.add_vertex(core, slot, None, shape.can_be_alone(slot));
        }
        for (at, link) in shape.links.iter().enumerate() {
            self.add_link(core, at, link, None);
        }
    }

    /// Adds the pattern of this index among those that are in no core.
    pub fn add_dependent(
        &mut self,
        index: usize,
        patterns: &[Pattern],
        cores: &[Core],
    ) -> Result<()> {
        let (pattern, mut around) = (&patterns[index], Shape::default());
        around.add_pattern(pattern);
        // A vertex that the pattern is given has been matched by another, whose links can then be followed too.
        let mut defined = new_vertices(pattern);
        while let Some(definer) = patterns
            .iter()
            .find(|other| new_vertices(other) & around.vertex_mask() & !defined != 0)
        {
            around.add_pattern(definer);
            defined |= new_vertices(definer);
        }
        let route = |starts, core: &Core| around.route(starts, core.shape.vertex_mask());
        // The pattern belongs to one part of a UNION, all of whose cores it must be joined to.
        let own = cores
            .iter()
            .find(|core| route(around.vertex_mask(), core).is_some())
            .ok_or_else(not_joined)?;
        for (at, core) in cores
            .iter()
            .enumerate()
            .filter(|(_, core)| core.common_stage == own.common_stage)
        {
            let trace = |starts: Mask, first: Option<&Link>| -> Result<Shape> {
                let mut trace = around.clone();
                trace.links = first
                    .cloned()
                    .into_iter()
                    .chain(route(starts, core).ok_or_else(not_joined)?)
                    .collect();
                (trace.vertices, trace.keys) = Default::default();
                Ok(trace)
            };
            for &slot in pattern
                .vertices
                .iter()
                .filter(|slot| !pattern.is_given(**slot))
            {
                self.add_vertex(at, slot, Some(trace(bit(slot), None)?), false);
            }
            for link in &around.links[..pattern.edges.len()] {
                self.add_link(
                    at,
                    0,
                    link,
                    Some(trace(bit(link.from) | bit(link.to), Some(link))?),
                );
            }
        }
        Ok(())
    }

    fn add_vertex(&mut self, core: usize, slot: Slot, trace: Option<Shape>, minds_existence: bool) {
        let reads = self.reads[slot].clone();
        if minds_existence
            || reads.is_whole
            || reads.labels.len() + reads.vertex_properties.len() > 0
        {
            self.triggers.push(Trigger {
                core,
                place: Place::Vertex(slot),
                trace,
                reads,
                minds_existence,
                types: None,
                tests: Vec::new(),
            });
        }
    }

    fn add_link(&mut self, core: usize, at: usize, link: &Link, trace: Option<Shape>) {
        let fixed = link.tests.iter().filter(|test| test.limit.reads == 0);
        // A limit that fails is no test. The same failure shows when the whole condition is evaluated.
        let tests = fixed.filter_map(|test| {
            Some((
                test.property,
                test.comparison,
                test.limit.expr.eval(self.cx, &mut self.row).ok()?,
            ))
        });
        let (tests, reads) = (Vec::from_iter(tests), &self.reads[link.slot]);
        for place in [Place::Edge(at)]
            .into_iter()
            .chain(reads.has_inner_vertices.then_some(Place::Inner(at)))
        {
            let (trace, types, tests) = (trace.clone(), link.types.clone(), tests.clone());
            self.triggers.push(Trigger {
                core,
                place,
                trace,
                reads: reads.clone(),
                minds_existence: false,
                types,
                tests,
            });
        }
    }
}

fn new_vertices(pattern: &Pattern) -> Mask {
    mask_of(
        pattern
            .vertices
            .iter()
            .copied()
            .filter(|slot| !pattern.is_given(*slot)),
    )
}

fn not_joined() -> Error {
    refusal(
        "a pattern in OPTIONAL MATCH, in a subquery or after a grouping that is not joined to a vertex of the first MATCH",
    )
}
