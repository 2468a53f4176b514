//! The payments workload: accounts, and transfers between skewed pairs of them.
//!
//! At scale 20 there are 500,000 accounts and 3 M transfers; each step of the scale doubles both.
//! Some pairs repeat. One account in a thousand is frozen, so the guard of a payment has something
//! to find.

mod transactions;
mod verify;

use anyhow::Result;
use foldhash::HashSet;
use hubline_txn::{Batch, Column, Duplicates, Graph, GraphOptions, Keys, Load, Value, VertexBatch};

pub use transactions::Names;

use crate::fill::Pair;

/// What every account holds at first.
const OPENING_BALANCE: f64 = 1e6;

/// One movement of money.
#[derive(Clone, Copy)]
pub struct Transfer {
    /// The key of the account that pays.
    pub payer: u64,
    /// The key of the account that is paid, which is another one.
    pub payee: u64,
    /// A whole number, so that sums are exact in any order.
    pub amount: f64,
    /// The transfer's place in the workload, from 1.
    pub ts: i64,
}

/// The accounts and their transfers.
pub struct Payments {
    /// The sparse keys of the accounts, from the busiest to the quietest.
    pub accounts: Vec<u64>,
    /// Every transfer, in the order of `ts`.
    pub transfers: Vec<Transfer>,
    frozen: HashSet<u64>,
}

/// `standard` at scale 20, and half as much for each step below it.
pub fn scaled(standard: usize, scale: u32) -> usize {
    (standard << scale) >> 20
}

/// A position below `count`. The first eighth of the positions get half of the draws, and so on
/// within them.
fn skewed(random: &mut fastrand::Rng, count: usize) -> usize {
    (random.f64().powi(3) * count as f64) as usize
}

impl Payments {
    pub(crate) fn standard(scale: u32) -> Self {
        Self::times(1, scale)
    }

    /// The workload with `factor` times the accounts and transfers.
    pub(crate) fn times(factor: usize, scale: u32) -> Self {
        let mut random = fastrand::Rng::with_seed(1);
        // Multiplying by an odd number keeps the keys distinct.
        let accounts: Vec<u64> = (1..=scaled(factor * 500_000, scale) as u64)
            .map(|number| number.wrapping_mul(0x9e37_79b9_7f4a_7c15))
            .collect();
        let mut transfers = Vec::new();
        while transfers.len() < scaled(factor * 3_000_000, scale) {
            let [payer, payee] = [(); 2].map(|()| accounts[skewed(&mut random, accounts.len())]);
            if payer != payee {
                transfers.push(Transfer {
                    payer,
                    payee,
                    amount: random.u32(1..=1000).into(),
                    ts: transfers.len() as i64 + 1,
                });
            }
        }
        let frozen = accounts.iter().skip(101).step_by(1000).copied().collect();
        Self {
            accounts,
            transfers,
            frozen,
        }
    }

    /// The accounts as a bulk load, each with a label and four properties. They come in the order
    /// of their keys, which leaves the busy ones scattered in memory.
    pub fn account_load(&self) -> Result<Load> {
        let mut keys = self.accounts.clone();
        keys.sort_unstable();
        let column = |value: &dyn Fn(&u64) -> Value| {
            Column::Values(keys.iter().map(|key| Some(value(key))).collect())
        };
        let mut batch = VertexBatch::new(Keys::Int(keys.clone()));
        batch.labels = vec!["Account".into()];
        batch.columns = vec![
            ("owner".into(), column(&|key| format!("{key:x}").into())),
            (
                "frozen".into(),
                column(&|key| self.frozen.contains(key).into()),
            ),
            ("balance".into(), column(&|_| OPENING_BALANCE.into())),
            ("last".into(), column(&|_| 0.into())),
        ];
        let mut load = Load::new(Duplicates::Merge);
        load.push(Batch::Vertices(batch))?;
        Ok(load)
    }

    /// A directed graph that has the accounts and no edge.
    pub fn graph(&self) -> Result<Graph> {
        let graph = Graph::new(GraphOptions::directed())?;
        graph.load(self.account_load()?)?;
        Ok(graph)
    }

    /// The pairs of the transfers, each where it first occurs.
    pub fn distinct_pairs(&self) -> Vec<Pair> {
        let mut seen = HashSet::default();
        let pairs = self.transfers.iter().map(|it| (it.payer, it.payee));
        pairs.filter(|&pair| seen.insert(pair)).collect()
    }

    /// The transfers that pass the guard of a payment.
    pub fn allowed(&self) -> Vec<Transfer> {
        let transfers = self.transfers.iter().copied();
        transfers
            .filter(|transfer| !self.frozen.contains(&transfer.payer))
            .collect()
    }
}
