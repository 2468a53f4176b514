//! The transactions and statements that are open, whichever protocol they came by.
//!
//! The account knows every holder already, so a holder that is a transaction says so of itself.

use std::{
    collections::BTreeMap,
    net::SocketAddr,
    sync::{Arc, atomic::AtomicBool},
    time::Instant,
};

use hubline_model::{Datum, Name};

use super::{Account, Caller, Denied, Holder};

/// A transaction, or a statement that is a transaction of its own.
#[derive(Clone)]
pub(crate) struct Activity {
    pub(crate) protocol: &'static str,
    pub(crate) caller: Caller,
    pub(crate) graph: Name,
    pub(crate) began: Instant,
    pub(crate) client: Option<SocketAddr>,
    /// What the client has said of it.
    pub(crate) metadata: BTreeMap<Name, Datum>,
    /// The text of the statement that is running.
    pub(crate) statement: Option<Name>,
    /// Is set when the holder is ended, for work that no future waits on.
    pub(crate) cancel: Option<Arc<AtomicBool>>,
}

impl Activity {
    pub(crate) fn new(protocol: &'static str, caller: Caller, graph: &str, began: Instant) -> Self {
        Self {
            protocol,
            caller,
            graph: graph.into(),
            began,
            client: None,
            metadata: BTreeMap::new(),
            statement: None,
            cancel: None,
        }
    }
}

impl Account {
    /// The transactions of the caller's token or, for an admin, of all. The oldest comes first.
    pub(crate) fn activities(&self, caller: Caller) -> Vec<(Arc<Holder>, Activity)> {
        let shown = self.holders().into_iter().filter_map(|holder| {
            let activity = holder.activity.lock().clone()?;
            caller
                .acts_for(activity.caller)
                .then_some((holder, activity))
        });
        let mut shown: Vec<_> = shown.collect();
        shown.sort_by_key(|(holder, _)| holder.id);
        shown
    }

    /// Ends the transaction whose holder has this id, and returns its owner. To a caller who may
    /// not see it, it does not exist.
    pub(crate) fn terminate(&self, id: u64, caller: Caller) -> Option<Caller> {
        let holder = self.holders.get(&id)?.upgrade()?;
        let owner = holder.activity.lock().as_ref()?.caller;
        if !caller.acts_for(owner) {
            return None;
        }
        holder.end(Denied::Terminated("a client asked for that"));
        Some(owner)
    }
}

impl Holder {
    /// Puts it on the list of transactions until it is dropped.
    pub(crate) fn announce(&self, activity: Activity) {
        *self.activity.lock() = Some(activity);
    }

    /// Says which statement its transaction is running, if any.
    pub(crate) fn runs(&self, statement: Option<Name>) {
        if let Some(activity) = &mut *self.activity.lock() {
            activity.statement = statement;
        }
    }
}
