//! The names of labels, types and properties in decoded operations.

use foldhash::HashSet;
use hubline_model::Name;

use super::fields::{Decoded, text};

/// The names that have been decoded, so that each is allocated once.
#[derive(Debug, Default)]
pub(super) struct Names(HashSet<Name>);

impl Names {
    pub fn get(&mut self, bytes: &[u8]) -> Decoded<Name> {
        let name = text(bytes)?;
        if let Some(known) = self.0.get(name) {
            return Ok(known.clone());
        }
        let name = Name::from(name);
        self.0.insert(name.clone());
        Ok(name)
    }

    /// Sets an entry that exists or is the next. A name that is already there is not touched.
    #[inline(always)]
    pub fn put<T>(
        &mut self,
        list: &mut Vec<(Name, T)>,
        at: usize,
        name: &[u8],
        item: T,
    ) -> Decoded<()> {
        match list.get_mut(at) {
            Some(entry) if is_same(&entry.0, name) => entry.1 = item,
            Some(entry) => *entry = (self.get(name)?, item),
            None => list.push((self.get(name)?, item)),
        }
        Ok(())
    }
}

/// Most names are so short that calling `memcmp` would take longer than comparing them.
#[inline(always)]
pub(super) fn is_same(name: &str, bytes: &[u8]) -> bool {
    let name = name.as_bytes();
    match name.len() {
        len if len != bytes.len() => false,
        ..4 => name.iter().zip(bytes).all(|(a, b)| a == b),
        4..=8 => name[..4] == bytes[..4] && name.last_chunk::<4>() == bytes.last_chunk(),
        _ => name == bytes,
    }
}
