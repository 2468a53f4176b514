//! The same question in several wordings: the order of conditions, clauses and patterns, the
//! direction of arrows, OR and IN, and conditions inline or in WHERE.
//!
//! At scale 20 there are 300,000 users and 3 M payments. The questions are those whose rows the
//! tests of the query crate count.

use anyhow::{Context as _, Result, ensure};
use hubline_query::{Query, QueryOptions};
use hubline_txn::{EdgeId, Graph, GraphOptions, IndexSpec, Op};

use crate::{
    context::Context,
    figure::Figure,
    measure::timed,
    payments::scaled,
    row::{Outcome, Row, Target},
};

pub const ROWS: &[Row] = &[Row {
    name: "rewordings",
    about: "time of a question's slowest wording against its fastest, for the worst question",
    target: Target::AtMost(5.0),
    run: rewordings,
}];

/// Each paragraph is one question, with a number on its first line and then a wording on each.
const QUESTIONS: &str = include_str!("../../../query/tests/query/rewordings.txt");
const TRIALS: usize = 51;

fn users(count: u64) -> Result<Graph> {
    let (graph, mut random) = (
        Graph::new(GraphOptions::directed())?,
        fastrand::Rng::with_seed(1),
    );
    for id in 0..count as i64 {
        let user = Op::put_vertex(id as u64)
            .with_label("User")
            .with("id", id)
            .with("kind", id % 2);
        graph.write(&[user
            .with("score", id * 7919 % count as i64)
            .with("name", format!("user{id}"))])?;
    }
    for ts in 0..10 * count as i64 {
        let edge = EdgeId::new(random.u64(..count), random.u64(..count)).of_type("PAID");
        graph.write(&[Op::append_edge(edge).with("ts", ts)])?;
    }
    graph.write(&[Op::put_vertex("other")])?;
    for property in ["id", "kind", "score", "name"] {
        graph.create_index(IndexSpec::new("User", property))?;
    }
    Ok(graph)
}

fn rewordings(context: &Context) -> Result<Outcome> {
    let graph = users(scaled(300_000, context.scale).max(100) as u64)?;
    let options = QueryOptions::default()
        .with_parameter("id", 7)
        .with_parameter("kind", 1);
    let mut gaps = Vec::new();
    for question in QUESTIONS.split("\n\n") {
        let (mut answers, mut times) = (Vec::new(), Vec::new());
        for text in question.lines().skip(1) {
            let query = Query::parse(text)?;
            answers.push(query.execute_on(&graph, &options)?.rows);
            let trial = || Ok([timed(|| query.execute_on(&graph, &options)).1]);
            times.extend(context.rounds_of(TRIALS, trial)?);
        }
        ensure!(
            answers.iter().all(|rows| *rows == answers[0]),
            "the answers differ:\n{question}"
        );
        times.sort_by(|a, b| a.median().total_cmp(&b.median()));
        gaps.push((times[times.len() - 1], times[0]));
    }
    let ratio = |&(slowest, fastest): &(Figure, Figure)| slowest.median() / fastest.median();
    let worst = gaps.iter().max_by(|a, b| ratio(a).total_cmp(&ratio(b)));
    let outcome = Outcome::new(*worst.context("there is no question")?, "s");
    let detail =
        |outcome: Outcome, (number, gap)| outcome.detail(format!("question {number}"), ratio(gap));
    Ok((1..).zip(&gaps).fold(outcome, detail))
}
