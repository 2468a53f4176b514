//! The transactions of the payments workload.

use hubline_txn::{EdgeId, Error, Graph, Name, Op, Value};

use super::Transfer;

/// The names that the transactions use. Each thread makes its own once and clones them, since
/// threads that cloned the same ones would fight over their reference counts.
pub struct Names {
    paid: Name,
    amount: Name,
    ts: Name,
    frozen: Name,
    last: Name,
    balance: Name,
}

impl Default for Names {
    fn default() -> Self {
        Self {
            paid: "PAID".into(),
            amount: "amount".into(),
            ts: "ts".into(),
            frozen: "frozen".into(),
            last: "last".into(),
            balance: "balance".into(),
        }
    }
}

impl Names {
    /// Appends the edge of a transfer.
    pub fn append(&self, transfer: &Transfer) -> Op {
        Op::append_edge(EdgeId::new(transfer.payer, transfer.payee).of_type(self.paid.clone()))
            .with(self.amount.clone(), transfer.amount)
            .with(self.ts.clone(), transfer.ts)
    }

    /// Requires that the payer is not frozen, appends the edge, and sets the payer's `last`.
    pub fn payment(&self, transfer: &Transfer) -> [Op; 3] {
        [
            Op::require_vertex(transfer.payer).with(self.frozen.clone(), false),
            self.append(transfer),
            Op::put_vertex(transfer.payer).with(self.last.clone(), transfer.ts),
        ]
    }

    /// One attempt at an interactive transaction that reads both balances, writes both, and
    /// appends the edge.
    pub fn move_money(&self, graph: &Graph, transfer: &Transfer) -> Result<(), Error> {
        let mut transaction = graph.begin();
        let mut changed = |key: u64, change: f64| {
            let account = transaction.vertex(&key.into());
            let balance =
                account.and_then(|it| it.properties.get("balance").and_then(Value::as_f64));
            let balance = balance.ok_or(Error::VertexNotFound(key.into()))?;
            Ok::<_, Error>(Op::put_vertex(key).with(self.balance.clone(), balance + change))
        };
        let ops = [
            changed(transfer.payer, -transfer.amount)?,
            changed(transfer.payee, transfer.amount)?,
            self.append(transfer),
        ];
        transaction.write(&ops)?;
        transaction.commit().map(drop)
    }
}
