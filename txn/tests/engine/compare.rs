//! Puts the same reads to the model, to a snapshot and to a transaction.

use std::{
    collections::BTreeSet,
    ops::{
        Bound::{Excluded, Included, Unbounded},
        ControlFlow,
    },
};

use hubline_txn::{dense::Side, *};

use crate::{
    model::Model,
    random::{LABELS, Random},
};

#[derive(Clone, Debug)]
pub enum Read {
    Vertex(VertexKey),
    Edge(EdgeId),
    Neighbors(VertexKey, EdgeFilter),
    Vertices(Option<&'static str>),
    Edges(EdgeFilter),
    /// The property `n` of a label, from the first number up to but without the second.
    Range(&'static str, i64, i64),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Answer {
    Vertices(Vec<Vertex>),
    Edges(Vec<Edge>),
    Refused(&'static str),
}

fn sorted<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items = Vec::from_iter(items);
    items.sort();
    items
}

/// Snapshots and transactions have the same reads, but no trait in common.
macro_rules! answer {
    ($read:expr, $source:expr) => {
        match $read {
            Read::Vertex(key) => Ok(Answer::Vertices(sorted($source.vertex(key)))),
            Read::Edge(id) => Ok(Answer::Edges(sorted($source.edge(id)))),
            Read::Neighbors(key, filter) => $source
                .neighbors(key, filter)
                .map(|edges| Answer::Edges(sorted(edges))),
            Read::Vertices(label) => Ok(Answer::Vertices(sorted($source.vertices(*label)))),
            Read::Edges(filter) => Ok(Answer::Edges(sorted($source.edges(filter)))),
            &Read::Range(label, low, high) => $source
                .index_range(label, "n", Included(low.into()), Excluded(high.into()))
                .map(|found| {
                    let found: Vec<_> = found.collect();
                    assert!(found.is_sorted_by_key(|vertex| vertex.properties["n"].clone()));
                    Answer::Vertices(sorted(found))
                }),
        }
        .unwrap_or_else(|error: Error| Answer::Refused(error.reason()))
    };
}

impl Read {
    pub fn at(&self, snapshot: &Snapshot) -> Answer {
        answer!(self, snapshot)
    }

    pub fn within(&self, transaction: &mut Transaction) -> Answer {
        answer!(self, transaction)
    }

    pub fn expected(&self, model: &Model) -> Answer {
        match self {
            Self::Vertex(key) => Answer::Vertices(sorted(model.vertex(key))),
            Self::Edge(id) => Answer::Edges(sorted(model.edge(id))),
            Self::Neighbors(key, filter) => model
                .neighbors(key, filter)
                .map_or(Answer::Refused("VERTEX_NOT_FOUND"), Answer::Edges),
            Self::Vertices(label) => Answer::Vertices(model.vertices(*label)),
            Self::Edges(filter) => Answer::Edges(model.edges(filter)),
            &Self::Range(label, ..) if !model.has_index(label, "n") => {
                Answer::Refused("INDEX_NOT_FOUND")
            }
            &Self::Range(label, low, high) => {
                let found = model
                    .indexed(label, "n")
                    .filter(|(value, _)| (Value::Int(low)..Value::Int(high)).contains(value));
                Answer::Vertices(found.map(|(_, vertex)| vertex).collect())
            }
        }
    }
}

/// Checks everything that a snapshot shows, through every kind of read.
pub fn assert_equal(snapshot: &Snapshot, model: &Model, random: &mut Random) {
    assert_eq!(snapshot.schema(), model.schema());
    assert_eq!(
        (snapshot.vertex_count(), snapshot.edge_count()),
        (model.vertices.len() as u64, model.edges.len() as u64)
    );
    let mut reads = vec![Read::Vertices(None), Read::Edges(EdgeFilter::default())];
    reads.extend(
        LABELS
            .into_iter()
            .flat_map(|label| [Read::Vertices(Some(label)), Read::Range(label, -1, 99)]),
    );
    reads.extend((0..20).map(|_| random.read()));
    reads.extend(
        model
            .vertices
            .keys()
            .map(|key| Read::Neighbors(key.clone(), EdgeFilter::new(Direction::Both))),
    );
    for read in reads {
        let expected = read.expected(model);
        assert_eq!(
            read.at(snapshot),
            expected,
            "{read:?} at revision {}",
            model.revision
        );
        if let (Read::Neighbors(key, filter), Answer::Edges(edges)) = (&read, &expected) {
            assert_eq!(
                snapshot.degree(key, filter),
                Ok(edges.len() as u64),
                "{read:?}"
            );
        }
    }

    let (a, b, filter) = (random.key(), random.key(), random.filter());
    let others = |key: &VertexKey| {
        let other = |edge: Edge| {
            if edge.id.src == *key {
                edge.id.dst
            } else {
                edge.id.src
            }
        };
        model
            .neighbors(key, &filter)
            .map(|edges| edges.into_iter().map(other).collect::<BTreeSet<_>>())
    };
    let common = others(&a).zip(others(&b)).map(|(a, b)| sorted(&a & &b));
    assert_eq!(snapshot.common_neighbors(&a, &b, &filter).ok(), common);
    assert_dense_equal(snapshot, model);
    for definition in model.definitions.iter().filter(|it| it.kind.has_index()) {
        assert_index_equal(snapshot, model, definition, random);
    }
}

/// Checks a look-up in an index on edges or on several properties. The first property is `n`.
fn assert_index_equal(snapshot: &Snapshot, model: &Model, index: &Definition, random: &mut Random) {
    let (reader, number) = (snapshot.dense(), Value::Int(random.rng.i64(0..4)));
    let (catalog, all) = (reader.catalog(), sorted(model.values(index)));
    let whole = all
        .into_iter()
        .filter_map(|(values, id)| Some((values?, id)));
    if index.subject == Subject::Edges && index.properties.len() == 1 {
        let expected = Vec::from_iter(whole.filter(|(values, _)| values[0] >= number));
        let (Some(edge_type), Some(n)) =
            (catalog.edge_type(&index.label), catalog.edge_property("n"))
        else {
            return assert!(expected.is_empty());
        };
        let first = |limit| {
            let found =
                reader.edge_index_range(edge_type, n, Included(number.clone()), Unbounded, limit);
            Vec::from_iter(found.unwrap().into_iter().map(|edge| {
                let mut ends = [edge.src, edge.dst].map(|end| reader.key(end));
                if !model.directed {
                    ends.sort();
                }
                let id = EdgeId::new(&ends[0], &ends[1])
                    .of_type(index.label.clone())
                    .ranked(edge.rank);
                (vec![model.edges[&id]["n"].clone()], id)
            }))
        };
        let found = first(usize::MAX);
        assert!(found.is_sorted_by_key(|it| &it.0));
        assert_eq!(first(2), found[..found.len().min(2)]);
        assert_eq!(sorted(found), expected);
    } else if index.subject == Subject::Vertices && index.properties.len() > 1 {
        let expected = whole.filter(|(values, _)| values[0] == number);
        let properties = index
            .properties
            .iter()
            .map(|name| catalog.vertex_property(name));
        let ids = catalog
            .label(&index.label)
            .zip(properties.collect::<Option<Vec<_>>>());
        let found = ids.map(|(label, properties)| {
            (reader.composite_lookup(label, &properties, std::slice::from_ref(&number))).unwrap()
        });
        assert_eq!(
            sorted(found.into_iter().flatten().map(|id| reader.key(id))),
            sorted(expected.map(|(_, id)| id.src))
        );
    }
}

/// Checks what kernels see: each type's endpoints, each neighbour once, and the same by every way
/// of reading.
fn assert_dense_equal(snapshot: &Snapshot, model: &Model) {
    let reader = snapshot.dense();
    for name in reader.catalog().edge_types() {
        let edge_type = reader.catalog().edge_type(name).unwrap();
        let mut found = Vec::new();
        for id in reader.with_edge_type(edge_type) {
            reader.scan_ids(id, edge_type, Side::In, |sources| {
                found.extend(
                    sources
                        .iter()
                        .map(|&source| (reader.key(source), reader.key(id))),
                );
                ControlFlow::Continue(())
            });
        }
        let edges = model.edges.keys().filter(|id| id.type_name() == &**name);
        let mut expected: BTreeSet<_> = edges.map(|id| (id.src.clone(), id.dst.clone())).collect();
        if !model.directed {
            expected.extend(expected.clone().into_iter().map(|(a, b)| (b, a)));
        }
        assert_eq!(sorted(found), sorted(expected));
    }

    let (first, bound) = (dense::TypeId(0), reader.id_bound() as usize);
    let (mut streamed, mut known, mut degrees) =
        (vec![Vec::new(); bound], vec![0; bound], vec![0; bound]);
    let ids = (bound, |at| at as u32);
    reader.stream(ids, (first, Side::Out), dense::Reach::Ids, |at, rows| {
        streamed[at].extend(rows.ids())
    });
    reader.known_links(0, &mut known);
    reader.degrees(0, first, Side::Out, &mut degrees);
    for id in 0..bound {
        let mut scanned = Vec::<u32>::new();
        reader.scan(id as u32, first, Side::Out, |rows| {
            scanned.extend(rows.ids());
            ControlFlow::Continue(())
        });
        assert_eq!(
            (&streamed[id], degrees[id]),
            (&scanned, scanned.len() as u64)
        );
        assert!(
            known[id] == u32::MAX || scanned.contains(&known[id]),
            "{id} has no link to {}",
            known[id]
        );
    }
}
