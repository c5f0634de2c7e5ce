"""A run gives its own numbers or raises, and its trajectory has labels."""

import contextlib
import json
import pickle
import shutil
import tempfile
import unittest
from pathlib import Path

import numpy as np
import xarray as xr

import beamwave as bw

RELEASED_RUN = Path(__file__).resolve().parents[1] / "stores/version-1/run"
ROD = {"stiffness": [100, 1e5, 1e5, 1e3, 1e3, 1e3], "inertia": [1, 1, 1, 1, 1, 1]}
SLENDER = {"stiffness": [1e8, 1e8, 1e8, 1, 1, 1], "inertia": [1, 1, 1, 0, 0, 0]}
CHANGED = "the folder has changed"


def pull(force, out="out"):
    """Pulls and twists a bar of length 2 with EA = 100."""
    places = [[0, 0], [1, 0], [2, 0]]
    network = bw.Network(places, [[0, 1], [1, 2]], node_id=[9, 7, 5], edge_id=[4, 3], support={9: True}, **ROD)
    pipeline = {
        "analysis": "static",
        "units": "SI",
        "network": network,
        "load": [{"kind": "point", "nodes": [5], "force": [force, 0, 0], "moment": [3, 0, 0]}],
        "output": {"report": False, "fields": ["displacement", "force", "moment", "state"]},
    }
    return bw.run(pipeline, out, restart=True, progress=False)


def swing(analysis, **tables):
    """Lets a point mass of 1 swing along a massless bar with EA/L = 4π², so at a frequency of 1."""
    bar = {"stiffness": [4 * np.pi**2, 1e9, 1e9, 1e9, 1e9, 1e9], "inertia": [0] * 6}
    pipeline = {
        "analysis": analysis,
        "units": "SI",
        "network": bw.Network([[0, 0], [1, 0]], [[0, 1]], support={0: True}, **bar),
        "mass": [{"nodes": [1], "mass": 1}],
        "output": {"report": False},
        **tables,
    }
    return bw.run(pipeline, analysis, progress=False)


class Runs(unittest.TestCase):
    def setUp(self):
        self.enterContext(contextlib.chdir(self.enterContext(tempfile.TemporaryDirectory())))

    def test_a_sweep_in_one_folder_gives_each_runs_own_numbers_or_raises(self):
        first = pull(1)
        frames = pickle.loads(pickle.dumps(bw.open("out").trajectory))
        second = pull(2)
        np.testing.assert_allclose([first.reactions.fx[0], second.reactions.fx[0]], [-1, -2])
        self.assertAlmostEqual(pickle.loads(pickle.dumps(first)).summary["reactions"][0]["force"][0], -1)
        self.assertIsNone(first.modes)
        self.assertEqual(first.table_names, ["energy", "reactions"])
        self.assertRaisesRegex(bw.InputError, CHANGED, lambda: first.frame_labels)
        for read in (lambda: first.trajectory, frames.displacement.load, first.__str__, first._repr_html_):
            self.assertRaisesRegex(bw.InputError, CHANGED, read)
        shutil.rmtree("out")
        self.assertRaisesRegex(bw.InputError, CHANGED, lambda: second.trajectory)

    def test_any_analysis_lists_its_tables_and_labels_its_frames(self):
        modes = swing("modes", modes={"count": 1})
        self.assertEqual(modes.table_names, ["energy", "modes"])
        self.assertEqual(modes.frame_labels, ["Mode 1, frequency 1 Hz"])
        self.assertIs(modes.table("modes"), modes.modes)
        self.assertAlmostEqual(modes.table("modes").period[0], 1)

        load = {"kind": "point", "nodes": [1], "force": [3 * np.pi**2, 0, 0]}
        harmonic = swing("harmonic", harmonic={"frequencies": [0.5]}, load=[load], probe=[{"name": "tip", "node": 1}])
        self.assertEqual(harmonic.table_names, ["energy", "probes", "response"])
        self.assertEqual(harmonic.frame_labels, ["Real part, frequency 0.5 Hz", "Imaginary part, frequency 0.5 Hz"])
        self.assertAlmostEqual(harmonic.table("response")["tip.ux.re"][0], 1)

        self.assertEqual(pull(1).frame_labels, ["Static solution"])

    def test_buckling_factors_and_band_gaps_are_arrays(self):
        pipeline = {
            "analysis": "buckling",
            "network": bw.Network([[0, 0], [1, 0]], [[0, 1]], support={0: True}, **SLENDER),
            "load": [{"kind": "point", "nodes": [1], "force": [-1, 0, 0]}],
        }
        column = bw.run(pipeline, "buckling", progress=False)
        np.testing.assert_allclose(column.buckling_factors, np.array([1, 1, 9, 9]) * np.pi**2 / 4, rtol=1e-3)
        np.testing.assert_allclose(column.buckling.factor, column.buckling_factors)
        self.assertEqual(column.band_gaps.shape, (0, 2))

        # A grid of masses of 1, each on a spring to the ground, carries no wave below that spring's frequency.
        pipeline = {
            "analysis": "bands",
            "network": {"generate": {"kind": "grid", "cells": 1}, "periodic": ["x", "y"]},
            "material": {**SLENDER, "inertia": [0] * 6},
            "mass": [{"mass": 1}],
            "spring": [{"stiffness": [4 * np.pi**2] * 6}],
            "bands": {"count": 1, "points": 7},
        }
        bedded = bw.run(pipeline, "bands", progress=False)
        np.testing.assert_allclose(bedded.band_gaps, [[0, 1]], rtol=1e-6)
        self.assertEqual(list(bedded.bands.columns), ["distance", "kx", "ky", "kz", "f1"])
        self.assertEqual(bedded.trajectory.displacement.shape[0], 2)

    def test_a_released_run_has_tables_and_labels_too(self):
        run = bw.open(RELEASED_RUN)
        self.assertEqual(run.table_names, ["energy"])
        self.assertEqual(run.frame_labels, [f"t = {time:g}" for time in run.trajectory.time.values])
        self.assertIsNone(run.table("modes"))
        self.assertRaisesRegex(bw.InputError, "no run has a table 'mode'; .* modes", run.table, "mode")
        self.assertFalse(hasattr(run, "mode"))

    def test_a_missing_chunk_is_not_read_as_nan(self):
        run = pull(1)
        Path("out/trajectory.zarr/displacement/c.0.0.0").unlink()
        self.assertRaisesRegex(bw.RunError, "missing", run.trajectory.displacement.max)

    def test_the_trajectory_is_selected_by_labels_ids_and_places(self):
        frames = pull(2).trajectory.isel(time=0)
        np.testing.assert_allclose(frames.displacement.sel(node_id=[5, 7], xyz="x"), [0.04, 0.02], rtol=1e-6)
        np.testing.assert_allclose(frames.sel(edge_id=3).force.sel(axis="N"), [2, 2], rtol=1e-6)
        np.testing.assert_allclose(frames.moment.sel(axis=["T", "tangent"], end=0), 3, rtol=1e-6)
        np.testing.assert_allclose(frames.nodal_state.sel(node_id=5, component="rx"), 6e-3, rtol=1e-6)
        by_place = frames.position.sel(node=1, xyz=slice(0, 2))
        np.testing.assert_array_equal(by_place, frames.position.values[1, :2])
        for ends in (frames.edge_nodes, frames.edge_nodes.values):
            along = frames.position.isel(node=ends[:, 1]) - frames.position.isel(node=ends[:, 0])
            np.testing.assert_array_equal(along, [[1, 0, 0]] * 2)
        np.testing.assert_array_equal(
            frames.isel(node=frames.edge_nodes.isel(end=0)).node_id, frames.node_id[ends[:, 0]]
        )
        self.assertEqual(frames.swap_dims(node="node_id").position.sel(node_id=7, xyz="x"), 1)

    def test_the_trajectory_goes_to_netcdf_also_that_of_a_release(self):
        for run in (pull(2), bw.open(RELEASED_RUN)):
            for frames in (run.trajectory, run.trajectory.sel(xyz="x")):
                frames.to_netcdf("frames.nc")
                copy = xr.load_dataset("frames.nc")
                np.testing.assert_array_equal(copy.displacement, frames.displacement)
                np.testing.assert_array_equal(copy.xyz, frames.xyz)
                self.assertEqual(json.loads(copy.attrs["pipeline"]), frames.attrs["pipeline"])
        # The free bar moves at a speed of 1.
        np.testing.assert_allclose(frames.displacement.sel(time=1), 1)


if __name__ == "__main__":
    unittest.main()
