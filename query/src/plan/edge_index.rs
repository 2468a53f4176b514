//! Finds a vertex by an index on a property of one of its edges. The edge itself is then followed
//! from that vertex like any other, and meets its conditions again.

use hubline_txn::dense::{PropertyId, TypeId};

use super::{
    Planner,
    access::Access,
    conditions::Condition,
    estimate::{MAX_COUNTED, MAX_WEIGHED, PREFIX_SHARE, RANGE_SHARE, evaluated, is_constant},
    expected::length_of,
    restriction::Restriction,
};
use crate::{
    error::Result,
    optimisations::Optimisation,
    program::{Pattern, Probe, Slot, Source},
    value::Val,
    view::opposite,
};

/// The edges that are taken to share a value, as no sample of edges is kept.
const EQUAL_EDGES: f64 = 4.0;

impl Planner<'_, '_> {
    /// Each access with the index of its vertex.
    pub(super) fn edge_accesses(
        &mut self,
        pattern: &Pattern,
        conditions: &[Condition],
    ) -> Result<Vec<(usize, Access)>> {
        let mut accesses = Vec::new();
        for edge in pattern.edges.iter().filter(|edge| edge.length.is_none()) {
            let (Some(&[edge_type]), true) = (
                edge.types.as_deref(),
                self.uses_on_snapshot(Optimisation::Lookups),
            ) else {
                continue;
            };
            self.cx.tick(conditions.len())?;
            for (property, mut probe) in self.probes(edge.slot, edge_type, conditions) {
                let rows = self.edges_found(edge_type, property, &mut probe)?;
                for (end, direction) in [
                    (edge.from, edge.direction),
                    (edge.to, opposite(edge.direction)),
                ] {
                    let source = Source::EdgeIndex {
                        edge_type,
                        property,
                        probe: probe.clone(),
                        direction,
                    };
                    let vertex = pattern.vertices.iter().position(|vertex| *vertex == end);
                    accesses.extend(vertex.map(|vertex| (vertex, Access::new(source, rows, 1.0))));
                }
            }
        }
        Ok(accesses)
    }

    /// Two bounds on one property make one probe.
    fn probes(
        &self,
        edge: Slot,
        edge_type: TypeId,
        conditions: &[Condition],
    ) -> Vec<(PropertyId, Probe)> {
        let own = conditions
            .iter()
            .filter(|condition| condition.reads.contains(&edge));
        let tests = own.filter_map(|condition| Restriction::of(&condition.expr, edge));
        let probes = tests.filter_map(|test| Some((test.property()?.of_edge?, test.probe())));
        let indexed = probes
            .filter(|(property, _)| self.cx.view().reader.has_edge_index(edge_type, *property));
        let mut merged: Vec<(PropertyId, Probe)> = Vec::new();
        for (property, probe) in indexed.take(MAX_WEIGHED) {
            let mut same = merged.iter_mut().filter(|(other, _)| *other == property);
            let open_end = same.find_map(|(_, other)| match (other, &probe) {
                (Probe::Range([end @ None, _]), Probe::Range([Some(bound), None]))
                | (Probe::Range([_, end @ None]), Probe::Range([None, Some(bound)])) => {
                    Some((end, bound))
                }
                _ => None,
            });
            match open_end {
                Some((end, bound)) => *end = Some(bound.clone()),
                None => merged.push((property, probe)),
            }
        }
        merged
    }

    fn edges_found(
        &mut self,
        edge_type: TypeId,
        property: PropertyId,
        probe: &mut Probe,
    ) -> Result<f64> {
        let view = self.cx.view();
        let all = view.edge_count(Some(&[edge_type])) as f64;
        let guess = match &*probe {
            Probe::Equal { value, many: true } => EQUAL_EDGES * length_of(value),
            Probe::Equal { .. } => EQUAL_EDGES,
            Probe::Prefix(_) => PREFIX_SHARE * all,
            Probe::Range([Some(_), Some(_)]) => RANGE_SHARE.powi(3) * all,
            Probe::Range(_) => RANGE_SHARE * all,
        };
        if !probe
            .expressions()
            .iter()
            .all(|value| is_constant(value) && value.reads().is_empty())
        {
            return Ok(guess);
        }
        let ranges = evaluated(probe.ranges(self.cx, &mut vec![Val::Null; self.names.len()]))?
            .unwrap_or_default();
        let [range] = &ranges[..] else {
            return Ok(guess);
        };
        Ok(
            match view
                .look_up_edges(edge_type, property, range, MAX_COUNTED)
                .len()
            {
                MAX_COUNTED => guess.max(PREFIX_SHARE * all).max(MAX_COUNTED as f64),
                few => few as f64,
            },
        )
    }
}
