"""A run's frames with their rows as the input has them."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

Ids = NDArray[np.int64]
# Makes a row for each whole edge of those of its pieces, which come first along the axis and start at these rows.
Joiner = Callable[[NDArray[Any], Ids], NDArray[Any]]


def _at_both_ends(values: NDArray[Any], starts: Ids) -> NDArray[Any]:
    """The values at the start of the first piece and at the end of the last. Their axes are edge, time and end."""
    lasts = np.append(starts[1:], len(values)) - 1
    return np.stack([values[starts, :, 0], values[lasts, :, 1]], axis=2)


def _of_greatest_size(values: NDArray[Any], starts: Ids) -> NDArray[Any]:
    highest = np.maximum.reduceat(values, starts)
    lowest = np.minimum.reduceat(values, starts)
    return np.where(highest >= -lowest, highest, lowest)


JOINERS: dict[str, Joiner] = {
    "force": _at_both_ends,
    "moment": _at_both_ends,
    "edge_energy": np.add.reduceat,
    "stress": _of_greatest_size,
    "von_mises": _of_greatest_size,
}


def _with_whole_edges(frames: xr.Dataset) -> xr.Dataset:
    """The `frames` with one row for each edge of the input, in the fields that have a value for a whole edge."""
    wholes = frames["input_edge_id"].values
    order = np.lexsort((frames["input_span"].values[:, 0], wholes))
    ids, starts = np.unique(wholes[order], return_index=True)
    joined = frames.drop_dims("edge").assign_coords(edge_id=("edge", ids))
    for name, join in JOINERS.items():
        if name in frames:
            field = frames[name].transpose("edge", ...)
            whole = xr.Variable(field.dims, join(field.values[order], starts), field.attrs)
            joined[name] = whole.transpose(*frames[name].dims)
    return joined


def in_order(frames: xr.Dataset, node_id: Ids | None, edge_id: Ids | None) -> xr.Dataset:
    """The `frames` with a row for each of these ids, or else in ascending order of their own."""
    # Its numbers are rows in the old order.
    frames = frames.drop_vars("edge_nodes")
    if "input_edge_id" in frames:
        frames = _with_whole_edges(frames)
    for site, wanted in (("node", node_id), ("edge", edge_id)):
        own = frames[f"{site}_id"].values
        ids = np.sort(own) if wanted is None else wanted
        frames = frames.drop_vars(f"{site}_id").assign_coords({site: own}).reindex({site: ids})
        frames = frames.drop_vars(site).assign_coords({f"{site}_id": (site, ids)})
    return frames
