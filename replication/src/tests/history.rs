//! Clients that write and read, and what they must never see.
//!
//! Every write appends a loop with its own number to one vertex. So a graph is a list of numbers, in the order of
//! the ranks, and all that anyone ever sees of it must be the start of one list.

use std::{
    cell::RefCell,
    collections::{BTreeMap, BTreeSet},
    rc::Rc,
};

use hubline_durability::Error;
use hubline_txn::{EdgeAction, EdgeId, GraphOptions, Op, Snapshot};

use crate::Node;

pub const GRAPHS: [&str; 3] = ["a", "b", "c"];

#[derive(Default)]
pub struct Known {
    /// The longest list that has been read.
    seen: Vec<i64>,
    /// The numbers that were acknowledged, by rank.
    pub acknowledged: BTreeMap<u64, i64>,
    /// The numbers of which a client was told that they were not written.
    refused: BTreeSet<i64>,
    /// The numbers that were sent with a key and have not been acknowledged.
    pub unanswered: BTreeSet<i64>,
    is_created: bool,
}

#[derive(Clone, Default)]
pub struct History(pub Rc<[RefCell<Known>; GRAPHS.len()]>);

fn numbers(snapshot: &Snapshot) -> Vec<i64> {
    let edges = snapshot.edges(&Default::default());
    let numbers = Vec::from_iter(edges.map(|edge| match edge.properties["number"] {
        hubline_txn::Value::Int(number) => number,
        _ => panic!("{edge:?}"),
    }));
    assert_eq!(numbers.len() as u64, snapshot.revision().0);
    numbers
}

impl History {
    /// Writes a number as the server would. `padding` makes the commit large.
    pub async fn write(
        &self,
        node: Node,
        graph: usize,
        number: i64,
        has_key: bool,
        padding: usize,
    ) {
        let known = &self.0[graph];
        let stored = match node.database().get(GRAPHS[graph]) {
            Ok(stored) => stored,
            Err(Error::GraphNotFound(_)) if node.takes_writes() => {
                let was_created = known.borrow().is_created;
                let is_created = node
                    .replica()
                    .create_graph(GRAPHS[graph], GraphOptions::directed())
                    .await
                    .is_ok();
                assert!(!(is_created && was_created), "a graph was created twice");
                known.borrow_mut().is_created |= is_created;
                return;
            }
            Err(_) => return,
        };
        if stored.writable().await.is_err() {
            return;
        }
        let mut ops = vec![Op::edge(EdgeAction::Append, EdgeId::new(0, 0)).with("number", number)];
        // Such a value is logged, and is gone again with the next write.
        ops.push(
            Op::put_vertex(0)
                .with("padding", vec![0u8; padding])
                .with("more", vec![0u8; padding]),
        );
        let outcome = match has_key {
            true => {
                known.borrow_mut().unanswered.insert(number);
                stored.engine().write_once(&number.to_string(), &ops)
            }
            false => stored.engine().write(&ops),
        };
        let verdict = stored.verdict(
            outcome.as_ref().ok().map(|it| it.revision),
            stored.settled().await,
        );
        let known = &mut *known.borrow_mut();
        match verdict.and_then(|()| Ok(outcome?)) {
            Ok(commit) => {
                let earlier = known.acknowledged.insert(commit.ranks[0], number);
                assert!(
                    earlier.is_none_or(|it| it == number),
                    "two writes were given one revision"
                );
                known.unanswered.remove(&number);
            }
            Err(Error::OutcomeUnknown) => {}
            Err(error) => {
                assert_eq!(error.reason(), "NOT_LEADER");
                known.refused.extend((!has_key).then_some(number));
            }
        }
    }

    /// Returns the list, if the node shows one.
    pub async fn read(&self, node: Node, graph: usize, is_linearizable: bool) -> Option<Vec<i64>> {
        let known = &self.0[graph];
        let acknowledged = known
            .borrow()
            .acknowledged
            .last_key_value()
            .map_or(0, |(rank, _)| *rank as usize + 1);
        let (least, was_created) = (
            acknowledged.max(known.borrow().seen.len()),
            known.borrow().is_created,
        );
        if is_linearizable {
            node.catch_up().await.ok()?;
        }
        let list = match node.database().get(GRAPHS[graph]) {
            Ok(stored) => numbers(&stored.snapshot_async().await.ok()?),
            Err(Error::GraphNotFound(_)) if !(is_linearizable && was_created) => Vec::new(),
            Err(Error::CatchingUp) => return None,
            Err(error) => panic!("{error}"),
        };
        assert!(
            !is_linearizable || list.len() >= least,
            "a linearizable read is stale"
        );
        let seen = &mut known.borrow_mut().seen;
        assert!(
            seen.starts_with(&list) || list.starts_with(seen),
            "something that was read has been taken back"
        );
        if list.len() > seen.len() {
            seen.clone_from(&list);
        }
        Some(list)
    }

    /// Checks the list that a graph has in the end.
    pub fn check(&self, graph: usize, list: &[i64]) {
        let known = self.0[graph].borrow();
        for (rank, number) in &known.acknowledged {
            assert_eq!(
                list.get(*rank as usize),
                Some(number),
                "an acknowledged write is lost"
            );
        }
        assert!(
            list.iter().all(|number| !known.refused.contains(number)),
            "a write that was refused is there"
        );
        assert_eq!(
            BTreeSet::from_iter(list).len(),
            list.len(),
            "a write is there twice"
        );
    }
}
