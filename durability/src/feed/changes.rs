//! The commits of a graph as operations, by name, each with the operation that undoes it.
//!
//! A record lists vertices before edges, and the edges of a deleted vertex one by one. A copy must
//! delete those edges first, so the deletions of vertices are held back until the end of their commit.

use std::{collections::VecDeque, fmt, mem, sync::Arc};

use hubline_txn::{
    ChangeFilter, CommitChanges, DefinitionChange, EdgeAction, EdgeId, Name, Op, Revision,
    SchemaChange, ValueType, VertexAction,
    dense::{Catalog, LabelId, PropertyChange, Space},
};

use super::{Arrival, Entries, whole_graph::WholeGraph};
use crate::{
    error::Result,
    format::entry::{EdgeEntry, Entry, VertexEntry},
    graph::StoredGraph,
};

/// A part of a commit ends once it has about this many bytes of keys, names and values.
pub(super) const PART_BYTES: usize = if cfg!(test) { 2000 } else { 1 << 20 };

/// Where a reader of the change feed begins.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum FeedStart {
    /// After the latest commit.
    #[default]
    Latest,
    /// After this revision.
    After(Revision),
    /// With the whole graph as it is now, and then the commits after that.
    Snapshot,
}

/// A reader of a graph's change feed. It holds no snapshot once it has given the one that it starts with.
///
/// ```
/// use hubline_durability::{Database, FeedStart};
/// use hubline_txn::{ChangeFilter, GraphOptions, Op};
///
/// let graph = Database::in_memory().create("payments", GraphOptions::directed())?;
/// let mut feed = graph.changes(FeedStart::Latest, ChangeFilter::default())?;
/// graph.write(&[Op::put_vertex("ann").with("age", 30)])?;
///
/// feed.arrival().block()?;
/// let commit = feed.try_next()?.unwrap();
/// assert_eq!(commit.ops, [Op::put_vertex("ann").with("age", 30)]);
/// assert_eq!(commit.before, [Op::delete_vertex("ann")]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Changes {
    graph: StoredGraph,
    entries: Entries,
    whole_graph: Option<Box<WholeGraph>>,
    /// The latest revision that is known to be durable, and to have its names in the translator.
    known: Revision,
    end: Revision,
    translator: Translator,
    /// Whether a part of the commit that is being read has been given, so that its end must be too.
    is_begun: bool,
}

/// Turns entries into operations, which wait here until they are given.
struct Translator {
    catalog: Arc<Catalog>,
    filter: ChangeFilter,
    schema: Vec<SchemaChange>,
    /// Each operation with its inverse.
    ready: VecDeque<[Op; 2]>,
    deleted_vertices: Vec<[Op; 2]>,
    /// The commit that they belong to, whose `more` tells whether it has entries that are yet to be read.
    commit: Option<CommitChanges>,
}

impl StoredGraph {
    /// Opens the change feed. It fails if the commits after the start are no longer kept.
    pub fn changes(&self, start: FeedStart, filter: ChangeFilter) -> Result<Changes> {
        let mut entries = self.entries(if let FeedStart::After(revision) = start {
            Some(revision)
        } else {
            None
        })?;
        let mut whole_graph = None;
        if start == FeedStart::Snapshot {
            let snapshot = self.snapshot()?;
            entries.skip_to(snapshot.revision());
            whole_graph = Some(Box::new(WholeGraph::new(&snapshot, filter.clone())));
        }
        let translator = Translator {
            catalog: self.engine().catalog(),
            filter,
            schema: Vec::new(),
            ready: VecDeque::new(),
            deleted_vertices: Vec::new(),
            commit: None,
        };
        Ok(Changes {
            graph: self.clone(),
            known: entries.revision(),
            end: Revision(u64::MAX),
            entries,
            whole_graph,
            translator,
            is_begun: false,
        })
    }
}

impl Changes {
    /// The revision up to which every commit has been given in full, or left out by the filter.
    pub fn revision(&self) -> Revision {
        match &self.translator.commit {
            Some(commit) => Revision(commit.revision.0 - 1),
            None => self.entries.revision(),
        }
    }

    /// About the bytes that it holds for a large commit of which parts are still to come.
    pub fn held_bytes(&self) -> usize {
        let Translator {
            ready,
            deleted_vertices,
            ..
        } = &self.translator;
        self.entries.held_bytes()
            + (ready.capacity() + deleted_vertices.capacity()) * size_of::<[Op; 2]>()
    }

    /// Whether parts of the snapshot that it starts with are still to come. Until they have, a reader
    /// must not resume from [`revision`](Self::revision).
    pub fn holds_snapshot(&self) -> bool {
        self.whole_graph.is_some()
    }

    /// Gives no commit after this revision.
    pub fn end_at(&mut self, revision: Revision) {
        self.end = revision;
    }

    /// Whether [`try_next`](Self::try_next) has given all that is durable.
    pub fn is_caught_up(&self) -> Result<bool> {
        Ok(!self.holds_snapshot() && self.revision() >= self.entries.latest()?.min(self.end))
    }

    /// Ends when there is a commit after [`revision`](Self::revision), or with the reason why there never will be.
    pub fn arrival(&self) -> Arrival {
        self.entries.arrival()
    }

    /// The next commit or part of one, if it is at hand. It never waits for a commit, and it also
    /// returns `None` after a long run of commits that the filter has left out.
    pub fn try_next(&mut self) -> Result<Option<CommitChanges>> {
        if let Some(whole_graph) = &mut self.whole_graph {
            let part = whole_graph.next_part();
            self.whole_graph.take_if(|_| !part.more);
            return Ok(Some(part));
        }
        let mut passed_over = 0;
        while passed_over < PART_BYTES {
            if self.translator.commit.is_none() {
                if !self.has_commit()? {
                    break;
                }
                let run = self.entries.next(|entry| self.translator.take(entry))?;
                let mut commit = CommitChanges::new(run.revision, run.time);
                (commit.more, passed_over) = (run.more, passed_over + run.bytes + 16);
                self.translator.commit = Some(commit);
            }
            let part = self.translator.next_part();
            let is_due = !part.more && (self.is_begun || self.translator.filter.is_empty());
            if is_due || !part.ops.is_empty() || !part.schema.is_empty() {
                self.is_begun = part.more;
                return Ok(Some(part));
            }
        }
        Ok(None)
    }

    fn has_commit(&mut self) -> Result<bool> {
        if self.entries.revision() >= self.known {
            self.known = self.entries.latest()?;
            self.translator.catalog = self.graph.engine().catalog();
        }
        Ok(self.entries.revision() < self.known.min(self.end))
    }
}

impl fmt::Debug for Changes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Changes")
            .field("revision", &self.revision())
            .finish_non_exhaustive()
    }
}

/// About the bytes that an operation takes in a message.
pub(super) fn size_of_op(op: &Op) -> usize {
    let key = |key: &hubline_txn::VertexKey| match key {
        hubline_txn::VertexKey::Int(_) => 8,
        hubline_txn::VertexKey::Text(text) => text.len(),
    };
    let (own, properties) = match op {
        Op::Edge(op) => (
            key(&op.edge.src) + key(&op.edge.dst) + op.edge.type_name().len(),
            &op.properties,
        ),
        Op::Vertex(op) => (
            key(&op.key) + op.labels.iter().map(|it| it.0.len() + 2).sum::<usize>(),
            &op.properties,
        ),
        _ => return 0,
    };
    let values = properties
        .iter()
        .map(|(name, value)| 6 + name.len() + value.as_ref().map_or(0, |it| it.size()));
    16 + own + values.sum::<usize>()
}

/// A name that a sound log refers to. One that is damaged in spite of its checksum gets an empty name.
fn name_at(names: &[Name], id: u16) -> Name {
    names.get(usize::from(id)).cloned().unwrap_or_default()
}

impl Translator {
    /// Takes the next part of the run that has been read, and forgets the run with its last part.
    fn next_part(&mut self) -> CommitChanges {
        let commit = self.commit.as_ref().expect("a run has been read");
        if !commit.more {
            self.ready.extend(self.deleted_vertices.drain(..));
        }
        let (mut part, mut bytes) = (commit.clone(), 0);
        part.schema = mem::take(&mut self.schema);
        while bytes < PART_BYTES
            && let Some([op, inverse]) = self.ready.pop_front()
        {
            bytes += size_of_op(&op) + size_of_op(&inverse);
            part.ops.push(op);
            part.before.push(inverse);
        }
        if self.ready.is_empty() {
            self.commit = None;
            self.ready.shrink_to(64);
            self.deleted_vertices
                .shrink_to(self.deleted_vertices.len() * 2);
        } else {
            part.more = true;
        }
        part
    }

    fn take(&mut self, entry: Entry<'_>) {
        let change = match entry {
            Entry::Vertex(vertex) => return self.vertex(vertex),
            Entry::Edge(edge) => return self.edge(edge),
            Entry::Widen(space, name) | Entry::Name(space, name, Some(ValueType::Any)) => {
                match space {
                    Space::EdgeProperty => SchemaChange::WidenEdgeProperty(name.into()),
                    _ => SchemaChange::WidenVertexProperty(name.into()),
                }
            }
            Entry::Definition(change) if self.cancels_a_creation(&change) => return,
            Entry::Definition(change) => SchemaChange::Definition(change),
            Entry::Expiry(rule) => SchemaChange::Expiry(rule),
            Entry::Name(..) | Entry::KeyLimit(_) | Entry::Receipt(..) => return,
        };
        self.schema.push(change);
    }

    /// A constraint that one commit creates and drops was never checked, so a copy could not create it.
    fn cancels_a_creation(&mut self, change: &DefinitionChange) -> bool {
        let DefinitionChange::Drop(name) = change else {
            return false;
        };
        let created = self.schema.iter().position(|earlier| {
            matches!(earlier, SchemaChange::Definition(DefinitionChange::Create(it)) if it.name == *name)
        });
        created.map(|at| self.schema.remove(at)).is_some()
    }

    fn vertex(&mut self, vertex: VertexEntry<'_>) {
        let name = |label: LabelId| name_at(self.catalog.labels(), label.0);
        let mut labels = vertex
            .labels
            .iter()
            .map(|it| it.0)
            .chain(vertex.kept_labels.iter().copied());
        let is_wanted =
            self.filter.is_empty() || labels.any(|label| self.filter.labels.contains(&name(label)));
        let is_same = vertex.existed == vertex.exists
            && vertex.labels.is_empty()
            && vertex.properties.is_empty();
        if !is_wanted || is_same {
            return;
        }
        let state = |exists: bool, is_after: bool| {
            if !exists {
                return Op::vertex(VertexAction::Delete, &vertex.key);
            }
            let put = vertex
                .kept_labels
                .iter()
                .fold(Op::put_vertex(&vertex.key), |op, label| {
                    op.with_label(name(*label))
                });
            vertex
                .labels
                .iter()
                .fold(put, |op, &(label, gained)| match gained == is_after {
                    true => op.with_label(name(label)),
                    false => op.without_label(name(label)),
                })
        };
        let mut ops = [state(vertex.exists, true), state(vertex.existed, false)];
        add_properties(
            &mut ops,
            [vertex.exists, vertex.existed],
            vertex.properties,
            self.catalog.vertex_properties(),
        );
        match vertex.exists {
            true => self.ready.push_back(ops),
            false => self.deleted_vertices.push(ops),
        }
    }

    fn edge(
        &mut self,
        EdgeEntry {
            ends: [src, dst],
            change,
            properties,
        }: EdgeEntry<'_>,
    ) {
        let edge_type = name_at(self.catalog.edge_types(), change.edge_type.0);
        let is_wanted = self.filter.is_empty() || self.filter.types.contains(&edge_type);
        let actions = match (change.existed, change.exists) {
            _ if !is_wanted => return,
            (true, true) if properties.is_empty() => return,
            (true, true) => [EdgeAction::Put; 2],
            (true, false) => [EdgeAction::Delete, EdgeAction::Insert],
            (false, _) => [EdgeAction::Insert, EdgeAction::Delete],
        };
        let id = EdgeId::new(src, dst).of_type(edge_type).ranked(change.rank);
        let mut ops = [Op::edge(actions[0], id.clone()), Op::edge(actions[1], id)];
        add_properties(
            &mut ops,
            [change.exists, change.existed],
            properties,
            self.catalog.edge_properties(),
        );
        self.ready.push_back(ops);
    }
}

/// Gives an operation the values after, and its inverse those before, unless it is a deletion.
fn add_properties(
    ops: &mut [Op; 2],
    leaves_element: [bool; 2],
    changes: &mut Vec<PropertyChange>,
    names: &[Name],
) {
    for PropertyChange { id, before, after } in changes.drain(..) {
        for ((op, leaves_element), value) in ops.iter_mut().zip(leaves_element).zip([after, before])
        {
            if leaves_element {
                op.properties_mut().push((name_at(names, id.0), value));
            }
        }
    }
}
