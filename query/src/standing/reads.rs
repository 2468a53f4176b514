//! What a query reads of each vertex and edge that it matches, so that a change to anything else is passed over.

use hubline_txn::dense::{LabelId, PropertyId};

use super::support::{each_clause, expressions};
use crate::{
    program::{Aggregator, Checked, CheckedClause, Expr, Opcode, Pattern, Slot},
    syntax::ast::Operator,
};

/// These functions look at nothing of their argument that can change while it exists.
const OF_IDENTITY: [&str; 8] = [
    "key",
    "id",
    "elementId",
    "type",
    "rank",
    "length",
    "size",
    "the pattern",
];

/// What is read of the element in one slot, or of each edge in a list.
#[derive(Clone, Default)]
pub(super) struct Reads {
    /// The element goes somewhere whole: into the result, a list or a function.
    pub is_whole: bool,
    pub labels: Vec<LabelId>,
    pub vertex_properties: Vec<PropertyId>,
    pub edge_properties: Vec<PropertyId>,
    /// For a variable-length edge, whether the vertices that it passes are read.
    pub has_inner_vertices: bool,
}

#[derive(Default)]
struct Analysis {
    reads: Vec<Reads>,
    /// The paths that `relationships` is called on.
    paths_of_edges: Vec<Slot>,
    /// Whether a function gets from an edge to its ends, which may be any vertices of the patterns.
    follows_edges: bool,
}

/// The reads of each slot.
pub(super) fn of(checked: &Checked) -> Vec<Reads> {
    let mut analysis = Analysis {
        reads: vec![Reads::default(); checked.names.len()],
        ..Analysis::default()
    };
    each_clause(checked, &mut |clause| analysis.clause(clause));
    each_clause(checked, &mut |clause| {
        if let CheckedClause::Match { pattern, .. } = clause {
            analysis.spread(pattern);
        }
    });
    analysis.reads
}

impl Analysis {
    fn clause(&mut self, clause: &CheckedClause) {
        match clause {
            CheckedClause::Output(slots) => slots
                .iter()
                .for_each(|slot| self.reads[*slot].is_whole = true),
            CheckedClause::Aggregate(aggregation) => {
                // A variable that is a grouping key keeps its slot, whose later reads are noted there.
                let keys = aggregation
                    .keys
                    .iter()
                    .filter(|(key, slot)| key.as_slot() != Some(*slot));
                keys.for_each(|(key, _)| self.expression(key));
                for call in &aggregation.aggregates {
                    let is_read = |argument: &&Expr| {
                        call.function != Aggregator::Count || argument.as_slot().is_none()
                    };
                    call.argument
                        .iter()
                        .filter(is_read)
                        .for_each(|argument| self.expression(argument));
                }
            }
            _ => expressions(clause)
                .into_iter()
                .for_each(|expr| self.expression(expr)),
        }
    }

    fn expression(&mut self, expr: &Expr) {
        self.follows_edges |= expr.calls("startNode") || expr.calls("endNode");
        match (&expr.op, expr.args.first().and_then(Expr::as_slot)) {
            (Opcode::Slot(slot), _) => self.reads[*slot].is_whole = true,
            (Opcode::Property(property), Some(slot)) => {
                self.reads[slot]
                    .vertex_properties
                    .extend(property.of_vertex);
                self.reads[slot].edge_properties.extend(property.of_edge);
            }
            (Opcode::HasLabel(label), Some(slot)) => {
                self.reads[slot].labels.extend(label.of_vertex)
            }
            (Opcode::Call(function), Some(_)) if OF_IDENTITY.contains(&function.name) => {}
            (Opcode::Call(function), Some(path)) if function.name == "relationships" => {
                self.paths_of_edges.push(path)
            }
            // The operands of a subquery only list what its clauses read.
            (Opcode::Subquery(..), _) => {}
            (
                Opcode::Operator(Operator::Compare(_) | Operator::IsNull | Operator::IsNotNull),
                _,
            ) => {
                expr.args
                    .iter()
                    .filter(|arg| arg.as_slot().is_none())
                    .for_each(|arg| self.expression(arg));
            }
            _ => expr.args.iter().for_each(|arg| self.expression(arg)),
        }
    }

    /// Passes what is read of paths and of the ends of edges on to the elements of a pattern.
    fn spread(&mut self, pattern: &Pattern) {
        for edge in &pattern.edges {
            let paths = || {
                pattern
                    .paths
                    .iter()
                    .filter(|path| path.segments.contains(&edge.slot))
            };
            let is_in_whole_path = paths().any(|path| self.reads[path.slot].is_whole);
            if is_in_whole_path || paths().any(|path| self.paths_of_edges.contains(&path.slot)) {
                self.reads[edge.slot].is_whole = true;
            }
            if is_in_whole_path || self.follows_edges {
                self.reads[edge.slot].has_inner_vertices = edge.length.is_some();
                self.reads[edge.from].is_whole = true;
                self.reads[edge.to].is_whole = true;
            }
        }
        for path in &pattern.paths {
            self.reads[path.start].is_whole |= self.reads[path.slot].is_whole;
        }
    }
}
