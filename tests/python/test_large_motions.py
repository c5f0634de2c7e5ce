"""A path of large motions from Python."""

import tempfile
import unittest

import numpy as np

import beamwave as bw


class Paths(unittest.TestCase):
    def test_a_stretched_cubic_cell_gives_the_force_of_its_struts(self):
        pipeline = {
            "analysis": "quasistatic",
            "large_motion": True,
            "network": {
                "periodic": ["x", "y", "z"],
                "generate": {"kind": "lattice", "lattice": "cubic", "cells": 2, "size": 2},
            },
            "material": {"stiffness": [7] + [100] * 5},
            "cell": {"deformation": [["0.5*t", 0, 0], [0, 0, 0], [0, 0, 0]]},
            "time": {"steps": 2},
            "output": {"report": False},
        }
        run = bw.run(pipeline, self.enterContext(tempfile.TemporaryDirectory()) + "/out", progress=False)
        # One strut, with EA = 7, crosses each unit of area.
        strains = np.array([0, 0.25, 0.5])
        np.testing.assert_allclose(run.cell["stress.xx"], 7 * strains, atol=1e-7)
        np.testing.assert_allclose(run.path["travel"], strains)
