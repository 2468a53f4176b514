//! What cannot be answered is refused, by name.

use hubline_analytics::{
    Algorithm::{self, *},
    Condition, Packing, Request, Selection, Setting, run, run_with,
};
use hubline_txn::{EdgeId, Graph, Op};

use crate::support::{graph, least, numbers, options, weighted};

#[track_caller]
fn assert_refused(graph: &Graph, request: &Request, reason: &str, words: &str) {
    for packing in [Packing::Never, Packing::Always] {
        let error = run_with(graph.snapshot(), request, &options(packing, 2)).unwrap_err();
        assert_eq!(error.reason(), reason, "{error}");
        assert!(error.to_string().contains(words), "{error}");
    }
}

fn changed(algorithm: Algorithm, change: impl FnOnce(&mut Request)) -> Request {
    let mut request = least(algorithm, 1, 2);
    change(&mut request);
    request
}

#[test]
fn settings_are_checked() {
    let graph = graph(true, weighted([(1, 2, 1.0)]));
    let refused = |request, reason, words| assert_refused(&graph, &request, reason, words);
    refused(Request::new(Bfs), "MISSING_SETTING", "source");
    refused(Request::new(Path).source(1), "MISSING_SETTING", "target");
    refused(
        Request::new(Wcc).iterations(3),
        "UNUSED_SETTING",
        "iterations",
    );
    refused(
        changed(Path, |it| it.hops = true).weight("weight"),
        "CONFLICTING_SETTINGS",
        "hops",
    );
    let both = changed(PageRank, |it| it.tolerance = Some(0.1)).iterations(3);
    refused(both, "CONFLICTING_SETTINGS", "tolerance");
    let range = "SETTING_OUT_OF_RANGE";
    for bad in [-0.1, 1.5, f64::NAN] {
        refused(
            changed(PageRank, |it| it.damping = Some(bad)),
            range,
            "damping",
        );
    }
    for bad in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        refused(
            changed(PageRank, |it| it.tolerance = Some(bad)),
            range,
            "tolerance",
        );
        refused(
            changed(Louvain, |it| it.resolution = Some(bad)),
            range,
            "resolution",
        );
    }
    refused(
        changed(Betweenness, |it| it.samples = Some(0)),
        range,
        "samples",
    );
    refused(least(Bfs, 1, 0).source(2), range, "one vertex");
    assert!(
        "page-rank"
            .parse::<Algorithm>()
            .unwrap_err()
            .to_string()
            .contains("pagerank")
    );
}

#[test]
fn names_are_checked() {
    let edge = Op::insert_edge((1, 2)).with("road", "A1");
    let graph = graph(true, [edge, Op::put_vertex(1).with_label("Town")]);
    let refused = |request, reason, words| assert_refused(&graph, &request, reason, words);
    let all = Selection::default;
    refused(least(Bfs, 9, 0), "VERTEX_NOT_FOUND", "source vertex 9");
    refused(least(Path, 1, 9), "VERTEX_NOT_FOUND", "target vertex 9");
    refused(
        least(Bfs, 2, 0).on(all().label("Town")),
        "VERTEX_NOT_SELECTED",
        "2",
    );
    refused(
        least(Path, 1, 2).on(all().label("Town")),
        "VERTEX_NOT_SELECTED",
        "target",
    );
    refused(
        Request::new(Wcc).on(all().label("town")),
        "LABEL_NOT_FOUND",
        "town",
    );
    refused(
        Request::new(Wcc).on(all().edge_type("R")),
        "EDGE_TYPE_NOT_FOUND",
        "R",
    );
    refused(least(Sssp, 1, 0).weight("km"), "WEIGHT_NOT_FOUND", "km");
    refused(
        least(Sssp, 1, 0).weight("road"),
        "WEIGHT_NOT_NUMERIC",
        "string",
    );

    let unweighted = run(graph.snapshot(), &least(Sssp, 1, 0)).unwrap().sorted();
    assert_eq!(numbers(&unweighted), [0.0, 1.0]);
    assert!(unweighted.notes()[0].contains("each weighs 1"));
}

#[test]
fn a_bad_weight_is_named_even_beside_a_good_parallel_edge() {
    for bad in [-0.5, f64::NAN, f64::NEG_INFINITY] {
        for parallel in [false, true] {
            let good = Op::insert_edge(EdgeId::new(1, 2).ranked(1)).with("weight", 7.0);
            let graph = graph(
                true,
                weighted([(1, 2, bad)]).chain(parallel.then_some(good)),
            );
            for algorithm in [Sssp, Path, PageRank, Betweenness, Louvain] {
                let request = least(algorithm, 1, 2).weight("weight");
                assert_refused(
                    &graph,
                    &request,
                    "BAD_WEIGHT",
                    &format!("the weight {bad},"),
                );
            }
        }
    }
    let request = |algorithm| Request::new(algorithm).weight("weight");
    let free = graph(true, weighted([(1, 2, 0.0)]));
    assert_refused(&free, &request(Betweenness), "BAD_WEIGHT", "above 0");
    let heavy = graph(true, weighted([(1, 2, f64::MAX), (1, 3, f64::MAX)]));
    assert_refused(&heavy, &request(PageRank), "BAD_WEIGHT", "add up");
    assert_refused(&heavy, &request(Louvain), "BAD_WEIGHT", "add up");
}

#[test]
fn a_failed_condition_fails_every_algorithm() {
    let graph = graph(true, weighted([(1, 2, 1.0), (2, 3, 1.0)]));
    let failing = Condition::compiled("1 / 0", Vec::new(), |_| Err("division by zero"));
    for &algorithm in Algorithm::ALL {
        let request = least(algorithm, 1, 3).on(Selection::default().condition(failing.clone()));
        assert_refused(&graph, &request, "CONDITION_FAILED", "division by zero");
    }
}

#[test]
fn an_empty_graph_has_no_rows() {
    for directed in [false, true] {
        let emptied = graph(directed, [Op::insert_edge((1, 2))]);
        emptied
            .write(&[Op::delete_vertex(1), Op::delete_vertex(2)])
            .unwrap();
        for graph in [graph(directed, []), emptied] {
            for &algorithm in Algorithm::ALL {
                let request = least(algorithm, 1, 2);
                if algorithm.required().contains(&Setting::Source) {
                    assert_refused(&graph, &request, "VERTEX_NOT_FOUND", "1");
                    continue;
                }
                for packing in [Packing::Never, Packing::Always] {
                    let analysis = run_with(graph.snapshot(), &request, &options(packing, 2));
                    assert!(analysis.unwrap().sorted().top(3).is_empty(), "{algorithm}");
                }
            }
        }
    }
}
