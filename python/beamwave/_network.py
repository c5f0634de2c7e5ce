"""A network of beams, from arrays, a file or a graph."""

import tempfile
import warnings
import zlib
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import zarr
from numpy.typing import ArrayLike, NDArray

from . import _direction, _native
from ._bridge import ModelWarning, PathName, Request, to_path, warn
from ._graphs import GraphReader, Places
from ._native import InputError
from ._properties import SITES, Rows, from_argument, id_array, ids, meaning, split
from ._store import Array, write_store
from ._values import cells, numbers

Values = ArrayLike | Mapping[Any, Any] | None

# The attributes that say what the network is.
ARRAYS = ("position", "edges", "node_id")
# The keys of `[network]` that name its source.
SOURCE_KEYS = frozenset({"file", "nodes", "edges", "properties", "generate"})
ONLY_TO_LOOK_AT = "a run reads this network from its file again, so its arrays are only to look at"


def _geometry(position: object, edges: object) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """Checked copies of the places of the nodes and of the nodes of the edges."""
    places = numbers(cells(position), "position").astype(float, copy=False)
    ends = numbers(cells(edges), "edges")
    if places.ndim != 2 or places.shape[1] not in (2, 3):
        raise InputError(f"position: must have a row of 2 or 3 for each node, but has the shape {places.shape}")
    if ends.ndim != 2 or ends.shape[1] != 2 or len(ends) == 0:
        raise InputError(f"edges: must have a row of 2 for each edge, but has the shape {ends.shape}")
    is_finite = np.isfinite(places).all(axis=1)
    if not is_finite.all():
        node = np.flatnonzero(~is_finite)[0]
        raise InputError(f"position: node {node} is at {places[node]}, which is not finite")
    is_node = (ends >= 0) & (ends < len(places)) & (ends == np.floor(ends))
    if not is_node.all():
        edge = np.flatnonzero(~is_node.all(axis=1))[0]
        raise InputError(f"edges: edge {edge} has the nodes {ends[edge]}, and the nodes are 0 to {len(places) - 1}")
    return places, ends.astype(np.int64, copy=False)


def _read_array(store: Path, name: str) -> NDArray[Any]:
    return np.asarray(zarr.open_array(store / name, mode="r"))


class Network:
    """Nodes, the edges between them, and any of their properties.

    The three arrays may be changed, unless the network was read from a file. Properties are given when it is made.

    Attributes:
        position: The place of each node, with two or three columns.
        edges: The two nodes of each edge, as rows of `position` from 0.
        node_id: What selectors and results call each node. By default it is its row.
        labels: For a network from a graph, what the graph calls each node.
    """

    position: NDArray[np.float64]
    edges: NDArray[np.int64]
    node_id: NDArray[np.int64]
    labels: list[Hashable] | None = None
    _properties: list[Array]
    # The keys of `[network]` and a checksum of the arrays, if the network was read from a file.
    _file: dict[str, object] | None = None
    _checksum_as_read = 0
    # The network is from an undirected graph.
    _is_undirected = False

    def __init__(self, position: ArrayLike, edges: ArrayLike, **properties: Values) -> None:
        """Makes a network of copies of these arrays.

        Args:
            position: The place of each node, with two or three columns.
            edges: The two nodes of each edge, as rows of `position` from 0.
            **properties: Any that a network's file may have, such as `radius`, `E`, `normal`, `group` or `support`.
                Each is one value for all, one for each edge or each node, or a dict by their ids. Where that leaves
                a doubt, it is on the edges, unless its name starts with `node_`, as in `node_radius`.
        """
        self.position, self.edges = _geometry(position, edges)
        arrays: list[Array] = []

        def keys(site: str) -> dict[Hashable, int]:
            """The row of each node or each edge, by the ids among the arrays so far."""
            found = id_array(arrays, site)
            labels = found.values.tolist() if found else range(rows.count_of(site))
            return {label: row for row, label in enumerate(labels)}

        rows = Rows(len(self.position), len(self.edges), keys)
        given = [(name, values) for name, values in properties.items() if values is not None]
        # A dict goes by the ids, so those are read before it.
        for name, values in sorted(given, key=lambda entry: isinstance(entry[1], Mapping)):
            arrays.append(from_argument(name, values, rows))
        self._take(arrays)

    def _take(self, arrays: list[Array]) -> None:
        """Makes these `arrays` the network's ids and properties."""
        found = id_array(arrays, "node")
        self.node_id = found.values.astype(np.int64) if found else np.arange(len(self.position))
        self._properties = [array for array in arrays if array is not found]

    # Type checkers would take any name for an attribute if they saw this.
    if not TYPE_CHECKING:

        def __setattr__(self, name: str, value: object) -> None:
            _, bare = split(name)
            is_property = any(meaning(bare, site).kind != "unknown" for site in SITES)
            if name in ARRAYS:
                if self._file is not None:
                    raise InputError(f"{name}: cannot be set, since {ONLY_TO_LOOK_AT}")
            elif is_property and not name.startswith("_"):
                making = f"Network(net.position, net.edges, node_id=net.node_id, {name}=...)"
                raise InputError(f"{name}: cannot be set; give properties when a network is made, as in {making}")
            elif name != "labels" and not name.startswith("_") and type(self) is Network:
                warn(f"`{name}` is no property of a network, so no run will use it")
            super().__setattr__(name, value)

    @classmethod
    def read(cls, path: PathName, **keys: Any) -> "Network":
        """Reads a file or a folder in any of beamwave's formats. `keys` are those of `[network]`, such as `merge`.

        A run reads the file again, with all that it has, so the arrays here are only to look at.
        """
        if "file" in keys:
            raise InputError("give either `path` or `file`")
        source = {"file": to_path(path, "path").absolute(), **keys}
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
            # What this store loses without a material is not lost to a run.
            warnings.filterwarnings("ignore", ".* not stored, so ", ModelWarning)
            store = Path(folder, "network.zarr")
            Request({"network": source}, store).call(_native.prepare)
            position = _read_array(store, "position")
            ends = _read_array(store, "edge_nodes")
            node_id = _read_array(store, "node_id")
            edge_id = _read_array(store, "edge_id")
        # The store is in spatial order, and these arrays are in the order of the ids.
        node_order = np.argsort(node_id)
        new_row_of_node = np.argsort(node_order)
        edges = new_row_of_node[ends[np.argsort(edge_id)]]
        network = cls(position[node_order], edges, node_id=node_id[node_order])
        for name in ARRAYS:
            getattr(network, name).flags.writeable = False
        network._file = source
        network._checksum_as_read = network._checksum()
        return network

    @classmethod
    def from_networkx(cls, graph: Any, position: Places = None, **properties: Values) -> "Network":
        """Makes a network of a networkx graph, whose attributes become properties.

        Nodes that are whole numbers keep them as ids. Others count from 0, and `labels` lists them.

        Args:
            graph: Any graph. Each of its edges is one beam. Only a directed graph keeps their directions.
            position: The attribute with a node's place, or a dict of places as a layout gives. By default it is `pos`,
                `position` or `o`, or else `x`, `y` and `z`, or else the node itself.
            **properties: Further ones, in the order of `graph.nodes` or `graph.edges`, or as dicts by those. Each
                takes the place of an attribute of its name, and None only leaves that out.
        """
        reader = GraphReader(graph)
        network = cls(reader.places(position), reader.ends())
        network._take(reader.properties(properties))
        network.labels = reader.labels["node"]
        network._is_undirected = not graph.is_directed()
        if network._is_undirected:
            _direction.warn_of_properties(network._properties)
        return network

    def save(self, path: PathName, **tables: Any) -> None:
        """Prepares the network as a store that pipelines can name as `network.file`.

        `tables` may have its `material`, and as `network` further keys of that table, such as `subdivide`.
        """
        with self._source(tables.get("network") or {}) as (source, scratch):
            request = Request({**tables, "network": source}, to_path(path, "path"), scratch=scratch)
            self._check(request)
            request.call(_native.prepare)

    def _check(self, request: Request) -> None:
        """Warns of what a pipeline asks of this network in vain."""
        if self._is_undirected:
            _direction.warn_of_pipeline(request.tables())

    def _checksum(self) -> int:
        checksum = 0
        for name in ARRAYS:
            checksum = zlib.crc32(np.ascontiguousarray(getattr(self, name)).data, checksum)
        return checksum

    @contextmanager
    def _source(self, keys: object) -> Iterator[tuple[dict[str, object], Path | None]]:
        """The table `[network]` for this network with these further `keys`, and any temporary store that it names."""
        if not isinstance(keys, Mapping):
            raise InputError(f"network: found a {type(keys).__name__}, expected a dict")
        if rivals := sorted(SOURCE_KEYS.intersection(keys)):
            raise InputError(f"network: give either `data` or `{rivals[0]}`")
        if self._file is not None:
            # The arrays are read-only, but those of a copy of the network are not.
            if self._checksum() != self._checksum_as_read:
                raise InputError(f"network: it was changed, but {ONLY_TO_LOOK_AT}")
            yield {**self._file, **keys}, None
            return
        with tempfile.TemporaryDirectory() as folder:
            store = Path(folder, "arrays.zarr")
            write_store(store, self._arrays())
            yield {"file": store, **keys}, store

    def _arrays(self) -> list[Array]:
        """All arrays of the network. They are checked again, since the user may have changed some."""
        position, edges = _geometry(self.position, self.edges)
        node_id = ids(cells(self.node_id), "node_id")
        arrays = [
            Array("position", "node", position),
            Array("edge_nodes", "edge", edges),
            Array("node_id", "node", node_id),
            *self._properties,
        ]
        for name, site, values in arrays:
            count = len(position if site == "node" else edges)
            if len(values) != count:
                raise InputError(f"{name}: has {len(values)} rows, but the network now has {count} {site}s")
        return arrays

    def __repr__(self) -> str:
        return f"<Network of {len(self.position)} nodes and {len(self.edges)} edges>"
