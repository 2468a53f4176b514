//! Everything that a client can see of a database, in a form that can be compared.

use std::{collections::BTreeMap, ops::Bound::Unbounded};

use hubline_txn::{Direction, EdgeFilter, Op, Snapshot};

use crate::{Database, StoredGraph};

/// The sorted facts of each graph. They are text, so that `-0.0` differs from `0.0`.
pub type State = BTreeMap<String, Vec<String>>;

pub fn state(database: &Database) -> State {
    let describe = |it: StoredGraph| (it.name().to_owned(), facts(&it.snapshot().unwrap()));
    database.list().into_iter().map(describe).collect()
}

pub fn facts(snapshot: &Snapshot) -> Vec<String> {
    let schema = snapshot.schema();
    let counts = (snapshot.vertex_count(), snapshot.edge_count());
    let mut facts = vec![format!("{:?} {counts:?} {schema:?}", snapshot.options())];
    for vertex in snapshot.vertices(None) {
        facts.push(format!("{vertex:?}"));
        for direction in [Direction::Out, Direction::In] {
            let mut filter = EdgeFilter::default();
            filter.direction = direction;
            let edges = snapshot.neighbors(&vertex.key, &filter).unwrap();
            facts.extend(edges.map(|edge| format!("{} {direction:?} {edge:?}", vertex.key)));
        }
    }
    for label in &schema.labels {
        let members = snapshot.vertices(Some(&label.name));
        facts.extend(members.map(|vertex| format!("{} is a {}", vertex.key, label.name)));
    }
    for index in &schema.indexes {
        let entries = snapshot.index_range(&index.label, &index.property, Unbounded, Unbounded);
        facts.extend(
            entries
                .unwrap()
                .map(|it| format!("{} in {index:?}", it.key)),
        );
    }
    let (reader, catalog) = (snapshot.dense(), snapshot.dense().catalog());
    for index in &schema.definitions {
        let ids =
            (catalog.edge_type(&index.label)).zip(catalog.edge_property(&index.properties[0]));
        let entries = ids.and_then(|(edge_type, property)| {
            reader.edge_index_range(edge_type, property, Unbounded, Unbounded, usize::MAX)
        });
        facts.extend(entries.into_iter().flatten().map(|edge| {
            let mut ends = [edge.src, edge.dst].map(|end| reader.key(end));
            ends.sort();
            format!("{ends:?} {} in {index}", edge.rank)
        }));
    }
    facts.sort();
    facts
}

/// The transaction that adds the `n`th edge of a path.
pub fn link(n: u64) -> [Op; 1] {
    [Op::insert_edge((n, n + 1))]
}

pub fn edge_count(database: &Database, graph: &str) -> u64 {
    let snapshot = database.get(graph).unwrap().snapshot().unwrap();
    snapshot.edge_count()
}
