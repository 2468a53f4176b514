//! Small graphs, and results as text.

use hubline_query::{Error, Query, QueryOptions, QueryResult};
use hubline_txn::{Datum, EdgeId, Graph, GraphOptions, Op};

pub fn graph(directed: bool, ops: impl IntoIterator<Item = Op>) -> Graph {
    let graph = Graph::new(GraphOptions::new(directed)).unwrap();
    graph.write(&ops.into_iter().collect::<Vec<_>>()).unwrap();
    graph
}

/// Ann and Bob know each other, Bob knows Cy, Cy knows Cy, and Ann has paid the shop twice.
pub fn people() -> Graph {
    let person = |key: &str| Op::put_vertex(key).with_label("Person");
    let edge = |src, name, dst| Op::append_edge(EdgeId::new(src, dst).of_type(name));
    graph(
        true,
        [
            person("ann").with("age", 30).with("name", "Ann"),
            person("bob").with("age", 25).with("name", "Bob"),
            person("cy").with("name", "Cy").with_label("Admin"),
            Op::put_vertex("shop").with_label("Shop"),
            Op::put_vertex(7),
            Op::put_vertex(u64::MAX),
            edge("ann", "KNOWS", "bob"),
            edge("bob", "KNOWS", "ann"),
            edge("bob", "KNOWS", "cy"),
            edge("cy", "KNOWS", "cy"),
            edge("ann", "PAID", "shop").with("amount", 5.5),
            edge("ann", "PAID", "shop").with("amount", 20.0),
        ],
    )
}

/// Every pair of different vertices has an edge each way.
pub fn clique(size: u64) -> Graph {
    let pairs = (0..size).flat_map(|a| (0..size).map(move |b| (a, b)));
    graph(true, pairs.filter(|(a, b)| a != b).map(Op::insert_edge))
}

pub fn line(row: &[Datum]) -> String {
    row.iter()
        .map(Datum::to_string)
        .collect::<Vec<_>>()
        .join(" | ")
}

pub fn try_rows(graph: &Graph, text: &str, options: &QueryOptions) -> Result<Vec<String>, Error> {
    let result = Query::parse(text)?.execute(&graph.snapshot(), options)?;
    Ok(result.rows.iter().map(|row| line(row)).collect())
}

/// The rows in order, with `; ` between them.
#[track_caller]
pub fn answer(graph: &Graph, text: &str) -> String {
    match try_rows(graph, text, &QueryOptions::default()) {
        Ok(rows) => rows.join("; "),
        Err(error) => panic!("{text:.200}: {error}"),
    }
}

/// The steps of a query's plan, with `; ` between them.
#[track_caller]
pub fn plan_of(graph: &Graph, text: &str) -> String {
    let result = run(graph, &format!("EXPLAIN {text}")).unwrap();
    let steps = result.rows.iter().map(|row| row[0].as_str().unwrap());
    steps.collect::<Vec<_>>().join("; ")
}

/// The pairs of a table whose lines are `input => expected`.
pub fn cases(table: &str) -> impl Iterator<Item = (&str, &str)> {
    let lines = table.lines().map(str::trim).filter(|line| !line.is_empty());
    lines
        .map(|line| line.rsplit_once(" =>").unwrap())
        .map(|(input, expected)| (input, expected.trim()))
}

pub fn empty() -> Graph {
    Graph::new(GraphOptions::directed()).unwrap()
}

/// Runs a statement as a transaction of its own.
pub fn run(graph: &Graph, text: &str) -> Result<QueryResult, Error> {
    Query::parse(text)?.execute_on(graph, &QueryOptions::default())
}

/// The rows in order, with `; ` between them.
pub fn text_of(result: &QueryResult) -> String {
    let rows: Vec<String> = result.rows.iter().map(|row| line(row)).collect();
    rows.join("; ")
}
