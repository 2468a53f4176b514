//! Turns a quantified path of one edge, such as `((a)-[r]->(b) WHERE a.x < b.x)+`, into an edge of
//! variable length, so that all that is done for those is done for it.

use super::{
    along::{Along, Test},
    clauses::is_volatile,
    conditions::{Condition, conjuncts},
};
use crate::{
    program::{Expr, Opcode, Pattern, Repeated, Stretch, VertexList},
    syntax::ast::Iteration,
};

fn is_one_edge(Repeated { matching, ends, .. }: &Repeated<Pattern>) -> bool {
    matching.edges.len() == 1
        && ends[0] != ends[1]
        && matching.paths.is_empty()
        && !is_volatile(matching)
}

/// Returns the conditions that speak of the vertices within, and the lists of those vertices.
pub(super) fn flatten(pattern: &mut Pattern) -> (Vec<Condition>, Vec<VertexList>) {
    let (mut stretches, mut lists) = (Vec::new(), Vec::new());
    for edge in &mut pattern.edges {
        let Some(repeated) = edge.repeated.take_if(|repeated| is_one_edge(repeated)) else {
            continue;
        };
        let inner = &repeated.matching.edges[0];
        (edge.direction, edge.types) = (inner.direction, inner.types.clone());
        if let Some(&(_, list)) = repeated.lists.iter().find(|(one, _)| *one == inner.slot) {
            let segments = pattern.paths.iter_mut().flat_map(|path| &mut path.segments);
            segments
                .filter(|segment| **segment == edge.slot)
                .for_each(|segment| *segment = list);
            edge.slot = list;
        }
        for &(one, slot) in repeated.lists.iter().filter(|(one, _)| *one != inner.slot) {
            lists.push(VertexList {
                slot,
                start: edge.from,
                edges: edge.slot,
                of_ends: one == inner.to,
            });
        }
        for condition in repeated.matching.conditions.iter().flat_map(conjuncts) {
            let (reads, list) = (condition.reads(), Expr::slot(edge.slot, condition.span));
            let on_each = Expr::new(
                Opcode::Iterate(Iteration::All, inner.slot),
                vec![list, condition.clone()],
                condition.span,
            );
            if !reads.contains(&inner.from) && !reads.contains(&inner.to) {
                pattern.conditions.push(on_each);
                continue;
            }
            let places = [inner.from, inner.slot, inner.to].into_iter().enumerate();
            let places = places.filter(|(_, slot)| reads.contains(slot)).collect();
            let stretch = Stretch {
                edges: 1,
                places,
                condition: condition.clone(),
                wanted: true,
            };
            // It reads only what earlier clauses have found, so the walk is sure to take it over.
            let along = Along::new(vec![edge.slot], Test::Stretch(stretch), true);
            stretches.push(Condition {
                reads: vec![edge.slot],
                ..Condition::new(on_each, Some(along))
            });
        }
    }
    (stretches, lists)
}
