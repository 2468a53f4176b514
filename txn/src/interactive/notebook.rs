//! All that an interactive transaction keeps. A thread uses the same allocations for one after another.

use std::{
    cell::Cell,
    ops::{Deref, DerefMut},
};

use hubline_model::Op;
use hubline_storage::DenseId;

use super::{own_writes::OwnWrites, read_set::ReadSet};
use crate::schedule::Buffers;

/// The pages of a transaction with more operations or keys than this are not worth keeping.
const KEPT: usize = 64;

#[derive(Default)]
pub(super) struct Pages {
    /// Their draft holds the transaction's effects.
    pub buffers: Buffers,
    pub reads: ReadSet,
    pub own: OwnWrites,
    pub ids: Vec<DenseId>,
    pub ops: Operations,
}

/// The accepted operations. Beyond them lie emptied ones, whose vectors the next take over.
#[derive(Default)]
pub(super) struct Operations {
    list: Vec<Op>,
    len: usize,
}

impl Operations {
    #[inline]
    pub fn as_slice(&self) -> &[Op] {
        &self.list[..self.len]
    }

    pub fn as_mut_slice(&mut self) -> &mut [Op] {
        &mut self.list[..self.len]
    }

    #[inline]
    pub fn push(&mut self, op: &Op) {
        match (self.list.get_mut(self.len), op) {
            (Some(Op::Edge(spare)), Op::Edge(op)) => {
                (spare.action, spare.edge) = (op.action, op.edge.clone());
                spare.properties.extend_from_slice(&op.properties);
            }
            (Some(Op::Vertex(spare)), Op::Vertex(op)) => {
                (spare.action, spare.key) = (op.action, op.key.clone());
                spare.labels.clone_from(&op.labels);
                spare.properties.extend_from_slice(&op.properties);
            }
            (Some(spare), op) => *spare = op.clone(),
            (None, op) => self.list.push(op.clone()),
        }
        self.len += 1;
    }

    fn clear(&mut self) {
        let used = &mut self.list[..std::mem::take(&mut self.len)];
        used.iter_mut().for_each(|op| op.properties_mut().clear());
    }
}

thread_local!(static SPARE: Cell<Option<Box<Pages>>> = const { Cell::new(None) });

/// Blank pages, which go back to the thread that drops them.
pub(super) struct Notebook(Option<Box<Pages>>);

impl Notebook {
    #[inline]
    pub fn take(directed: bool) -> Self {
        let mut pages = SPARE
            .try_with(Cell::take)
            .ok()
            .flatten()
            .unwrap_or_default();
        pages.buffers.draft.reset(directed);
        Self(Some(pages))
    }
}

impl Deref for Notebook {
    type Target = Pages;

    #[inline(always)]
    fn deref(&self) -> &Pages {
        self.0.as_ref().expect("they are there until it is dropped")
    }
}

impl DerefMut for Notebook {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Pages {
        self.0.as_mut().expect("they are there until it is dropped")
    }
}

impl Drop for Notebook {
    fn drop(&mut self) {
        let Some(mut pages) = self.0.take() else {
            return;
        };
        if pages.ops.len + pages.reads.touched.list.len() <= KEPT
            && pages.buffers.prepare_for_reuse()
        {
            pages.ops.clear();
            pages.reads.clear();
            pages.own.clear();
            let _ = SPARE.try_with(|spare| spare.set(Some(pages)));
        }
    }
}
