//! Drawing a checked commit's revision and writing its changes.

use hubline_storage::{DenseId, VertexState};

use super::{Edit, Latched, Overlay, rows::Row};
use crate::{
    Error,
    counts::Tally,
    graph::{Core, NewNames},
    index::Locked,
    interactive::ReadSet,
    journal::Record,
    sequencer::Drawn,
};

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
        mut latched: Latched<'_>,
        overlay: Overlay,
        draw: Draw<'_>,
    ) -> Result<Drawn, Error> {
        let mut tally = Tally::default();
        let written = overlay
            .edges
            .into_iter()
            .filter(|(_, edit)| edit.before.is_some() || edit.after.is_some());
        let (keys, edits): (Vec<_>, Vec<_>) = written.unzip();
        for (key, edit) in keys.iter().zip(&edits) {
            tally.edge(
                key.edge_type,
                key.rank,
                edit.before.as_deref(),
                edit.after.as_deref(),
            );
        }
        let (guards, mut slot) = (latched.guards(), 0);
        let rows = Row::sorted(&keys, overlay.directed, |id| {
            slot += guards[slot..].iter().take_while(|it| it.id() != id).count();
            slot
        });
        (rows.iter()).for_each(|row| guards[row.slot()].announce_edges(row.set));
        let vertices: Vec<_> = overlay.vertices.into_iter().collect();
        let drawn = self.commit_vertices(&mut latched, &vertices, tally, draw)?;
        self.write_rows(
            latched,
            &rows,
            |row| edits[row.edge as usize].borrowed(),
            &drawn.recorder,
        );
        Ok(drawn)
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
