//! The live view: a snapshot read in place, with its selection applied on the way.
//!
//! In the common case a vertex's links are one stored set, whose blocks go to the kernel as they
//! are, under the vertex's latch. Otherwise its edges are copied out, filtered and merged first.

use std::{cell::RefCell, ops::ControlFlow, sync::OnceLock};

use hubline_txn::{
    Direction, Value,
    dense::{HEAD_GROUP, PropertyId, Reach, Reader, Rows, SWEEP_GROUP, TypeId},
};

use super::{
    Ids, Members, Scope, Side, View, members::has_edge_of, merge::Edges, opposite, scan_each,
    scan_each_weighted, scope::VertexChoice, with_unit_weights,
};
use crate::{Control, Error};

/// With more types than this, asking a vertex for its own is cheaper than trying each.
const FEW_TYPES: usize = 2;

/// The vertices of a live view.
#[derive(Clone, Copy)]
pub(crate) enum Kept<'a> {
    Members(&'a Members),
    /// The store's ids, each tested when it is met. For kernels that explore a small part.
    OnSight,
}

pub(crate) struct Live<'a> {
    reader: &'a Reader,
    scope: &'a Scope,
    control: &'a Control,
    kept: Kept<'a>,
    /// The one type whose sets hold exactly the selected edges, if there is one.
    only_type: Option<TypeId>,
    /// The same, if each of their rows is a link of its own.
    link_type: Option<TypeId>,
    failure: OnceLock<String>,
}

#[derive(Default)]
struct Scratch {
    edges: Edges,
    values: Vec<Option<Value>>,
}

thread_local! {
    static SCRATCH: RefCell<Scratch> = RefCell::default();
    static WEIGHTS: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) };
}

impl<'a> Live<'a> {
    pub(crate) fn new(
        reader: &'a Reader,
        scope: &'a Scope,
        kept: Kept<'a>,
        control: &'a Control,
    ) -> Self {
        let drops_vertices = match kept {
            Kept::Members(members) => members.are_renumbered(),
            Kept::OnSight => matches!(
                scope.vertices,
                VertexChoice::WithLabel(_) | VertexChoice::Where(_)
            ),
        };
        let merges = scope.condition.is_some() || scope.edges.direction == Direction::Both;
        let only_type = match scope.edges.types[..] {
            [only] if !drops_vertices && !merges => Some(only),
            _ => None,
        };
        Self {
            reader,
            scope,
            control,
            kept,
            only_type,
            link_type: only_type.filter(|_| !reader.has_ranks()),
            failure: OnceLock::new(),
        }
    }

    /// The view's id of one of the store's vertices, if it is selected.
    pub(crate) fn own(&self, stored: u32) -> Option<u32> {
        match (self.kept, &self.scope.vertices) {
            (Kept::OnSight, VertexChoice::WithEdgeOf(types)) => {
                has_edge_of(self.reader, stored, types).then_some(stored)
            }
            _ => self.neighbor(stored),
        }
    }

    /// Fails if the condition did. The edges on which it failed were left out.
    pub(crate) fn check(&self) -> Result<(), Error> {
        self.scope.vertices.check()?;
        (self.failure.get()).map_or(Ok(()), |cause| Err(Error::ConditionFailed(cause.clone())))
    }

    pub(super) fn has_cheap_degrees(&self) -> bool {
        self.link_type.is_some()
    }

    /// Fills `degrees` for the ids from `first` on, which must be cheap.
    pub(super) fn degrees(&self, first: u32, side: Side, degrees: &mut [u64]) {
        let edge_type = self.link_type.expect("the degrees are cheap");
        (self.reader).degrees(first, edge_type, self.stored_side(side), degrees);
    }

    /// Like `own`, for the far end of an edge of a selected type.
    #[inline]
    fn neighbor(&self, stored: u32) -> Option<u32> {
        match (self.kept, &self.scope.vertices) {
            (Kept::Members(members), _) => members.own(stored),
            (Kept::OnSight, VertexChoice::WithLabel(labels)) => {
                let has = |&label| self.reader.has_label(stored, label);
                labels.iter().any(has).then_some(stored)
            }
            (Kept::OnSight, VertexChoice::Where(filter)) => {
                filter.selects(self.reader, stored).then_some(stored)
            }
            (Kept::OnSight, _) => Some(stored),
        }
    }

    #[inline(always)]
    fn stored(&self, id: u32) -> u32 {
        match self.kept {
            Kept::Members(members) if self.only_type.is_none() => members.stored(id),
            _ => id,
        }
    }

    #[inline(always)]
    fn stored_side(&self, side: Side) -> Side {
        match self.scope.edges.direction {
            Direction::In => opposite(side),
            Direction::Out | Direction::Both => side,
        }
    }

    /// The stored sets that hold the selected edges of a vertex.
    fn each_set(&self, stored: u32, side: Side, mut visit: impl FnMut(TypeId, Side)) {
        let types = &self.scope.edges.types;
        let sides: &[Side] = match self.scope.edges.direction {
            Direction::Both => &[Side::Out, Side::In],
            _ => &[self.stored_side(side)],
        };
        for &side in sides {
            if types.len() <= FEW_TYPES {
                types.iter().for_each(|&id| visit(id, side));
            } else {
                let own = self.reader.edge_types(stored, side).into_iter();
                (own.filter(|id| types.binary_search(id).is_ok())).for_each(|id| visit(id, side));
            }
        }
    }

    #[inline(always)]
    fn runs(
        &self,
        id: u32,
        side: Side,
        reach: Reach,
        mut run: impl FnMut(&[u32]) -> ControlFlow<()>,
    ) {
        match self.link_type {
            Some(of) => {
                (self.reader).sweep(
                    id,
                    of,
                    self.stored_side(side),
                    reach,
                    |rows| run(rows.ids()),
                )
            }
            None => self.runs_of_parallel_edges(id, side, &mut run),
        }
    }

    #[inline(never)]
    fn runs_of_parallel_edges(
        &self,
        id: u32,
        side: Side,
        run: &mut dyn FnMut(&[u32]) -> ControlFlow<()>,
    ) {
        match self.only_type {
            Some(edge_type) => (self.reader).scan_ids(id, edge_type, self.stored_side(side), run),
            None => self.merged(id, side, false, &mut |links, _| _ = run(links)),
        }
    }

    /// Fetches the sets of the next group of ids, and the records of the group after that.
    #[inline(never)]
    fn prefetch_groups(
        &self,
        side: Side,
        reach: Reach,
        at: usize,
        id_at: impl Fn(usize) -> Option<u32>,
    ) {
        let group = |number: usize| {
            let ids = (0..SWEEP_GROUP).map(move |offset| at + number * SWEEP_GROUP + offset);
            ids.map_while(&id_at).map(|id| self.stored(id))
        };
        let reach = match reach {
            Reach::Rows if !self.is_weighted() && self.scope.condition.is_none() => Reach::Ids,
            _ => reach,
        };
        let starting = at == 0;
        for number in if starting { 0 } else { 2 }..=2 {
            group(number).for_each(|id| self.reader.prefetch_vertex(id));
        }
        for number in usize::from(!starting)..=1 {
            for &edge_type in self.scope.edges.types.iter().take(FEW_TYPES) {
                (self.reader).prefetch_sets(
                    group(number),
                    edge_type,
                    self.stored_side(side),
                    reach,
                );
            }
        }
    }

    /// Gives the links of a vertex all at once, and their weights if there are any.
    #[inline(never)]
    fn merged(&self, id: u32, side: Side, weighted: bool, run: &mut dyn FnMut(&[u32], &[f64])) {
        // A condition may itself run an analysis, so the scratch space is taken and not borrowed.
        let mut scratch = SCRATCH.take();
        let (stored, weight) = (
            self.stored(id),
            self.scope.edges.weight.filter(|_| weighted),
        );
        scratch.edges.clear();
        self.each_set(stored, side, |edge_type, side| {
            let start = scratch.edges.ids.len();
            scratch.values.clear();
            self.reader
                .sweep(stored, edge_type, side, Reach::Rows, |rows| {
                    self.copy_out(&rows, weight.map(|weight| weight.0), &mut scratch);
                    ControlFlow::Continue(())
                });
            // A self-loop is stored on both sides, and is one edge.
            let twice = self.scope.edges.direction == Direction::Both && side == Side::In;
            scratch.edges.filter_from(start, |row, to| {
                let own = self.neighbor(to).filter(|_| !(twice && to == stored))?;
                self.meets_condition(&scratch.values, row).then_some(own)
            });
        });
        scratch.edges.merge(weight.map(|weight| weight.1));
        run(&scratch.edges.ids, &scratch.edges.weights);
        SCRATCH.set(scratch);
    }

    fn copy_out(&self, rows: &Rows<'_>, weight: Option<PropertyId>, into: &mut Scratch) {
        into.edges.ids.extend_from_slice(rows.ids());
        if let Some(property) = weight {
            rows.numbers(property)
                .append_to(1.0, &mut into.edges.weights);
        }
        if let Some((_, properties)) = &self.scope.condition {
            for row in 0..rows.len() {
                (into.values).extend(properties.iter().map(|&id| rows.value(row, id?)));
            }
        }
    }

    /// A condition can be slow and a hub huge, so a cancelled analysis stops asking.
    #[inline]
    fn meets_condition(&self, values: &[Option<Value>], row: usize) -> bool {
        let Some((condition, properties)) = &self.scope.condition else {
            return true;
        };
        if self.control.is_cancelled() || self.failure.get().is_some() {
            return false;
        }
        let values = &values[row * properties.len()..][..properties.len()];
        (condition.test)(values).unwrap_or_else(|cause| {
            let _ = self.failure.set(cause);
            false
        })
    }
}

impl View for Live<'_> {
    const CONTIGUOUS: bool = false;

    #[inline]
    fn bound(&self) -> usize {
        match self.kept {
            Kept::Members(members) => members.bound(),
            Kept::OnSight => self.reader.id_bound() as usize,
        }
    }

    #[inline]
    fn is_symmetric(&self) -> bool {
        self.scope.symmetric
    }

    #[inline]
    fn is_weighted(&self) -> bool {
        self.scope.edges.weight.is_some()
    }

    fn link_estimate(&self) -> usize {
        let types = self.scope.edges.types.iter();
        let edges: u64 = types.map(|&id| self.reader.type_count(id)).sum();
        let links = edges as usize * if self.is_symmetric() { 2 } else { 1 };
        links.min(self.bound().saturating_pow(2))
    }

    #[inline]
    fn degree_estimate(&self, id: u32, side: Side) -> usize {
        if let Some(edge_type) = self.only_type {
            return self.reader.degree(id, edge_type, self.stored_side(side));
        }
        let (stored, mut rows) = (self.stored(id), 0);
        self.each_set(stored, side, |edge_type, side| {
            rows += self.reader.degree(stored, edge_type, side);
        });
        rows
    }

    #[inline]
    fn degree(&self, id: u32, side: Side) -> usize {
        if self.has_cheap_degrees() {
            return self.degree_estimate(id, side);
        }
        let mut degree = 0;
        self.scan(id, side, |links| degree += links.len());
        degree
    }

    #[inline(always)]
    fn scan(&self, id: u32, side: Side, mut run: impl FnMut(&[u32])) {
        self.runs(id, side, Reach::Ids, |links| {
            run(links);
            ControlFlow::Continue(())
        });
    }

    #[inline(always)]
    fn skim(&self, ids: &[u32], side: Side, mut run: impl FnMut(u32, &[u32]) -> ControlFlow<()>) {
        let mut undecided = Vec::new();
        if let Some(edge_type) = self.link_type {
            for start in (0..ids.len()).step_by(HEAD_GROUP) {
                let heads = (self.reader).heads(&ids[start..], edge_type, self.stored_side(side));
                for (&id, head) in ids[start..].iter().zip(&heads) {
                    let is_done = !head.ids().is_empty() && run(id, head.ids()).is_break();
                    if !is_done && !head.is_all() {
                        undecided.push(id);
                    }
                }
            }
        } else {
            undecided.extend_from_slice(ids);
        }
        for id in self.walk(&undecided, side, Reach::First) {
            self.runs(id, side, Reach::First, |links| run(id, links));
        }
    }

    #[inline(always)]
    fn scan_weighted(&self, id: u32, side: Side, mut run: impl FnMut(&[u32], &[f64])) {
        let (property, edge_type) = match (self.scope.edges.weight, self.link_type) {
            (None, _) => return self.scan(id, side, |links| with_unit_weights(links, &mut run)),
            (Some(_), None) => return self.merged(id, side, true, &mut run),
            (Some((property, _)), Some(edge_type)) => (property, edge_type),
        };
        WEIGHTS.with_borrow_mut(|weights| {
            (self.reader).sweep(id, edge_type, self.stored_side(side), Reach::Rows, |rows| {
                weights.clear();
                rows.numbers(property).append_to(1.0, weights);
                run(rows.ids(), weights);
                ControlFlow::Continue(())
            });
        });
    }

    fn knows_links(&self, side: Side) -> bool {
        (self.only_type).is_some_and(|of| self.reader.knows_links(of, self.stored_side(side)))
    }

    fn known_links(&self, first: u32, _: Side, links: &mut [u32]) {
        self.reader.known_links(first, links);
    }

    #[inline(always)]
    fn scan_all(&self, ids: impl Ids, side: Side, mut run: impl FnMut(usize, &[u32])) {
        let Some(edge_type) = self.link_type else {
            return scan_each(self, ids, side, run);
        };
        let (ids, set) = (
            (ids.size(), |at| ids.at(at)),
            (edge_type, self.stored_side(side)),
        );
        (self.reader).stream(
            ids,
            set,
            Reach::Ids,
            #[inline(always)]
            |at, rows| run(at, rows.ids()),
        );
    }

    #[inline(always)]
    fn scan_all_weighted(
        &self,
        ids: impl Ids,
        side: Side,
        mut run: impl FnMut(usize, &[u32], &[f64]),
    ) {
        let (Some((property, _)), Some(edge_type)) = (self.scope.edges.weight, self.link_type)
        else {
            return scan_each_weighted(self, ids, side, run);
        };
        let (ids, set) = (
            (ids.size(), |at| ids.at(at)),
            (edge_type, self.stored_side(side)),
        );
        WEIGHTS.with_borrow_mut(|weights| {
            self.reader.stream(ids, set, Reach::Rows, |at, rows| {
                weights.clear();
                rows.numbers(property).append_to(1.0, weights);
                run(at, rows.ids(), weights);
            })
        });
    }

    #[inline(always)]
    fn look_ahead(
        &self,
        side: Side,
        reach: Reach,
        at: usize,
        id_at: impl Fn(usize) -> Option<u32>,
    ) {
        if at.is_multiple_of(SWEEP_GROUP) && id_at(at + 1).is_some() {
            self.prefetch_groups(side, reach, at, id_at);
        }
    }
}
