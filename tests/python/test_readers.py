"""Reads what beamwave writes with the real xarray, zarr and vtk.

Run it as `BEAMWAVE=target/debug/beamwave python tests/python/test_readers.py`.
"""

import csv
import os
import subprocess
import tempfile
import time
import unittest
import warnings
from pathlib import Path
from xml.etree import ElementTree

import meshio
import numpy as np
import xarray
import zarr
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

BEAMWAVE = str(Path(os.environ["BEAMWAVE"]).resolve())
CASES = Path(__file__).resolve().parents[1] / "cases"
ALL_FIELDS = ["displacement", "rotation", "velocity", "force", "moment", "edge_energy", "stress"]
PROBES = ["<b>=1+1", '=Σ, "x" & y']


def run_command(case, out, settings):
    options = [word for setting in settings for word in ("--set", setting)]
    return [BEAMWAVE, "run", CASES / case / "pipeline.toml", "--out", out, *options]


def read_csv(path):
    with open(path, newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    return dict(zip(header, np.array(rows, dtype=float).T))


def open_trajectory(run):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return xarray.open_zarr(run / "trajectory.zarr")


def read_vtu(path):
    # The VTK of most distributions fails on appended data, which the one that is installed here reads.
    assert ElementTree.parse(path).find("AppendedData") is None
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


def array(data, name):
    return vtk_to_numpy(data.GetArray(name))


def assert_close(actual, expected, tolerance):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance * np.abs(expected).max())


class Readers(unittest.TestCase):
    folder: Path
    exact: Path

    @classmethod
    def setUpClass(cls):
        cls.folder = Path(cls.enterClassContext(tempfile.TemporaryDirectory()))
        probes = ", ".join(f"{{ name = '{name}', at = [100, 100, 0] }}" for name in PROBES)
        cls.exact = cls.simulate("exact", f"output.fields={[*ALL_FIELDS, 'state']}", f"probe=[{probes}]")

    @classmethod
    def simulate(cls, name, *settings):
        command = run_command("paper-patch", cls.folder / name, ["network.chunk_size=600", *settings])
        subprocess.run(command, check=True, capture_output=True)
        return cls.folder / name

    def export(self, name, *options):
        subprocess.run(
            [BEAMWAVE, "export", self.exact, "-o", self.folder / name, *options], check=True, capture_output=True
        )
        return self.folder / name

    def test_xarray_reads_the_reference_answer(self):
        data = open_trajectory(self.exact)
        self.assertEqual(data.displacement.dims, ("time", "node", "xyz"))
        self.assertEqual(data.edge_nodes.dims, ("edge", "end"))
        assert_close(data.time, 1e-8 * np.arange(41), 1e-12)
        expected = read_csv(CASES / "paper-patch/expected-last-frame.csv")
        last = data.isel(time=-1).swap_dims(node="node_id")
        last = last.sel(node_id=expected["id"].astype(int))
        for field, letter in [("displacement", "u"), ("rotation", "r")]:
            assert_close(last[field], np.stack([expected[letter + axis] for axis in "xyz"], axis=1), 1e-6)
        energy = read_csv(CASES / "paper-patch/expected-energy.csv")
        assert_close(data.edge_energy.sum("edge", skipna=False), energy["total"], 1e-6)

    def test_edges_join_the_nodes_of_the_input(self):
        data, edges = open_trajectory(self.exact), read_csv(CASES / "networks/paper-patch/edges.csv")
        stored = np.column_stack([data.edge_id, data.node_id.values[data.edge_nodes.values]])
        self.assertEqual(sorted(stored.tolist()), sorted(np.column_stack(list(edges.values())).tolist()))

    def test_rest_is_zero_and_each_precision_keeps_its_bound(self):
        exact = open_trajectory(self.exact)
        for precision, bound in [("'f32'", 6e-8), ("1e-4", 1e-4), ("1e-10", 1e-10)]:
            data = open_trajectory(
                self.simulate(f"bound-{bound}", f"output.precision={precision}", f"output.fields={ALL_FIELDS}")
            )
            np.testing.assert_array_equal(data.displacement[0], 0)
            for field in ALL_FIELDS:
                for rounded, frame in zip(data[field].values[1:], exact[field].values[1:], strict=True):
                    assert_close(rounded, frame, bound)

    def test_an_array_opens_on_its_own(self):
        rotation = zarr.open_array(self.exact / "trajectory.zarr/rotation", mode="r")
        np.testing.assert_array_equal(rotation[:, 700], open_trajectory(self.exact).rotation[:, 700])

    def test_a_run_shows_only_whole_frames_while_it_goes_on(self):
        out, counts = self.folder / "going", set()
        command = run_command("frame-loaded", out, ["time.steps=10000000", "output.checkpoint_every=50"])
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
            try:
                while len(counts) < 8:
                    self.assertIsNone(process.poll())
                    if not (out / "trajectory.zarr/zarr.json").exists():
                        time.sleep(0.01)
                        continue
                    data = open_trajectory(out)
                    self.assertTrue(np.isfinite(data.displacement).all() and np.isfinite(data.rotation).all())
                    np.testing.assert_array_equal(data.step, np.arange(data.sizes["time"]))
                    counts.add(data.sizes["time"])
            finally:
                process.kill()

    def test_vtk_reads_the_time_series(self):
        index, data = self.export("series/wave.pvd", "--every", "15"), open_trajectory(self.exact)
        entries = list(ElementTree.parse(index).iter("DataSet"))
        assert_close([float(entry.attrib["timestep"]) for entry in entries], [0, 15e-8, 30e-8, 40e-8], 1e-12)
        grid = read_vtu(index.parent / entries[2].attrib["file"])
        np.testing.assert_array_equal(vtk_to_numpy(grid.GetPoints().GetData()), data.position)
        np.testing.assert_array_equal(
            vtk_to_numpy(grid.GetCells().GetConnectivityArray()), data.edge_nodes.values.ravel()
        )
        for name in ["node_id", "edge_id", *ALL_FIELDS]:
            stored = data.isel(time=30)[name]
            found = array(grid.GetPointData() if "node" in stored.dims else grid.GetCellData(), name)
            np.testing.assert_array_equal(found.ravel(), stored.values.ravel())

    def test_vtk_reads_samples_along_the_edges(self):
        grid, data = read_vtu(self.export("sampled.vtu", "--samples", "5")), open_trajectory(self.exact)
        self.assertEqual(grid.GetCell(data.sizes["edge"] - 1).GetNumberOfPoints(), 5)
        middles = vtk_to_numpy(grid.GetPoints().GetData())[2::5]
        assert_close(middles, data.position.values[data.edge_nodes.values].mean(axis=1), 1e-14)
        assert_close(array(grid.GetPointData(), "force").reshape(-1, 5, 3)[:, ::4], data.force[-1].values, 1e-6)

    def test_the_names_of_probes_stay_text(self):
        file = self.export("probes.vtu")
        for names in array(read_vtu(file).GetFieldData(), "probe_name"), meshio.read(file).field_data["probe_name"]:
            self.assertEqual(names.tobytes().decode().split("\0")[:-1], PROBES)
        self.assertEqual(list(read_csv(self.exact / "probes.csv"))[2::6], [f"{PROBES[0]}.ux", f"'{PROBES[1]}.ux"])


if __name__ == "__main__":
    unittest.main()
