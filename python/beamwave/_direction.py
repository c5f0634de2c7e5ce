"""Warning of what depends on the direction of edges that have none.

An undirected graph gives each edge from the node that it got first, whichever way round the edge was added.
"""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ._bridge import warn
from ._properties import meaning
from ._store import Array

TANGENT = re.compile(r"\bt[xyz]\b")
# These are the same for either direction.
UNSIGNED_TANGENT = re.compile(r"abs\s*\(\s*t[xyz]\s*\)|\bt[xyz]\s*(\^|\*\*)\s*2\b|\bt[xyz]\s*\*\s*t[xyz]\b")


def warn_of_properties(arrays: list[Array]) -> None:
    """Names the tapers and couplings."""
    directed = (array for array in arrays if meaning(array.name, array.rows).kind == "directed")
    _warn([name for name, _, values in directed if np.any(values != _neutral(name))])


def warn_of_pipeline(tables: Mapping[str, Any]) -> None:
    """Names the material's tapers and couplings, hinges at one end, and formulas of the tangent."""
    _warn(list(_directed_keys(tables, "", "")))


def _neutral(name: str) -> int:
    """The value of a taper or a coupling that changes nothing."""
    return int("taper" in name.lower())


def _directed_keys(value: object, name: str, key: str) -> Iterator[str]:
    if isinstance(value, Mapping):
        for inner, entry in value.items():
            yield from _directed_keys(entry, inner, f"{key}.{inner}" if key else inner)
    elif isinstance(value, list):
        for index, item in enumerate(value):
            yield from _directed_keys(item, name, f"{key}[{index}]" if isinstance(item, Mapping) else key)
    elif _is_directed(value, name):
        yield key


def _is_directed(value: object, name: str) -> bool:
    if name in ("taper", "stiffness_coupling", "inertia_coupling"):
        return value != _neutral(name)
    if name == "ends":
        return value != "both"
    is_formula = isinstance(value, str) and name not in ("file", "path", "from", "name", "group")
    return is_formula and bool(TANGENT.search(UNSIGNED_TANGENT.sub("", str(value))))


def _warn(names: list[str]) -> None:
    if not names:
        return
    first, *others = dict.fromkeys(names)
    more = f" (and {len(others)} more)" if others else ""
    warn(
        f"`{first}`{more} depends on the direction of the edges, which an undirected graph does not keep: each edge "
        "starts at the node that comes first in graph.nodes. Build the graph as a DiGraph, with each edge once"
    )
