//! Creating and dropping indexes while writes go on.
//!
//! A new index is first listed for writers to maintain, then filled vertex by vertex under each
//! one's latch, and only then committed. Writers read the list after latching, so a writer that
//! missed the index holds a latch that the fill has yet to take.
//!
//! Until a unique index is in force, its writers hold the graph's index gate from their claim until
//! they have settled. With the gate closed, the live entries are thus exactly the latest values.

use std::sync::Arc;

use hubline_model::{IndexSpec, Revision, limits::MAX_INDEXES};
use hubline_storage::pin;

use super::Core;
use crate::{
    effect::Change,
    error::Error,
    state::{
        catalog::check_name,
        counts::Tally,
        index::{Index, Key, Shard, ValueRange},
        numbers,
        sequencer::Sequencer,
    },
};

/// The record of a change of indexes, if the graph has a log.
fn encode(core: &Core, change: Change<'_>) -> Vec<u8> {
    let mut record = Vec::new();
    if let Some(journal) = core.journal.get() {
        journal.wait_for_room();
        journal.encode(change, &mut record);
    }
    record
}

/// Takes a revision for a change that writes no vertex and no edge.
fn draw(core: &Core, sequencer: &mut Sequencer, mut record: Vec<u8>) -> Result<Revision, Error> {
    let revision = Revision(sequencer.revision.0 + 1);
    if let Some(journal) = core.journal.get() {
        journal
            .append(revision, &mut record)
            .map_err(Error::Journal)?;
    }
    sequencer.advance(revision, &Tally::default());
    Ok(revision)
}

pub(crate) fn create_index(core: &Core, spec: IndexSpec) -> Result<Revision, Error> {
    let record = encode(core, Change::CreateIndex(&spec));
    build_index(core, spec, |sequencer| draw(core, sequencer, record))
}

/// Builds an index and, under the commit lock, has `commit` give it its revision.
pub(super) fn build_index(
    core: &Core,
    spec: IndexSpec,
    commit: impl FnOnce(&mut Sequencer) -> Result<Revision, Error>,
) -> Result<Revision, Error> {
    check_name("a label", &spec.label)?;
    check_name("a property", &spec.property)?;
    let _alone = core.index_changes.lock();
    let others = core.maintained.get(&pin()).clone();
    if others
        .iter()
        .any(|it| it.is_on(&spec.label, &spec.property))
    {
        return Err(Error::IndexExists {
            label: spec.label,
            property: spec.property,
        });
    }
    Error::check_limit("indexes in a graph", others.len() + 1, MAX_INDEXES)?;
    let index = Arc::new(Index::new(spec));
    let all: Vec<_> = others.iter().chain([&index]).cloned().collect();
    core.maintained.set(all.clone());
    fill(core, &index);
    let complete = || {
        let _closed = index.spec.unique.then(|| core.index_gate.write());
        if index.spec.unique {
            index
                .shards
                .iter()
                .try_for_each(|shard| check_unique(&index, shard))?;
        }
        let mut sequencer = core.sequencer();
        let revision = commit(&mut sequencer)?;
        sequencer.indexes = Some(all.into());
        index.set_in_force(true);
        Ok(revision)
    };
    complete().inspect_err(|_| core.maintained.set(others))
}

fn fill(core: &Core, index: &Index) {
    for id in 0..core.keys.id_bound() {
        let vertex = core.table.read(id);
        // The names can be those that the commit brought whose latch was just waited for.
        let ids = index.ids(core.catalog.get(&pin()));
        if let Some(value) = ids.and_then(|ids| ids.value(vertex.latest())) {
            index
                .shard(&value)
                .write()
                .insert(Key::new(&value, id), true);
        }
    }
}

fn check_unique(index: &Index, Shard(entries): &Shard) -> Result<(), Error> {
    let entries = entries.read();
    let live = entries
        .iter()
        .filter(|(_, live)| **live)
        .map(|(key, _)| key);
    let type_of = |key: &Key| key.value().value_type();
    let has_several_types =
        live.clone().next().map(type_of) != live.clone().next_back().map(type_of);
    let is_also_in_other_type = |key: &Key| {
        let other = numbers::in_other_type(&key.value());
        other.is_some_and(|it| ValueRange::equal(&it).of(&entries).any(|(_, live)| *live))
    };
    match live
        .clone()
        .zip(live.skip(1))
        .find(|(a, b)| a.shares_value(b) || has_several_types && is_also_in_other_type(a))
    {
        Some((key, _)) => Err(index.violation(key.value())),
        None => Ok(()),
    }
}

pub(crate) fn drop_index(core: &Core, label: &str, property: &str) -> Result<Revision, Error> {
    let _alone = core.index_changes.lock();
    let mut others = core.maintained.get(&pin()).clone();
    let Some(position) = others.iter().position(|it| it.is_on(label, property)) else {
        return Err(Error::IndexNotFound {
            label: label.into(),
            property: property.into(),
        });
    };
    let index = others.remove(position);
    let record = encode(core, Change::DropIndex(&index.spec));
    let mut sequencer = core.sequencer();
    let revision = draw(core, &mut sequencer, record)?;
    sequencer.indexes = (!others.is_empty()).then(|| others.as_slice().into());
    index.set_in_force(false);
    drop(sequencer);
    core.maintained.set(others);
    Ok(revision)
}
