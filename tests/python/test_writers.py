"""Imports one frame as pandas, numpy, VTK, pyvista, meshio, Gmsh, xarray and h5py write it.

Run it as `BEAMWAVE=target/debug/beamwave python tests/python/test_writers.py`.
"""

import itertools
import os
import shutil
import subprocess
import tempfile
import unittest
import warnings
from pathlib import Path

import gmsh
import h5py
import meshio
import numpy as np
import pandas as pd
import pyvista
import vtk
import xarray as xr
import zarr
from zarr import codecs

BEAMWAVE = str(Path(os.environ["BEAMWAVE"]).resolve())

POINTS = np.array([[0, 0, 0], [1, 0, 2], [2.5, 0, 2], [2.5, 1, 2], [4, 1, 2.25], [4, 3, 0]])
EDGES = np.array([[0, 1], [1, 2], [2, 3], [3, 4], [4, 5]])
AXIAL = np.array([100.0, 200, 300, 400, 500])
TWIST = np.array([7.0, 8, 9, 10, 11])
MASKS = np.array([63, 0, 0, 0, 0, 7], "u1")
LEGS = np.array([True, False, False, False, True])
NAMES = np.where(LEGS, "legs", "main deck")


class Case(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.enterContext(warnings.catch_warnings())
        warnings.simplefilter("ignore")

    def run_import(self, name, out="out.zarr"):
        command = [BEAMWAVE, "import", name, "-o", out, "--threads", "1"]
        return subprocess.run(command, cwd=self.folder, capture_output=True, text=True, check=False)

    def refuses(self, name, *words):
        outcome = self.run_import(name)
        self.assertEqual(outcome.returncode, 2, outcome.stderr)
        for word in words:
            self.assertIn(word, outcome.stderr)

    def check(self, name, *, full=True, words=(), axial=AXIAL):
        """Asserts the frame, with its properties and labels if `full`, and warnings only if they have `words`."""
        outcome = self.run_import(name)
        self.assertEqual(outcome.returncode, 0, outcome.stderr)
        store = zarr.open_group(self.folder / "out.zarr", mode="r")
        said = " ".join(store.attrs["warnings"] + store.attrs["repairs"])
        self.assertTrue(all(word in said for word in words) and bool(said) == bool(words), said)
        position = store["position"][:]
        ends = position[store["edge_nodes"][:]]
        order = np.argsort(ends.sum(axis=(1, 2)) + 9 * ends[:, :, 0].sum(axis=1))
        np.testing.assert_array_equal(ends[order], POINTS[EDGES])
        self.assertEqual(len(position), len(POINTS))
        if full:
            np.testing.assert_allclose(store["stiffness"][:][order][:, [0, 3]], np.c_[axial, TWIST], rtol=1e-14)
            np.testing.assert_array_equal(store["support"][:][np.lexsort(position.T[::-1])], MASKS)
            sets = [store.attrs["groups"][number] for number in store["edge_group"][:][order]]
            np.testing.assert_array_equal(["legs" in names for names in sets], LEGS)


class Tables(Case):
    def test_pandas_without_names(self):
        options = itertools.product([0, 1], [False, True], [False, True], [",", ";", "\t"], [False, True])
        for first, index, header, separator, named_nodes in options:
            with self.subTest(first=first, index=index, header=header, separator=separator, named_nodes=named_nodes):
                nodes = pd.DataFrame(POINTS, columns=list("xyz") if named_nodes else None)
                if index and not header and first:
                    continue  # The row numbers are then ids, which the edges contradict.
                for name, table in [("nodes", nodes), ("edges", pd.DataFrame(EDGES + first))]:
                    table.to_csv(self.folder / f"{name}.csv", index=index, header=header, sep=separator)
                self.check(".", full=False, words=["first row"] if header and not index else [])

    def test_pandas_with_names(self):
        nodes = pd.DataFrame(POINTS, columns=["X [mm]", "Y [mm]", "Z [mm]"]).assign(Support=MASKS)
        edges = pd.DataFrame(EDGES, columns=["first", "second"]).assign(ea=AXIAL, GJ=TWIST)
        edges["Group:legs"] = LEGS
        for encoding, options in [
            ("utf-8-sig", {}),
            ("utf-16", {"sep": "\t"}),
            ("cp1252", {"sep": ";", "decimal": ","}),
        ]:
            with self.subTest(encoding):
                nodes.to_csv(self.folder / "nodes.csv", encoding=encoding, **options)
                edges.to_csv(self.folder / "edges.csv", encoding=encoding, **options)
                self.check(".")

    def test_numpy(self):
        for delimiter, header in itertools.product([" ", ",", "\t"], ["z y x", "z,y,x", "z, y, x"]):
            with self.subTest(delimiter=delimiter, header=header):
                np.savetxt(self.folder / "nodes.txt", POINTS[:, ::-1], delimiter=delimiter, header=header)
                np.savetxt(self.folder / "edges.txt", EDGES, delimiter=delimiter)
                self.check(".", full=False)


def polydata(legs=NAMES):
    lines = pyvista.PolyData(POINTS, lines=np.c_[np.full(5, 2), EDGES].ravel())
    lines.point_data["Support_Mask"] = MASKS
    lines.cell_data["group:legs" if legs is LEGS else "Group"] = legs
    lines.cell_data.update({"EA": AXIAL, "gj": TWIST.astype("f4")})
    return lines


def write_vtk(writer, data, path, **options):
    for option, value in options.items():
        getattr(writer, f"Set{option}")(value)
    if isinstance(data, vtk.vtkAlgorithm):
        writer.SetInputConnection(data.GetOutputPort())
    else:
        writer.SetInputData(data)
    writer.SetFileName(str(path))
    writer.Write()


class Meshes(Case):
    def test_pyvista(self):
        for extension, binary, legs in itertools.product(["vtk", "vtp", "vtu"], [False, True], [NAMES, LEGS]):
            with self.subTest(extension=extension, binary=binary, legs=legs):
                data = polydata(legs)
                data.cell_data["label"] = ["a", "", "two words", "x" * 70, "y" * 20000]
                data.field_data["title"] = ["frame"]
                data = data.cast_to_unstructured_grid() if extension == "vtu" else data
                data.save(self.folder / f"frame.{extension}", binary=binary)
                self.check(f"frame.{extension}", words=["`label`", "`title`"])

    def test_vtk_with_bits_and_small_blocks(self):
        data, bits = polydata(), vtk.vtkBitArray()
        del data.cell_data["Group"]
        bits.SetName("group:legs")
        for member in LEGS:
            bits.InsertNextValue(int(member))
        data.GetCellData().AddArray(bits)
        for kind in [1, 2]:
            write_vtk(vtk.vtkPolyDataWriter(), data, self.folder / "frame", FileType=kind)
            self.check("frame")
        for mode, compressor, encode in itertools.product([0, 1, 2], [0, 1, 2], [0, 1]):
            with self.subTest(mode=mode, compressor=compressor, encode=encode):
                options = {"DataMode": mode, "CompressorType": compressor, "EncodeAppendedData": encode}
                write_vtk(vtk.vtkXMLPolyDataWriter(), data, self.folder / "frame", BlockSize=16, **options)
                self.check("frame")

    def test_pieces_are_joined_and_their_ghosts_left_out(self):
        for levels, with_ids in itertools.product([0, 1], [False, True]):
            with self.subTest(levels=levels, with_ids=with_ids):
                data, pieces = polydata(LEGS).cast_to_unstructured_grid(), vtk.vtkExtractUnstructuredGridPiece()
                data.point_data.update({"node_id": np.arange(6) + 10} if with_ids else {})
                pieces.SetInputData(data)
                writer = vtk.vtkXMLUnstructuredGridWriter()
                write_vtk(writer, pieces, self.folder / "frame", NumberOfPieces=2, GhostLevel=levels)
                self.check("frame", words=["copies", *["ghosts"] * levels])

    def test_meshio(self):
        mesh = meshio.Mesh(
            POINTS,
            [("line", EDGES)],
            point_data={"support_mask": MASKS.astype(float), "temperature": POINTS[:, 0]},
            cell_data={"EA": [AXIAL], "GJ": [TWIST], "group:legs": [LEGS.astype(float)]},
        )
        for kind, binary in itertools.product(["vtk", "vtk42", "vtu", "gmsh", "gmsh22"], [False, True]):
            if kind.startswith("gmsh") and not binary:
                continue  # With numpy 2, meshio writes `np.float64(1.0)` into such a file.
            with self.subTest(kind=kind, binary=binary):
                mesh.write(self.folder / "frame", file_format=kind, binary=binary)
                self.check("frame", words=["`temperature`"])

    def test_gmsh(self):
        gmsh.initialize()
        self.addCleanup(gmsh.finalize)
        gmsh.option.setNumber("General.Terminal", 0)
        for tag, point in enumerate(POINTS, 1):
            gmsh.model.geo.addPoint(*point, tag=tag)
        for tag, (first, second) in enumerate(EDGES + 1, 1):
            gmsh.model.geo.addLine(first, second, tag)
            gmsh.model.geo.mesh.setTransfiniteCurve(tag, 2)
        gmsh.model.geo.addPhysicalGroup(0, [1], 1)
        gmsh.model.geo.addPhysicalGroup(1, [1, 2, 3, 4, 5], 1)
        gmsh.model.geo.addPhysicalGroup(1, [-2, 3], 2)
        gmsh.model.geo.synchronize()
        gmsh.model.mesh.generate(1)
        for version, binary in itertools.product([2.2, 4.1], [0, 1]):
            with self.subTest(version=version, binary=binary):
                gmsh.option.setNumber("Mesh.MshFileVersion", version)
                gmsh.option.setNumber("Mesh.Binary", binary)
                gmsh.write(str(self.folder / "frame.msh"))
                self.check("frame.msh", full=False)
                groups = zarr.open_group(self.folder / "out.zarr", mode="r").attrs["groups"]
                self.assertEqual({name for names in groups for name in names}, {"point 1", "curve 1", "2"})


def dataset():
    arrays = {
        "position": (("node", "xyz"), POINTS),
        "edge_nodes": (("edge", "end"), EDGES),
        "Support_Mask": ("node", MASKS),
        "ea": ("edge", AXIAL),
        "GJ": ("edge", TWIST),
        "group:legs": ("edge", LEGS),
    }
    return xr.Dataset(arrays)


class Stores(Case):
    def save(self, data, **options):
        data.to_zarr(self.folder / "in.zarr", mode="w", **{"zarr_format": 3, **options})
        return "in.zarr"

    def test_codecs_and_chunks(self):
        swap = codecs.TransposeCodec(order=(1, 0))
        for encoding in [
            {"compressors": [codecs.GzipCodec(), codecs.Crc32cCodec()]},
            {"filters": [swap], "chunks": (4, 2)},
            {"chunks": (1, 1), "shards": (4, 2)},
            {"serializer": codecs.BytesCodec(endian="big"), "chunks": (100, 100)},
        ]:
            with self.subTest(encoding):
                self.check(self.save(dataset(), encoding={"position": encoding, "edge_nodes": encoding}))
        self.refuses(self.save(dataset(), encoding={"GJ": {"compressors": [codecs.BloscCodec()]}}), "GJ", "blosc")
        plain = {name: {"compressors": [{"id": "zlib", "level": 1}]} for name in dataset()}
        self.check(self.save(dataset(), zarr_format=2, encoding=plain))

    def test_packed_and_missing_values(self):
        packed = {"dtype": "i2", "scale_factor": 0.25, "add_offset": 50.0, "_FillValue": -999}
        self.check(self.save(dataset(), encoding={"position": packed, "ea": packed}))
        holed = dataset().assign(ea=("edge", [1, 2, np.nan, 4, 5]))
        for encoding in [packed, {"_FillValue": 9e36}, {"dtype": "f4", "missing_value": 999.9, "_FillValue": None}]:
            self.refuses(self.save(holed, encoding={"ea": encoding}), "edge 2", "EA is NaN")

    def test_dimensions_in_any_order(self):
        self.check(self.save(dataset().transpose()))
        corner = xr.Dataset({"position": (("xyz", "node"), POINTS[:3].T), "edge_nodes": (("end", "edge"), EDGES[:2].T)})
        self.assertEqual(self.run_import(self.save(corner)).returncode, 0)
        store = zarr.open_group(self.folder / "out.zarr", mode="r")
        np.testing.assert_array_equal(store["position"][:][store["edge_nodes"][:]], POINTS[EDGES[:2]])

    def test_names(self):
        for names in [NAMES, NAMES.astype(object)]:
            self.check(self.save(dataset().drop_vars("group:legs").assign(group=("edge", names))))
        more = dataset().assign(mass=("node", np.ones(6)), EIy=("edge", TWIST)).assign_attrs(unit="mm")
        more.GJ.attrs["scale"] = 2
        self.check(self.save(more), words=["`mass`", "`EIy` (did you mean `EI1`?)", "`unit`", "`scale`"])
        self.refuses(self.save(dataset().assign(G_xI_x=("edge", TWIST))), "G_xI_x", "GJ", "same property")

    def ours(self):
        shutil.rmtree(self.folder / "ours.zarr", ignore_errors=True)
        self.assertEqual(self.run_import(self.save(dataset()), "ours.zarr").returncode, 0)
        return self.folder / "ours.zarr"

    def test_a_store_of_ours_that_is_saved_again(self):
        for compressors, consolidated in [(None, False), ([codecs.GzipCodec()], False), (None, True)]:
            data = xr.open_zarr(self.ours(), consolidated=False, chunks=None).load()
            data.stiffness[:, 0] *= 2
            encoding = {name: {"compressors": compressors} for name in data} if compressors else None
            self.check(self.save(data, consolidated=consolidated, encoding=encoding), axial=2 * AXIAL)

    def test_a_store_of_ours_that_is_edited_in_place(self):
        zarr.open_group(self.ours(), mode="r+")["stiffness"][:, 0] *= 2
        self.check("ours.zarr", axial=2 * AXIAL)
        digest = zarr.open_group(self.folder / "out.zarr", mode="r").attrs["digest"]
        self.assertNotEqual(digest, zarr.open_group(self.folder / "ours.zarr", mode="r").attrs["digest"])
        for mode in ["r+", "a"]:
            data = xr.open_zarr(self.ours(), consolidated=False, chunks=None).load()
            data.stiffness[:, 0] *= 3
            data.to_zarr(self.folder / "ours.zarr", mode=mode, consolidated=False)
            self.check("ours.zarr", axial=3 * AXIAL)


class Hdf5(Case):
    def save(self, change=lambda domain: None, libver=None, userblock_size=None, **options):
        arrays = {"points": POINTS, "edges": EDGES, "Support_Mask": MASKS, "ea": AXIAL, "GJ": TWIST, "group:legs": LEGS}
        with h5py.File(self.folder / "in.h5", "w", libver=libver, userblock_size=userblock_size) as file:
            domain = file.create_group("domain")
            for name, values in arrays.items():
                domain.create_dataset(name, data=values, **(options if values.ndim == 2 else {}))
            change(domain)
        return "in.h5"

    def test_chunks_and_filters(self):
        shapes = [None, (10, 6), (None, 6), (10, None), (None, None), (10, 3)]
        filters = [{}, {"compression": "gzip", "shuffle": True}, {"compression": "lzf", "fletcher32": True}]
        for libver, maxshape, options in itertools.product([None, "latest"], shapes, filters):
            with self.subTest(libver=libver, maxshape=maxshape, options=options):
                self.check(self.save(libver=libver, maxshape=maxshape, chunks=(4, 2), **options))
        self.check(self.save(scaleoffset=3))
        self.check(self.save(dtype=">f4", userblock_size=512))

    def test_transposed_and_packed(self):
        def change(domain):
            del domain["points"], domain["edges"]
            domain["Points"], domain["edges"] = (4 * POINTS.T).astype("i2"), EDGES.T + 1
            domain["Points"].attrs["scale_factor"], domain["edges"].attrs["start_index"] = 0.25, 1

        self.check(self.save(change))

    def test_links(self):
        def relink(target, extra):
            def change(domain):
                domain.file.move("/domain/GJ", "/raw/twist")
                domain["GJ"] = target
                domain.update({f"link{number}": h5py.SoftLink("/nothing") for number in range(extra)})

            return change

        for libver, extra in [(None, 1), ("latest", 1), ("latest", 20)]:
            with self.subTest(libver=libver, extra=extra):
                self.check(self.save(relink(h5py.SoftLink("/raw/twist"), extra), libver), words=["link `link0`"])
                self.refuses(self.save(relink(h5py.SoftLink("/gone"), extra), libver), "/domain/GJ", "/gone")
                self.refuses(self.save(relink(h5py.ExternalLink("b.h5", "/a"), extra), libver), "/domain/GJ", "b.h5")

    def test_data_in_other_files(self):
        def virtual(domain):
            layout = h5py.VirtualLayout((5,), "f8")
            layout[:] = h5py.VirtualSource("b.h5", "a", (5,))
            domain.create_virtual_dataset("mass", layout)

        def external(domain):
            domain.create_dataset("mass", data=TWIST, external=[(str(self.folder / "raw"), 0, 40)])

        self.refuses(self.save(virtual), "/domain/mass", "virtual")
        self.refuses(self.save(external), "/domain/mass", "external file")


if __name__ == "__main__":
    unittest.main()
