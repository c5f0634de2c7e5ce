"""A value means the same in every container, and is used, warned of or refused."""

import contextlib
import copy
import tempfile
import unittest
import warnings
from fractions import Fraction
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import zarr

import beamwave as bw

LINE, LINKS = [[0, 0, 0], [0.5, 0, 0], [1, 0, 0]], [[0, 1], [1, 2]]
STEEL = {"youngs_modulus": 210e9, "poisson_ratio": 0.3, "density": 7850}
# A round bar with a radius of 0.01 and Cowper's shear coefficient.
EA = 210e9 * np.pi * 0.01**2
EI = EA * 0.01**2 / 4
KGA = 7.8 / 8.8 * EA / 2.6


def moved(network, node, force, **tables):
    """The displacement of a node under a force on it."""
    load = {"kind": "point", "nodes": [node], "force": force}
    pipeline = {"analysis": "static", "network": network, "material": STEEL, "output": {"report": False}}
    pipeline |= {"load": [load], "probe": [{"name": "p", "node": node}], **tables}
    return bw.run(pipeline, restart=True, progress=False).probes[["p.ux", "p.uy", "p.uz"]].to_numpy()[-1]


def stored(network, name, site):
    """An array of the network's store in the order of the ids, and the store's sets of groups."""
    network.save("saved.zarr")
    store = zarr.open_group("saved.zarr", mode="r")
    return store[name][:][np.argsort(store[f"{site}_id"][:])], store.attrs["groups"]


def groups(network, site="edge"):
    numbers, sets = stored(network, f"{site}_group", site)
    return [sorted(sets[number]) for number in numbers]


def path_graph(kind=nx.Graph):
    graph = nx.path_graph(3, kind)
    nx.set_node_attributes(graph, dict(enumerate(LINE)), "pos")
    return graph


def networks_with(name, site, values):
    """The same values, of which None is a missing one, in each container."""
    is_missing = [value is None for value in values]
    some = next(value for value in values if value is not None)
    present = {row: value for row, value in enumerate(values) if value is not None}
    containers = [
        iter(values),
        np.array(values, dtype=object),
        np.ma.array([some if value is None else value for value in values], dtype=object, mask=is_missing),
        pd.Series(values),
        pd.Series(values).convert_dtypes(),
        pd.Categorical(values),
        np.array([str(present.get(row, "")) for row in range(len(values))], dtype=np.dtypes.StringDType()),
        np.array([str(present.get(row, "")).encode() for row in range(len(values))]),
        present,
    ]
    containers += [[present.get(row, gap) for row in range(len(values))] for gap in (None, np.nan, pd.NA, np.ma.masked)]
    for container in containers:
        yield lambda container=container: bw.Network(LINE, LINKS, **{f"{site}_{name}": container})
    graph = path_graph()
    view = graph.nodes if site == "node" else graph.edges
    by_label = {label: present[row] for row, label in enumerate(view) if row in present}
    yield lambda: bw.Network.from_networkx(graph, **{f"{site}_{name}": by_label})
    for label, value in by_label.items():
        view[label][name] = value
    yield lambda: bw.Network.from_networkx(graph)


class Values(unittest.TestCase):
    def setUp(self):
        self.enterContext(contextlib.chdir(self.enterContext(tempfile.TemporaryDirectory())))
        self.enterContext(warnings.catch_warnings())
        warnings.simplefilter("error", bw.ModelWarning)

    def test_true_clamps_and_a_missing_support_is_none(self):
        for name, values, masks in [
            ("support", [True, None, 7], [63, 0, 7]),
            ("Support", [None, False, True], [0, 0, 63]),
        ]:
            for make in networks_with(name, "node", values):
                self.assertEqual(stored(make(), "support", "node")[0].tolist(), masks)
        graph = path_graph()
        nx.set_node_attributes(graph, {0: 63, 2: np.True_}, "support")
        sag = moved(bw.Network.from_networkx(graph, radius=0.01), 1, [0, -100, 0])[1]
        self.assertAlmostEqual(sag / (-100 / (192 * EI) - 100 / (4 * KGA)), 1, places=4)
        with self.assertWarnsRegex(bw.ModelWarning, "holds ux alone"):
            bw.Network(LINE, LINKS, support=[1, 0, 0])

    def test_names_of_groups_are_text_and_a_missing_one_is_no_group(self):
        cases = [("group", ["brücke", None], "brücke"), ("Groups", [2, None], "2"), ("group:a/b", [True, None], "a/b")]
        for name, values, group in cases:
            for make in networks_with(name, "edge", values):
                self.assertEqual(groups(make()), [[group], []])
        for several in (["a|b", ""], [["a", "b"], []], [{"b", "a"}, None], np.array([["a", "b"], ["", ""]])):
            self.assertEqual(groups(bw.Network(LINE, LINKS, group=several)), [["a", "b"], []])
        self.assertEqual(groups(bw.Network(LINE, LINKS, node_id=[1, 5, 9], group={9: "a"}), "node"), [[], [], ["a"]])

    def test_numbers_are_numbers_and_a_missing_one_or_a_boolean_is_refused(self):
        for make in networks_with("EA", "edge", [2, 0.5]):
            self.assertEqual(stored(make(), "stiffness", "edge")[0][:, 0].tolist(), [2, 0.5])
        for values in ([2, None], [2, True], [True, True], [2, "thick"]):
            *of_arguments, of_attributes = networks_with("EA", "edge", values)
            for make in of_arguments:
                self.assertRaisesRegex(bw.InputError, "EA: .* row [01]", make)
            if values[1] is True:
                self.assertRaisesRegex(bw.InputError, "EA: .* row [01]", of_attributes)
            else:
                self.assertWarnsRegex(bw.ModelWarning, "not used.*`EA`.* row 1", of_attributes)
        for kind in (np.float16, np.longdouble, np.uint8, ">f8", ">i2", Fraction):
            values = [Fraction(2), 3] if kind is Fraction else np.array([2, 3], kind)
            network = bw.Network(LINE, LINKS, **{"EA [kg m/s^2]": values})
            self.assertEqual(stored(network, "stiffness", "edge")[0][:, 0].tolist(), [2, 3])

    def test_what_depends_on_a_direction_needs_a_directed_graph(self):
        for order in ([0, 1], [1, 0]):
            graph = nx.DiGraph()
            graph.add_nodes_from((node, {"pos": (node, 0, 0), "support": node == 0}) for node in order)
            graph.add_edge(0, 1, radius=0.01, taper=0.5)
            # A cone stretches by F L / (π E r₁ r₂).
            self.assertAlmostEqual(moved(bw.Network.from_networkx(graph), 1, [EA, 0, 0])[0], 2, delta=2e-3)
            with self.assertWarnsRegex(bw.ModelWarning, "`taper` depends on the direction"):
                bw.Network.from_networkx(graph.to_undirected())
        with self.assertWarnsRegex(bw.ModelWarning, "`Cn_12` depends"):
            bw.Network.from_networkx(path_graph(), Cn_12=0.1)
        network = bw.Network.from_networkx(path_graph(), radius=0.01, taper=1, support=[True, False, True])
        unsigned = iter([{"kind": "line", "force": ["abs(tx) + ty^2", 0, 0]}])
        # The middle of a bar that is held at both ends moves by q L² / (8 EA).
        self.assertAlmostEqual(moved(network, 1, [1, 0, 0], load=unsigned)[0] * 8 * EA, 1)
        for key, tables in [
            ("material.stiffness_coupling", {"material": {**STEEL, "stiffness_coupling": [1, 0, 0, 0, 0, 0]}}),
            (r"hinge\[0\].ends", {"hinge": [{"edges": [0], "ends": "start"}]}),
            (r"load\[0\].force", {"load": [{"kind": "line", "force": ["tx", 0, 0]}]}),
        ]:
            self.assertRaisesRegex(bw.ModelWarning, f"`{key}` depends", moved, network, 1, [1, 0, 0], **tables)

    def test_an_edge_without_a_free_strain_has_none(self):
        graph = path_graph()
        graph.edges[1, 2]["free_strain"] = -0.5
        for network in (bw.Network.from_networkx(graph), bw.Network(LINE, LINKS, free_strain={1: -0.5})):
            self.assertEqual(stored(network, "free_strains", "edge")[0].tolist(), [[0, 0, 0, 0], [-0.5, 0, 0, 0]])
        with self.assertWarnsRegex(bw.ModelWarning, "`free_curvature1` depends"):
            bw.Network.from_networkx(graph, free_curvature1=0.1)

    def test_an_attribute_that_is_not_used_is_named(self):
        names = [
            "position",
            "edges",
            "self",
            "stress/strain",
            "lacking",
            "origin_x",
            "zarr.json",
            "support",
            7,
            "x" * 300,
        ]
        for name, value in [*((name, 1.0) for name in names), ("workgroup", "a"), ("path", [[0, 1], [2]])]:
            graph = path_graph()
            nx.set_edge_attributes(graph, value, name)
            with self.assertWarnsRegex(bw.ModelWarning, f"not used.*`{name}`"):
                bw.Network.from_networkx(graph).save("saved.zarr")

    def test_a_property_that_only_some_edges_of_a_graph_have_is_left_out(self):
        graph = path_graph()
        graph.edges[0, 1]["radius"] = 0.5
        self.assertWarnsRegex(bw.ModelWarning, "not used.*`radius`", bw.Network.from_networkx, graph)

    def test_what_a_graph_loses_or_takes_otherwise_than_meant_is_named(self):
        graph = path_graph()
        nx.set_edge_attributes(graph, 1, "radius")
        bw.Network.from_networkx(graph, radius=None)
        self.assertRaisesRegex(bw.ModelWarning, "takes the place", bw.Network.from_networkx, graph, radius=2)
        shuffled = pd.Series([True, False, False], index=[2, 1, 0])
        self.assertRaisesRegex(bw.ModelWarning, "not by its index", bw.Network.from_networkx, graph, support=shuffled)
        nx.set_node_attributes(graph, {0: 2, 1: 1, 2: 0}, "id")
        self.assertRaisesRegex(bw.ModelWarning, "by its attribute `id`", bw.Network.from_networkx, graph)
        self.assertRaisesRegex(bw.ModelWarning, "of the graph", bw.Network.from_networkx, nx.Graph(path_graph(), E=1))
        graph = nx.Graph(path_graph(), edge_default={"group": "rest"})
        graph.edges[0, 1]["group"] = "own"
        self.assertEqual(groups(bw.Network.from_networkx(graph)), [["own"], ["rest"]])

    def test_a_change_takes_effect_or_is_refused(self):
        network = bw.Network(LINE, LINKS, radius=0.01, support=[True, False, False])
        network.position *= 2
        network.node_id += 10
        self.assertAlmostEqual(moved(network, 12, [EA, 0, 0])[0], 2)
        network.save("bar.zarr", material=STEEL, network={"subdivide": 2})
        read = bw.Network.read("bar.zarr")
        self.assertEqual(len(read.edges), 4)
        for target, name in [(network, "radius"), (read, "radius"), (read, "position")]:
            self.assertRaisesRegex(bw.InputError, f"{name}: cannot be set", setattr, target, name, 1.5)
        self.assertWarnsRegex(bw.ModelWarning, "`raduis` is no property", setattr, network, "raduis", 1.5)
        changed = copy.deepcopy(read)
        changed.position[0] = 7
        self.assertRaisesRegex(bw.InputError, "only to look at", changed.save, "other.zarr")
        Path("cut.toml").write_text("network = { file = 'other', subdivide = 2 }")
        self.assertRaisesRegex(bw.ModelWarning, "drops `subdivide`", bw.run, "cut.toml", set={"network": network})

    def test_bad_input_is_an_input_error(self):
        network = bw.Network(LINE, LINKS, radius=0.01, support=[True, False, False])
        good = {"analysis": "static", "network": network, "material": STEEL}
        odd = [
            object(),
            1j,
            np.datetime64("2020"),
            np.timedelta64(1, "ns"),
            "\udc80\0",
            b"\xff\0",
            [[1], [1, 2]],
            {8: 1},
        ]
        calls = [
            lambda value: bw.Network(value, LINKS),
            lambda value: bw.Network(LINE, value),
            lambda value: bw.Network(LINE, LINKS, radius=value),
            lambda value: bw.Network(LINE, LINKS, node_id=value),
            lambda value: bw.Network(LINE, LINKS, support=value),
            lambda value: bw.Network.from_networkx(value),
            lambda value: bw.Network.from_networkx(path_graph(), value),
            lambda value: bw.run({**good, "method": {"tau": value}}),
            lambda value: network.save("saved.zarr", network=value),
            *(lambda value, name=name: bw.run(good, **{name: value}) for name in ("out", "set", "threads", "memory")),
            lambda value: bw.run(good, restart=value),
            bw.Network.read,
            bw.open,
            bw.run,
            network.save,
        ]
        for number, call in enumerate(calls):
            for value in odd:
                with self.subTest(call=number, value=value):
                    self.assertRaises(bw.InputError, call, value)
        self.assertRaisesRegex(bw.InputError, "no order", moved, network, 2, {0, -100, 5})


if __name__ == "__main__":
    unittest.main()
