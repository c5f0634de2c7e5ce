"""An archive's frames and files, which the native module decodes as far as they are used."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from xarray.backends import BackendArray
from xarray.core import indexing

from . import _native

ROW_DIMENSIONS = ("node", "edge")


class Archive:
    """An open archive. A pickled copy opens it again, and raises InputError if another has taken its place."""

    def __init__(self, path: Path, edition: tuple[int, int]) -> None:
        self.path = path
        self.edition = edition
        self.frames = _native.ArchivedFrames(path)
        _native.require_edition(path, edition)

    def __reduce__(self) -> tuple[type["Archive"], tuple[Path, tuple[int, int]]]:
        return Archive, (self.path, self.edition)

    def read(self, name: str) -> bytes | None:
        """The content of one of the run's files, or None if it has no such file."""
        copy = self.frames.file(name)
        return None if copy is None else copy.read_bytes()

    def dataset(self) -> xr.Dataset:
        """The arrays that the run's trajectory had."""
        description = json.loads(self.frames.description())
        variables = {}
        for name, metadata in description["arrays"].items():
            values = indexing.LazilyIndexedArray(ArchivedArray(self, name, metadata))
            attributes = {key: value for key, value in metadata.get("attributes", {}).items() if key == "units"}
            variables[name] = xr.Variable(metadata["dimension_names"], values, attributes)
        return xr.Dataset(variables, attrs=description["attributes"])


class ArchivedArray(BackendArray):
    """One array of an archive's trajectory."""

    def __init__(self, archive: Archive, name: str, metadata: dict[str, Any]) -> None:
        self.archive = archive
        self.name = name
        self.dimensions = metadata["dimension_names"]
        self.shape = tuple(metadata["shape"])
        self.dtype = np.dtype(metadata["data_type"])

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._read)

    def _read(self, key: tuple[int | slice, ...]) -> NDArray[Any]:
        """Reads the frames and the rows from the first to the last that are wanted, and picks among those."""
        spans = {}
        lengths = []
        picks: list[int | slice] = []
        for dimension, length, wanted in zip(self.dimensions, self.shape, key, strict=True):
            if dimension != "time" and dimension not in ROW_DIMENSIONS:
                lengths.append(length)
                picks.append(wanted)
                continue
            indices = range(length)[wanted]
            if isinstance(indices, int):
                span = (indices, indices + 1)
                picks.append(0)
            else:
                ends = sorted([indices[0], indices[-1]]) if indices else [0, -1]
                span = (ends[0], ends[1] + 1)
                picks.append(slice(None, None, indices.step))
            spans["time" if dimension == "time" else "rows"] = span
            lengths.append(span[1] - span[0])
        content = self.archive.frames.read(self.name, spans.get("time", (0, 1)), spans.get("rows", (0, 1)))
        return np.array(np.frombuffer(content, self.dtype).reshape(lengths)[tuple(picks)])
