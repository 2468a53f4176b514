//! The second part of the demo: a standing query catches a ring among payments that stream in.

use std::{
    io::{self, Write},
    sync::OnceLock,
    time::Instant,
};

use anyhow::{Context, Result, ensure};
use hubline_client::{Client, EdgeId, GraphOptions, Op, Revision, VertexKey, WatchOptions};

use super::{grouped, rate};

const QUERY: &str = "MATCH (a)-[p:PAID]->(b)-[q:PAID]->(c)-[r:PAID]->(a)
WHERE p.amount > 9000 AND q.amount > 9000 AND r.amount > 9000 AND p.ts < q.ts < r.ts
RETURN key(a), key(b), key(c)";

const RING: [&str; 3] = ["ann", "bob", "cat"];
const MOST_PAYMENTS: u64 = 1 << 19;

/// The payment with this number. Three of them form the ring. A few others are as large, and cannot close one.
fn payment(number: u64, count: u64) -> Op {
    let account = |salt: u64| (number ^ salt).wrapping_mul(0x9e37_79b9_7f4a_7c15) % (count / 8);
    let (ends, amount): ([VertexKey; 2], _) =
        match (1..=3).position(|quarter| number == quarter * count / 4) {
            Some(leg) => (
                [RING[leg].into(), RING[(leg + 1) % 3].into()],
                9900 - 100 * leg as i64,
            ),
            None if number.is_multiple_of(100) => (
                [account(0).into(), (account(0) + 1 + number % 7).into()],
                9500,
            ),
            None => (
                [account(0).into(), account(!0).into()],
                1 + number as i64 % 500,
            ),
        };
    let [payer, payee] = ends;
    Op::append_edge(EdgeId::new(payer, payee).of_type("PAID"))
        .with("amount", amount)
        .with("ts", number as i64)
}

pub(super) async fn catch(client: &Client, count: u64) -> Result<()> {
    let (graph, count) = (
        client
            .create_graph("payments", &GraphOptions::directed())
            .await?,
        count.min(MOST_PAYMENTS),
    );
    let mut watch = graph
        .watch(QUERY, &WatchOptions::default().until(Revision(count)))
        .await?;
    say!("In a new graph, a standing query watches for money that goes round in a ring:");
    for line in QUERY.lines() {
        say!("  {line}");
    }
    say!("Now streaming in payments, three of which form one:");
    let (start, closed) = (Instant::now(), &OnceLock::new());
    let (mut sender, mut receiver) = graph.write_stream().await?;
    let send = async move {
        for number in 1..=count {
            sender.send(&[payment(number, count)]).await?;
        }
        anyhow::Ok(())
    };
    let answers = async {
        while let Some(outcome) = receiver.next().await? {
            if outcome?.revision.0 == 3 * count / 4 {
                closed.get_or_init(Instant::now);
            }
        }
        Ok(start.elapsed())
    };
    let alerts = async {
        let mut rings = 0;
        while let Some(update) = watch.next().await? {
            for row in &update.added {
                let names = row
                    .iter()
                    .map(|cell| cell.as_str().context("the ring has a stranger in it"));
                let ring = names.collect::<Result<Vec<_>>>()?.join(" -> ");
                // The alert may come before the payer's own acknowledgement.
                let delay = closed
                    .get()
                    .map_or(0.0, |at| at.elapsed().as_secs_f64() * 1e3);
                say!(
                    "  ALERT {ring} -> {}, {delay:.1} ms after payment {} closed it",
                    RING[0],
                    grouped(3 * count / 4)
                );
                rings += 1;
            }
        }
        Ok(rings)
    };
    let (rings, elapsed, ()) = tokio::try_join!(alerts, answers, send)?;
    say!("  {}", rate(count, "payments", elapsed));
    ensure!(rings == 1, "the watch reported {rings} rings, and not one");
    Ok(())
}
