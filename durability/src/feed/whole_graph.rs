//! A snapshot as the operations that build it, for a reader of the feed that starts with nothing.

use std::{iter::Peekable, mem, time::SystemTime};

use hubline_txn::{
    ChangeFilter, CommitChanges, DefinitionChange, EdgeFilter, Op, Properties, PropertyCount,
    SchemaChange, Snapshot, ValueType, Vertex,
};

use super::changes::{PART_BYTES, size_of_op};

pub(super) struct WholeGraph {
    /// What the next part begins with. The first has the schema.
    next: CommitChanges,
    ops: Peekable<Box<dyn Iterator<Item = Op> + Send>>,
}

fn with_properties(op: Op, properties: Properties) -> Op {
    properties
        .into_iter()
        .fold(op, |op, (name, value)| op.with(name, value))
}

impl WholeGraph {
    pub fn new(snapshot: &Snapshot, filter: ChangeFilter) -> Self {
        let (schema, mut first) = (
            snapshot.schema(),
            CommitChanges::new(snapshot.revision(), SystemTime::now()),
        );
        let widened = |properties: Vec<PropertyCount>| {
            properties
                .into_iter()
                .filter(|it| it.value_type == ValueType::Any)
                .map(|it| it.name)
        };
        first.is_snapshot = true;
        first
            .schema
            .extend(widened(schema.vertex_properties).map(SchemaChange::WidenVertexProperty));
        first
            .schema
            .extend(widened(schema.edge_properties).map(SchemaChange::WidenEdgeProperty));
        first.schema.extend(
            schema
                .definitions
                .into_iter()
                .map(DefinitionChange::Create)
                .map(SchemaChange::Definition),
        );
        first.schema.extend(
            snapshot
                .dense()
                .catalog()
                .expiry_rules()
                .iter()
                .cloned()
                .map(SchemaChange::Expiry),
        );

        let (wants_all, mut of_types) = (filter.is_empty(), EdgeFilter::default());
        of_types.types = filter.types;
        let edges = (wants_all || !of_types.types.is_empty()).then(|| snapshot.edges(&of_types));
        let vertices = (wants_all || !filter.labels.is_empty()).then(|| snapshot.vertices(None));
        let is_wanted = move |vertex: &Vertex| {
            wants_all
                || vertex
                    .labels
                    .iter()
                    .any(|label| filter.labels.contains(label))
        };
        let vertices = vertices
            .into_iter()
            .flatten()
            .filter(is_wanted)
            .map(|vertex| {
                let labelled = vertex
                    .labels
                    .into_iter()
                    .fold(Op::put_vertex(vertex.key), Op::with_label);
                with_properties(labelled, vertex.properties)
            });
        let edges = edges
            .into_iter()
            .flatten()
            .map(|edge| with_properties(Op::insert_edge(edge.id), edge.properties));
        let ops: Box<dyn Iterator<Item = Op> + Send> = Box::new(vertices.chain(edges));
        Self {
            next: first,
            ops: ops.peekable(),
        }
    }

    pub fn next_part(&mut self) -> CommitChanges {
        let schema = mem::take(&mut self.next.schema);
        let (mut part, mut bytes) = (self.next.clone(), 0);
        part.schema = schema;
        while bytes < PART_BYTES / 4
            && let Some(op) = self.ops.next()
        {
            bytes += size_of_op(&op);
            part.ops.push(op);
        }
        part.more = self.ops.peek().is_some();
        part
    }
}
