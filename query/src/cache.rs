//! Parsed statements by their text, each with the plans that it has kept.
//!
//! There are two generations. A statement that is used moves to the young one, and when that is full
//! the old one is dropped. So a stream of texts that each come once leaves those in use alone.

use std::{fmt, sync::Arc};

use foldhash::HashMap;
use parking_lot::RwLock;

use crate::{
    error::Error,
    limits::{MAX_CACHED_BYTES, MAX_CACHED_QUERIES, MAX_CACHED_QUERY_BYTES},
    query::Query,
};

/// Keeps the statements that were parsed lately, so that one that comes again is neither parsed nor
/// planned. It is bounded by [`MAX_CACHED_QUERIES`] and [`MAX_CACHED_BYTES`].
///
/// ```
/// let cache = hubline_query::QueryCache::default();
/// let query = cache.parse("RETURN $x")?;
/// assert!(std::sync::Arc::ptr_eq(&query, &cache.parse("RETURN $x")?));
/// # Ok::<(), hubline_query::Error>(())
/// ```
#[derive(Default)]
pub struct QueryCache(RwLock<Generations>);

type Generation = HashMap<Box<str>, Arc<Query>>;

#[derive(Default)]
struct Generations {
    young: Generation,
    /// The bytes of the texts in `young`.
    bytes: usize,
    old: Generation,
}

impl QueryCache {
    /// [`Query::parse`], unless the text has been parsed lately.
    pub fn parse(&self, text: &str) -> Result<Arc<Query>, Error> {
        if let Some(query) = self.get(text) {
            return Ok(query);
        }
        let query = Arc::new(Query::parse(text)?);
        if text.len() <= MAX_CACHED_QUERY_BYTES {
            self.keep(text.into(), query.clone());
        }
        Ok(query)
    }

    /// The statement with this text, if it is kept.
    pub fn get(&self, text: &str) -> Option<Arc<Query>> {
        let generations = self.0.read();
        if let Some(query) = generations.young.get(text) {
            return Some(query.clone());
        }
        let query = generations.old.get(text)?.clone();
        drop(generations);
        self.keep(text.into(), query.clone());
        Some(query)
    }

    fn keep(&self, text: Box<str>, query: Arc<Query>) {
        // Declared first, so that it is freed after the lock has been released.
        let _dropped: Generation;
        let generations = &mut *self.0.write();
        if generations.young.len() >= MAX_CACHED_QUERIES / 2
            || generations.bytes + text.len() > MAX_CACHED_BYTES / 2
        {
            _dropped =
                std::mem::replace(&mut generations.old, std::mem::take(&mut generations.young));
            generations.bytes = 0;
        }
        generations.bytes += text.len();
        generations.young.insert(text, query);
    }
}

impl fmt::Debug for QueryCache {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("QueryCache").finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn texts_that_come_once_push_out_each_other_and_not_the_one_in_use() {
        let cache = QueryCache::default();
        let busy = cache.parse("RETURN $x").unwrap();
        for padding in [0, 3000] {
            for number in 0..3 * MAX_CACHED_QUERIES {
                cache
                    .parse(&format!("RETURN {number}{}", " ".repeat(padding)))
                    .unwrap();
                assert!(Arc::ptr_eq(&busy, &cache.parse("RETURN $x").unwrap()));
            }
            let kept = cache.0.read();
            let texts = || kept.young.keys().chain(kept.old.keys());
            assert!(texts().count() <= MAX_CACHED_QUERIES);
            assert!(texts().map(|text| text.len()).sum::<usize>() <= MAX_CACHED_BYTES);
        }
        assert!(cache.get("RETURN 0").is_none());
    }
}
