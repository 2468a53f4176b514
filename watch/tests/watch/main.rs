//! Standing queries against the same queries run afresh.

mod cost;
mod histories;
mod limits;

use std::collections::BTreeMap;

use hubline_durability::StoredGraph;
use hubline_query::{Query, QueryOptions};
use hubline_txn::{Datum, WatchUpdate};

/// How often each row occurs. The rows are text, so that 1 differs from 1.0.
#[derive(Clone, Debug, Default, PartialEq)]
struct Bag(BTreeMap<String, usize>);

impl Bag {
    fn add(&mut self, row: &[Datum]) {
        *self
            .0
            .entry(Datum::List(row.to_vec()).to_string())
            .or_default() += 1;
    }

    fn afresh(graph: &StoredGraph, text: &str) -> Self {
        let (mut bag, mut options) = (
            Self::default(),
            QueryOptions::default().with_parameter("least", 2),
        );
        options.threads = 1;
        let result = Query::parse(text)
            .unwrap()
            .execute(&graph.snapshot().unwrap(), &options);
        result.unwrap().rows.iter().for_each(|row| bag.add(row));
        bag
    }

    fn apply(&mut self, update: &WatchUpdate) {
        if update.is_whole {
            self.0.clear();
        }
        for row in &update.removed {
            assert!(
                !update.added.contains(row),
                "{row:?} is both added and removed"
            );
            let row = Datum::List(row.clone()).to_string();
            *self
                .0
                .get_mut(&row)
                .unwrap_or_else(|| panic!("{row} is removed, and was not there")) -= 1;
            self.0.retain(|_, times| *times > 0);
        }
        update.added.iter().for_each(|row| self.add(row));
    }
}
