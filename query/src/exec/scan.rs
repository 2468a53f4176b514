//! Finds vertices without following an edge: by key, by index, or by scanning.

use std::{ops::Range, sync::Arc};

use hubline_txn::dense::DenseId;

use super::{
    Run,
    factor::Weigher,
    index_pages::IndexPages,
    lookup::{Ids, JoinTable, named},
    machine::{BoxedCursor, Cursor, split_range},
};
use crate::{
    error::Result,
    memory::Hold,
    program::{Naming, Scan, Source},
    value::Val,
    view::{Cx, Domain, GROUP},
};

pub(super) struct Scanner<'p> {
    scan: &'p Scan,
    run: &'p Run<'p>,
    listing: Listing,
    /// The positions in the listing that are still to come.
    left: Range<usize>,
    /// Set if more pages may follow the listing.
    pages: Option<Box<IndexPages>>,
    table: Option<Arc<JoinTable>>,
    /// The version of the view when the scan was last opened.
    opened: Option<u64>,
    hold: Hold,
}

enum Listing {
    /// The positions are the ids of a snapshot, some of which are free.
    AllIds,
    /// The positions are the ids of vertices.
    KnownIds,
    Own(Vec<DenseId>),
    Shared(Arc<Ids>),
}

impl<'p> Scanner<'p> {
    pub fn new(scan: &'p Scan, run: &'p Run<'p>) -> Self {
        Self {
            scan,
            run,
            listing: Listing::KnownIds,
            left: 0..0,
            pages: None,
            table: None,
            opened: None,
            hold: run.control.budget.hold(),
        }
    }

    fn list(&mut self, listing: Listing) {
        self.left = 0..match &listing {
            Listing::Own(ids) => ids.len(),
            Listing::Shared(list) => list.ids.len(),
            _ => 0,
        };
        self.listing = listing;
    }

    /// An empty vector, which is the last one if there was one.
    fn spare(&mut self) -> Vec<DenseId> {
        match std::mem::replace(&mut self.listing, Listing::KnownIds) {
            Listing::Own(mut ids) => {
                ids.clear();
                ids
            }
            _ => Vec::new(),
        }
    }

    fn prefetch(&self, positions: Range<usize>, cx: &Cx<'_>) {
        let visits = self.scan.visits;
        match &self.listing {
            Listing::AllIds | Listing::KnownIds => {
                cx.prefetch(positions.map(|id| id as DenseId), visits)
            }
            Listing::Own(ids) => cx.prefetch(ids[positions].iter().copied(), visits),
            Listing::Shared(list) => cx.prefetch(list.ids[positions].iter().copied(), visits),
        }
    }

    /// Returns false if there is no next page.
    fn turn_page(&mut self, cx: &mut Cx<'p>) -> Result<bool> {
        let Some(mut pages) = self.pages.take() else {
            return Ok(false);
        };
        let mut ids = self.spare();
        if pages.read(&mut ids, &mut self.hold, cx)? {
            self.pages = Some(pages);
        }
        self.list(Listing::Own(ids));
        Ok(true)
    }

    /// Starts on a source whose vertices need not be listed first, or returns false.
    fn open_unlisted(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<bool> {
        let (scan, view) = (self.scan, cx.view());
        match &scan.source {
            Source::All(Domain::Everything) if view.is_snapshot() => {
                (self.listing, self.left) = (Listing::AllIds, 0..view.reader.id_bound() as usize);
            }
            Source::Named {
                by: by @ (Naming::Key | Naming::ElementId | Naming::Vertex),
                value,
                many: false,
            } => {
                let found = named(*by, &value.eval(cx, row)?, cx)?;
                (self.listing, self.left) = (
                    Listing::KnownIds,
                    found.map_or(0..0, |id| id as usize..id as usize + 1),
                );
                cx.tick(16)?;
            }
            Source::Hashed { domain, key, value } => {
                let mut ids = self.spare();
                let make = || JoinTable::new(*domain, scan.slot, key, cx, row);
                let table = match &self.table {
                    Some(table) => table,
                    None => self
                        .table
                        .insert(self.run.memo(&scan.source).table.get_or_make(make)?),
                };
                ids.extend(table.get(&value.eval(cx, row)?));
                self.hold.set(size_of_val(&*ids))?;
                self.list(Listing::Own(ids));
            }
            source if view.is_snapshot() => {
                (self.pages, self.left) = (IndexPages::open(source, cx, row)?.map(Box::new), 0..0);
                return Ok(self.pages.is_some());
            }
            _ => return Ok(false),
        }
        Ok(true)
    }
}

impl<'p> Cursor<'p> for Scanner<'p> {
    fn open(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<()> {
        let (scan, run, version) = (self.scan, self.run, cx.view().version());
        let is_again = self.opened.replace(version) == Some(version);
        if !is_again {
            self.table = None;
        }
        self.pages = None;
        // What is the same for every row is listed once, when a second row shows that it is worth it.
        let is_kept = match scan.source {
            Source::All(_) => true,
            Source::Ordered { .. } => false,
            _ => scan.fixed && is_again,
        };
        if is_kept
            && is_again
            && let Listing::Shared(list) = &self.listing
        {
            self.left = 0..list.ids.len();
            return Ok(());
        }
        let may_stream =
            scan.filters.is_empty() && (!is_kept || matches!(scan.source, Source::All(_)));
        if may_stream && self.open_unlisted(cx, row)? {
            return Ok(());
        }
        let list = if is_kept {
            run.memo(scan)
                .list
                .get_or_make(|| Ids::find(scan, run, cx, row))?
        } else {
            Arc::new(Ids::find(scan, run, cx, row)?)
        };
        self.list(Listing::Shared(list));
        Ok(())
    }

    fn next(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<bool> {
        loop {
            let Some(index) = self.left.next() else {
                if self.turn_page(cx)? {
                    continue;
                }
                return Ok(false);
            };
            let reader = cx.view().reader;
            let id = match &self.listing {
                Listing::AllIds if !reader.contains(index as DenseId) => {
                    cx.tick(1)?;
                    continue;
                }
                Listing::AllIds | Listing::KnownIds => index as DenseId,
                Listing::Own(ids) => ids[index],
                Listing::Shared(list) => list.ids[index],
            };
            if index.is_multiple_of(GROUP) && !self.left.is_empty() {
                self.prefetch(index..self.left.end.min(index + GROUP), cx);
            }
            row[self.scan.slot] = Val::Vertex(id);
            return Ok(true);
        }
    }

    fn split(&mut self, _: &Cx<'p>) -> Option<BoxedCursor<'p>> {
        let mut other = Self::new(self.scan, self.run);
        other.left = split_range(&mut self.left)?;
        other.listing = match &self.listing {
            Listing::AllIds => Listing::AllIds,
            Listing::KnownIds => Listing::KnownIds,
            Listing::Own(ids) => Listing::Own(ids.clone()),
            Listing::Shared(list) => Listing::Shared(list.clone()),
        };
        Some(Box::new(other))
    }
}

/// Only a scan of all vertices or of a label is counted, and only in a snapshot.
impl<'p> Weigher<'p> for Scanner<'p> {
    fn weigh(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<u64> {
        match self.scan.source {
            Source::All(domain) if self.scan.filters.is_empty() => Ok(cx.view().size_of(domain)),
            _ => self.open(cx, row).map(|()| self.left.len() as u64),
        }
    }
}
