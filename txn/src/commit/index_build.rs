//! Creating and dropping indexes and constraints while writes go on.
//!
//! A new index is first listed for writers to maintain, then filled vertex by vertex under each
//! one's latch, and only then committed. Writers read the list after latching, so a writer that
//! missed the index holds a latch that the fill has yet to take.
//!
//! Until a constraint is in force, its writers hold the graph's index gate from their claim until
//! they have settled. With the gate closed, the live entries are thus exactly the latest values.

use std::ops::ControlFlow;

use hubline_model::{Definition, DefinitionChange, IndexSpec, Revision};
use hubline_storage::{SetId, Side, pin};

use super::Core;
use crate::{
    effect::Change,
    error::Error,
    state::{
        counts::Tally,
        index::{
            EdgeIndex, Element, Index, IndexedEdge, Indexes, Key, Phase, Shard, ValueRange,
            apply_change,
        },
        sequencer::Sequencer,
    },
};

/// Commits the changes that `choose` makes to the present definitions, all or none.
pub(crate) fn change_definitions(
    core: &Core,
    choose: impl FnOnce(&[Definition]) -> Result<Vec<DefinitionChange>, Error>,
) -> Result<Revision, Error> {
    core.wait_for_room();
    build(core, choose, |sequencer, changes| {
        draw(core, sequencer, Change::Definitions(changes))
    })
}

/// Logs a change that writes no vertex and no edge, and takes its revision.
pub(super) fn draw(
    core: &Core,
    sequencer: &mut Sequencer,
    change: Change<'_>,
) -> Result<Revision, Error> {
    let revision = Revision(sequencer.revision.0 + 1);
    if let Some(journal) = core.any_journal() {
        let mut record = Vec::new();
        journal.encode(change, &mut record);
        (journal.append(revision, &mut record)).map_err(|cause| journal.refusal(cause))?;
    }
    sequencer.advance(revision, &Tally::default());
    Ok(revision)
}

/// The first definition that gives an index on one property of vertices.
fn find<'a>(list: &'a [Definition], label: &str, property: &str) -> Option<&'a Definition> {
    let is_on = |spec: IndexSpec| &*spec.label == label && &*spec.property == property;
    let found = list.iter().filter(|it| it.index_spec().is_some_and(is_on));
    found.min_by_key(|it| it.kind)
}

pub(crate) fn create_index(core: &Core, spec: IndexSpec) -> Result<Revision, Error> {
    let created = change_definitions(core, |list| match find(list, &spec.label, &spec.property) {
        Some(_) => Err(Error::IndexExists {
            label: spec.label,
            property: spec.property,
        }),
        None => Ok(vec![DefinitionChange::Create(spec.into())]),
    });
    created.map_err(|error| match error {
        Error::ConstraintNotMet { cause, .. } => *cause,
        other => other,
    })
}

pub(crate) fn drop_index(core: &Core, label: &str, property: &str) -> Result<Revision, Error> {
    change_definitions(core, |list| match find(list, label, property) {
        Some(found) => Ok(vec![DefinitionChange::Drop(found.name.clone())]),
        None => Err(Error::IndexNotFound {
            label: label.into(),
            property: property.into(),
        }),
    })
}

/// Builds what the changes create and, under the commit lock, has `commit` give them their revision.
/// If there are no changes, nothing is committed.
pub(super) fn build(
    core: &Core,
    choose: impl FnOnce(&[Definition]) -> Result<Vec<DefinitionChange>, Error>,
    commit: impl FnOnce(&mut Sequencer, &[DefinitionChange]) -> Result<Revision, Error>,
) -> Result<Revision, Error> {
    let _alone = core.index_changes.lock();
    let before = core.maintained.get(&pin()).clone();
    let mut list = Vec::from_iter(before.definitions().cloned());
    let (mut kept, mut new, mut changes) = (before.clone(), Indexes::default(), choose(&list)?);
    if changes.is_empty() {
        return Ok(core.sequencer().revision);
    }
    for change in &mut changes {
        *change = apply_change(&mut list, change)?;
        match change {
            DefinitionChange::Create(definition) => new.add(definition.clone()),
            DefinitionChange::Drop(name) => {
                kept.remove(name);
                new.remove(name);
            }
        }
    }
    let (building, after) = (before.and(&new), kept.and(&new));
    core.maintained.set(building);
    let complete = || {
        (new.vertices.iter()).try_for_each(|it| blame(it, fill_with_vertices(core, it)))?;
        (new.edges.iter()).try_for_each(|it| blame(it, fill_with_edges(core, it)))?;
        let _closed = core.index_gate.write();
        (new.vertices.iter()).try_for_each(|it| blame(it, verify(core, it)))?;
        (new.edges.iter()).try_for_each(|it| blame(it, verify(core, it)))?;
        let mut sequencer = core.sequencer();
        let revision = commit(&mut sequencer, &changes)?;
        sequencer.indexes = (!list.is_empty()).then(|| after.clone().into());
        new.set_in_force(true);
        let mut dropped = before.clone();
        kept.definitions().for_each(|it| dropped.remove(&it.name));
        dropped.set_in_force(false);
        Ok(revision)
    };
    let outcome = complete();
    (core.maintained).set(if outcome.is_ok() { after } else { before });
    outcome
}

fn blame<E: Element>(index: &Index<E>, outcome: Result<(), Error>) -> Result<(), Error> {
    outcome.map_err(|cause| Error::ConstraintNotMet {
        constraint: Box::new(index.definition.clone()),
        cause: Box::new(cause),
    })
}

fn fill_with_vertices(core: &Core, index: &Index) -> Result<(), Error> {
    for id in 0..core.keys.id_bound() {
        let vertex = core.table.read(id);
        // The names can be those that the commit brought whose latch was just waited for.
        let ids = index.ids(core.catalog.get(&pin()));
        if let Some(value) = ids.and_then(|ids| ids.value(vertex.latest())) {
            index.refuse_gap(&value, id, &core.keys)?;
            (index.shard(&value).write()).insert(Key::new(&value, id), true);
        }
    }
    Ok(())
}

fn fill_with_edges(core: &Core, index: &EdgeIndex) -> Result<(), Error> {
    for id in 0..core.keys.id_bound() {
        let vertex = core.table.read(id);
        let Some(ids) = index.ids(core.catalog.get(&pin())) else {
            continue;
        };
        let (set, mut outcome) = (SetId::new(ids.edge_type(), Side::Out), Ok(()));
        vertex.latest().scan(set, (0, 0), |rows| {
            for row in (0..rows.len()).filter(|&row| core.counts_row(id, set, rows.ids()[row])) {
                let Some(value) = ids.row_value(rows, row) else {
                    continue;
                };
                let edge = IndexedEdge::of_row(id, rows.key(row));
                outcome = index.refuse_gap(&value, edge, &core.keys);
                if outcome.is_err() {
                    return ControlFlow::Break(());
                }
                let entries = &mut index.shard(&value).write();
                index.set_phase(entries, Key::new(&value, edge), Phase::Live);
            }
            ControlFlow::Continue(())
        });
        outcome?;
    }
    Ok(())
}

/// Checks that the live entries meet the definition. The index gate is closed.
fn verify<E: Element>(core: &Core, index: &Index<E>) -> Result<(), Error> {
    let kind = index.definition.kind;
    for Shard(entries) in index.shards.iter().filter(|_| kind.is_constraint()) {
        let (entries, mut previous) = (entries.read(), None);
        let type_of = |(key, _): (&Key<E>, _)| key.value().value_type();
        let has_several_types =
            entries.iter().next().map(type_of) != entries.iter().next_back().map(type_of);
        let is_in_both_types = |key: &Key<E>| {
            let equal = ValueRange::<E>::equal(&key.value());
            equal.of(&entries).filter(|it| E::is_live(it.1)).count() > 1
        };
        for (key, _) in entries.iter().filter(|(_, status)| E::is_live(status)) {
            if kind.requires_values() {
                index.refuse_gap(&key.value(), key.element, &core.keys)?;
            }
            if previous.replace(key).is_some_and(|it| it.shares_value(key))
                || has_several_types && is_in_both_types(key)
            {
                return Err(index.repeated(key.value()));
            }
        }
    }
    Ok(())
}
