//! Finds vertices without following an edge: by key, by index, or by scanning.

use std::{ops::Range, sync::Arc};

use foldhash::HashMap;
use hubline_txn::dense::{DenseId, PropertyId};
use parking_lot::Mutex;
use smallvec::SmallVec;

use super::{
    Run,
    machine::{BoxedCursor, Cursor, split_range},
};
use crate::{
    error::Result,
    memory::Hold,
    program::{Expr, Probe, Scan, Source},
    value::{Types, Val},
    view::{Bounds, Cx, Domain},
};

/// What a scan works out once for all rows and all threads.
#[derive(Default)]
pub(super) struct Memo {
    list: Mutex<Option<Arc<Ids>>>,
    table: Mutex<Option<Arc<JoinTable>>>,
}

struct Ids {
    ids: Vec<DenseId>,
    _hold: Hold,
}

struct JoinTable {
    by_value: HashMap<Val, SmallVec<[DenseId; 2]>>,
    _hold: Hold,
}

fn once<T>(cell: &Mutex<Option<Arc<T>>>, make: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
    let mut cell = cell.lock();
    match &*cell {
        Some(made) => Ok(made.clone()),
        None => Ok(cell.insert(Arc::new(make()?)).clone()),
    }
}

#[derive(Clone)]
pub(super) struct Scanner<'p> {
    scan: &'p Scan,
    run: &'p Run<'p>,
    /// Without a list, `left` ranges over the ids themselves, some of which are free.
    list: Option<Arc<Ids>>,
    left: Range<usize>,
    table: Option<Arc<JoinTable>>,
    /// The version of the view that the list and the table were made from.
    version: u64,
}

impl<'p> Scanner<'p> {
    pub fn new(scan: &'p Scan, run: &'p Run<'p>) -> Self {
        Self {
            scan,
            run,
            table: None,
            version: 0,
            list: None,
            left: 0..0,
        }
    }

    fn find(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<Ids> {
        let (scan, view) = (self.scan, cx.view());
        let mut hold = cx.budget().hold();
        let mut ids = Vec::new();
        match &scan.source {
            Source::All(domain) => {
                ids = members(*domain, cx, &mut hold)?;
                if !scan.filters.is_empty() {
                    ids = self.passing(&ids, cx, row)?;
                }
            }
            Source::Keys { value, many } => {
                for key in values(&value.eval(cx, row)?, *many)?
                    .iter()
                    .filter_map(Val::as_key)
                {
                    cx.tick(16)?;
                    ids.extend(view.find(&key)?);
                }
            }
            Source::Index {
                label,
                property,
                probe,
            } => {
                for range in ranges(probe, cx, row)? {
                    let found = view.look_up(*label, *property, &range)?;
                    cx.tick(64 + found.len())?;
                    hold.add(size_of_val(&*found))?;
                    ids.extend(found);
                }
            }
            Source::Hashed {
                domain,
                property,
                value,
            } => {
                let table = match &self.table {
                    Some(table) => table,
                    None => self.table.insert(once(&self.run.memo(scan).table, || {
                        join_table(*domain, *property, cx)
                    })?),
                };
                ids.extend(
                    table
                        .by_value
                        .get(&value.eval(cx, row)?)
                        .into_iter()
                        .flatten(),
                );
            }
            Source::Ends(slot) => {
                if let Val::Edge(edge) = row[*slot] {
                    ids.extend([edge.src, edge.dst]);
                }
            }
        }
        if !ids.is_sorted() {
            ids.sort_unstable();
        }
        ids.dedup();
        cx.tick(ids.len())?;
        hold.set(size_of_val(&*ids))?;
        Ok(Ids { ids, _hold: hold })
    }

    fn passing(&self, ids: &[DenseId], cx: &mut Cx<'p>, row: &mut [Val]) -> Result<Vec<DenseId>> {
        let mut passing = Vec::new();
        for &id in ids {
            row[self.scan.slot] = Val::Vertex(id);
            if all_hold(&self.scan.filters, cx, row)? {
                passing.push(id);
            }
        }
        Ok(passing)
    }
}

pub(super) fn all_hold(conditions: &[Expr], cx: &mut Cx<'_>, row: &mut [Val]) -> Result<bool> {
    for condition in conditions {
        if !condition.holds(cx, row)? {
            return Ok(false);
        }
    }
    Ok(true)
}

impl<'p> Cursor<'p> for Scanner<'p> {
    fn open(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<()> {
        let (scan, view) = (self.scan, cx.view());
        let version = view.version();
        if version != self.version {
            (self.list, self.table, self.version) = (None, None, version);
        }
        // A snapshot knows its vertices and their number without listing them.
        let unlisted = scan.filters.is_empty() && view.is_snapshot();
        self.left = 0..match scan.source {
            Source::All(domain @ (Domain::Everything | Domain::Label(_)))
                if unlisted && scan.counted =>
            {
                view.size_of(domain) as usize
            }
            Source::All(Domain::Everything) if unlisted => view.reader.id_bound() as usize,
            Source::All(_) => match &self.list {
                Some(list) => list.ids.len(),
                None => {
                    let list = once(&self.run.memo(scan).list, || self.find(cx, row))?;
                    self.list.insert(list).ids.len()
                }
            },
            _ => {
                let list = Arc::new(self.find(cx, row)?);
                self.list.insert(list).ids.len()
            }
        };
        Ok(())
    }

    fn next(&mut self, cx: &mut Cx<'p>, row: &mut [Val]) -> Result<bool> {
        if self.scan.counted {
            cx.weight = std::mem::take(&mut self.left).len() as u64;
            return Ok(cx.weight > 0);
        }
        for index in &mut self.left {
            let id = self
                .list
                .as_ref()
                .map_or(index as DenseId, |list| list.ids[index]);
            if self.list.is_some() || cx.view().reader.contains(id) {
                row[self.scan.slot] = Val::Vertex(id);
                return Ok(true);
            }
            cx.tick(1)?;
        }
        Ok(false)
    }

    fn split(&mut self, _: &Cx<'p>) -> Option<BoxedCursor<'p>> {
        let left = split_range(&mut self.left)?;
        Some(Box::new(Self {
            left,
            ..self.clone()
        }))
    }
}

fn members(domain: Domain, cx: &mut Cx<'_>, hold: &mut Hold) -> Result<Vec<DenseId>> {
    let view = cx.view();
    hold.add(view.size_of(domain) as usize * size_of::<DenseId>())?;
    let ids = view.members(domain)?;
    cx.tick(ids.len()).map(|()| ids)
}

#[expect(
    clippy::mutable_key_type,
    reason = "the budget that a value points to is not hashed"
)]
fn join_table(domain: Domain, property: PropertyId, cx: &mut Cx<'_>) -> Result<JoinTable> {
    let mut by_value = HashMap::<Val, SmallVec<_>>::default();
    let mut hold = cx.budget().hold();
    let property = cx
        .view()
        .property_to_read(&cx.view().vertex_property_name(property));
    for id in members(domain, cx, &mut hold)? {
        let value = Val::from_property(cx.vertex_property(id, &property)?, cx.budget())?;
        cx.tick_bytes(512 + value.weight())?;
        if !value.is_null() {
            hold.add(96 + value.loose_bytes())?;
            by_value.entry(value).or_default().push(id);
        }
    }
    Ok(JoinTable {
        by_value,
        _hold: hold,
    })
}

fn values(value: &Val, many: bool) -> Result<&[Val]> {
    match value {
        Val::Null => Ok(&[]),
        Val::List(items) if many => Ok(items),
        _ if many => Err(value.mismatch("IN", Types::LIST)),
        _ => Ok(std::slice::from_ref(value)),
    }
}

fn ranges<'v>(
    probe: &Probe,
    cx: &mut Cx<'_>,
    row: &mut [Val],
) -> Result<Box<dyn Iterator<Item = Bounds> + 'v>> {
    let only = match probe {
        Probe::Equal { value, many } => {
            let value = value.eval(cx, row)?;
            let (count, many) = (values(&value, *many)?.len(), *many);
            let item =
                move |index: usize| values(&value, many).ok().map(|items| items[index].clone());
            return Ok(Box::new(
                (0..count).map(item).map(|item| [item.clone(), item]),
            ));
        }
        Probe::Range([low, high]) => {
            let mut bound =
                |bound: &Option<Expr>| bound.as_ref().map(|expr| expr.eval(cx, row)).transpose();
            [bound(low)?, bound(high)?]
        }
        Probe::Prefix(prefix) => {
            let prefix = prefix.eval(cx, row)?;
            let high = prefix.as_str().and_then(after_prefix);
            [Some(prefix), high.map(|text| Val::shared(text.into()))]
        }
    };
    Ok(Box::new([only].into_iter()))
}

/// A string above every string that starts with `prefix`.
fn after_prefix(prefix: &str) -> Option<String> {
    let mut text = prefix.to_owned();
    let last = text.pop()?;
    text.push((last..=char::MAX).nth(1)?);
    Some(text)
}
