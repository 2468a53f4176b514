"""The kernels of NetworKit and igraph. Hubline gets a new snapshot each time, so it pays for any
packing; the libraries' graphs are built outside the clock."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import cached_property
from typing import Any

import igraph
import networkit as nk
import numpy as np
from kernel_case import Case, Timing
from kernel_timer import Hubline

WEIGHTED = {"graph": "weighted", "weight": "weight"}
SAMPLES = 8


def page_rank(graph: Any, rounds: int | None) -> Any:
    ranks = nk.centrality.PageRank(graph, tol=0 if rounds else 1e-9)
    ranks.norm = nk.centrality.Norm.L1_NORM
    if rounds:
        ranks.maxIterations = rounds
    return ranks.run()


def similar(graph: Any, source: int) -> Any:
    others = graph.neighborhood(source, order=2, mindist=1)
    return graph.similarity_jaccard(pairs=[(source, other) for other in others], loops=False)


def reached_sum(search: Any) -> float:
    distances = np.asarray(search.getDistances())
    return float(distances[distances < 1e300].sum())


#: Hubline's name for a figure, and how to get it from a NetworKit algorithm that has run.
HIGHEST = ("max", lambda run: max(run.scores()))
TOTAL = ("sum", lambda run: sum(run.scores()))
COMPONENTS = ("components", lambda run: run.numberOfComponents())
DISTANCE = ("max", lambda run: run.getDistance())


class Libraries:
    def __init__(self, hubline: Hubline) -> None:
        self._hubline = hubline
        self._graphs: dict[str, Any] = {}

    def _networkit(self, kind: str) -> Any:
        if kind not in self._graphs:
            sources, targets, weights = self._hubline.edges.T
            data = (weights.astype(float), (sources.astype(np.uint64), targets.astype(np.uint64)))
            shape = {"weighted": kind == "weighted", "directed": kind == "directed"}
            self._graphs[kind] = nk.GraphFromCoo(data, self._hubline.vertices, **shape)
            self._graphs[kind].sortEdges()
        return self._graphs[kind]

    @cached_property
    def _igraph(self) -> Any:
        return igraph.Graph(self._hubline.vertices, self._hubline.edges[:, :2].astype(np.int64))

    def _case(
        self,
        name: str,
        question: dict[str, Any],
        work: Callable[[Any], Any],
        check: tuple[str | None, Callable[[Any], float]],
        **options: Any,
    ) -> Case:
        peer, kernel = name.split("-", 1)
        question = {"algorithm": kernel.split("-")[0], "graph": "plain", **question}

        def run() -> Timing:
            graph = self._igraph if peer == "igraph" else self._networkit(question["graph"])
            start = time.perf_counter()
            result = work(graph)
            return time.perf_counter() - start, check[1](result)

        return Case(peer, kernel, question, check[0], run, **options)

    def cases(self) -> list[Case]:
        """igraph stands in where NetworKit has no kernel, or one with a Python callback."""
        case, source, target = self._case, self._hubline.vertices // 2, self._hubline.vertices // 3
        ends, ten = {"source": source, "target": target}, {"iterations": 10}
        centrality, components, distance = nk.centrality, nk.components, nk.distance

        def modularity(plm: Any) -> float:
            graph = self._networkit("plain")
            return float(nk.community.Modularity().getQuality(plm.getPartition(), graph))

        # fmt: off
        return [
            case("networkit-bfs", {"source": 0},
                 lambda g: distance.BFS(g, 0, False).run(), ("sum", reached_sum), target=4),
            case("networkit-pagerank", ten, lambda g: page_rank(g, 10), HIGHEST, target=4),
            case("networkit-wcc", {},
                 lambda g: components.ConnectedComponents(g).run(), COMPONENTS, target=4),
            case("networkit-lcc", {},
                 lambda g: centrality.LocalClusteringCoefficient(g, True).run(), TOTAL, target=4),
            case("networkit-pagerank-weighted", ten | WEIGHTED,
                 lambda g: page_rank(g, 10), HIGHEST),
            case("networkit-pagerank-tolerance", {}, lambda g: page_rank(g, None), HIGHEST),
            case("networkit-scc", {"graph": "directed"},
                 lambda g: components.StronglyConnectedComponents(g).run(), COMPONENTS),
            case("networkit-kcore", {}, lambda g: centrality.CoreDecomposition(g).run(), TOTAL),
            case("networkit-betweenness-sampled", {"samples": SAMPLES},
                 lambda g: centrality.EstimateBetweenness(g, SAMPLES, False, True).run(),
                 (None, TOTAL[1])),
            case("networkit-louvain", {},
                 lambda g: nk.community.PLM(g).run(), ("modularity", modularity), tolerance=0.02),
            case("networkit-path", ends | WEIGHTED,
                 lambda g: distance.BidirectionalDijkstra(g, source, target).run(), DISTANCE),
            case("networkit-path-hops", ends | {"hops": True},
                 lambda g: distance.BidirectionalBFS(g, source, target).run(), DISTANCE),
            case("igraph-dfs", {"source": 0},
                 lambda g: g.dfs(0), ("reached", lambda visits: len(visits[0]))),
            case("igraph-pagerank-personal", {"source": 0},
                 lambda g: g.personalized_pagerank(reset_vertices=0), ("max", max)),
            case("igraph-jaccard", {"source": source}, lambda g: similar(g, source), ("sum", sum)),
        ]
        # fmt: on

    def exact_betweenness(self) -> Case:
        """NetworKit counts each pair in both directions."""
        halved = ("sum", lambda run: sum(run.scores()) / 2)
        name = "networkit-betweenness"
        return self._case(name, {}, lambda g: nk.centrality.Betweenness(g).run(), halved)
