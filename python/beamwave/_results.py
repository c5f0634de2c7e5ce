"""Reading the results of a run."""

import html
import io
import json
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from . import _native
from ._archive import Archive
from ._bridge import PathName, to_path
from ._native import InputError
from ._network import Network
from ._ordering import in_order
from ._trajectory import Edition, labelled, open_frames

SUMMARY = "summary.json"
# The file of each table that a run may have, by the table's name.
TABLE_FILES = {file.removesuffix(".csv"): file for file in _native.table_files()}
# A table up to this size is read when a finished run is opened.
KEPT_BYTES = 1 << 20


class Run:
    """The results in a run's folder or archive. Each table is an attribute, which is None if the run lacks it.

    A finished run keeps its summary, and each table of up to 1 MiB. All else is read when it is first used, and raises
    InputError if another run has replaced or extended the results by then.
    """

    def __init__(self, folder: PathName) -> None:
        path = to_path(folder, "folder")
        self._open(path, _native.edition(path))

    @classmethod
    def _of_edition(cls, folder: Path, edition: Edition) -> "Run":
        """The run that left these results in the folder."""
        run = cls.__new__(cls)
        run._open(folder, edition)
        return run

    def _open(self, path: Path, edition: Edition) -> None:
        """Opens the run whose folder, trajectory or archive is at `path`."""
        path = path.resolve()
        self._archive = Archive(path, edition) if path.is_file() else None
        is_trajectory = (path / "zarr.json").exists()
        self._store = path if is_trajectory or self._archive else path / "trajectory.zarr"
        self.folder: Path = path.parent if is_trajectory else path
        self._edition = edition
        # By the name of a file, its content, or None if the run has no such file.
        self._kept: dict[str, bytes | None] = {}
        # The tables of a finished run that have been asked for.
        self._tables: dict[str, pd.DataFrame | None] = {}
        self._keep_small_files()

    def _keep_small_files(self) -> None:
        """Keeps the summary and the small tables, if the run has finished."""
        summary = self._read(SUMMARY)
        if not summary:
            return
        self._kept[SUMMARY] = summary
        for file in TABLE_FILES.values():
            if not self._archive and _size(self.folder / file) <= KEPT_BYTES:
                self._kept[file] = self._read(file)

    def _require_own(self) -> None:
        """Raises if another run has taken the folder. That may happen at any moment, so this follows each read."""
        _native.require_edition(self._store, self._edition)

    def _read(self, name: str) -> bytes | None:
        """The content of a file in the run's folder, or None if there is no such file."""
        if name in self._kept:
            return self._kept[name]
        if self._archive:
            return self._archive.read(name)
        try:
            return (self.folder / name).read_bytes()
        except FileNotFoundError:
            return None
        finally:
            self._require_own()

    @property
    def summary(self) -> dict[str, Any]:
        """`summary.json`: sizes, warnings and the main figures. It is empty until the run has finished."""
        if SUMMARY not in self._kept:
            self._keep_small_files()
        return self._summary if SUMMARY in self._kept else {}

    @cached_property
    def _summary(self) -> dict[str, Any]:
        return dict(json.loads(self._kept[SUMMARY] or "{}"))

    @property
    def frequencies(self) -> NDArray[np.float64]:
        """The natural frequencies, in cycles per unit time. Only a run of modes has any."""
        return np.array(self.summary.get("frequencies", []), dtype=float)

    @property
    def stiffness(self) -> NDArray[np.float64] | None:
        """The 6 × 6 matrix of the effective stiffness. `summary["stiffness"]` has the moduli."""
        found = self.summary.get("stiffness")
        return None if found is None else np.array(found["matrix"], dtype=float)

    @property
    def buckling_factors(self) -> NDArray[np.float64]:
        """The factors on the loads at which the network buckles, from the least up. Only a run of buckling has any."""
        return np.array(self.summary.get("buckling_factors", []), dtype=float)

    @property
    def band_gaps(self) -> NDArray[np.float64]:
        """The lower and the upper frequency of each gap, as a row. Only a run of bands has any."""
        return np.array(self.summary.get("band_gaps", []), dtype=float).reshape(-1, 2)

    @cached_property
    def trajectory(self) -> xr.Dataset:
        """The frames, which are read only as far as they are used. Rows are in spatial order: select by their ids."""
        if self._archive:
            return labelled(self._archive.dataset())
        return open_frames(self._store, self._edition)

    def in_order(self, network: Network | None = None) -> xr.Dataset:
        """The frames with a row for each node and each edge of a `network`, in its order, or else by ascending ids.

        What the run lacks is NaN. An edge that was cut is one row again, with the forces at its two ends, its whole
        energy and its greatest stress.
        """
        if network is None:
            return in_order(self.trajectory, None, None)
        if not isinstance(network, Network):
            raise InputError(f"network: found a {type(network).__name__}, expected a Network")
        return in_order(self.trajectory, np.asarray(network.node_id), network._input_edge_ids())

    @property
    def frame_labels(self) -> list[str]:
        """What each frame shows, as the title of its picture says it: "t = 0.5 s", or "Mode 2, frequency 41.3 Hz"."""
        try:
            return _native.frame_labels(self._store)
        finally:
            self._require_own()

    @property
    def table_names(self) -> list[str]:
        """The tables that the run has. Each is called as its file is, without `.csv`."""
        return [name for name, file in TABLE_FILES.items() if self._has(file)]

    def _has(self, file: str) -> bool:
        if file in self._kept:
            return self._kept[file] is not None
        if self._archive:
            return self._archive.frames.file(file) is not None
        is_there = (self.folder / file).exists()
        self._require_own()
        return is_there

    def table(self, name: str) -> pd.DataFrame | None:
        """The table with this name, or None if the run lacks it. Raises InputError if no run has such a table."""
        if name not in TABLE_FILES:
            raise InputError(f"no run has a table {name!r}; a run may have {', '.join(TABLE_FILES)}")
        # Until the run has finished, a table may still grow or appear.
        if not self.summary:
            return self._read_table(name)
        if name not in self._tables:
            self._tables[name] = self._read_table(name)
        return self._tables[name]

    # Type checkers would take any name for an attribute if they saw this.
    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> pd.DataFrame | None:
            """A table that has no property below."""
            if name not in TABLE_FILES:
                raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
            return self.table(name)

    def _read_table(self, name: str) -> pd.DataFrame | None:
        text = self._read(TABLE_FILES[name])
        if text is None:
            return None
        # A run that goes on may be in the middle of a row.
        rows = text[: text.rfind(b"\n") + 1]
        return pd.read_csv(io.BytesIO(rows))

    @property
    def energy(self) -> pd.DataFrame | None:
        """The energies and the work, for each step."""
        return self.table("energy")

    @property
    def probes(self) -> pd.DataFrame | None:
        """The displacement and the rotation of each probe, for each step."""
        return self.table("probes")

    @property
    def supports(self) -> pd.DataFrame | None:
        """The force and the moment that each named support exerts, for each step."""
        return self.table("supports")

    @property
    def travel(self) -> pd.DataFrame | None:
        """The displacement and the rotation of each named support that moves, for each step."""
        return self.table("travel")

    @property
    def path(self) -> pd.DataFrame | None:
        """The travel and the force of a quasistatic run, for each step."""
        return self.table("path")

    @property
    def cell(self) -> pd.DataFrame | None:
        """The mean deformation and the mean stress of a periodic cell that is deformed, for each step."""
        return self.table("cell")

    @property
    def reactions(self) -> pd.DataFrame | None:
        """The force and the moment on each supported node of a static run."""
        return self.table("reactions")

    @property
    def modes(self) -> pd.DataFrame | None:
        """The frequency, period, effective mass and damping ratio of each mode."""
        return self.table("modes")

    @property
    def response(self) -> pd.DataFrame | None:
        """The complex amplitudes of the probes of a harmonic run, for each frequency."""
        return self.table("response")

    @property
    def buckling(self) -> pd.DataFrame | None:
        """The factor of each buckling shape."""
        return self.table("buckling")

    @property
    def bands(self) -> pd.DataFrame | None:
        """The frequencies of the bands, for each wave vector."""
        return self.table("bands")

    def __repr__(self) -> str:
        return f"Run({str(self.folder)!r})"

    def __str__(self) -> str:
        """The main result and the report's path, as the command ends with."""
        try:
            return _native.conclusion(self.folder) or repr(self)
        finally:
            self._require_own()

    def _repr_html_(self) -> str | None:
        """A notebook shows the report, in a frame that keeps its styles to itself."""
        report = self._read("report.html")
        if report is None:
            return None
        page = html.escape(report.decode())
        return f'<iframe sandbox srcdoc="{page}" style="width: 100%; height: 48rem; border: 0"></iframe>'


def _size(path: Path) -> int:
    """The bytes in a file, or 0 if there is none."""
    try:
        return path.stat().st_size
    except FileNotFoundError:
        return 0


def open(folder: PathName) -> Run:
    """Opens the run in a folder, which may still be going on, or in an archive. Raises InputError if there is none."""
    return Run(folder)
