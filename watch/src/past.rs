//! The result of a query at an earlier revision, for a client that resumes from there.
//!
//! No snapshot of that revision is open. But the change feed has the operation that undoes each change, so a
//! transaction that writes those, last first, sees the graph as it was. It is never committed.

use hubline_durability::{FeedStart, StoredGraph};
use hubline_query::{Query, QueryOptions};
use hubline_txn::{ChangeFilter, Datum, Op, Revision, Transaction, limits::MAX_OPERATIONS};

use crate::Error;

/// What an operation takes while it waits and in the transaction, apart from its values.
const OP_BYTES: usize = 768;

fn bytes_of(op: &mut Op) -> usize {
    let values = op
        .properties_mut()
        .iter()
        .map(|(_, value)| 128 + value.as_ref().map_or(0, |it| it.size()));
    OP_BYTES + values.sum::<usize>()
}

/// `None` if so much has changed that undoing it would pass the limits of a query or of a transaction.
pub(crate) fn result_at(
    revision: Revision,
    graph: &StoredGraph,
    mut transaction: Transaction,
    (query, options): (&Query, &QueryOptions),
) -> Result<Option<Vec<Vec<Datum>>>, Error> {
    let mut feed = graph.changes(FeedStart::After(revision), ChangeFilter::default())?;
    feed.end_at(transaction.revision());
    let (mut inverse, mut bytes) = (Vec::new(), 0);
    while feed.revision() < transaction.revision() {
        let mut ops = feed
            .try_next()?
            .map(|commit| commit.before)
            .unwrap_or_default();
        bytes += ops.iter_mut().map(bytes_of).sum::<usize>();
        inverse.append(&mut ops);
        let is_granted = || {
            options
                .shared_memory
                .as_ref()
                .is_none_or(|shared| shared.grow_to(bytes).is_ok())
        };
        if inverse.len() > MAX_OPERATIONS || bytes > options.memory_limit / 2 || !is_granted() {
            return Ok(None);
        }
    }
    inverse.reverse();
    if transaction.write(&inverse).is_err() {
        return Ok(None);
    }
    Ok(Some(query.execute_in(transaction, options)?.0.rows))
}
