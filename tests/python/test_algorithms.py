"""Every kernel agrees with igraph or NetworkX on the real public graphs."""

import csv
import functools
import io
import itertools
import json
import math
import random
import statistics
from collections import defaultdict

import igraph
import networkx as nx
import pytest

# Each file, with the edge property that weighs it, if it has one that is never negative.
FILES = {
    "wiki-Vote.txt": None,
    "soc-sign-bitcoinotc.csv.gz": None,
    "out.opsahl-ucsocial": "weight",
    "karate.mtx": None,
    "west0067.mtx": None,
    "rome99.gr": "weight",
    "hep-th.graph": None,
    "air-routes": "dist",
    "ldbc-snb-sf0.003": None,
}

# Exact betweenness takes a search from every vertex, so it is checked on the smaller graphs.
SMALL = ["karate.mtx", "west0067.mtx", "out.opsahl-ucsocial"]


class Loaded:
    """One file on the server, and the same graph in igraph with its vertices in key order."""

    def __init__(self, server, path):
        self.server, self.name, self.weight = server, path.name, FILES[path.name]
        self.cli("load", path)
        rows = [json.loads(line) for line in self.cli("export", "-", "--format=jsonl").splitlines()]
        self.directed = rows[0].get("graph", {}).get("directed", True)
        keys = (row["id"] for row in rows if "id" in row)
        self.keys = sorted(keys, key=lambda key: (isinstance(key, str), key))
        self.numbers = {str(key): number for number, key in enumerate(self.keys)}
        self.edges = [row for row in rows if "src" in row]
        self.graph = self.linked(self.edges, self.directed)
        self.undirected = self.linked(self.edges, False)
        self.simple = self.undirected.copy().simplify()
        self.hub = max(range(len(self.keys)), key=self.graph.outdegree().__getitem__)
        self.source = f"--source={self.keys[self.hub]}"

    def linked(self, edges, directed):
        """One link for each pair, with the least and the sum of the weights behind it."""
        weights = defaultdict(list)
        for edge in edges:
            ends = [self.numbers[str(edge[end])] for end in ("src", "dst")]
            weight = edge.get("props", {}).get(self.weight, 1)
            weights[tuple(ends if directed else sorted(ends))].append(weight)
        graph = igraph.Graph(len(self.keys), list(weights), directed)
        graph.es["least"] = [min(each) for each in weights.values()]
        graph.es["sum"] = [sum(each) for each in weights.values()]
        return graph

    def networkx(self):
        """With neighbours in key order."""
        graph = nx.DiGraph()
        graph.add_nodes_from(range(len(self.keys)))
        links = self.graph.get_edgelist()
        graph.add_edges_from(sorted(links + ([] if self.directed else [(b, a) for a, b in links])))
        return graph

    def cli(self, *arguments):
        return self.server.cli(*arguments, "--graph", self.name)

    def rows(self, *arguments):
        """Each row's vertex by number, and its other fields."""
        rows = list(csv.reader(io.StringIO(self.cli("run", *arguments))))[1:]
        return [(self.numbers[key], *rest) for key, *rest in rows]

    def values(self, *arguments, parse=lambda text: float(text or "inf")):
        rows = self.rows(*arguments)
        assert [row[0] for row in rows] == list(range(len(self.keys)))
        return [parse(row[1]) for row in rows]

    def groups(self, *arguments):
        return self.values(*arguments, parse=self.numbers.__getitem__)

    def weighings(self, combined):
        """Hubline's options, and igraph's attribute: without weights, and with them if it can."""
        return [([], None)] + ([([f"--weight={self.weight}"], combined)] if self.weight else [])


@pytest.fixture(scope="module")
def loaded(test_data, start_module_server):
    server = start_module_server()
    return functools.cache(lambda name: Loaded(server, test_data / "real" / name))


@pytest.fixture(params=FILES)
def it(request, loaded):
    return loaded(request.param)


def assert_close(got, expected, absolute=0.0):
    pairs = enumerate(zip(got, expected, strict=True))
    wrong = [(at, a, b) for at, (a, b) in pairs if not math.isclose(a, b, abs_tol=absolute)]
    assert not wrong[:5]


def named_by_smallest(membership):
    smallest = {}
    return [smallest.setdefault(group, vertex) for vertex, group in enumerate(membership)]


def test_bfs(it):
    for mode, direction in [("out", "out"), ("in", "in"), ("all", "both")]:
        hops = it.graph.distances(it.hub, mode=mode)[0]
        assert it.values("bfs", it.source, f"--direction={direction}") == hops
    hops = it.graph.distances(it.hub)[0]
    for vertex, depth, parent in it.rows("bfs", it.source, "--max-depth=2", "--parents"):
        assert depth == (str(hops[vertex]) if hops[vertex] <= 2 else "")
        if depth not in ("", "0"):
            nearer = (at for at in it.graph.predecessors(vertex) if hops[at] == hops[vertex] - 1)
            assert it.numbers[parent] == min(nearer)


def test_dfs(it):
    visits = {vertex: at for at, vertex in enumerate(nx.dfs_preorder_nodes(it.networkx(), it.hub))}
    assert it.values("dfs", it.source) == [visits.get(at, math.inf) for at in range(len(it.keys))]


def test_sssp_and_path(it):
    for options, weights in it.weighings("least"):
        costs = it.graph.distances(it.hub, weights=weights)[0]
        if weights:
            assert_close(it.values("sssp", it.source, *options), costs)
        target = costs.index(max(cost for cost in costs if cost < math.inf))
        route = it.rows("path", it.source, f"--target={it.keys[target]}", *(options or ["--hops"]))
        assert (route[0][0], route[-1][0]) == (it.hub, target)
        assert_close([float(cost) for _, cost in route], [costs[vertex] for vertex, _ in route])
        assert all(it.graph.are_adjacent(a[0], b[0]) for a, b in itertools.pairwise(route))


@pytest.mark.parametrize("name", ["rome99.gr", "air-routes"])
def test_a_condition_is_the_same_as_leaving_edges_out(loaded, name):
    it = loaded(name)
    kept = [edge for edge in it.edges if edge.get("props", {}).get(it.weight, 1000) < 1000]
    costs = it.linked(kept, it.directed).distances(it.hub, weights="least")[0]
    options = [f"--weight={it.weight}", f"--where={it.weight} < 1000"]
    assert_close(it.values("sssp", it.source, *options), costs)


def test_pagerank(it):
    assert it.directed or not any(it.graph.is_loop()), "igraph would count such a loop twice"
    for options, weights in it.weighings("sum"):
        ranks = it.graph.pagerank(weights=weights)
        assert_close(it.values("pagerank", "--tolerance=1e-11", *options), ranks, 1e-9)
    ranks = it.graph.personalized_pagerank(damping=0.7, reset_vertices=[it.hub, 0])
    options = [it.source, f"--source={it.keys[0]}", "--damping=0.7"]
    assert_close(it.values("pagerank", *options), ranks, 1e-8)


def test_components(it):
    for algorithm, mode in [("wcc", "weak"), ("scc", "strong")]:
        membership = it.graph.connected_components(mode).membership
        assert it.groups(algorithm) == named_by_smallest(membership)


def test_degree_and_cores(it):
    assert it.values("degree") == it.graph.outdegree()
    assert it.values("kcore") == it.simple.coreness()


def test_triangles_and_clustering(it):
    coefficients = it.simple.transitivity_local_undirected(mode="zero")
    assert_close(it.values("lcc", "--direction=both"), coefficients)
    pairs = (degree * (degree - 1) / 2 for degree in it.simple.degree())
    assert it.values("triangles") == [
        round(a * b) for a, b in zip(coefficients, pairs, strict=True)
    ]


@pytest.mark.parametrize("name", SMALL)
def test_betweenness(loaded, name):
    it = loaded(name)
    for options, weights in it.weighings("least"):
        assert_close(
            it.values("betweenness", *options), it.graph.betweenness(weights=weights), 1e-6
        )


def test_sampled_betweenness_follows_the_exact_one(loaded):
    it = loaded("rome99.gr")
    sampled = it.values("betweenness", "--samples=300", "--weight=weight")
    assert statistics.correlation(sampled, it.graph.betweenness(weights="least")) > 0.95


def test_louvain(it):
    random.seed(1)
    for options, weights in it.weighings("sum"):
        runs = [it.undirected.community_multilevel(weights) for _ in range(3)]
        theirs = statistics.median(it.undirected.modularity(run, weights) for run in runs)
        assert it.undirected.modularity(it.groups("louvain", *options), weights) >= 0.98 * theirs


def test_jaccard(it):
    # igraph leaves a self-loop out of the neighbours, and Hubline does not.
    looped = {edge.source for edge in it.graph.es if edge.is_loop()}
    source = max(set(range(len(it.keys))) - looped, key=it.graph.outdegree().__getitem__)
    others = [at for at in range(len(it.keys)) if at != source and at not in looped]
    pairs = [(source, other) for other in others]
    expected = it.graph.similarity_jaccard(pairs=pairs, mode="out", loops=False)
    rows = [(at, float(share)) for at, share in it.rows("jaccard", f"--source={it.keys[source]}")]
    assert rows == sorted(rows, key=lambda row: (-row[1], row[0]))
    shares = dict(rows)
    assert_close([shares.get(other, 0.0) for other in others], expected)
