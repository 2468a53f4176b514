//! Times kernels on demand, so that a script can alternate them with a peer's on the same edges.
//!
//! The edges go to a file as triples of little-endian `u32`: source, target and weight, in the
//! dense ids of the CSR baseline. Then each line of standard input is a question, such as
//! `{"algorithm": "bfs", "graph": "plain", "source": 0, "warm": true}`, and each line of standard
//! output is an answer: the seconds, and figures by which to check the result.

use std::{
    collections::{HashMap, hash_map::Entry},
    fs, io,
    path::Path,
};

use anyhow::{Context as _, Result, bail};
use hubline_analytics::{Analysis, Request, Score, run};
use hubline_txn::{Graph, GraphOptions, Op, Snapshot};
use serde_json::{Value, json};

use crate::{
    analyses::{insert_weighted, weight},
    context::Context,
    csr::Csr,
    fill::{empty_graph, insert},
    measure::timed,
};

/// Answers until standard input ends.
pub fn serve(context: &Context, file: &Path) -> Result<()> {
    let edges = &context.workload().edges;
    let (keys, pairs) = Csr::translate(edges);
    let triple = |(&(a, b), &(src, dst))| [a, b, weight(src, dst) as u32].map(u32::to_le_bytes);
    let triples: Vec<_> = pairs.iter().zip(edges).flat_map(triple).collect();
    fs::write(file, triples.as_flattened())?;
    println!("{}", json!({"vertices": keys.len()}));

    let mut graphs = HashMap::<String, (Graph, Option<Snapshot>)>::new();
    for line in io::stdin().lines() {
        let question: Value = serde_json::from_str(&line?)?;
        let kind = question["graph"].as_str().unwrap_or("plain");
        let (graph, held) = match graphs.entry(kind.to_owned()) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => entry.insert((built(context, kind)?, None)),
        };
        let request = request(&question, &keys)?;
        graph.write(&[Op::put_vertex(keys[0])])?;
        let warm = (question["warm"] == true)
            .then(|| held.get_or_insert_with(|| graph.snapshot()).clone());
        let (analysis, seconds) = timed(|| run(warm.unwrap_or_else(|| graph.snapshot()), &request));
        println!("{}", answer(&analysis?, seconds));
    }
    Ok(())
}

fn built(context: &Context, kind: &str) -> Result<Graph> {
    let (edges, threads) = (&context.workload().edges, context.threads);
    let graph = match kind {
        "plain" | "weighted" => empty_graph()?,
        "directed" => Graph::new(GraphOptions::directed())?,
        _ => bail!("there is no graph {kind:?}"),
    };
    let fill = if kind == "weighted" {
        insert_weighted
    } else {
        insert
    };
    fill(&graph, edges, threads)?;
    Ok(graph)
}

fn request(question: &Value, keys: &[u64]) -> Result<Request> {
    let mut request = Request::new(
        question["algorithm"]
            .as_str()
            .context("no algorithm")?
            .parse()?,
    );
    let number = |name: &str| question[name].as_u64().map(|number| number as u32);
    let key = |name| Some((*keys.get(number(name)? as usize)?).into());
    request.sources.extend(key("source"));
    request.target = key("target");
    request.weight = question["weight"].as_str().map(Into::into);
    request.hops = question["hops"] == true;
    request.iterations = number("iterations");
    request.samples = number("samples");
    Ok(request)
}

fn answer(analysis: &Analysis, seconds: f64) -> Value {
    let numbers = analysis.rows().filter_map(|(_, score)| match score? {
        Score::Count(count) => Some(count as f64),
        Score::Number(number) => Some(number),
        _ => None,
    });
    let (sum, max) = numbers.fold((0.0, 0.0), |(sum, max), number| {
        (sum + number, number.max(max))
    });
    let mut answer =
        json!({"seconds": seconds, "sum": sum, "max": max, "packed": analysis.was_packed()});
    answer["reached"] = analysis.rows().filter(|row| row.1.is_some()).count().into();
    for (name, figure) in analysis.summary() {
        answer[*name] = figure.as_f64().into();
    }
    answer
}
