//! What the planner knows beyond the exact counts of labels and types: degrees by label and type,
//! and how often the values of a property repeat.
//!
//! Each figure is measured on a sample when a plan first needs it. The graph keeps it until the counts
//! behind it have changed by a quarter, or until there have been about as many commits. So writers
//! pay nothing for statistics, and nobody has to refresh them.

use std::{hash::Hash, ops::ControlFlow, sync::Arc};

use foldhash::HashMap;
use hubline_model::{Direction, Revision};
use hubline_txn::dense::{DenseId, LabelId, PropertyId, Side, TypeId};
use parking_lot::Mutex;

use super::{Domain, View};

const SAMPLE: usize = 512;
/// The labels of at most this many neighbours of one vertex are looked at.
const NEIGHBOURS: usize = 4;
/// A table that reaches this many figures starts anew.
const MAX_FIGURES: usize = 1024;

type Pair = (Domain, Option<Vec<TypeId>>, Direction, Domain);

#[derive(Default)]
struct Statistics {
    samples: Figures<Domain, Arc<Sample>>,
    degrees: Figures<Pair, Degrees>,
    repeats: Figures<(Domain, PropertyId), f64>,
    /// A revision at which every vertex with the label had the property.
    complete: Mutex<HashMap<(LabelId, PropertyId), Revision>>,
}

/// Each figure, with the counts and the revision at which it was measured.
type Figures<K, V> = Mutex<HashMap<K, (V, [u64; 3], Revision)>>;

/// Some vertices that were in a domain, and how many it had.
pub(crate) struct Sample {
    pub ids: Vec<DenseId>,
    pub size: f64,
}

/// The mean numbers of edges at a vertex.
#[derive(Clone, Copy)]
pub(crate) struct Degrees {
    pub all: f64,
    /// Those whose other end is in the wanted domain.
    pub kept: f64,
}

/// These are for a view of a snapshot.
impl View<'_> {
    fn figure<K: Hash + Eq, V: Clone>(
        &self,
        table: impl Fn(&Statistics) -> &Figures<K, V>,
        key: K,
        counts: [u64; 3],
        measure: impl FnOnce() -> V,
    ) -> V {
        let (table, revision) = (table(self.reader.statistics()), self.snapshot.revision());
        if let Some((value, then, measured)) = table.lock().get(&key)
            && counts
                .iter()
                .zip(then)
                .all(|(now, then)| now.abs_diff(*then) <= then / 4)
            && revision.0.abs_diff(measured.0) <= counts[0]
        {
            return value.clone();
        }
        let value = measure();
        let mut table = table.lock();
        if table.len() >= MAX_FIGURES {
            table.clear();
        }
        table.insert(key, (value.clone(), counts, revision));
        value
    }

    /// Its vertices may have left the domain since; see [`is_in`](Self::is_in).
    pub fn sample(&self, domain: Domain) -> Arc<Sample> {
        let counts = [self.size_of(domain), 0, 0];
        self.figure(
            |all| &all.samples,
            domain,
            counts,
            || Arc::new(self.draw(domain)),
        )
    }

    pub fn is_in(&self, domain: Domain, id: DenseId) -> bool {
        match domain {
            Domain::Nothing => false,
            Domain::Everything => self.reader.contains(id),
            Domain::Label(label) => self.reader.has_label(id, label),
            Domain::Endpoints(edge_type) => [Side::Out, Side::In]
                .iter()
                .any(|side| self.reader.degree(id, edge_type, *side) > 0),
        }
    }

    /// A rare domain is listed. A common one is found by trying ids, which costs less.
    fn draw(&self, domain: Domain) -> Sample {
        let (bound, size) = (
            self.reader.id_bound() as usize,
            self.size_of(domain) as usize,
        );
        if size <= (bound / 16).max(16 * SAMPLE) {
            let members = self.members(domain).unwrap_or_default();
            let ids = spread(members.len(), SAMPLE).map(|index| members[index]);
            return Sample {
                ids: ids.collect(),
                size: members.len() as f64,
            };
        }
        let tried = Vec::from_iter(spread(bound, SAMPLE * bound / size).map(|id| id as DenseId));
        let ids: Vec<DenseId> = tried
            .iter()
            .copied()
            .filter(|id| self.is_in(domain, *id))
            .collect();
        let size = match domain {
            Domain::Endpoints(_) => {
                bound as f64 * (ids.len() + 1) as f64 / (tried.len() + 1) as f64
            }
            _ => size as f64,
        };
        Sample { ids, size }
    }

    /// The edges of some types (`None` is any) from a vertex of one domain to those of another.
    pub fn degrees(
        &self,
        from: Domain,
        types: Option<&[TypeId]>,
        direction: Direction,
        to: Domain,
    ) -> Degrees {
        let edges = self.edge_count(types);
        let ends = if direction == Direction::Both || !self.directed {
            2 * edges
        } else {
            edges
        };
        let to = if matches!(to, Domain::Label(_) | Domain::Nothing) {
            to
        } else {
            Domain::Everything
        };
        if edges == 0 || (from, to) == (Domain::Everything, Domain::Everything) {
            let all = ends as f64 / self.size_of(from).max(1) as f64;
            return Degrees { all, kept: all };
        }
        let (key, counts) = (
            (from, types.map(<[_]>::to_vec), direction, to),
            [self.size_of(from), edges, self.size_of(to)],
        );
        self.figure(
            |all| &all.degrees,
            key,
            counts,
            || {
                let sample = self.sample(from);
                // Half an edge is taken to have been missed, since a sample cannot show that there is none.
                let (mut all, mut kept) = (0.5, 0.5);
                for &id in &sample.ids {
                    let (degree, share) = self.edges_towards(id, types, direction, to);
                    (all, kept) = (all + degree, kept + degree * share);
                }
                let mean =
                    (all / sample.ids.len().max(1) as f64).min(ends as f64 / sample.size.max(1.0));
                Degrees {
                    all: mean,
                    kept: mean * kept / all,
                }
            },
        )
    }

    /// The number of a vertex's edges, and roughly the share of them that lead into a domain.
    fn edges_towards(
        &self,
        id: DenseId,
        types: Option<&[TypeId]>,
        direction: Direction,
        to: Domain,
    ) -> (f64, f64) {
        let sets = self.sets(types, direction, id);
        let (mut all, mut kept) = (0.0, 0.0);
        for set in sets.iter().take(16) {
            let degree = self.reader.degree(id, set.edge_type, set.side) as f64;
            let mut neighbours = Vec::new();
            self.reader.scan(id, set.edge_type, set.side, |rows| {
                neighbours.extend(spread(rows.len(), NEIGHBOURS).map(|at| rows.ids()[at]));
                ControlFlow::Break(())
            });
            let inside = neighbours.iter().filter(|other| self.is_in(to, **other));
            (all, kept) = (
                all + degree,
                kept + degree * inside.count() as f64 / neighbours.len().max(1) as f64,
            );
        }
        (all, kept / f64::max(all, 1.0))
    }

    /// How many vertices of a domain share the value that one of them has of a property, that one included.
    pub fn repeats(&self, domain: Domain, property: PropertyId) -> f64 {
        let counts = [
            self.size_of(domain),
            self.reader.property_count(property),
            0,
        ];
        self.figure(
            |all| &all.repeats,
            (domain, property),
            counts,
            || {
                let sample = self.sample(domain);
                let mut values: Vec<_> = sample
                    .ids
                    .iter()
                    .filter_map(|id| self.reader.property(*id, property))
                    .collect();
                values.sort_unstable();
                let pairs: usize = values
                    .chunk_by(|a, b| a == b)
                    .map(|equal| equal.len() * (equal.len() - 1))
                    .sum();
                let possible = values.len() * sample.ids.len().saturating_sub(1);
                1.0 + (sample.size - 1.0).max(0.0) * pairs as f64 / possible.max(1) as f64
            },
        )
    }

    /// Whether every vertex with the label is known to have the property. Answers may rest on this.
    pub fn is_complete(&self, label: LabelId, property: PropertyId) -> bool {
        if self.reader.property_count(property) == self.reader.vertex_count() {
            return true;
        }
        let complete = &self.reader.statistics::<Statistics>().complete;
        let seen = complete.lock().get(&(label, property)).copied();
        seen.is_some_and(|seen| {
            self.reader.label_written(label) <= seen.min(self.snapshot.revision())
        })
    }

    /// Notes that every vertex with the label has the property in this snapshot.
    pub fn note_complete(&self, label: LabelId, property: PropertyId) {
        let complete = &self.reader.statistics::<Statistics>().complete;
        complete
            .lock()
            .insert((label, property), self.snapshot.revision());
    }
}

/// At most `count` positions below `length`. The jitter keeps them from falling in step with a
/// pattern in the data.
fn spread(length: usize, count: usize) -> impl Iterator<Item = usize> {
    let stride = length.div_ceil(count).max(1);
    let jittered = move |start: usize| start + (start.wrapping_mul(0x9e37_79b1) >> 8) % stride;
    (0..length)
        .step_by(stride)
        .map(jittered)
        .filter(move |position| *position < length)
}
