"""A network of beams, from arrays, a file or a graph."""

import copy
import json
import tempfile
import zlib
from collections.abc import Hashable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _direction, _native
from ._bridge import PathName, Request, to_path, warn
from ._graphs import GraphReader, Places
from ._native import InputError
from ._prepared import read_prepared
from ._properties import SITES, Rows, from_argument, id_array, ids, meaning, split
from ._store import Array, write_store
from ._values import cells, numbers

Values = ArrayLike | Mapping[Any, Any] | None

# The attributes that say what the network is.
ARRAYS = ("position", "edges", "node_id")
# The keys of `[network]` that name its source.
SOURCE_KEYS = frozenset({"file", "nodes", "edges", "properties", "generate"})
# The numbers on an edge that stay as they are when its radius changes.
FREE_OF_SIZE = frozenset({"E", "G", "nu", "density", "normal", "fiber_id", "free_strains", "free_strain"})
EXPORT_FORMATS = {".3mf": "3mf", ".vtu": "vtk", ".vtp": "vtk", ".vtk": "vtk"}
ONLY_TO_LOOK_AT = "a run reads this network from its source again, so its arrays are only to look at; see `changed`"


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


def _read_only(values: NDArray[Any]) -> NDArray[Any]:
    view = values.view()
    view.flags.writeable = False
    return view


class Network:
    """Nodes, the edges between them, and any of their properties.

    The three arrays may be changed, unless the network was read from a file or is a changed copy. Properties are given
    when it is made, and each can be read as an attribute, such as `radius`.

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
    # For each edge of a network from a file, the id of the file's edge that it is a piece of.
    _whole_ids: NDArray[np.int64] | None = None
    # For a changed copy, the network that it was made of, and the new radius of some of its edges. 0 leaves one out.
    _original: "Network | None" = None
    _new_radii: Mapping[int, float] = {}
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

    @property
    def edge_id(self) -> NDArray[np.int64]:
        """What selectors and results call each edge. By default it is its row."""
        found = id_array(self._properties, "edge")
        return _read_only(found.values.astype(np.int64) if found else np.arange(len(self.edges)))

    @property
    def length(self) -> NDArray[np.float64]:
        """The length of each edge."""
        start, end = np.asarray(self.position)[np.asarray(self.edges).T]
        return _read_only(np.linalg.norm(end - start, axis=1))

    @property
    def properties(self) -> dict[str, NDArray[Any]]:
        """Each property, by the name under which a new network would take it. NaN is where an edge has none."""
        named = {}
        for name, site, values in self._properties:
            is_plain = site == "edge" or split(name)[0] == "node"
            named[name if is_plain else f"node_{name}"] = _read_only(values)
        if "diameter" in named and "radius" not in named:
            named["radius"] = _read_only(named.pop("diameter") / 2)
        return named

    def _is_only_to_look_at(self) -> bool:
        return self._file is not None or self._original is not None

    def _freeze(self) -> None:
        for name in ARRAYS:
            getattr(self, name).flags.writeable = False
        self._checksum_as_read = self._checksum()

    def _input_edge_ids(self) -> NDArray[np.int64]:
        """For each edge, the id of the input's edge that it is, or is a piece of."""
        return self.edge_id if self._whole_ids is None else self._whole_ids

    # Type checkers would take any name for an attribute if they saw this.
    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> NDArray[Any]:
            """A property."""
            properties = {} if name.startswith("_") else self.properties
            if name not in properties:
                raise AttributeError(f"the network has no {name!r}; its properties are {list(properties)}")
            return properties[name]

        def __setattr__(self, name: str, value: object) -> None:
            _, bare = split(name)
            is_property = any(meaning(bare, site).kind != "unknown" for site in SITES)
            if name in ARRAYS:
                if self._is_only_to_look_at():
                    raise InputError(f"{name}: cannot be set, since {ONLY_TO_LOOK_AT}")
            elif is_property and not name.startswith("_"):
                making = f"Network(net.position, net.edges, node_id=net.node_id, {name}=...)"
                if name == "radius":
                    making += ", or call net.changed(radius=...)"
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
        with tempfile.TemporaryDirectory() as folder:
            store = Path(folder, "network.zarr")
            Request({"network": source}, store).call(_native.prepare)
            prepared = read_prepared(store)
        network = cls(prepared.position, prepared.edges)
        network._take(prepared.arrays)
        network._whole_ids = prepared.input_edge_id
        network._freeze()
        network._file = source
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

    def changed(self, *, radius: Values = None, keep: ArrayLike | None = None) -> "Network":
        """A copy with other radii, or without some edges. All else stays, and so do the ids.

        Args:
            radius: One for all edges, one for each, or a dict by their ids for some. An edge that gets a new radius has
                no taper, and its stiffness and its mass follow from what they were.
            keep: True or False for each edge. The nodes of the others go too, unless an edge is left there.
        """
        count = len(self.edges)
        old = self.properties.get("radius", np.full(count, np.nan)).ravel()
        new = self._radii_for(radius, old)
        kept = np.ones(count, bool) if keep is None else np.asarray(keep)
        if kept.dtype != bool or kept.shape != (count,) or not kept.any():
            raise InputError(f"keep: must be True or False for each of the {count} edges, and True for some")

        listed = np.where(kept, new, 0)
        is_listed = (listed != old) & ~np.isnan(listed)
        wholes = self._input_edge_ids()
        new_radii = dict(zip(wholes[is_listed].tolist(), listed[is_listed].tolist(), strict=True))
        if len(np.unique(wholes)) < count:
            for whole, wanted in zip(wholes.tolist(), listed.tolist(), strict=True):
                if new_radii.get(whole, wanted) != wanted:
                    raise InputError(f"the pieces of the file's edge {whole} can only be changed all alike")
        changed = self._part(kept, np.where(is_listed, new / old, 1), new)
        changed._original = self._original or copy.deepcopy(self)
        changed._new_radii = {**self._new_radii, **new_radii}
        return changed

    def _radii_for(self, given: Values, old: NDArray[np.float64]) -> NDArray[np.float64]:
        """The radius of each edge, if this is `given` and they have had these."""
        if given is None:
            return old
        if isinstance(given, Mapping):
            rows = {edge: row for row, edge in enumerate(self.edge_id.tolist())}
            if unknown := [key for key in given if key not in rows]:
                raise InputError(f"radius: has the key {unknown[0]!r}, which is no edge of the network")
            radii = old.copy()
            values = numbers(cells(list(given.values())), "radius")
            radii[[rows[key] for key in given]] = values
        else:
            values = numbers(cells(given), "radius").astype(float)
            if values.shape not in ((), old.shape):
                raise InputError(f"radius: has the shape {values.shape}, but the network has {len(old)} edges")
            radii = np.broadcast_to(values, old.shape)
        if not np.all((values > 0) & np.isfinite(values)):
            raise InputError("radius: must be positive and finite; `keep` leaves edges out")
        return radii

    def _part(self, kept: NDArray[np.bool_], factor: NDArray[np.float64], radius: NDArray[np.float64]) -> "Network":
        """The arrays of the `kept` edges, whose sizes have changed by a `factor` to this `radius`, only to look at."""
        edges = np.asarray(self.edges)
        stays = np.ones(len(self.position), bool)
        stays[edges[~kept]] = False
        stays[edges[kept]] = True
        part = Network(np.asarray(self.position)[stays], (np.cumsum(stays) - 1)[edges[kept]])
        arrays = [Array("node_id", "node", np.asarray(self.node_id)), Array("edge_id", "edge", self.edge_id)]
        is_resized = np.any(factor[kept] != 1)
        for array in self._properties:
            kind = meaning(array.name, array.rows).kind
            # A number that may follow from the size is left to the run.
            is_stale = is_resized and kind in ("number", "directed") and array.name not in FREE_OF_SIZE
            if kind != "id" and not is_stale:
                arrays.append(array)
        if is_resized:
            arrays.append(Array("radius", "edge", radius))
        part._take([array._replace(values=array.values[stays if array.rows == "node" else kept]) for array in arrays])
        part.labels = self.labels and [label for label, is_kept in zip(self.labels, stays, strict=True) if is_kept]
        part._whole_ids = self._input_edge_ids()[kept]
        part._is_undirected = self._is_undirected
        part._freeze()
        return part

    def plot(self, path: PathName, *, material: Any = None, units: Any = None, **keys: Any) -> Path:
        """Draws the network at rest into a .png or an .svg file, and returns that.

        `keys` are `title`, `side` for the plot's `from`, `view`, `thickness` and `width`.
        """
        if "side" in keys:
            keys["from"] = np.asarray(keys.pop("side")).tolist()
        with self._request(path, {"material": material, "units": units}) as request:
            return request.call(lambda native, _: _native.plot_network(native, json.dumps(keys)))

    def export(self, path: PathName, **tables: Any) -> None:
        """Writes a .3mf, .vtu, .vtp or .vtk file, or else a folder of CSV tables. `tables` are as for `save`."""
        with self._request(path, tables) as request:
            kind = EXPORT_FORMATS.get(request.out.suffix.lower(), "csv")
            request.call(lambda native, listener: _native.export_network(native, listener, kind))

    @contextmanager
    def _request(self, path: PathName, tables: Mapping[str, Any]) -> Iterator[Request]:
        """A request to make something at `path` of this network, with these `tables` of a pipeline."""
        with self._source(tables.get("network") or {}) as (source, scratch):
            given = {name: table for name, table in tables.items() if table is not None}
            request = Request({**given, "network": source}, to_path(path, "path"), scratch=scratch)
            self._check(request)
            yield request

    def save(self, path: PathName, **tables: Any) -> None:
        """Prepares the network as a store that pipelines can name as `network.file`.

        `tables` may have its `material`, and as `network` further keys of that table, such as `subdivide`.
        """
        with self._request(path, tables) as request:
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
        # The arrays are read-only, but those of a copy of the network are not.
        if self._is_only_to_look_at() and self._checksum() != self._checksum_as_read:
            raise InputError(f"network: it was changed, but {ONLY_TO_LOOK_AT}")
        if self._original is not None:
            with ExitStack() as stack:
                table, scratch = stack.enter_context(self._original._source(keys))
                folder = stack.enter_context(tempfile.TemporaryDirectory())
                yield {**table, **self._write_radii(Path(folder), table)}, scratch
            return
        if self._file is not None:
            yield {**self._file, **keys}, None
            return
        with tempfile.TemporaryDirectory() as folder:
            store = Path(folder, "arrays.zarr")
            write_store(store, self._arrays())
            yield {"file": store, **keys}, store

    def _write_radii(self, folder: Path, table: Mapping[str, object]) -> dict[str, object]:
        """Writes a copy's new radii into a `folder`, and returns the key that its `table` `[network]` needs for them."""
        if not self._new_radii or self._original is None:
            return {}
        if "radii" in table:
            raise InputError("network: a changed copy has its own `radii`, so it takes no others")
        # The radii that were shown, and so the new ones, include the factor with which the file was read.
        factor = float(str((self._original._file or {}).get("scale_radius", 1)))
        mark = "," if table.get("decimal") == "," else "."
        rows = "".join(f"{edge};{radius / factor:.17e}\n" for edge, radius in self._new_radii.items())
        path = folder / "radii.csv"
        path.write_text("id;radius\n" + rows.replace(".", mark), encoding="utf-8")
        return {"radii": path}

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
