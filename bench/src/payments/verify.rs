//! Checks a graph against the transfers that it should have committed: the counts in full, and
//! every 101st account, the busiest included, edge by edge.

use std::ops::Bound;

use anyhow::{Context as _, Result, ensure};
use foldhash::HashMap;
use hubline_txn::{Direction, EdgeFilter, Snapshot, Value, VertexKey};

use super::{OPENING_BALANCE, Payments, Transfer};

/// The transfers of one account.
#[derive(Default)]
struct Statement {
    paid: Vec<Transfer>,
    received: Vec<Transfer>,
}

fn property(snapshot: &Snapshot, account: u64, name: &str) -> Result<Value> {
    let vertex = snapshot.vertex(&account.into());
    let value = vertex.and_then(|mut vertex| vertex.properties.remove(name));
    value.with_context(|| format!("account {account} has no {name}"))
}

impl Payments {
    fn statements(&self, committed: &[Transfer]) -> HashMap<u64, Statement> {
        let sample = self.accounts.iter().step_by(101);
        let mut statements: HashMap<_, _> =
            sample.map(|&key| (key, Statement::default())).collect();
        for transfer in committed {
            if let Some(statement) = statements.get_mut(&transfer.payer) {
                statement.paid.push(*transfer);
            }
            if let Some(statement) = statements.get_mut(&transfer.payee) {
                statement.received.push(*transfer);
            }
        }
        statements
    }

    /// Fails unless each of `committed` is one edge, seen from both of its ends.
    pub fn verify_edges(&self, snapshot: &Snapshot, committed: &[Transfer]) -> Result<()> {
        let counts = (snapshot.vertex_count(), snapshot.edge_count());
        let expected = (self.accounts.len() as u64, committed.len() as u64);
        ensure!(counts == expected, "vertices and edges are {counts:?}");
        for (account, statement) in self.statements(committed) {
            let sides = [
                (Direction::Out, statement.paid),
                (Direction::In, statement.received),
            ];
            for (direction, transfers) in sides {
                let filter = EdgeFilter::new(direction).of_type("PAID");
                let mut found: Vec<_> = (snapshot.neighbors(&account.into(), &filter)?)
                    .map(|mut edge| {
                        let [ts, amount] = ["ts", "amount"].map(|it| edge.properties.remove(it));
                        (ts, amount, edge.id.src, edge.id.dst)
                    })
                    .collect();
                found.sort_unstable();
                let expected = transfers.iter().map(|it| {
                    let (ts, amount) = (Some(it.ts.into()), Some(it.amount.into()));
                    (ts, amount, it.payer.into(), it.payee.into())
                });
                ensure!(
                    found.into_iter().eq(expected),
                    "account {account} has the wrong edges"
                );
            }
        }
        Ok(())
    }

    /// Also fails unless `last` is the time of one of the account's payments. Which one depends on
    /// how the threads met.
    pub fn verify_payments(&self, snapshot: &Snapshot, committed: &[Transfer]) -> Result<()> {
        self.verify_edges(snapshot, committed)?;
        for (account, Statement { paid, .. }) in self.statements(committed) {
            let last = property(snapshot, account, "last")?;
            let right = if paid.is_empty() {
                last == 0.into()
            } else {
                paid.iter().any(|transfer| last == transfer.ts.into())
            };
            ensure!(right, "account {account} has last = {last}");
        }
        Ok(())
    }

    /// Fails unless the index on `last` has each account once, and finds those that have paid.
    pub fn verify_index(&self, snapshot: &Snapshot) -> Result<()> {
        let range = |low, high| snapshot.index_range("Account", "last", low, high);
        let entries = range(Bound::Unbounded, Bound::Unbounded)?.count();
        ensure!(
            entries == self.accounts.len(),
            "the index has {entries} accounts"
        );
        for &account in self.accounts.iter().step_by(101) {
            let last = property(snapshot, account, "last")?;
            if last != 0.into() {
                let found = range(Bound::Included(last.clone()), Bound::Included(last))?;
                ensure!(
                    found.map(|it| it.key).eq([VertexKey::from(account)]),
                    "the index does not find account {account}"
                );
            }
        }
        Ok(())
    }

    /// Fails unless every transfer has its edge and has moved its amount exactly once.
    pub fn verify_balances(&self, snapshot: &Snapshot) -> Result<()> {
        self.verify_edges(snapshot, &self.transfers)?;
        let total = |transfers: &[Transfer]| transfers.iter().map(|it| it.amount).sum::<f64>();
        for (account, statement) in self.statements(&self.transfers) {
            let expected = OPENING_BALANCE - total(&statement.paid) + total(&statement.received);
            let balance = property(snapshot, account, "balance")?;
            ensure!(
                balance == expected.into(),
                "account {account} has {balance}, not {expected}"
            );
        }
        Ok(())
    }
}
