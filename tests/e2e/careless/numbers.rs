//! Rounding and overflow give no wrong result.

use crate::harness::{Finished, Run, hubline};

/// Runs an algorithm on undirected edges, which are written as `a,b,0.1 b,c,0.2`.
fn run(algorithm: &str, edges: &str) -> Finished {
    let options = "--weight weight --undirected --duplicates keep --format csv --file -";
    let mut command = hubline(["run"]);
    command.args(algorithm.split(' ')).args(options.split(' '));
    command.run_with(format!(
        "source,target,weight\n{}\n",
        edges.replace(' ', "\n")
    ))
}

fn values(algorithm: &str, edges: &str) -> Vec<f64> {
    let value = |row: &str| row.split_once(',').unwrap().1.parse().unwrap();
    run(algorithm, edges)
        .ok()
        .lines()
        .skip(1)
        .map(value)
        .collect()
}

#[test]
fn betweenness_sees_the_ties_that_are_there_and_no_others() {
    let of_b = |[ab, bc, ac]: [&str; 3], more: &str| {
        let scores = values("betweenness", &format!("a,b,{ab} b,c,{bc} a,c,{ac}{more}"));
        assert_eq!((scores[0], scores[2]), (0.0, 0.0), "{ab} {bc} {ac}");
        scores[1]
    };
    for (weights, expected) in [
        (["1", "2", "3"], 0.5),
        (["0.1", "0.2", "0.3"], 0.5),
        (["0.1", "0.2", "0.30000000000001"], 1.0),
        (["0.3333333333333333", "0.6666666666666666", "1.0"], 0.5),
        (["1e-23", "1", "1"], 0.0),
        (["1e-23", "0.3333333333333333", "0.3333333333333333"], 0.0),
        (["1e-300", "1e300", "1e300"], 0.0),
        (["8e307", "9e307", "1.7e308"], 0.5),
        (
            ["4000000000000000", "4000000000000000", "8000000000000001"],
            1.0,
        ),
    ] {
        assert_eq!(of_b(weights, ""), expected, "{weights:?}");
    }
    assert_eq!(of_b(["0.1", "0.2", "0.3"], " x,y,1e-200"), 0.5);
    assert_eq!(
        values("betweenness", "a,b,1e308 b,c,1e308"),
        [0.0, 1.0, 0.0]
    );
}

#[test]
fn sums_lose_neither_small_terms_nor_large_ones() {
    assert_eq!(values("degree", "a,b,1e16 a,c,1.0 a,d,-1e16")[0], 1.0);
    assert_eq!(values("degree", "a,b,1e308 a,c,1e308 a,d,-1e308")[0], 1e308);
    assert_eq!(
        values("degree", "a,b,-1e308 a,b,-1e308 a,b,1.5e308"),
        [-0.5e308; 2]
    );
    let mean = hubline([
        "query",
        "UNWIND [1e308, 1e308] AS x RETURN avg(x) = 1e308",
        "--file",
        "-",
    ])
    .run_with("1 2\n");
    assert_eq!(mean.ok().lines().last(), Some("true"));
}

#[test]
fn a_cost_that_no_float_holds_is_not_taken_for_no_route() {
    for algorithm in ["sssp --source a", "path --source a --target c"] {
        run(algorithm, "a,b,1e308 b,c,1e308").fails_with("add up to more");
        assert_eq!(
            values(algorithm, "a,b,1e308 b,c,1e308 a,c,1.5e308").last(),
            Some(&1.5e308)
        );
    }
    for algorithm in ["pagerank", "louvain"] {
        run(algorithm, "a,b,1e-320 b,c,1e-320").fails_with("add up to less");
    }
}
