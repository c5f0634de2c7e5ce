"""A run's frames as a labelled `xarray.Dataset`."""

import json
from pathlib import Path
from typing import Any, Self

import numpy as np
import xarray as xr
from xarray.indexes import PandasIndex
from zarr.abc.store import ByteRequest
from zarr.core.buffer import Buffer, BufferPrototype
from zarr.storage import LocalStore, WrapperStore

from . import _native
from ._native import RunError

Edition = tuple[int, int]

# The labels along each dimension. `end` has none: with labels, one end of `edge_nodes` could not index a dataset that
# has both ends.
LABELS = {
    "xyz": ["x", "y", "z"],
    "axis": ["tangent", "n1", "n2"],
    "component": ["ux", "uy", "uz", "rx", "ry", "rz"],
    "stress_kind": ["axial", "bending"],
    "derivative": ["value", "velocity"],
}
# A force and a moment share the dimension `axis`. The names of their components select the same three labels.
AXIS_OF = {"N": "tangent", "V1": "n1", "V2": "n2", "T": "tangent", "M1": "n1", "M2": "n2"}


class EditionStore(WrapperStore[LocalStore]):
    """A trajectory's files, as long as no other run has taken their place."""

    def __init__(self, store: LocalStore, edition: Edition) -> None:
        super().__init__(store)
        self.edition = edition

    def _with_store(self, store: LocalStore) -> Self:
        return type(self)(store, self.edition)

    async def get(self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None) -> Buffer | None:
        content = await super().get(key, prototype, byte_range)
        _native.require_edition(self._store.root, self.edition)
        # Zarr would fill in NaN, which sums and maxima pass over.
        if content is None and Path(key).name.startswith("c."):
            raise RunError(f"{self._store.root / key}: the chunk is missing")
        return content


class LabelIndex(PandasIndex):
    """Selects by labels, and by whole numbers as a dimension without labels does."""

    __slots__ = ()

    def sel(self, labels: dict[Any, Any], method: Any = None, tolerance: Any = None) -> Any:
        ((name, label),) = labels.items()
        bounds = [label.start or 0, label.stop or 0] if isinstance(label, slice) else label
        is_by_number = np.asarray(bounds).dtype.kind in "iu"
        if is_by_number:
            return xr.IndexSelResult({self.dim: label})
        if isinstance(label, str):
            label = AXIS_OF.get(label, label)
        elif isinstance(label, list | np.ndarray) and np.ndim(label) == 1:
            label = [AXIS_OF.get(item, item) for item in np.asarray(label).tolist()]
        return super().sel({name: label}, method, tolerance)


class Frames(xr.Dataset):  # type: ignore[no-untyped-call]
    """A dataset whose attributes may be tables, as the pipeline is."""

    __slots__ = ()

    def to_netcdf(self, *arguments: Any, **options: Any) -> Any:
        """As `xarray.Dataset.to_netcdf`. An attribute that NetCDF cannot hold is written as JSON."""
        attributes = {name: _flat(value) for name, value in self.attrs.items()}
        plain = xr.Dataset(self.data_vars, self.coords, attributes)
        plain.encoding = self.encoding
        return plain.to_netcdf(*arguments, **options)


def _flat(value: object) -> object:
    """An attribute as it is if NetCDF can hold it, and else as JSON."""
    is_nested = isinstance(value, list) and not all(type(item) in (int, float) for item in value)
    if is_nested or value is None or isinstance(value, dict | bool):
        return json.dumps(value)
    return value


def open_frames(path: Path, edition: Edition) -> xr.Dataset:
    """The trajectory at `path`. Only the times are read at once."""
    _native.require_edition(path, edition)
    store = EditionStore(LocalStore(path, read_only=True), edition)
    return labelled(xr.open_zarr(store, chunks=None))


def labelled(stored: xr.Dataset) -> xr.Dataset:
    """The arrays of a trajectory, with the labels of their components."""
    for name, labels in LABELS.items():
        if stored.sizes.get(name) == len(labels):
            stored = stored.assign_coords({name: np.array(labels, dtype=object)})
            stored = stored.drop_indexes(name).set_xindex(name, LabelIndex)
    # The ids get no index. With one, xarray would match the first and the second nodes of some edges by their ids.
    stored = stored.set_coords(["node_id", "edge_id"])
    frames = Frames(stored.data_vars, stored.coords, stored.attrs)
    frames.encoding = stored.encoding
    return frames
