"""Uses the installed Python package, and runs the manual's examples of it."""

import _thread
import contextlib
import os
import re
import subprocess
import sys
import tempfile
import threading
import unittest
import warnings
from pathlib import Path

import networkx as nx
import numpy as np

import beamwave as bw

ROOT = Path(__file__).resolve().parents[2]
ROD = {"stiffness": [1e6, 1e5, 1e5, 1e3, 1e3, 1e3], "inertia": [1, 0, 0, 0, 0, 0]}
LINE, LINKS = np.c_[np.linspace(0, 2, 5), np.zeros(5)], np.c_[0:4, 1:5]


def run(pipeline, out="out", **options):
    return bw.run({"output": {"report": False}, **pipeline}, out, progress=False, **options)


class Package(unittest.TestCase):
    def setUp(self):
        self.enterContext(contextlib.chdir(self.enterContext(tempfile.TemporaryDirectory())))
        self.enterContext(warnings.catch_warnings())
        warnings.simplefilter("error", bw.ModelWarning)

    def test_a_stepped_rod_stretches_by_the_sum_of_its_parts(self):
        radii = np.array([1.0, 2, 3, 4])
        network = bw.Network(LINE, LINKS, radius=radii, E=10, support=[63, 0, 0, 0, 0], group=["a", "", "b", "b"])
        pull = {
            "analysis": "static",
            "units": "SI",
            "network": {"data": network, "subdivide": np.int64(2)},
            "material": {"poisson_ratio": 0.3},
            "load": [{"kind": "point", "nodes": np.array([4]), "force": (7, 0, 0)}],
            "probe": [{"name": 'the "tip"', "node": 4}],
        }
        result = run(pull, set={"output.report": True})
        stretch = np.sum(7 * 0.5 / (10 * np.pi * radii**2))
        np.testing.assert_allclose(result.probes['the "tip".ux'], stretch, rtol=1e-7)
        np.testing.assert_allclose(result.trajectory.displacement.max(), stretch, rtol=1e-6)
        np.testing.assert_allclose(bw.open("out").reactions.fx, -7)
        self.assertEqual(result.trajectory.displacement.attrs["units"], "m")
        self.assertIn("Can it be trusted?", result._repr_html_())
        self.assertIsNone(result.response)
        np.testing.assert_array_equal(run(pull).energy, result.energy)

    def test_a_rod_has_its_frequencies(self):
        modes = {"analysis": "modes", "network": bw.Network(LINE, LINKS, **ROD), "support": [{"face": "xmin"}]}
        np.testing.assert_allclose(run(modes, set={"modes.count": 2}).frequencies, [125, 375], rtol=1e-3)

    def test_a_pipeline_file_takes_arrays_as_pandas_and_layouts_give_them(self):
        Path("rod.toml").write_text("analysis = 'modes'\nmodes.count = 1\nnetwork.file = 'other'")
        graph = nx.path_graph("abcde")
        layout = dict(zip(graph, LINE))
        network = bw.Network.from_networkx(graph, layout, support=LINE[:, 0] == 0, group=[1, np.nan, 2, 2], **ROD)
        np.testing.assert_allclose(bw.run("rod.toml", set={"network": network}, progress=False).frequencies, 125, 1e-3)
        network = bw.Network(LINE, LINKS, node_group=["a|b", None, "", "", ""], group=[1, np.nan, 2, 2], **ROD)
        load = {"kind": "line", "group": "2", "force": [3, 0, 0]}
        result = run({"analysis": "static", "network": network, "support": [{"group": "b"}], "load": [load]})
        np.testing.assert_allclose(result.reactions.fx, [-3])

    def test_a_graph_of_a_square_grid_has_its_stiffness(self):
        graph = nx.grid_2d_graph(3, 3)
        nx.set_edge_attributes(graph, ROD["stiffness"], "stiffness")
        network = {"data": bw.Network.from_networkx(graph), "periodic": ["x", "y"]}
        with warnings.catch_warnings(action="ignore"):
            matrix = run({"analysis": "stiffness", "network": network}).stiffness
        np.testing.assert_allclose(np.diag(matrix)[:3], [1e6, 1e6, 0.5 / (1 / 12e3 + 1e-5)], rtol=1e-7)

    def test_a_file_is_read_and_arrays_are_saved_with_their_ids(self):
        bw.Network(LINE, LINKS, node_id=[9, 7, 5, 3, 1], **ROD).save("rod.zarr")
        network = bw.Network.read("rod.zarr")
        np.testing.assert_array_equal(network.node_id[network.edges], [[9, 7], [7, 5], [5, 3], [3, 1]])
        np.testing.assert_array_equal(network.position[:, :2], LINE[::-1])

    def test_errors_and_warnings_are_those_of_the_command(self):
        held = {"analysis": "static", "network": bw.Network(LINE, LINKS, **ROD), "support": [{"face": "xmin"}]}
        with self.assertRaisesRegex(bw.InputError, "edge 1 has the nodes"):
            bw.Network(LINE, [[0, 1], [1, 5]])
        for radius in (1j, np.ma.masked_equal([1, 1, 9, 1], 9)):
            with self.assertRaisesRegex(bw.InputError, "^radius: "):
                bw.Network(LINE, LINKS, radius=radius)
        with self.assertRaisesRegex(bw.InputError, "found a Graph.*from_networkx"):
            run({**held, "network": nx.path_graph(3)})
        with self.assertRaisesRegex(bw.InputError, "^method.tau: the number must be finite"):
            run({**held, "method": {"tau": np.inf}})
        with self.assertRaisesRegex(ValueError, r"^support\[0\]\.fase: .*face"):
            run({**held, "support": [{"fase": "xmin"}]})
        with self.assertRaisesRegex(bw.InputError, "the network's arrays.*radius must be positive"):
            run({**held, "network": bw.Network(LINE, LINKS, radius=-1)})
        with self.assertRaisesRegex(bw.InputError, "--memory"):
            run(held, memory="1MiB")
        with self.assertRaises(bw.InputError):
            bw.open("nowhere")
        with self.assertWarnsRegex(bw.ModelWarning, "did you mean `radius`"):
            bw.Network(LINE, LINKS, radus=1).save("rod.zarr")
        with self.assertRaisesRegex(bw.RunError, "converge"):
            settings = {"solver.kind": "multilevel", "solver.max_iterations": 1, "network.generate.size": 300}
            bw.run(ROOT / "benches/sheet.toml", "sheet", set=settings, progress=False)

    def test_ctrl_c_stops_at_a_checkpoint_while_other_threads_run(self):
        pipeline = {
            "network": bw.Network(LINE, LINKS, **ROD),
            "support": [{"face": "xmin"}],
            "initial": {"velocity": ["x/10", 0, 0]},
            "time": {"step": 1e-4, "steps": 10**7},
            "output": {"every": 10**7, "report": False},
        }
        ended = threading.Event()

        def interrupt_once_it_steps():
            while not ended.wait(0.05):
                if os.path.exists("out/energy.csv") and os.path.getsize("out/energy.csv") > 1000:
                    return _thread.interrupt_main()

        threading.Thread(target=interrupt_once_it_steps).start()
        self.addCleanup(ended.set)
        with self.assertRaises(KeyboardInterrupt):
            run(pipeline)
        stopped = bw.open("out").energy
        continued = run(pipeline, set={"time.steps": len(stopped) + 4}).energy
        np.testing.assert_array_equal(continued.step, np.arange(len(stopped) + 5))
        np.testing.assert_allclose(continued.total, 4 / 300, rtol=1e-7)

    def test_the_wheel_has_the_command(self):
        command = Path(sys.executable).with_name("beamwave")
        self.assertIn("87", subprocess.check_output([command, "inspect", ROOT / "datasets/footbridge"], text=True))
        self.assertEqual(subprocess.run([command, "run", "none.toml"], capture_output=True, check=False).returncode, 2)

    def test_the_examples_of_the_manual_run(self):
        warnings.simplefilter("ignore", bw.ModelWarning)
        names = {}
        for page in ("python.md", "networks.md"):
            for example in re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL):
                exec(example, names)  # noqa: S102
        # Euler and Bernoulli's cantilever: 1.8751² √(EI / m) / (2π L²), with I / A = r² / 4.
        first = 1.8751**2 * np.sqrt(210e9 / 7850) * 0.005 / (2 * np.pi)
        np.testing.assert_allclose(names["mast"].frequencies[0], first, rtol=1e-3)
        self.assertTrue(np.all(np.linalg.eigvalsh(names["film"].stiffness) > 0))
        self.assertLess(names["sags"][-1], 0.6 * names["sags"][0])
        self.assertEqual(len(bw.Network.read("spring.zarr").edges), 60)


if __name__ == "__main__":
    unittest.main()
