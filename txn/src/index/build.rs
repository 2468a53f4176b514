//! Creating and dropping indexes while writes go on.
//!
//! A new index is first listed for writers to maintain, then filled vertex by vertex under each
//! one's latch, and only then committed. Writers read the list after latching, so a writer that
//! missed the index holds a latch that the fill has yet to take.

use std::sync::Arc;

use hubline_model::{IndexSpec, Revision};
use hubline_storage::sync::RwLock;

use super::{Entry, Index};
use crate::{
    Change, Error, catalog::check_name, counts::Tally, graph::Core, journal::Record,
    sequencer::Sequencer,
};

fn without(indexes: &[Arc<Index>], index: &Arc<Index>) -> Arc<Vec<Arc<Index>>> {
    Arc::new(
        indexes
            .iter()
            .filter(|other| !Arc::ptr_eq(other, index))
            .cloned()
            .collect(),
    )
}

fn with(indexes: &[Arc<Index>], index: &Arc<Index>) -> Arc<Vec<Arc<Index>>> {
    Arc::new(indexes.iter().chain([index]).cloned().collect())
}

/// Takes a revision for a change that writes no vertex and no edge.
fn draw(sequencer: &mut Sequencer, record: &mut Option<Record<'_>>) -> Result<Revision, Error> {
    Ok(sequencer.draw(&Tally::default(), record)?.revision)
}

impl Core {
    pub(crate) fn create_index(&self, spec: IndexSpec) -> Result<Revision, Error> {
        let mut record = self.record(Change::CreateIndex(&spec));
        self.build_index(spec, |sequencer| draw(sequencer, &mut record))
    }

    /// Builds an index and, under the commit lock, has `commit` give it its revision.
    pub(crate) fn build_index(
        &self,
        spec: IndexSpec,
        commit: impl FnOnce(&mut Sequencer) -> Result<Revision, Error>,
    ) -> Result<Revision, Error> {
        check_name("a label", &spec.label)?;
        check_name("a property", &spec.property)?;
        let _alone = self.index_changes.lock();
        let others = self.maintained.load_full();
        if others
            .iter()
            .any(|index| index.is_on(&spec.label, &spec.property))
        {
            return Err(Error::IndexExists {
                label: spec.label,
                property: spec.property,
            });
        }
        Error::check_limit(
            "indexes in a graph",
            others.len() + 1,
            hubline_model::limits::MAX_INDEXES,
        )?;
        let index = Arc::new(Index {
            spec,
            entries: RwLock::default(),
        });
        self.maintained.store(with(&others, &index));
        self.fill(&index);
        self.complete(&index, commit)
            .inspect_err(|_| self.maintained.store(others))
    }

    fn fill(&self, index: &Index) {
        for id in 0..self.keys.id_bound() {
            let vertex = self.table.read(id);
            let catalog = self.catalog.load();
            if catalog
                .label(&index.spec.label)
                .is_some_and(|label| vertex.latest().has_label(label))
                && let Some(value) = index.value(&catalog, vertex.latest().state().as_ref())
            {
                index.entries.write().map.insert(
                    (value.clone(), id),
                    Entry {
                        live: true,
                        changed: Revision(0),
                    },
                );
            }
        }
    }

    fn complete(
        &self,
        index: &Arc<Index>,
        commit: impl FnOnce(&mut Sequencer) -> Result<Revision, Error>,
    ) -> Result<Revision, Error> {
        let mut entries = index.entries.write();
        if index.spec.unique {
            let values = entries
                .map
                .iter()
                .filter(|(_, entry)| entry.live)
                .map(|((value, _), _)| value);
            if let Some((value, _)) = values.clone().zip(values.skip(1)).find(|(a, b)| a == b) {
                return Err(index.violation(value));
            }
        }
        let mut sequencer = self.sequencer();
        let revision = commit(&mut sequencer)?;
        sequencer.indexes = with(&sequencer.indexes, index);
        entries.in_force = true;
        Ok(revision)
    }

    pub(crate) fn drop_index(&self, label: &str, property: &str) -> Result<Revision, Error> {
        let mut record = self.record(Change::DropIndex { label, property });
        let _alone = self.index_changes.lock();
        let all = self.maintained.load_full();
        let Some(index) = all.iter().find(|index| index.is_on(label, property)) else {
            return Err(Error::IndexNotFound {
                label: label.into(),
                property: property.into(),
            });
        };
        let mut entries = index.entries.write();
        let mut sequencer = self.sequencer();
        let revision = draw(&mut sequencer, &mut record)?;
        sequencer.indexes = without(&sequencer.indexes, index);
        self.maintained.store(without(&all, index));
        entries.in_force = false;
        Ok(revision)
    }
}
