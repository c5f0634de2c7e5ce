"""A measured history drives a run from Python."""

import contextlib
import tempfile
import unittest
from pathlib import Path

import numpy as np

import beamwave as bw


class Signals(unittest.TestCase):
    def test_a_support_follows_a_signal_that_numpy_has_saved(self):
        self.enterContext(contextlib.chdir(self.enterContext(tempfile.TemporaryDirectory())))
        times = np.linspace(-1, 1, 9)
        travel = 1e-6 * (1 + times) ** 2
        np.savetxt("travel.txt", np.column_stack([times, travel]), header="time travel")
        pipeline = {
            "network": {"generate": {"kind": "grid", "cells": 2, "size": 1}},
            "material": {"stiffness": [1e3] * 6, "inertia": [1] * 6},
            "signal": [{"name": "travel", "file": Path("travel.txt")}],
            "support": [{"rim": 0, "displacement": [0, 0, "travel(t)"]}],
            "probe": [{"name": "corner", "at": [0, 0, 0]}],
            "time": {"start": -1, "step": 0.05, "end": 1},
            "output": {"report": False},
        }
        probes = bw.run(pipeline, "out", progress=False).probes
        expected = np.interp(np.linspace(-1, 1, 41), times, travel)
        np.testing.assert_allclose(probes["corner.uz"], expected, atol=1e-18)
