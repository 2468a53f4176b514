//! The labels and properties of one vertex, in one allocation.
//!
//! ```text
//! header | cells: u64 x room for properties | their keys: u32 x the same | labels: u16 x room for labels
//! ```
//!
//! A vertex pays for the names that it has, whatever names its neighbours in the table have. A typical
//! one fits a cache line, so a guard and an update of different properties share one miss.
//!
//! Invariants: keys and labels ascend; a property has one key; the cells in use own their values and
//! are never zero; the whole allocation is initialised.
#![allow(unsafe_code)]

use std::{
    alloc::{self, Layout},
    ptr::NonNull,
    slice,
};

use hubline_model::Value;

use crate::{LabelId, PropertyChange, PropertyId, cell::ColumnKey, prefetch::prefetch_range};

#[derive(Clone, Copy, Default)]
#[repr(C, align(8))]
struct Header {
    properties: u16,
    labels: u16,
    property_room: u16,
    label_room: u16,
}

impl Header {
    fn layout(self) -> Layout {
        let bytes = 8 + 12 * usize::from(self.property_room) + 2 * usize::from(self.label_room);
        Layout::from_size_align(bytes, 8).expect("16-bit sizes cannot overflow")
    }
}

/// A vertex with no labels and no properties has no allocation.
#[derive(Default)]
pub(crate) struct Attributes(Option<NonNull<Header>>);

// SAFETY: it owns its allocation and its values, which are `Send + Sync`, as a `Vec` would.
unsafe impl Send for Attributes {}
// SAFETY: as above; nothing is changed through a shared reference.
unsafe impl Sync for Attributes {}

/// An allocation taken apart, with its unused room.
struct Parts<'a> {
    header: &'a mut Header,
    cells: &'a mut [u64],
    keys: &'a mut [ColumnKey],
    labels: &'a mut [LabelId],
}

/// Where the cells, the keys and the labels of an allocation start.
#[inline(always)]
fn starts(start: NonNull<Header>, header: Header) -> (*mut u64, *mut ColumnKey, *mut LabelId) {
    let cells = start.as_ptr().wrapping_add(1).cast::<u64>();
    let keys = cells.wrapping_add(header.property_room.into());
    let keys = keys.cast::<ColumnKey>();
    let labels = keys.wrapping_add(header.property_room.into());
    (cells, keys, labels.cast())
}

#[inline(always)]
fn position(keys: &[ColumnKey], property: PropertyId) -> Result<usize, usize> {
    let at = keys.partition_point(|key| *key < ColumnKey::first_of(property));
    match keys.get(at) {
        Some(key) if key.property() == Some(property) => Ok(at),
        _ => Err(at),
    }
}

impl Attributes {
    pub const EMPTY: Self = Self(None);

    /// The cells, keys and labels that are in use.
    #[inline(always)]
    fn used(&self) -> (&[u64], &[ColumnKey], &[LabelId]) {
        let Some(start) = self.0 else {
            return (&[], &[], &[]);
        };
        // SAFETY: the allocation is live and initialised, and its header gives these ranges.
        unsafe {
            let header = start.read();
            let (cells, keys, labels) = starts(start, header);
            (
                slice::from_raw_parts(cells, header.properties.into()),
                slice::from_raw_parts(keys, header.properties.into()),
                slice::from_raw_parts(labels, header.labels.into()),
            )
        }
    }

    #[inline(always)]
    fn parts(&mut self) -> Option<Parts<'_>> {
        let mut start = self.0?;
        // SAFETY: as in `used`; the ranges are disjoint, and borrowed with `self`.
        unsafe {
            let header = start.read();
            let (cells, keys, labels) = starts(start, header);
            Some(Parts {
                header: start.as_mut(),
                cells: slice::from_raw_parts_mut(cells, header.property_room.into()),
                keys: slice::from_raw_parts_mut(keys, header.property_room.into()),
                labels: slice::from_raw_parts_mut(labels, header.label_room.into()),
            })
        }
    }

    /// Starts loading as much as a typical vertex has.
    #[inline(always)]
    pub fn prefetch(&self) {
        if let Some(start) = self.0 {
            prefetch_range(start.as_ptr().cast::<u8>(), 64);
        }
    }

    #[inline]
    pub fn labels(&self) -> &[LabelId] {
        self.used().2
    }

    #[inline]
    pub fn property(&self, id: PropertyId) -> Option<Value> {
        let (cells, keys, _) = self.used();
        let at = position(keys, id).ok()?;
        // SAFETY: a cell in use owns its value.
        unsafe { keys[at].decode(cells[at]) }
    }

    /// By ascending id.
    #[inline]
    pub fn properties(&self) -> impl ExactSizeIterator<Item = (PropertyId, Value)> {
        let (cells, keys, _) = self.used();
        keys.iter()
            .zip(cells)
            .for_each(|(key, &cell)| key.prefetch(cell));
        keys.iter().zip(cells).map(|(key, &cell)| {
            // SAFETY: a cell in use owns its value.
            let value = unsafe { key.decode(cell) };
            key.property().zip(value).expect("a cell in use is filled")
        })
    }

    /// Makes the changes, each list by ascending id. It allocates at most once, and not at all if
    /// values are only replaced. Returns whether each name was present exactly if its change says so.
    #[inline]
    pub fn apply(&mut self, labels: &[(LabelId, bool)], properties: &[PropertyChange]) -> bool {
        let header = self.parts().map_or(Header::default(), |it| *it.header);
        let more_labels = labels.iter().filter(|(_, added)| *added).count();
        let more_properties = properties.iter().filter(|it| it.before.is_none()).count();
        let label_room = usize::from(header.labels) + more_labels;
        let property_room = usize::from(header.properties) + more_properties;
        if label_room > header.label_room.into() || property_room > header.property_room.into() {
            // A wide vertex gets spare room, so that adding properties one by one is not quadratic.
            self.resize(
                label_room,
                property_room + usize::from(header.properties) / 8,
            );
        }
        let Some(mut parts) = self.parts() else {
            return labels.is_empty() && properties.is_empty();
        };
        let as_expected = labels.iter().all(|&(id, added)| parts.set_label(id, added))
            && properties.iter().all(|change| parts.set_property(change));
        let header = *parts.header;
        if header.properties < header.property_room / 2 || header.properties + header.labels == 0 {
            self.resize(header.labels.into(), header.properties.into());
        }
        as_expected
    }

    /// Moves to an allocation with this much room, which is enough for what is in use.
    #[inline(never)]
    fn resize(&mut self, label_room: usize, property_room: usize) {
        let mut resized = Self::EMPTY;
        if label_room + property_room > 0 {
            let header = Header {
                property_room: property_room.try_into().expect("names are limited"),
                label_room: label_room.try_into().expect("names are limited"),
                ..Header::default()
            };
            // SAFETY: the size is not zero, and the header is written within it.
            unsafe {
                let start = NonNull::new(alloc::alloc_zeroed(header.layout()).cast::<Header>());
                let start = start.unwrap_or_else(|| alloc::handle_alloc_error(header.layout()));
                start.write(header);
                resized.0 = Some(start);
            }
        }
        if let (Some(old), Some(new)) = (self.parts(), resized.parts()) {
            let (properties, labels) = (old.header.properties.into(), old.header.labels.into());
            new.cells[..properties].copy_from_slice(&old.cells[..properties]);
            new.keys[..properties].copy_from_slice(&old.keys[..properties]);
            new.labels[..labels].copy_from_slice(&old.labels[..labels]);
            new.header.labels = old.header.labels;
            // The values have moved, so the old allocation must not free them.
            new.header.properties = std::mem::take(&mut old.header.properties);
        }
        *self = resized;
    }
}

impl Parts<'_> {
    fn set_label(&mut self, label: LabelId, added: bool) -> bool {
        let len = usize::from(self.header.labels);
        match (self.labels[..len].binary_search(&label), added) {
            (Err(at), true) => {
                self.labels.copy_within(at..len, at + 1);
                self.labels[at] = label;
                self.header.labels += 1;
            }
            (Ok(at), false) => {
                self.labels.copy_within(at + 1..len, at);
                self.header.labels -= 1;
            }
            _ => return false,
        }
        true
    }

    #[inline]
    fn set_property(&mut self, change: &PropertyChange) -> bool {
        let len = usize::from(self.header.properties);
        let found = position(&self.keys[..len], change.id);
        if found.is_ok() != change.before.is_some() {
            return false;
        }
        let (Ok(at) | Err(at)) = found;
        if found.is_ok() {
            // SAFETY: the cell owns its value, and is overwritten or removed below.
            unsafe { self.keys[at].free(self.cells[at]) };
        }
        if let Some(value) = &change.after {
            if found.is_err() {
                self.cells.copy_within(at..len, at + 1);
                self.keys.copy_within(at..len, at + 1);
                self.header.properties += 1;
            }
            self.keys[at] = ColumnKey::of(change.id, value);
            self.cells[at] = self.keys[at].encode(value);
        } else if found.is_ok() {
            self.cells.copy_within(at + 1..len, at);
            self.keys.copy_within(at + 1..len, at);
            self.header.properties -= 1;
        }
        true
    }
}

impl Drop for Attributes {
    fn drop(&mut self) {
        let Some(start) = self.0 else { return };
        let (cells, keys, _) = self.used();
        // SAFETY: each cell in use owns its value, and the allocation has its header's layout.
        unsafe {
            keys.iter().zip(cells).for_each(|(key, &it)| key.free(it));
            alloc::dealloc(start.as_ptr().cast(), start.read().layout());
        }
    }
}
