"""Writes one small frame with Gmsh, VTK, h5py and xarray, as fixtures for the readers.

Run it in this folder, with `pip install gmsh vtk h5py xarray zarr`. The frame is a chain of four beams through POINTS.
Beam k has EA = 100 (k + 1) and mass k + 1; the first two form the group `legs`, and the first node the group `foot`.
"""

import shutil

import gmsh
import h5py
import numpy as np
import vtk
import xarray as xr
from vtk.util.numpy_support import numpy_to_vtk
from zarr.codecs import GzipCodec, TransposeCodec

POINTS = np.array([[0, 0, 0], [0, 0, 2], [1.5, 0, 2], [1.5, 1, 2], [1.5, 1, 2.25]], dtype=float)
EDGES = np.array([[0, 1], [1, 2], [2, 3], [3, 4]])
MASS = np.arange(1.0, 5.0)
AXIAL: np.ndarray = 100 * MASS


def write_gmsh() -> None:
    gmsh.initialize()
    for tag, point in enumerate(POINTS, 1):
        gmsh.model.geo.addPoint(*point, tag=tag)
    for tag, (first, second) in enumerate(EDGES + 1, 1):
        gmsh.model.geo.addLine(first, second, tag)
        gmsh.model.geo.mesh.setTransfiniteCurve(tag, 2)
    gmsh.model.geo.synchronize()
    gmsh.model.addPhysicalGroup(0, [1], name="foot")
    gmsh.model.addPhysicalGroup(1, [1, 2], name="legs")
    gmsh.model.addPhysicalGroup(1, [1, 2, 3, 4], name="all beams")
    gmsh.model.mesh.generate(1)
    lines = gmsh.model.mesh.getElementsByType(1)[0]
    views = [gmsh.view.add(name) for name in ("EA", "mass", "temperature")]
    for view, values in zip(views, (AXIAL, MASS, MASS + 20)):
        gmsh.view.addModelData(view, 0, "", "ElementData", lines, values[:, None])
    gmsh.option.setNumber("PostProcessing.SaveMesh", 0)
    gmsh.option.setNumber("PostProcessing.SaveInterpolationMatrices", 0)
    for version in (2.2, 4.1):
        for binary, form in enumerate(("text", "binary")):
            gmsh.option.setNumber("Mesh.MshFileVersion", version)
            gmsh.option.setNumber("Mesh.Binary", binary)
            gmsh.write(name := f"{form}-{version}.msh")
            # Version 2.2 renumbers elements that are in two groups, so views would no longer match.
            for view in views if version == 4.1 else ():
                gmsh.view.write(view, name, append=True)
    gmsh.finalize()


def write_vtk() -> None:
    poly = vtk.vtkPolyData()
    points, lines, vertices = vtk.vtkPoints(), vtk.vtkCellArray(), vtk.vtkCellArray()
    points.SetData(numpy_to_vtk(POINTS, deep=True))
    for edge in EDGES:
        lines.InsertNextCell(2, list(edge))
    vertices.InsertNextCell(1, [0])
    poly.SetPoints(points)
    poly.SetLines(lines)
    poly.SetVerts(vertices)
    # The vertex is cell 0.
    arrays = {
        "EA": np.r_[0, AXIAL],
        "mass": np.r_[0, MASS].astype("f4"),
        "von Mises": np.ones((5, 3)),
    }
    arrays |= {
        "group:legs": np.array([0, 1, 1, 0, 0], "u1"),
        "group:foot": np.array([1, 0, 0, 0, 0], "i2"),
    }
    for name, values in arrays.items():
        array = numpy_to_vtk(values, deep=True)
        array.SetName(name)
        array.GetRange(-1)
        poly.GetCellData().AddArray(array)
    poly.GetCellData().SetActiveScalars("EA")
    append = vtk.vtkAppendFilter()
    append.AddInputData(poly)
    append.Update()
    grid = append.GetOutput()
    files = {
        "text-4.2.vtk": (vtk.vtkPolyDataWriter, poly, {"FileVersion": 42}),
        "binary-5.1.vtk": (vtk.vtkPolyDataWriter, poly, {"FileType": 2}),
        "grid-text-5.1.vtk": (vtk.vtkUnstructuredGridWriter, grid, {}),
        "grid-binary-4.2.vtk": (
            vtk.vtkUnstructuredGridWriter,
            grid,
            {"FileVersion": 42, "FileType": 2},
        ),
        "text.vtp": (vtk.vtkXMLPolyDataWriter, poly, {"DataMode": 0}),
        "appended-zlib.vtp": (vtk.vtkXMLPolyDataWriter, poly, {"BlockSize": 32}),
        "inline-big-endian.vtp": (
            vtk.vtkXMLPolyDataWriter,
            poly,
            {"DataMode": 1, "CompressorType": 0, "ByteOrder": 0},
        ),
        "raw-lz4.vtu": (
            vtk.vtkXMLUnstructuredGridWriter,
            grid,
            {"EncodeAppendedData": 0, "CompressorType": 2, "HeaderType": 64},
        ),
    }
    for name, (kind, data, options) in files.items():
        writer = kind()
        for option, value in options.items():
            getattr(writer, f"Set{option}")(value)
        writer.SetInputData(data)
        writer.SetFileName(name)
        writer.Write()


def write_hdf5() -> None:
    normals = [
        [1, 0, 0, 0, 1, 0],
        [0, 0, 1, 0, -1, 0],
        [0, 0, 1, 1, 0, 0],
        [1, 0, 0, 0, 1, 0],
    ]
    properties = np.c_[MASS, AXIAL, np.tile([2, 3, 4, 5, 6], (4, 1)), normals]
    types = {
        "mask": [63, 0, 0, 0, 7],
        "faces": [1 + 3 + 9, 0, 0, 0, 2 + 6 + 18],
        "doubtful": [1, 0, 0, 0, 0],
    }
    for name, codes in types.items():
        with h5py.File(f"{name}.geo.h5", "w", libver="latest" if name == "doubtful" else None) as file:
            domain = file.create_group("domain")
            domain["points"] = POINTS.astype("f4")
            domain["edges"] = EDGES.astype("i4")
            if name == "faces":
                domain["types_faces"] = np.array(codes, "u1")[EDGES]
            else:
                domain["types_points"] = codes
            if name == "mask":
                domain.create_dataset("properties", data=properties, compression="gzip", chunks=(3, 5))
    with h5py.File("resizable.geo.h5", "w", libver="latest") as file:
        file.create_dataset("domain/points", data=POINTS, maxshape=(10, 6), chunks=(2, 2))
        file.create_dataset("domain/edges", data=EDGES.T, chunks=(2, 4), compression="lzf")
        file["domain/properties"], file["sections"] = h5py.SoftLink("/sections"), properties


def write_zarr() -> None:
    shutil.rmtree("python.zarr", ignore_errors=True)
    arrays = {
        "position": (("node", "xyz"), POINTS),
        "edge_nodes": (("edge", "end"), EDGES),
        "EA": ("edge", AXIAL),
        "mass": ("edge", MASS),
        "edge_group": ("edge", [0, 0, -1, -1]),
        "node_group": ("node", [1, -1, -1, -1, -1]),
    }
    xr.Dataset(arrays, attrs={"groups": ["legs", "foot"]}).to_zarr("python.zarr", zarr_format=3, consolidated=False)
    packed = xr.Dataset({name: arrays[name] for name in ("position", "edge_nodes")}).transpose()
    packed = packed.assign(gj=("edge", AXIAL), EI1=("edge", MASS), mass=("node", np.ones(5)))
    encoding = {
        "position": {"compressors": [GzipCodec()], "filters": [TransposeCodec(order=(1, 0))]},
        "gj": {"dtype": "i2", "scale_factor": 0.5, "add_offset": 50.0, "_FillValue": -1},
    }
    packed.to_zarr("packed.zarr", mode="w", zarr_format=3, consolidated=False, encoding=encoding)


if __name__ == "__main__":
    write_gmsh()
    write_vtk()
    write_hdf5()
    write_zarr()
