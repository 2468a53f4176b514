"""A random social network with the shape of the one in LDBC's LSQB benchmark.

At scale 1 it has about 410,000 vertices and 1.9 M edges, like LSQB's scale factor 0.1. Degrees are
skewed, friends tend to live in one country, and people tend to reply to their friends. Every vertex
has its own integer, and no two edges of one type join the same pair.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Ids = NDArray[np.int64]

#: These do not grow with the scale.
FIXED = {"Country": 111, "City": 1343, "TagClass": 71, "Tag": 16_080}
SCALED = {"Person": 1700, "Forum": 16_800, "Post": 168_000, "Comment": 203_000}


@dataclass
class Network:
    #: The ids of each label. Posts and comments are also of the label Message.
    vertices: dict[str, Ids] = field(default_factory=dict)
    #: The columns `src` and `dst`, by the source's label, the type, and the target's label.
    edges: dict[tuple[str, str, str], pd.DataFrame] = field(default_factory=dict)

    def link(self, source: str, name: str, target: str, src: Ids, dst: Ids) -> None:
        pairs = pd.DataFrame({"src": src, "dst": dst}).drop_duplicates()
        self.edges[source, name, target] = pairs[pairs.src != pairs.dst]


class Generator:
    def __init__(self, scale: float) -> None:
        self._random = np.random.default_rng(1)
        self._scale = scale
        self.network = Network()
        first = 0
        for label, count in (FIXED | {k: int(v * scale) for k, v in SCALED.items()}).items():
            self.network.vertices[label] = np.arange(first, first + count)
            first += count
        self._ids = self.network.vertices
        self._people_by_activity = self._random.permutation(self._ids["Person"])

    def _draw(self, label: str, count: float, skew: float) -> Ids:
        """Vertices of a label. With a skew of 2 a quarter of them get half of the draws.

        The same people are active in every way. What else is popular differs from draw to draw.
        """
        is_person = label == "Person"
        ids = self._people_by_activity if is_person else self._random.permutation(self._ids[label])
        return ids[(self._random.random(int(count)) ** skew * len(ids)).astype(np.int64)]

    def _one_each(self, source: str, name: str, target: str, skew: float) -> Ids:
        targets = self._draw(target, len(self._ids[source]), skew)
        self.network.link(source, name, target, self._ids[source], targets)
        return targets

    def _many(self, ends: tuple[str, str, str], count: int, skews: tuple[float, float]) -> None:
        src = self._draw(ends[0], count * self._scale, skews[0])
        self.network.link(*ends, src, self._draw(ends[2], len(src), skews[1]))

    def _friends(self, country: Ids) -> pd.DataFrame:
        """Each friendship once. Half of them join people who are near each other by country."""
        people = self._ids["Person"]
        a = self._draw("Person", 19_500 * self._scale, 2)
        by_country = np.argsort(country, kind="stable")
        place = np.argsort(by_country)[a - people[0]] + self._random.integers(-15, 16, len(a))
        near = people[by_country[place % len(people)]]
        b = np.where(self._random.random(len(a)) < 0.5, near, self._draw("Person", len(a), 2))
        self.network.link("Person", "KNOWS", "Person", np.minimum(a, b), np.maximum(a, b))
        return self.network.edges["Person", "KNOWS", "Person"]

    def _replies(self, friends: pd.DataFrame, authors: Ids) -> None:
        """Half of the comments answer a post, most of them a friend's. The rest answer those."""
        first, rest = np.array_split(self._ids["Comment"], 2)
        posts = self._draw("Post", len(first), 2.5)
        self.network.link("Comment", "REPLY_OF", "Post", first, posts)
        self.network.link(
            "Comment", "REPLY_OF", "Comment", rest, self._random.choice(first, len(rest))
        )
        src, dst = np.r_[friends.src, friends.dst], np.r_[friends.dst, friends.src]
        order = np.argsort(src)
        author = authors[posts - self._ids["Post"][0]]
        low, high = np.searchsorted(src[order], author), np.searchsorted(src[order], author + 1)
        chosen = low + (self._random.random(len(first)) * (high - low)).astype(np.int64)
        friend = dst[order][np.minimum(chosen, len(dst) - 1)]
        writers = self._draw("Person", len(self._ids["Comment"]), 2)
        is_friend = self._random.random(len(first)) < 0.8
        writers[: len(first)] = np.where(is_friend, friend, writers[: len(first)])
        self.network.link("Comment", "HAS_CREATOR", "Person", self._ids["Comment"], writers)

    def generate(self) -> Network:
        countries = self._one_each("City", "IS_PART_OF", "Country", 3)
        cities = self._one_each("Person", "IS_LOCATED_IN", "City", 1)
        friends = self._friends(countries[cities - self._ids["City"][0]])
        self._replies(friends, self._one_each("Post", "HAS_CREATOR", "Person", 2))
        self._one_each("Tag", "HAS_TYPE", "TagClass", 3)
        self._one_each("Forum", "HAS_MODERATOR", "Person", 2)
        posts = self._ids["Post"]
        forums = np.sort(self._draw("Forum", len(posts), 2))
        self.network.link("Forum", "CONTAINER_OF", "Post", forums, posts)
        self._many(("Forum", "HAS_MEMBER", "Person"), 280_000, (2, 2))
        self._many(("Forum", "HAS_TAG", "Tag"), 54_000, (1, 4))
        self._many(("Person", "HAS_INTEREST", "Tag"), 40_000, (1.5, 4))
        for message, tags in [("Post", 60_000), ("Comment", 235_000)]:
            self._one_each(message, "IS_LOCATED_IN", "Country", 3)
            self._many((message, "HAS_TAG", "Tag"), tags, (1.5, 4))
            self._many(("Person", "LIKES", message), 100_000, (2, 3))
        return self.network
