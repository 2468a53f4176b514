//! Why a watch cannot begin or go on.

/// Why a watch cannot begin or go on. After an error it is of no use.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The query was refused, or failed on the data or at one of its limits.
    #[error(transparent)]
    Query(#[from] hubline_query::Error),
    /// The graph is gone, or does not have the revision to resume from.
    #[error(transparent)]
    Graph(#[from] hubline_durability::Error),
}
