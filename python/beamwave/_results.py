"""Reading the results of a run."""

import html
import json
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from . import _native
from ._bridge import PathName


class Run:
    """The results in a run's folder. Each is read when it is first used, and a table that the run lacks is None."""

    def __init__(self, folder: PathName) -> None:
        _native.require_run(Path(folder))
        path = Path(folder).resolve()
        self.folder: Path = path.parent if path.name == "trajectory.zarr" else path

    @cached_property
    def summary(self) -> dict[str, Any]:
        """`summary.json`: sizes, warnings and the main figures. It is empty until the run has finished."""
        path = self.folder / "summary.json"
        return dict(json.loads(path.read_text(encoding="utf-8"))) if path.exists() else {}

    @property
    def frequencies(self) -> NDArray[np.float64]:
        """The natural frequencies, in cycles per unit time. Only a run of modes has any."""
        return np.array(self.summary.get("frequencies", []), dtype=float)

    @property
    def stiffness(self) -> NDArray[np.float64] | None:
        """The 6 × 6 matrix of the effective stiffness. `summary["stiffness"]` has the moduli."""
        found = self.summary.get("stiffness")
        return None if found is None else np.array(found["matrix"], dtype=float)

    @cached_property
    def trajectory(self) -> xr.Dataset:
        """The frames, which are read only as far as they are used. Rows are in spatial order: see `node_id`."""
        frames: xr.Dataset = xr.open_zarr(self.folder / "trajectory.zarr", chunks=None)
        return frames

    def _table(self, name: str) -> pd.DataFrame | None:
        path = self.folder / name
        return pd.read_csv(path) if path.exists() else None

    @cached_property
    def energy(self) -> pd.DataFrame | None:
        """The energies and the work, for each step."""
        return self._table("energy.csv")

    @cached_property
    def probes(self) -> pd.DataFrame | None:
        """The displacement and the rotation of each probe, for each step."""
        return self._table("probes.csv")

    @cached_property
    def reactions(self) -> pd.DataFrame | None:
        """The force and the moment on each supported node of a static run."""
        return self._table("reactions.csv")

    @cached_property
    def modes(self) -> pd.DataFrame | None:
        """The frequency, period, effective mass and damping ratio of each mode."""
        return self._table("modes.csv")

    @cached_property
    def response(self) -> pd.DataFrame | None:
        """The complex amplitudes of the probes of a harmonic run, for each frequency."""
        return self._table("response.csv")

    def __repr__(self) -> str:
        return f"Run({str(self.folder)!r})"

    def __str__(self) -> str:
        """The main result and the report's path, as the command ends with."""
        return _native.conclusion(self.folder) or repr(self)

    def _repr_html_(self) -> str | None:
        """A notebook shows the report, in a frame that keeps its styles to itself."""
        path = self.folder / "report.html"
        if not path.exists():
            return None
        page = html.escape(path.read_text(encoding="utf-8"))
        return f'<iframe sandbox srcdoc="{page}" style="width: 100%; height: 48rem; border: 0"></iframe>'


def open(folder: PathName) -> Run:
    """Opens the run in a folder, which may still be going on. Raises InputError if there is none."""
    return Run(folder)
