//! Commits that change the catalog alone, and the start of a listener.

use std::sync::{Arc, atomic};

use hubline_model::Revision;

use super::{Core, index_build};
use crate::{
    effect::{Change, Effects, Written},
    error::Error,
    state::catalog::Catalog,
};

/// Commits what `edit` does to a copy of the latest catalog.
pub(crate) fn change_catalog(
    core: &Core,
    edit: impl FnOnce(&mut Catalog) -> Result<(), Error>,
) -> Result<Revision, Error> {
    core.wait_for_room();
    let _naming = core.naming.lock();
    let before = core.latest_catalog();
    let (mut after, none) = (Catalog::clone(&before), Effects::default());
    edit(&mut after)?;
    let written = Written {
        effects: none.all(),
        keys: &core.keys,
        names: Some((&before, &after)),
        receipt: None,
        kept_labels: &|_, _| {},
    };

    let mut sequencer = core.sequencer();
    let revision = index_build::draw(core, &mut sequencer, Change::Write(written))?;
    core.catalog.set(Arc::new(after));
    Ok(revision)
}

/// Waits for the commits that have passed over a listener which has just begun to listen. Each of them
/// holds a latch until it has its revision. Returns a revision after which the listener sees every commit.
pub(crate) fn wait_for_unheard(core: &Core) -> Revision {
    atomic::fence(atomic::Ordering::SeqCst);
    for id in 0..core.keys.id_bound() {
        drop(core.table.read(id));
    }
    core.sequencer().revision
}
