"""A network of beams, from arrays, a file or a graph."""

import tempfile
import warnings
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import zarr
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._bridge import ModelWarning, PathName, call
from ._graphs import Places, from_graph
from ._native import InputError
from ._store import Array, write_store

# These names are read on nodes alone, and these have several values in a row.
NODE_NAMES = ("support", "support_mask", "node_id", "node_group")
ROW_WIDTHS = {"normal": 3, "n1": 3, "n2": 3, "stiffness": 6, "inertia": 6, "coupling": 12}
# The mask of all six components.
CLAMPED = 63


def _numbers(values: ArrayLike, name: str) -> NDArray[Any]:
    if np.ma.is_masked(values):
        raise InputError(f"{name}: has masked values")
    try:
        array = np.array(values)
        if array.dtype.kind != "c":
            return array if array.dtype.kind in "biuf" else array.astype(float)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name}: must be an array of real numbers")


def _names(values: ArrayLike) -> NDArray[np.str_]:
    array = np.array(values)
    if array.dtype.kind not in "fO":
        return array.astype(str)

    def name(value: object) -> str:
        # None and NaN say that there is no group, and one NaN makes pandas hold whole numbers as floats.
        return "" if pd.isna(value) else str(value).removesuffix(".0" if isinstance(value, float) else "")

    return np.array([name(value) for value in array.flat], dtype=str).reshape(array.shape)


class Network:
    """Nodes, the edges between them, and any of their properties.

    Attributes:
        position: The place of each node, with two or three columns.
        edges: The two nodes of each edge, as rows of `position` from 0.
        node_id: What selectors and results call each node. By default it is its row.
        labels: For a network from a graph, what the graph calls each node.
    """

    def __init__(self, position: ArrayLike, edges: ArrayLike, **properties: ArrayLike | None) -> None:
        """Makes a network of copies of these arrays.

        Args:
            position: The place of each node, with two or three columns.
            edges: The two nodes of each edge, as rows of `position` from 0.
            **properties: Any that a network's file may have, such as `radius`, `E`, `normal`, `group` or `support`.
                Each is one value for all, or one for each edge or each node. Where that leaves a doubt, it is on the
                edges, unless its name starts with `node_`, as in `node_radius`.
        """
        self.position: NDArray[np.float64] = _numbers(position, "position").astype(float, copy=False)
        ends = _numbers(edges, "edges")
        if self.position.ndim != 2 or self.position.shape[1] not in (2, 3):
            raise InputError(
                f"position: must have a row of 2 or 3 for each node, but has the shape {self.position.shape}"
            )
        if ends.ndim != 2 or ends.shape[1] != 2 or len(ends) == 0:
            raise InputError(f"edges: must have a row of 2 for each edge, but has the shape {ends.shape}")
        if len(bad := np.flatnonzero(~np.isfinite(self.position).all(axis=1))):
            raise InputError(f"position: node {bad[0]} is at {self.position[bad[0]]}, which is not finite")
        if len(bad := np.flatnonzero(~((ends >= 0) & (ends < len(self.position)) & (ends % 1 == 0)).all(axis=1))):
            last = len(self.position) - 1
            raise InputError(f"edges: edge {bad[0]} has the nodes {ends[bad[0]]}, and the nodes are 0 to {last}")
        self.edges: NDArray[np.int64] = ends.astype(np.int64, copy=False)
        self._properties = [self._property(name, values) for name, values in properties.items() if values is not None]
        ids = [array.values for array in self._properties if array.name == "node_id"]
        self.node_id: NDArray[np.int64] = ids[0] if ids else np.arange(len(self.position))
        self.labels: list[Hashable] | None = None
        # The keys of `[network]`, if it was read from a file.
        self._file: dict[str, object] | None = None

    def _property(self, name: str, given: ArrayLike) -> Array:
        values = _names(given) if name.endswith(("group", "groups")) else _numbers(given, name)
        nodes, edges = len(self.position), len(self.edges)
        is_one = values.ndim == 0 or values.shape == (ROW_WIDTHS.get(name.removeprefix("edge_")),)
        on_nodes = name in NODE_NAMES or name.startswith("node_")
        on_nodes |= not is_one and len(values) == nodes != edges and not name.startswith("edge_")
        rows = nodes if on_nodes else edges
        values = np.broadcast_to(values, (rows, *values.shape)) if is_one else values
        if len(values) != rows or values.ndim > 2:
            counts = f"{nodes} nodes and {edges} edges"
            raise InputError(f"{name}: has the shape {values.shape}, but the network has {counts}")
        if values.dtype.kind == "U":
            name = "node_group" if on_nodes else "edge_group"
        elif values.dtype == bool and name.startswith("support"):
            values = CLAMPED * values
        elif name not in NODE_NAMES and name != "edge_id":
            name = name.removeprefix("node_").removeprefix("edge_")
        return Array(name, "node" if on_nodes else "edge", values)

    @classmethod
    def read(cls, path: PathName, **keys: Any) -> "Network":
        """Reads a file or a folder in any of beamwave's formats. `keys` are those of `[network]`, such as `merge`.

        A run reads the file again, with all that it has, so the arrays here are only to look at.
        """
        source = {"file": Path(path).absolute(), **keys}
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
            # What this store loses without a material is not lost to a run.
            warnings.filterwarnings("ignore", ".* not stored, so ", ModelWarning)
            store = Path(folder, "network.zarr")
            call(_native.prepare, {"network": source}, store)
            names = ("position", "edge_nodes", "node_id", "edge_id")
            position, ends, node_id, edge_id = (np.asarray(zarr.open_array(store / name, mode="r")) for name in names)
        order = np.argsort(node_id)
        network = cls(position[order], np.argsort(order)[ends[np.argsort(edge_id)]], node_id=node_id[order])
        network.position.flags.writeable = network.edges.flags.writeable = False
        network._file = source
        return network

    @classmethod
    def from_networkx(cls, graph: Any, position: Places = None, **properties: ArrayLike | None) -> "Network":
        """Makes a network of a networkx graph, whose attributes become properties.

        Nodes that are whole numbers keep them as ids. Others count from 0, and `labels` lists them.

        Args:
            graph: Any graph. Each of its edges is one beam.
            position: The attribute with a node's place, or a dict of places as a layout gives. By default it is `pos`,
                `position` or `o`, or else `x`, `y` and `z`, or else the node itself.
            **properties: Further ones, in the order of `graph.nodes` or `graph.edges`.
        """
        places, ends, found = from_graph(graph, position)
        network = cls(places, ends, **{**found, **properties})
        network.labels = list(graph.nodes)
        return network

    def save(self, path: PathName, **tables: Any) -> None:
        """Prepares it as a store that pipelines can name as `network.file`. `tables` may have its `material`."""
        with self._source() as (source, scratch):
            call(_native.prepare, {**tables, "network": source}, Path(path), scratch=scratch)

    @contextmanager
    def _source(self) -> Iterator[tuple[dict[str, object], Path | None]]:
        """The keys of `[network]` that name it, and the temporary store that those need."""
        if self._file is not None:
            yield self._file, None
            return
        with tempfile.TemporaryDirectory() as folder:
            store = Path(folder, "arrays.zarr")
            graph = [Array("position", "node", self.position), Array("edge_nodes", "edge", self.edges)]
            write_store(store, graph + self._properties)
            yield {"file": store}, store

    def __repr__(self) -> str:
        return f"<Network of {len(self.position)} nodes and {len(self.edges)} edges>"
