"""Archives, as the package shows them and as the manual's few lines read them."""

import contextlib
import pickle
import tempfile
import unittest
import warnings
from pathlib import Path

import numpy as np

import beamwave as bw

ROOT = Path(__file__).resolve().parents[2]
FIELDS = ["displacement", "rotation", "force", "edge_energy"]
PRECISION = 1e-4


def manuals_reader():
    code = (ROOT / "docs/archives.md").read_text(encoding="utf-8").split("```python\n")[1].split("```")[0]
    names = {}
    exec(code, names)  # noqa: S102
    return names["read_frame"]


class Archives(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.enterClassContext(contextlib.chdir(cls.enterClassContext(tempfile.TemporaryDirectory())))
        cls.enterClassContext(warnings.catch_warnings(action="ignore"))
        # It has two tiles of nodes, and two windows of frames.
        pipeline = {
            "units": "um-kg-s",
            "network": {"generate": {"kind": "paper", "size": 450}},
            "support": [{"rim": 0.02}],
            "load": [{"kind": "tap", "force": [0, 0, 1e-3], "width": 60, "time": 2e-7, "duration": 5e-8}],
            "time": {"step": 2e-8, "steps": 130},
            "output": {"fields": FIELDS, "precision": "f64", "report": False},
            "export": [{"format": "archive", "precision": PRECISION}],
        }
        cls.live = bw.run(pipeline, "tap.out", progress=False)

    def assert_within_bound(self, found, exact):
        self.assertEqual(found.shape, exact.shape)
        self.assertLessEqual(np.abs(found - exact).max(), PRECISION * np.abs(exact).max())

    def test_the_manuals_lines_rebuild_a_frame(self):
        read_frame = manuals_reader()
        for field in FIELDS:
            for frame in (0, 40, 130, -1):
                self.assert_within_bound(read_frame("tap.zip", field, frame), self.live.trajectory[field][frame].values)

    def test_the_manuals_lines_read_a_released_archive(self):
        path = ROOT / "tests/stores/version-1/run.zip"
        exact = bw.open(path.with_suffix("")).trajectory.displacement[-1].values
        self.assert_within_bound(manuals_reader()(path, "displacement", len(bw.open(path).frame_labels) - 1), exact)

    def test_an_archive_opens_as_its_folder_does(self):
        run = pickle.loads(pickle.dumps(bw.open("tap.zip")))
        self.assertEqual(run.summary, self.live.summary)
        self.assertTrue(run.energy.equals(self.live.energy))
        self.assertEqual((run.table_names, run.frame_labels), (self.live.table_names, self.live.frame_labels))
        self.assertIn("largest displacement", str(run))

        frames = run.trajectory
        exact = self.live.trajectory
        self.assertEqual((frames.sizes, set(frames.variables)), (exact.sizes, set(exact.variables)))
        self.assertEqual((frames.attrs["precision"], frames.force.units), (PRECISION, exact.force.units))
        for name in ("time", "position", "edge_nodes", "node_id"):
            np.testing.assert_array_equal(frames[name], exact[name])
        self.assert_within_bound(frames.force[77].values, exact.force[77].values)
        whole = frames.displacement.values
        frames = bw.open("tap.zip").trajectory
        for key in [(slice(None), 4000), (slice(120, 3, -7), slice(5, 5000, 999), 2), (slice(0, 0),), (-1, [7, 3])]:
            np.testing.assert_allclose(frames.displacement[key], whole[key], atol=1e-12 * np.abs(whole).max())

    def test_a_truncated_archive_is_named(self):
        Path("cut.zip").write_bytes(Path("tap.zip").read_bytes()[:-1000])
        self.assertRaisesRegex(bw.RunError, "cut.zip.*truncated", bw.open, "cut.zip")


if __name__ == "__main__":
    unittest.main()
