"""A network shows its arrays and makes changed copies, and results come in its order."""

import contextlib
import tempfile
import unittest
import warnings
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

import beamwave as bw

E = 2e9
STRAIN = 1e-6
PIPELINE = {
    "analysis": "static",
    "material": {"youngs_modulus": E, "poisson_ratio": 0.3, "density": 1000},
    "support": [{"face": "xmin"}, {"name": "ram", "face": "xmax", "displacement": [STRAIN, 0, 0]}],
    "output": {"report": False, "precision": "f64", "fields": ["displacement", "force", "edge_energy"]},
}


def bars(**properties):
    """Three parallel bars of length 1, whose ids do not ascend."""
    position = [[x, y, 0] for x in (0, 1) for y in (2, 0, 1)]
    ids = {"node_id": [9, 3, 5, 1, 8, 2], "edge_id": [30, 10, 20]}
    return bw.Network(position, [[0, 3], [1, 4], [2, 5]], **ids, **properties)


class Specimens(unittest.TestCase):
    def setUp(self):
        self.enterContext(contextlib.chdir(self.enterContext(tempfile.TemporaryDirectory())))
        self.enterContext(warnings.catch_warnings())
        warnings.simplefilter("ignore", bw.ModelWarning)

    def assert_radii(self, network, radii, **keys):
        """The network shows these radii, and a run of it has their forces in this order."""
        np.testing.assert_allclose(network.radius, radii)
        run = bw.run({**PIPELINE, "network": {"data": network, **keys}}, "out", restart=True, progress=False)
        frame = run.in_order(network).isel(time=0)
        forces = E * STRAIN * np.pi * np.square(radii)
        np.testing.assert_allclose(frame.force.sel(axis="N"), np.c_[forces, forces], rtol=1e-8)
        np.testing.assert_allclose(frame.edge_energy, 0.5 * STRAIN * forces, rtol=1e-8)
        np.testing.assert_allclose(frame.displacement.sel(xyz="x"), STRAIN * network.position[:, 0], atol=1e-15)
        np.testing.assert_allclose(run.supports["ram.fx"], forces.sum(), rtol=1e-8)

    def test_a_copy_has_other_radii_or_fewer_edges(self):
        network = bars(radius=[0.03, 0.01, 0.02])
        self.assert_radii(network.changed(radius=2 * network.radius), [0.06, 0.02, 0.04], subdivide=3)
        self.assert_radii(network.changed(radius={10: 0.05}).changed(keep=[True, True, False]), [0.03, 0.05])
        self.assert_radii(network, [0.03, 0.01, 0.02])
        self.assert_radii(bars().changed(radius=0.01), [0.01] * 3)

    def test_a_network_from_any_file_shows_its_arrays_and_can_be_changed(self):
        original = bars(radius=[0.03, 0.01, 0.02], group=["a", "", "b"])
        original.save("whole.zarr", material=PIPELINE["material"])
        for path in ("tables", "bars.vtu"):
            original.export(path)
        for path in ("whole.zarr", "tables", "bars.vtu"):
            network = bw.Network.read(path)
            self.assertEqual(network.edge_id.tolist(), [10, 20, 30])
            self.assertEqual(network.edge_group.tolist(), ["", "b", "a"])
            self.assert_radii(network.changed(radius={30: 0.04}, keep=network.radius > 0.015), [0.02, 0.04])
            self.assert_radii(bw.Network(network.position, network.edges, **network.properties), [0.01, 0.02, 0.03])

    def test_what_a_run_lacks_is_nan(self):
        network = bars(radius=0.01)
        run = bw.run({**PIPELINE, "network": network.changed(keep=[True, False, True])}, "out", progress=False)
        self.assertEqual(np.isnan(run.in_order(network).edge_energy[0]).values.tolist(), [False, True, False])
        self.assertEqual(run.in_order().edge_id.values.tolist(), [20, 30])

    def test_a_lattice_is_printed_and_drawn(self):
        network = bars(radius=[0.03, 0.01, 0.02], group="<a&b>")
        network.export("bars.3mf", units="SI")
        with zipfile.ZipFile("bars.3mf") as package:
            model = ElementTree.fromstring(package.read("3D/3dmodel.model"))
        self.assertEqual(model.get("unit"), "meter")
        self.assertEqual(sorted(float(beam.get("r1")) for beam in model.findall(".//{*}beam")), [0.01, 0.02, 0.03])
        self.assertEqual(model.find(".//{*}beamset").get("name"), "<a&b>")
        picture = network.plot("bars.svg", title="a < b", side=[1, -1, 1])
        texts = ElementTree.fromstring(Path(picture).read_bytes()).findall(".//{*}text")
        self.assertEqual(texts[0].text, "a < b")

    def test_bad_changes_are_refused(self):
        network = bars(radius=0.01)
        for keys in (
            {"radius": -1},
            {"radius": [1, 2]},
            {"radius": {7: 1}},
            {"keep": [0, 1, 1]},
            {"keep": [False] * 3},
        ):
            with self.assertRaises(bw.InputError):
                network.changed(**keys)
