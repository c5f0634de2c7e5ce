"""Writing arrays as the Zarr group that the network stage reads.

Its chunks are the arrays' own bytes, which is far quicker to write directly than through `zarr`.
"""

import json
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._values import SEPARATOR

CHUNK_ROWS = 1 << 16
# The names that a store has its own use for, in any case and with any punctuation.
RESERVED = re.compile(r"position|edges|edgenodes|lacking|merged|part|origin.+|zarrjson|")
LONGEST_NAME_BYTES = 200


class Array(NamedTuple):
    """Values with a row for each "node" or each "edge"."""

    name: str
    rows: str
    values: NDArray[Any]


def can_hold(name: str) -> bool:
    """Whether an array of this name can have its folder in a store, and is then read as a property."""
    if not name.isprintable() or len(name.encode()) > LONGEST_NAME_BYTES:
        return False
    if name.startswith(".") or "/" in name or "\\" in name:
        return False
    without_punctuation = re.sub(r"[\W_]", "", name.lower())
    return not RESERVED.fullmatch(without_punctuation)


def write_store(store: Path, arrays: list[Array]) -> None:
    """Writes the `arrays` into a new folder. Text names groups, with "" for none and "|" between several."""
    distinct_names: set[str] = set()
    for array in arrays:
        if array.values.dtype.kind == "U":
            distinct_names.update(map(str, np.unique(array.values)))
    names = sorted(distinct_names)
    groups = [name.split(SEPARATOR) for name in names if name]
    store.mkdir()
    _write_metadata(store, node_type="group", attributes={"groups": groups} if groups else {})
    for name, rows, values in arrays:
        if values.dtype.kind == "U":
            # Each text becomes its place among the groups. The empty one sorts first, and becomes -1.
            empty_names = len(names) - len(groups)
            values = np.searchsorted(names, values) - empty_names
        # The nodes and the edges may both have a radius. An underscore sets them apart, and the reader ignores it.
        folder = store / name
        while folder.exists():
            folder = folder.with_name(f"{folder.name}_")
        _write_array(folder, rows, values)


def _write_metadata(folder: Path, **entries: object) -> None:
    (folder / "zarr.json").write_text(json.dumps({"zarr_format": 3, **entries}), encoding="utf-8")


def _write_array(folder: Path, rows: str, values: NDArray[Any]) -> None:
    """Writes one array, whose `rows` are "node" or "edge", with 64 bits a number."""
    number = np.dtype({"f": "<f8", "u": "<u8"}.get(values.dtype.kind, "<i8"))
    chunk = np.zeros((min(len(values), CHUNK_ROWS), *values.shape[1:]), number)
    folder.mkdir()
    _write_metadata(
        folder,
        node_type="array",
        shape=values.shape,
        data_type=number.name,
        chunk_grid={"name": "regular", "configuration": {"chunk_shape": chunk.shape}},
        chunk_key_encoding={"name": "default", "configuration": {"separator": "."}},
        fill_value=0,
        codecs=[{"name": "bytes", "configuration": {"endian": "little"}}],
        dimension_names=[rows, "component"][: values.ndim],
    )
    for index, first in enumerate(range(0, len(values), len(chunk))):
        part = values[first : first + len(chunk)]
        chunk[: len(part)] = part
        key = f"c.{index}" if values.ndim == 1 else f"c.{index}.0"
        chunk.tofile(folder / key)
