//! Reads one range of a snapshot's index in pages that grow, so that a LIMIT pays for little more
//! than it takes.

use hubline_txn::dense::{DenseId, IndexCursor, LabelId, PropertyId};

use crate::{
    error::Result,
    memory::Hold,
    program::{Probe, Source},
    value::Val,
    view::{Cx, Domain, GROUP, Visits},
};

const FIRST_PAGE: usize = 32;
const LARGEST_PAGE: usize = 2048;

pub(super) struct IndexPages {
    cursor: Option<IndexCursor>,
    size: usize,
    /// Set while the vertices that lack the property are still to come.
    lacking: Option<(LabelId, PropertyId)>,
    descending: bool,
    /// If not, the vertices of a page come in the order in which they lie in memory.
    keeps_order: bool,
}

impl IndexPages {
    /// `None` if the source is not one range of an index.
    pub fn open(source: &Source, cx: &mut Cx<'_>, row: &mut [Val]) -> Result<Option<Self>> {
        let (label, property, probe, descending, nulls) = match source {
            Source::Index {
                probe: Probe::Equal { many: true, .. },
                ..
            } => return Ok(None),
            Source::Index {
                label,
                property,
                probe,
            } => (*label, *property, probe, false, false),
            Source::Ordered {
                label,
                property,
                probe,
                descending,
                nulls,
            } => (*label, *property, probe, *descending, *nulls),
            _ => return Ok(None),
        };
        let bounds = probe.ranges(cx, row)?.pop();
        Ok(Some(Self {
            cursor: bounds
                .and_then(|bounds| cx.view().index_cursor(label, property, &bounds, descending)),
            size: cx.threshold(FIRST_PAGE),
            lacking: nulls.then_some((label, property)),
            descending,
            keeps_order: matches!(source, Source::Ordered { .. }),
        }))
    }

    /// Appends the next vertices, which may be none. Returns false at the end.
    pub fn read(
        &mut self,
        ids: &mut Vec<DenseId>,
        hold: &mut Hold,
        cx: &mut Cx<'_>,
    ) -> Result<bool> {
        self.cursor.take_if(|cursor| cursor.is_done());
        if let Some((label, property)) = self
            .lacking
            .take_if(|_| self.descending || self.cursor.is_none())
        {
            return list_lacking(label, property, ids, hold, cx).map(|()| true);
        }
        let Some(cursor) = &mut self.cursor else {
            return Ok(false);
        };
        let entries = cursor.read(cx.view().reader, self.size, ids);
        if !self.keeps_order {
            ids.sort_unstable();
        }
        self.size = (4 * self.size).min(LARGEST_PAGE);
        cx.tick(32 + 8 * entries).map(|()| true)
    }
}

/// An index knows nothing of the vertices that lack its property, so it takes a scan to find them.
/// If that finds none, it is not made again until the label is written.
fn list_lacking(
    label: LabelId,
    property: PropertyId,
    ids: &mut Vec<DenseId>,
    hold: &mut Hold,
    cx: &mut Cx<'_>,
) -> Result<()> {
    let view = cx.view();
    if view.is_complete(label, property) {
        return Ok(());
    }
    hold.set(2 * view.size_of(Domain::Label(label)) as usize * size_of::<DenseId>())?;
    for group in view.members(Domain::Label(label))?.chunks(GROUP) {
        cx.tick(4 * GROUP)?;
        cx.prefetch(group.iter().copied(), Visits::PROPERTIES);
        ids.extend(
            group
                .iter()
                .filter(|id| view.reader.property(**id, property).is_none()),
        );
    }
    if ids.is_empty() {
        view.note_complete(label, property);
    }
    Ok(())
}
