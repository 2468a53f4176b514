//! The property changes of many effects in one vector, so that an effect needs no allocation.

use std::mem;

use hubline_model::Value;
use hubline_storage::{PropertyChange, PropertyId};

/// Fills the room that a list does not use.
const VACANT: PropertyChange = PropertyChange {
    id: PropertyId(0),
    before: None,
    after: None,
};

/// The changes of one effect, by ascending property: a range of a [`PropertyArena`].
#[derive(Clone, Copy, Default)]
pub(crate) struct Changes {
    start: u32,
    len: u16,
    room: u16,
}

impl Changes {
    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.len == 0
    }
}

#[derive(Default)]
pub(crate) struct PropertyArena(Vec<PropertyChange>);

impl PropertyArena {
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn capacity(&self) -> usize {
        self.0.capacity()
    }

    #[inline(always)]
    pub fn truncate(&mut self, len: usize) {
        self.0.truncate(len);
    }

    #[inline(always)]
    pub fn get(&self, list: Changes) -> &[PropertyChange] {
        &self.0[list.start as usize..][..list.len.into()]
    }

    /// The position of a property in a list, or where it would go.
    #[inline(always)]
    fn search(&self, list: Changes, id: PropertyId) -> Result<usize, usize> {
        match self.get(list) {
            [] => Err(0),
            [.., last] if last.id < id => Err(list.len.into()),
            changes => changes.binary_search_by_key(&id, |change| change.id),
        }
    }

    #[inline(always)]
    pub fn find(&self, list: Changes, id: PropertyId) -> Option<&PropertyChange> {
        self.search(list, id).ok().map(|at| &self.get(list)[at])
    }

    /// Notes that a property goes from `now` to `after`. If the list has the property already, it keeps
    /// the value before that it has.
    #[inline(always)]
    pub fn write(
        &mut self,
        list: &mut Changes,
        id: PropertyId,
        now: Option<Value>,
        after: Option<Value>,
    ) {
        match self.search(*list, id) {
            Ok(at) => self.rewrite(list, at, after),
            Err(_) if now.is_none() && after.is_none() => {}
            Err(at) => {
                self.push(
                    list,
                    PropertyChange {
                        id,
                        before: now,
                        after,
                    },
                );
                if at + 1 < list.len.into() {
                    self.0[list.start as usize..][at..list.len.into()].rotate_right(1);
                }
            }
        }
    }

    fn rewrite(&mut self, list: &mut Changes, at: usize, after: Option<Value>) {
        let changes = &mut self.0[list.start as usize..][at..list.len.into()];
        changes[0].after = after;
        if changes[0].before.is_none() && changes[0].after.is_none() {
            changes.rotate_left(1);
            list.len -= 1;
        }
    }

    /// Appends a change to a list, whose properties are all lower.
    #[inline(always)]
    pub fn push(&mut self, list: &mut Changes, change: PropertyChange) {
        *self.push_vacant(list) = change;
    }

    /// The place for the value of a property that was absent, unless the list has the property or a higher
    /// one. A value that is made in its place need not be copied there, which would stall the core.
    #[inline(always)]
    pub fn push_new(&mut self, list: &mut Changes, id: PropertyId) -> Option<&mut Option<Value>> {
        if self.get(*list).last().is_some_and(|last| last.id >= id) {
            return None;
        }
        let change = self.push_vacant(list);
        change.id = id;
        Some(&mut change.after)
    }

    #[inline(always)]
    fn push_vacant(&mut self, list: &mut Changes) -> &mut PropertyChange {
        if list.room == 0 {
            list.start = self.end();
        } else if list.len == list.room && list.start + u32::from(list.room) != self.end() {
            self.move_to_end(list);
        }
        if list.len == list.room {
            self.0.push(VACANT);
            list.room += 1;
        }
        list.len += 1;
        &mut self.0[list.start as usize + usize::from(list.len) - 1]
    }

    #[inline(always)]
    fn end(&self) -> u32 {
        let end = u32::try_from(self.0.len());
        end.expect("memory runs out before a commit has 2^32 property changes")
    }

    /// Doubles the room, so that lists which grow in turn are not moved again and again.
    #[cold]
    fn move_to_end(&mut self, list: &mut Changes) {
        let (start, len) = (
            mem::replace(&mut list.start, self.end()) as usize,
            usize::from(list.len),
        );
        for at in start..start + len {
            let change = mem::replace(&mut self.0[at], VACANT);
            self.0.push(change);
        }
        self.0.resize(self.0.len() + len, VACANT);
        list.room = 2 * list.len;
    }
}
