"""The arrays of a networkx graph."""

import numbers
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from ._bridge import ModelWarning
from ._native import InputError

Places = str | Mapping[Any, Any] | None

# `o` is what sknw calls the place of a skeleton's node.
PLACES = ("pos", "position", "o")
# What a node or an edge has if it lacks one of these attributes.
ABSENT: dict[str, object] = {"group": "", "support": 0, "support_mask": 0}


def from_graph(graph: Any, position: Places) -> tuple[list[Any], list[tuple[int, int]], dict[str, Any]]:
    """The positions, the edges and the properties of a graph."""
    nodes, edges = dict(graph.nodes(data=True)), list(graph.edges(data=True))
    rows = {node: row for row, node in enumerate(nodes)}
    places, used = _places(nodes, position)
    on_nodes = _attributes(list(nodes.values()), "node", used)
    properties = {
        name if name.startswith(("support", "node_")) else f"node_{name}": on_nodes[name] for name in on_nodes
    }
    properties |= _attributes([attributes for *_, attributes in edges], "edge", [])
    if all(isinstance(node, numbers.Integral) for node in nodes):
        properties.setdefault("node_id", list(nodes))
    return places, [(rows[first], rows[second]) for first, second, _ in edges], properties


def _places(nodes: Mapping[Any, Mapping[str, Any]], position: Places) -> tuple[list[Any], list[str]]:
    """The place of each node, and the attributes that gave it."""
    if isinstance(position, Mapping):
        return _places({node: {"pos": position[node]} if node in position else {} for node in nodes}, "pos")[0], []
    first = next(iter(nodes.values()), {})
    whole = position or next((name for name in PLACES if name in first), None)
    names = [whole] if whole else [axis for axis in "xyz" if axis in first]
    if not names and all(isinstance(node, tuple) for node in nodes):
        return list(nodes), []
    for node, attributes in nodes.items():
        if not names or any(name not in attributes for name in names):
            raise InputError(f"node {node!r} has no place; give each node `{whole or 'pos'}`, or name it as `position`")
    return [row[whole] if whole else [row[name] for name in names] for row in nodes.values()], names


def _attributes(rows: list[Mapping[str, Any]], kind: str, used: list[str]) -> dict[str, Any]:
    """Those that can be properties. A warning names the others."""
    found, left_out = {}, []
    for name in dict.fromkeys(name for row in rows for name in row if name not in used):
        values = [row.get(name, ABSENT.get(name)) for row in rows]
        try:
            array = np.array(values, dtype=str if name == "group" else None)
        except ValueError:
            array = np.array(None)
        if array.ndim in (1, 2) and (name == "group" or array.dtype.kind in "biuf"):
            found[str(name)] = array
        else:
            left_out.append(f"`{name}`")
    if left_out:
        words = f"not used, since not every {kind} has numbers of one shape for them: {', '.join(left_out)}"
        warnings.warn(words, ModelWarning, stacklevel=4)
    return found
