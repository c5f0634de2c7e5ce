"""The arrays of a networkx graph."""

from collections.abc import Hashable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from ._bridge import warn
from ._native import InputError
from ._properties import SITES, NoProperty, Rows, from_argument, from_rows, id_array, meaning, split
from ._store import Array
from ._values import cells

Places = str | Mapping[Any, Any] | None

# `o` is what sknw calls the place of a skeleton's node.
PLACES = ("pos", "position", "o")


class GraphReader:
    """A graph's nodes and edges, in its own order."""

    def __init__(self, graph: Any) -> None:
        if not all(hasattr(graph, name) for name in ("nodes", "edges", "graph", "is_directed", "is_multigraph")):
            raise InputError(f"graph: found a {type(graph).__name__}, expected a graph of networkx")
        self.graph = graph
        # For "node" or "edge", what the graph calls each one, and the attributes of each.
        self.labels: dict[str, list[Any]] = {"node": list(graph.nodes), "edge": list(graph.edges)}
        self.attributes: dict[str, list[Mapping[Any, Any]]] = {}
        for site, view in zip(SITES, (graph.nodes, graph.edges), strict=True):
            # networkx keeps the defaults of a GraphML file apart.
            defaults = graph.graph.get(f"{site}_default")
            rows = [entry[-1] for entry in view(data=True)]
            if isinstance(defaults, Mapping):
                rows = [{**defaults, **row} for row in rows]
            self.attributes[site] = rows
        self.rows = Rows(len(self.labels["node"]), len(self.labels["edge"]), self._keys)
        # The attributes of the nodes that gave their places.
        self.place_names: list[Hashable] = []

    def _keys(self, site: str) -> dict[Hashable, int]:
        """The row of each node or each edge, by its label. An undirected edge is found either way round."""
        keys = {label: row for row, label in enumerate(self.labels[site])}
        if site == "edge" and not self.graph.is_directed():
            keys |= {(second, first, *key): row for row, (first, second, *key) in enumerate(self.labels[site])}
        return keys

    def _names(self, site: str) -> list[Any]:
        """The attributes that any node, or any edge, has."""
        return list(dict.fromkeys(name for row in self.attributes[site] for name in row))

    def ends(self) -> list[tuple[int, int]]:
        """The rows of the two nodes of each edge."""
        rows = self._keys("node")
        return [(rows[first], rows[second]) for first, second, *_ in self.labels["edge"]]

    def places(self, position: Places) -> list[Any]:
        """The place of each node. `position` is a dict of places, the name of an attribute, or None."""
        nodes = self.labels["node"]
        if isinstance(position, Mapping):
            for node in nodes:
                if node not in position:
                    raise InputError(f"node {node!r} has no place in `position`")
            return [position[node] for node in nodes]
        if not isinstance(position, Hashable):
            raise InputError(f"position: found a {type(position).__name__}, expected an attribute's name or a dict")

        present = self._names("node")
        # The one attribute that has all coordinates, if there is one.
        whole = position or next((name for name in PLACES if name in present), None)
        if whole:
            self.place_names = [whole]
            self._require_places([whole])
            return [row[whole] for row in self.attributes["node"]]

        axes: list[Hashable] = [axis for axis in "xyz" if axis in present]
        self.place_names = axes
        if not axes and all(isinstance(node, tuple) for node in nodes):
            return nodes
        if "z" in axes:
            # Or y and z would be taken for x and y.
            axes = ["x", "y", "z"]
        self._require_places(axes)
        return [[row[axis] for axis in axes] for row in self.attributes["node"]]

    def _require_places(self, names: list[Hashable]) -> None:
        """Refuses a node that lacks one of the attributes with these `names`, and any node if there are no names."""
        for node, row in zip(self.labels["node"], self.attributes["node"], strict=True):
            if not names or any(name not in row for name in names):
                wanted = "`, `".join(map(str, names)) or "pos"
                raise InputError(f"node {node!r} has no place; give each node `{wanted}`, or name it as `position`")

    def properties(self, arguments: Mapping[str, object]) -> list[Array]:
        """The arrays of the `arguments`, and of the attributes that no argument takes the place of."""
        given = {name: self._argument(name, values) for name, values in arguments.items() if values is not None}
        # For an attribute's site and name, the argument of that name.
        rivals = {}
        for name in arguments:
            site, bare = split(name)
            rivals[site or "edge", bare] = name
        for name, array in given.items():
            _, bare = split(name)
            rivals[array.rows, bare] = name

        arrays = []
        for site in SITES:
            arrays += self._of_attributes(site, rivals, arguments)
        arrays += given.values()
        of_graph = [name for name in map(str, self.graph.graph) if meaning(name, "edge").kind in ("number", "directed")]
        if of_graph:
            warn(f"not used, since they are attributes of the graph and not of its edges: {_listed(of_graph)}")
        return arrays + self._ids(arrays, given)

    def _argument(self, name: str, values: object) -> Array:
        """The array of an argument, with a warning if its index suggests another order than it is taken in."""
        array = from_argument(name, values, self.rows)
        if isinstance(values, pd.Series | pd.DataFrame):
            index = list(values.index)
            labels = self.labels[array.rows]
            if index != labels and set(index) == set(labels):
                warn(
                    f"`{name}` is taken in the order of graph.{array.rows}s, not by its index; a dict goes by its keys"
                )
        return array

    def _of_attributes(
        self, site: str, rivals: Mapping[tuple[str, str], str], arguments: Mapping[str, object]
    ) -> list[Array]:
        """The arrays of the attributes on the nodes or on the edges, but for those that have `rivals`."""
        arrays = []
        left_out = []
        for key in self._names(site):
            name = key.decode(errors="replace") if isinstance(key, bytes) else str(key)
            if site == "node" and key in self.place_names:
                continue
            named_site, bare = split(name)
            if rival := rivals.get((site, bare)):
                if arguments[rival] is not None:
                    warn(f"the argument `{rival}` takes the place of the attribute `{name}` on every {site}")
                continue
            if named_site not in (None, site):
                left_out.append(name)
                continue
            values = [row.get(key) for row in self.attributes[site]]
            try:
                arrays.append(from_rows(name, site, cells(values)))
            except NoProperty:
                left_out.append(name)
            except InputError as error:
                if all(isinstance(value, Real | np.bool_) for value in values):
                    raise InputError(f"{error} (the rows are those of graph.{site}s)") from None
                # A graph may use the name for something else, or on a few edges only.
                warn(f"not used, since not every {site} of the graph has numbers for it: `{name}` ({error})")
        if left_out:
            warn(f"not used, since they are no properties that {site}s can have: {_listed(left_out)}")
        return arrays

    def _ids(self, arrays: list[Array], given: Mapping[str, Array]) -> list[Array]:
        """Nodes that are whole numbers are their own ids, unless a `node_id` or an `id` gives others."""
        nodes = self.labels["node"]
        if not all(isinstance(node, Integral) for node in nodes):
            return []
        found = id_array(arrays, "node")
        if found is None or meaning(found.name, "node").rank > 1:
            return [from_rows("node_id", "node", cells([int(node) for node in nodes]))]
        is_argument = any(found is array for array in given.values())
        if not is_argument and not np.array_equal(found.values, nodes):
            warn(f"selectors and results call each node by its attribute `{found.name}`, not as the graph does")
        return []


def _listed(names: list[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)
