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
# The uses of the tangent that are the same for either direction.
UNSIGNED_TANGENT = re.compile(r"abs\s*\(\s*t[xyz]\s*\)|\bt[xyz]\s*(\^|\*\*)\s*2\b|\bt[xyz]\s*\*\s*t[xyz]\b")


def warn_of_properties(arrays: list[Array]) -> None:
    """Warns of the tapers, couplings and free curvatures among the `arrays`."""
    names = []
    for name, site, values in arrays:
        if meaning(name, site).kind == "directed" and np.any(values != _neutral(name)):
            names.append(name)
    _warn(names)


def warn_of_pipeline(tables: Mapping[str, Any]) -> None:
    """Warns of the material's tapers and couplings, hinges at one end, and formulas of the tangent."""
    _warn(list(_directed_keys(tables, "", "")))


def _neutral(name: str) -> int:
    """The value of a taper, a coupling or a free curvature that changes nothing."""
    return 1 if "taper" in name.lower() else 0


def _directed_keys(value: object, name: str, key: str) -> Iterator[str]:
    """The keys within a `value` that depend on the direction. The value is at a dotted `key`, which ends in `name`."""
    if isinstance(value, Mapping):
        for inner_name, entry in value.items():
            inner_key = f"{key}.{inner_name}" if key else inner_name
            yield from _directed_keys(entry, inner_name, inner_key)
    elif isinstance(value, list):
        for index, item in enumerate(value):
            # The components of a vector all go by the vector's key.
            item_key = f"{key}[{index}]" if isinstance(item, Mapping) else key
            yield from _directed_keys(item, name, item_key)
    elif _is_directed(value, name):
        yield key


def _is_directed(value: object, name: str) -> bool:
    """Whether the single `value` of a key with this `name` depends on the direction."""
    if name in ("taper", "stiffness_coupling", "inertia_coupling"):
        return value != _neutral(name)
    if name == "ends":
        return value != "both"
    if not isinstance(value, str) or name in ("file", "path", "from", "name", "group"):
        return False
    signed_parts = UNSIGNED_TANGENT.sub("", value)
    return TANGENT.search(signed_parts) is not None


def _warn(names: list[str]) -> None:
    """Warns of the first of these `names`, and counts the others."""
    if not names:
        return
    first, *others = dict.fromkeys(names)
    more = f" (and {len(others)} more)" if others else ""
    warn(
        f"`{first}`{more} depends on the direction of the edges, which an undirected graph does not keep: each edge "
        "starts at the node that comes first in graph.nodes. Build the graph as a DiGraph, with each edge once"
    )
