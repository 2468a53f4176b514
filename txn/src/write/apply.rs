//! Drawing a checked commit's revision and writing its changes.

use hubline_storage::{DenseId, Props, Recorder, SetBuilder, VertexState, WriteGuard};

use super::{Edit, Latched, Overlay, overlay::End};
use crate::{
    Error,
    counts::Tally,
    graph::{Core, NewNames},
    index::Locked,
    interactive::ReadSet,
    journal::Record,
    sequencer::Drawn,
};

/// How many rows ahead of the one being written a block is fetched.
pub(super) const AHEAD: usize = 6;
/// From this many rows for one set on, they are merged into it rather than written one by one.
const MERGE_FROM: usize = 16;

/// What a commit brings to the commit lock, apart from its changes.
pub(crate) struct Draw<'a> {
    pub record: Option<Record<'a>>,
    pub names: NewNames<'a>,
    pub reads: Option<&'a ReadSet>,
}

impl Core {
    /// Commits an overlay of the latched vertices.
    pub(super) fn apply(
        &self,
        latched: &mut Latched<'_>,
        overlay: Overlay,
        draw: Draw<'_>,
    ) -> Result<Drawn, Error> {
        let mut tally = Tally::default();
        let mut rows = Vec::with_capacity(2 * overlay.edges.len());
        for (key, edit) in overlay
            .edges
            .iter()
            .filter(|(_, edit)| edit.before.is_some() || edit.after.is_some())
        {
            tally.edge(
                key.edge_type,
                key.rank,
                edit.before.as_deref(),
                edit.after.as_deref(),
            );
            rows.extend(key.ends(overlay.directed).map(|end| (end, edit)));
        }
        rows.sort_unstable_by_key(|((id, set, row), _)| {
            (
                u64::from(*id) << 32 | u64::from(set.edge_type.0) << 1 | set.side as u64,
                *row,
            )
        });
        for &((id, set, _), _) in &rows {
            latched.get_mut(id).announce_edges(set);
        }

        let vertices: Vec<_> = overlay.vertices.into_iter().collect();
        let mut drawn = self.commit_vertices(latched, &vertices, tally, draw)?;

        let mut ahead = rows.iter();
        ahead
            .by_ref()
            .take(AHEAD)
            .for_each(|(end, _)| latched.get(end.0).set(end.1).prefetch(end.2));
        for group in rows.chunk_by(|(a, _), (b, _)| (a.0, a.1) == (b.0, b.1)) {
            let next = ahead.by_ref().take(group.len());
            next.for_each(|(end, _)| latched.get(end.0).set(end.1).prefetch(end.2));
            self.write_rows(latched.get_mut(group[0].0.0), group, &mut drawn.recorder);
        }
        Ok(drawn)
    }

    /// Writes ascending rows of one set.
    #[inline]
    fn write_rows(
        &self,
        vertex: &mut WriteGuard<'_>,
        rows: &[(End, &Edit<Props>)],
        recorder: &mut Option<Recorder>,
    ) {
        let set = rows[0].0.1;
        let many = rows.len() >= MERGE_FROM.max(vertex.set(set).len() / 4);
        if many && rows.iter().all(|(_, edit)| edit.after.is_some()) {
            let mut new = SetBuilder::new(self.table.sizing());
            rows.iter().for_each(|((_, _, key), edit)| {
                new.push(*key, edit.after.as_deref().unwrap_or_default())
            });
            return vertex.merge_rows(set, new.finish(), recorder);
        }
        for ((_, _, key), edit) in rows {
            vertex.write_row(
                set,
                *key,
                edit.before.as_deref(),
                edit.after.as_deref(),
                recorder,
            );
        }
    }

    /// Makes the last checks, draws the revision, and writes the vertices and their index entries.
    /// `tally` counts the commit's other changes, which the caller writes afterwards.
    pub(crate) fn commit_vertices(
        &self,
        latched: &mut Latched<'_>,
        vertices: &[(DenseId, Edit<VertexState>)],
        mut tally: Tally,
        Draw {
            mut record,
            names,
            reads,
        }: Draw<'_>,
    ) -> Result<Drawn, Error> {
        let written = || {
            vertices
                .iter()
                .filter(|(_, edit)| edit.before.is_some() || edit.after.is_some())
        };
        for (id, edit) in written() {
            tally.vertex(edit.before.as_ref(), edit.after.as_ref());
            for &label in edit.after.iter().flat_map(|state| &state.labels) {
                latched.get_mut(*id).announce_label(label);
            }
        }
        let (maintained, published) = (self.maintained.load(), self.catalog.load());
        let catalog = names.catalog.as_ref().unwrap_or(&published);
        let mut indexes = Locked::new(&maintained, catalog, vertices, reads)?;

        let mut drawn = {
            let mut sequencer = self.sequencer();
            if let Some(reads) = reads {
                reads.validate_scans(&sequencer, &self.catalog.load())?;
            }
            let drawn = sequencer.draw(&tally, &mut record)?;
            if let Some(catalog) = &names.catalog {
                self.publish(catalog.clone());
            }
            drawn
        };

        for (id, edit) in written() {
            let vertex = latched.get_mut(*id);
            vertex.write_state(
                edit.before.as_ref(),
                edit.after.as_ref(),
                &mut drawn.recorder,
            );
        }
        indexes.update(drawn.revision, catalog, latched);
        Ok(drawn)
    }
}
