//! Turns the grouped rows of one vertex into the sets that a load puts into it.

use std::ops::ControlFlow;

use hubline_model::{Duplicates, EdgeId};
use hubline_storage::{DenseId, Props, SetBuilder, SetId, Side, TypeId, VertexView};

use super::{
    Part,
    columns::PartNames,
    sort::{Arcs, Grouped, sort_ids},
};
use crate::{
    check::duplicates::{Clash, Pair},
    commit::{Core, Sets},
    effect::EdgeKey,
    error::Error,
    state::{
        catalog::{Catalog, Space},
        counts::Tally,
    },
};

/// What the edges of a load add up to. Each edge is counted at one of its ends.
#[derive(Default)]
pub(super) struct Totals {
    pub tally: Tally,
    pub merged: i64,
    pub parallel: i64,
}

impl Totals {
    pub fn add(&mut self, other: &Self, sign: i64) {
        self.tally.add(&other.tally, sign);
        self.merged += sign * other.merged;
        self.parallel += sign * other.parallel;
    }
}

/// The edge rows of a load, grouped by vertex.
pub(super) struct Edges<'a> {
    core: &'a Core,
    catalog: &'a Catalog,
    policy: Duplicates,
    /// The graph's id for each of the load's.
    ids: &'a [DenseId],
    id_bound: DenseId,
    /// The edge parts, and the number of each one's first row.
    parts: Vec<(Part, PartNames)>,
    first_rows: Vec<u32>,
    /// The one type of all rows, if they have no ranks and no properties.
    plain: Option<TypeId>,
    sides: Vec<(Side, Grouped)>,
}

/// One thread's buffers and totals.
pub(super) struct Worker {
    pub totals: Totals,
    builder: SetBuilder,
    ids: Vec<DenseId>,
    spare: Vec<DenseId>,
    /// The type, the neighbour and the row, then the part, in the order that they sort by.
    rows: Vec<(TypeId, DenseId, u32, u32)>,
    props: Props,
}

impl<'a> Edges<'a> {
    pub fn group(
        core: &'a Core,
        catalog: &'a Catalog,
        policy: Duplicates,
        ids: &'a [DenseId],
        mut parts: Vec<(Part, PartNames)>,
    ) -> Self {
        let (mut forward, mut backward, mut first_rows) = (Vec::new(), Vec::new(), Vec::new());
        let mut plain = parts.first().map(|(_, names)| names.edge_type);
        let (mut first_row, directed) = (0, core.options.directed);
        for (part, names) in &parts {
            let Part::Edges(part) = part else {
                unreachable!("the caller keeps the vertex parts")
            };
            forward.push(Arcs {
                from: &part.src,
                to: &part.dst,
                first_row,
                skip_loops: false,
            });
            backward.push(Arcs {
                from: &part.dst,
                to: &part.src,
                first_row,
                skip_loops: !directed,
            });
            first_rows.push(first_row);
            first_row += part.src.len() as u32;
            plain = plain.filter(|&only| {
                only == names.edge_type && part.ranks.is_none() && !names.has_properties()
            });
        }
        let group = |arcs: &[Arcs<'_>]| Grouped::new(ids.len(), arcs, plain.is_none());
        let sides = match directed {
            true => vec![(Side::Out, group(&forward)), (Side::In, group(&backward))],
            false => vec![(Side::Out, group(&[forward, backward].concat()))],
        };
        for (part, _) in &mut parts {
            if let Part::Edges(part) = part {
                (part.src, part.dst) = Default::default();
            }
        }
        Self {
            core,
            catalog,
            policy,
            ids,
            id_bound: core.keys.id_bound(),
            parts,
            first_rows,
            plain,
            sides,
        }
    }

    pub fn worker(&self) -> Worker {
        let (totals, ids, spare, rows, props) = Default::default();
        Worker {
            totals,
            builder: SetBuilder::new(self.core.table.sizing()),
            ids,
            spare,
            rows,
            props,
        }
    }

    /// The sets for the load's vertex `local`, whose state in the graph is `stored`.
    pub fn build(
        &self,
        local: DenseId,
        stored: Option<VertexView<'_>>,
        worker: &mut Worker,
    ) -> Result<Sets, Error> {
        let mut sets = Sets::new();
        let vertex = self.ids[local as usize];
        for (side, grouped) in self
            .sides
            .iter()
            .filter(|(_, grouped)| grouped.neighbors(local).len() > 0)
        {
            let neighbors = || {
                grouped
                    .neighbors(local)
                    .map(|other| self.ids[other as usize])
            };
            if let Some(set) = self.plain.map(|edge_type| SetId::new(edge_type, *side))
                && stored.is_none_or(|stored| stored.degree(set) == 0)
                && self.build_plain(vertex, set, neighbors(), worker)
            {
                sets.push((set, worker.builder.finish()));
                continue;
            }
            let mut rows = std::mem::take(&mut worker.rows);
            rows.clear();
            rows.extend(neighbors().zip(grouped.rows(local)).map(|(neighbor, row)| {
                let part = self.first_rows.partition_point(|&first| first <= row) - 1;
                (self.parts[part].1.edge_type, neighbor, row, part as u32)
            }));
            rows.sort_unstable_by_key(|&(edge_type, neighbor, row, _)| {
                u128::from(edge_type.0) << 64 | u128::from(neighbor) << 32 | u128::from(row)
            });
            for of_type in rows.chunk_by(|a, b| a.0 == b.0) {
                let set = SetId::new(of_type[0].0, *side);
                let stored = stored.filter(|stored| stored.degree(set) > 0);
                for of_pair in of_type.chunk_by(|a, b| a.1 == b.1) {
                    self.build_pair(vertex, set, of_pair, stored, worker)?;
                }
                sets.extend(
                    Some((set, worker.builder.finish())).filter(|(_, rows)| !rows.is_empty()),
                );
            }
            worker.rows = rows;
        }
        Ok(sets)
    }

    /// The common case: bare rows into an empty set. False if repeated rows need the general rule.
    fn build_plain(
        &self,
        vertex: DenseId,
        set: SetId,
        neighbors: impl Iterator<Item = DenseId>,
        worker: &mut Worker,
    ) -> bool {
        let ids = &mut worker.ids;
        ids.clear();
        ids.extend(neighbors);
        sort_ids(ids, &mut worker.spare, self.id_bound);
        let counted = |ids: &[DenseId]| {
            (ids.len() - ids.partition_point(|&other| !self.core.counts_row(vertex, set, other)))
                as i64
        };
        let (rows, counted_rows) = (ids.len(), counted(ids));
        ids.dedup();
        if ids.len() < rows && matches!(self.policy, Duplicates::Keep | Duplicates::Error) {
            return false;
        }
        worker
            .totals
            .tally
            .add_edges(set.edge_type, 0, counted(ids));
        worker.totals.merged += counted_rows - counted(ids);
        worker.builder.push_ids(ids);
        true
    }

    /// Reads one row into `props`, and returns its rank if it gives one.
    #[inline]
    fn read_row(&self, row: u32, part: u32, props: &mut Props) -> Option<u64> {
        let row = (row - self.first_rows[part as usize]) as usize;
        let (part, names) = &self.parts[part as usize];
        props.clear();
        names.read(part, row, props);
        let Part::Edges(part) = part else { return None };
        part.ranks.as_ref().map(|ranks| ranks[row])
    }

    #[inline]
    fn build_pair(
        &self,
        vertex: DenseId,
        set: SetId,
        rows: &[(TypeId, DenseId, u32, u32)],
        stored: Option<VertexView<'_>>,
        Worker {
            totals,
            builder,
            props,
            ..
        }: &mut Worker,
    ) -> Result<(), Error> {
        let neighbor = rows[0].1;
        let counted = self.core.counts_row(vertex, set, neighbor);
        let mut write = |rank, before: Option<&Props>, after: &Props| {
            builder.push((neighbor, rank), after);
            if counted {
                let tally = &mut totals.tally;
                tally.add_edges(set.edge_type, rank, i64::from(before.is_none()));
                tally.add_properties(Space::EdgeProperty, before.map_or(&[], |it| it), -1);
                tally.add_properties(Space::EdgeProperty, after, 1);
            }
        };
        let stored = stored.filter(|stored| stored.has_neighbor(set, neighbor));
        if let (&[(.., row, part)], None) = (rows, stored) {
            let rank = self.read_row(row, part, props);
            write(rank.unwrap_or(0), None, props);
            return Ok(());
        }
        let mut pair = Pair::default();
        if let Some(stored) = stored {
            stored.scan(set, (neighbor, 0), |run| {
                let count = run.ids().partition_point(|&other| other == neighbor);
                (0..count)
                    .for_each(|row| pair.add_stored(run.rank(row), run.props(row), self.policy));
                if count < run.len() {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(())
                }
            });
        }
        for &(.., row, part) in rows {
            let rank = self.read_row(row, part, props);
            let added = pair.add_row(rank, props.clone(), self.policy);
            added.map_err(|clash| {
                self.explain(clash, EdgeKey::of_row(vertex, set, (neighbor, 0)))
            })?;
        }
        pair.written()
            .for_each(|(rank, before, after)| write(rank, before, after));
        if counted {
            totals.merged += pair.merged;
            totals.parallel += pair.parallel;
        }
        Ok(())
    }

    #[cold]
    fn explain(&self, clash: Clash, pair: EdgeKey) -> Error {
        let edge = |rank| {
            let [src, dst] =
                [pair.src, pair.dst].map(|id| self.core.keys.key(id).expect("ids are pinned"));
            let mut edge = EdgeId::new(src, dst).ranked(rank);
            edge.edge_type = self.catalog.edge_type_name(pair.edge_type);
            edge
        };
        match clash {
            Clash::Repeated(rank) => Error::DuplicateEdge(edge(rank).into()),
            Clash::NoRankLeft => Error::no_rank_left(),
            Clash::SumOverflows(rank) => Error::InvalidArgument(format!(
                "the sum of an integer property of edge {} overflows",
                edge(rank)
            )),
        }
    }
}
