"""Id spaces: id 42 in the space `Person` has the key `Person:42`, that label, and `id`."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations
from typing import Any

from . import _codec as codec
from ._columns import Column, as_list, key_column
from ._model import Key

# Stems of column names that say how an end relates to the other, and not what kind it is of.
_ROLES = re.compile(
    "src|dst|source|target|from|to|orig|dest|start|end|sender|receiver|pay|friend|follow|parent"
    "|child|manager|call|cit|buyer|seller|other|[0-9]"
)


def ids_of(values: Any, name: str) -> list[Key]:
    return [codec.canonical(codec.checked_key(key)) for key in as_list(key_column(values, name))]


def as_property(keys: list[Key], as_text: bool = False) -> list[Any]:
    """Keys as the values of one property: integers if all fit, and otherwise text."""
    return [str(key) for key in keys] if as_text or not _fit_integers(keys) else keys


def _fit_integers(keys: Iterable[Key]) -> bool:
    return all(isinstance(key, int) and key < 1 << 63 for key in keys)


class IdSpaces:
    """The ids that a load has put in each space, and the keys of its tables that are in none."""

    def __init__(self) -> None:
        # For each id, whether its table has given it an `id` of its own.
        self._ids: dict[str, dict[Key, bool]] = defaultdict(dict)
        self._plain: dict[frozenset[str], list[Column]] = defaultdict(list)

    def keys(self, space: str | None, ids: Any, name: str, has_id: bool = False) -> Any:
        """The keys of some ids in a space, or the ids themselves if there is none."""
        if space is None:
            return ids
        if not isinstance(space, str) or not space:
            raise ValueError(f"an id space must be a name, not {space!r}")
        own, known = ids_of(ids, name), self._ids[space]
        for key in own:
            known[key] = has_id or known.get(key, False)
        return [f"{space}:{key}" for key in own]

    def add_table(self, labels: list[str], keys: Column) -> None:
        if labels:
            self._plain[frozenset(labels)].append(keys)

    def vertices(self) -> Iterator[tuple[str, list[str], list[Any]]]:
        """Each space with its keys and their ids. They come last, once `id` has a type."""
        as_text = not all(_fit_integers(known) for known in self._ids.values())
        for space, known in self._ids.items():
            ids = zip(as_property(list(known), as_text), known.values(), strict=True)
            values = [None if has_own else value for value, has_own in ids]
            yield space, [f"{space}:{key}" for key in known], values

    def collision(self) -> str | None:
        """A warning if tables with no label in common have a key in common."""
        pairs = [pair for pair in combinations(self._plain, 2) if pair[0].isdisjoint(pair[1])]
        keys = {
            labels: {codec.canonical(key) for part in self._plain[labels] for key in as_list(part)}
            for labels in {labels for pair in pairs for labels in pair}
        }
        for one, other in pairs:
            if common := keys[one] & keys[other]:
                return (
                    f"{len(common)} key(s) of {min(one)} are keys of {min(other)} too, so each is"
                    " one vertex with both labels; id_space= keeps them apart"
                )
        return None


def colliding_ends(src: tuple[object, Column], dst: tuple[object, Column]) -> str | None:
    """A warning if columns named like `user_id` and `movie_id` have an integer in common."""
    stems = [re.fullmatch(r"(.+?)[_ ]?id", str(name).lower()) for name, _ in (src, dst)]
    if any(stem is None or _ROLES.search(stem[1]) for stem in stems):
        return None
    common = set(as_list(src[1])) & set(as_list(dst[1]))
    if not any(isinstance(key, int) for key in common):
        return None
    return (
        f"{len(common)} id(s) are in both {src[0]!r} and {dst[0]!r}, and each is one vertex;"
        " if they are of two kinds, pass source_space= and target_space="
    )
