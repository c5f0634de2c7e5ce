"""Runs beamwave, CHOLMOD and OpenSees on the same synthetic sheet, and prints the ratios.

    cargo build --release && python benches/peers.py 1000 2000 4000
    python benches/peers.py --modes 1000 2000
    python benches/peers.py --buckling 1000

beamwave is timed as a whole command: generating, set-up, all steps, the trajectory and the report. A peer is
timed for its factorisation and its steps alone. With --modes, beamwave finds the lowest 20 modes, and the peer is
CHOLMOD's factor with ARPACK's shift-invert. With --buckling, both find the first 4 factors of squeezed.toml. It
needs benches/requirements.txt.
"""

import argparse
import json
import multiprocessing
import os
import resource
import subprocess
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.sparse
import scipy.sparse.linalg
from numpy.typing import NDArray

HERE = Path(__file__).resolve().parent
# These four are as in sheet.toml.
STEP = 7.5e-8
STEPS = 84
RIM = 0.02
TOLERANCE = 1e-9

MODES = 20
# These two are as in squeezed.toml.
FACTORS = 4
SQUEEZE = 1e-3
Floats = NDArray[np.float64]


@dataclass
class Timing:
    """The seconds of the set-up, of one step and of all the work, and the peak memory of the process in bytes."""

    setup: float
    step: float
    total: float
    peak: float


@dataclass
class Sheet:
    """An exported network, with nodes counted from 0."""

    positions: Floats
    ends: NDArray[np.intp]
    frames: Floats
    lengths: Floats
    stiffness: Floats
    inertia: Floats
    clamped: NDArray[np.bool_]


def read(folder: Path) -> Sheet:
    """Reads the tables that `beamwave export` wrote."""
    nodes = pd.read_csv(folder / "nodes.csv")
    edges = pd.read_csv(folder / "edges.csv")
    properties = pd.read_csv(folder / "edgeProperties.csv")
    positions = nodes[["x", "y", "z"]].to_numpy()
    ids = pd.Index(nodes["id"])
    ends = np.stack([ids.get_indexer(edges["node1"]), ids.get_indexer(edges["node2"])], axis=1)

    chords = positions[ends[:, 1]] - positions[ends[:, 0]]
    lengths = np.linalg.norm(chords, axis=1)
    tangents = chords / lengths[:, None]
    normals = properties[["n_11", "n_12", "n_13"]].to_numpy()

    mass_per_length = properties["mass"].to_numpy() / lengths
    across1 = properties["width1"].to_numpy() ** 2 / 12
    across2 = properties["width2"].to_numpy() ** 2 / 12
    ones = np.ones(len(lengths))
    inertia_per_mass = np.stack([ones, ones, ones, across1 + across2, across2, across1], axis=1)

    in_plane = positions[:, :2]
    low = in_plane.min(axis=0)
    high = in_plane.max(axis=0)
    from_sides = np.minimum(in_plane - low, high - in_plane)
    return Sheet(
        positions=positions,
        ends=ends,
        frames=np.stack([tangents, normals, np.cross(tangents, normals)], axis=1),
        lengths=lengths,
        stiffness=properties[["EA", "kG_1A", "kG_2A", "G_xI_x", "E_1I_1", "E_2I_2"]].to_numpy(),
        inertia=mass_per_length[:, None] * inertia_per_mass,
        clamped=(from_sides <= RIM * (high - low)).any(axis=1),
    )


def elements(sheet: Sheet, of_stiffness: float, of_mass: float) -> Floats:
    """The matrix `of_stiffness` K + `of_mass` M of each edge in its own axes: an exact element with lumped mass."""
    h = sheet.lengths
    c = sheet.stiffness
    # An element is six springs, each on one relative motion of its ends. `strain` gives those from the 12 end values.
    springs = c / h[:, None]
    springs[:, 1] = 1 / (h / c[:, 1] + h**3 / (12 * c[:, 5]))
    springs[:, 2] = 1 / (h / c[:, 2] + h**3 / (12 * c[:, 4]))
    strain = np.tile(np.hstack([-np.eye(6), np.eye(6)]), (len(h), 1, 1))
    strain[:, 1, [5, 11]] = -h[:, None] / 2
    strain[:, 2, [4, 10]] = h[:, None] / 2
    local: Floats = of_stiffness * strain.transpose(0, 2, 1) @ (springs[:, :, None] * strain)
    local[:, range(12), range(12)] += of_mass * np.tile(sheet.inertia * h[:, None] / 2, 2)
    return local


def geometric_elements(sheet: Sheet, tensions: Floats) -> Floats:
    """What `tensions` add to each edge's stiffness, as its chord turns and as it bends into a parabola."""
    h = sheet.lengths
    zeros = np.zeros(len(h))
    springs = tensions[:, None] * np.stack([zeros, 1 / h, 1 / h, zeros, h / 12, h / 12], axis=1)
    strain = np.hstack([-np.eye(6), np.eye(6)])
    local: Floats = strain.T @ (springs[:, :, None] * strain)
    return local


def assemble_all(sheet: Sheet, local: Floats) -> scipy.sparse.csc_matrix:
    """The sum of the `local` matrices on all nodes. It has the same pattern as beamwave's condensed matrix."""
    # From the axes of each edge to the global ones.
    turn = np.einsum("ab,eij->eaibj", np.eye(4), sheet.frames).reshape(-1, 12, 12)
    blocks = turn.transpose(0, 2, 1) @ local @ turn
    unknowns = (6 * sheet.ends[:, :, None] + np.arange(6)).reshape(-1, 12)
    rows = np.repeat(unknowns, 12, axis=1).ravel()
    columns = np.tile(unknowns, 12).ravel()
    return scipy.sparse.csc_matrix((blocks.ravel(), (rows, columns)))


def free_unknowns(sheet: Sheet) -> NDArray[np.intp]:
    return np.flatnonzero(~np.repeat(sheet.clamped, 6))


def assemble(sheet: Sheet, local: Floats) -> scipy.sparse.csc_matrix:
    """The sum of the `local` matrices on the free nodes."""
    free = free_unknowns(sheet)
    return assemble_all(sheet, local)[free][:, free]


def peak() -> float:
    """The peak resident size of this process, in bytes."""
    return 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def timed(setup: float, step: Callable[[], object]) -> Timing:
    """Times all the steps of a peer whose set-up took `setup` seconds."""
    start = time.perf_counter()
    for _ in range(STEPS):
        step()
    steps = time.perf_counter() - start
    return Timing(setup, steps / STEPS, setup + steps, peak())


def cholmod(folder: Path) -> Timing:
    from sksparse.cholmod import cholesky

    sheet = read(folder)
    matrix = assemble(sheet, elements(sheet, 1, (2 / STEP) ** 2))
    start = time.perf_counter()
    factor = cholesky(matrix, mode="supernodal", ordering_method="metis", use_long=False)
    setup = time.perf_counter() - start
    load = np.ones(matrix.shape[0])
    return timed(setup, lambda: factor(load))


def arpack(folder: Path) -> Timing:
    """Times ARPACK's search for the lowest modes. The `step` of the result is the time for each mode."""
    from sksparse.cholmod import cholesky

    sheet = read(folder)
    stiffness = assemble(sheet, elements(sheet, 1, 0))
    mass = assemble(sheet, elements(sheet, 0, 1)).tocsr()
    mass.eliminate_zeros()
    start = time.perf_counter()
    factor = cholesky(stiffness, mode="supernodal", ordering_method="metis", use_long=False)
    setup = time.perf_counter() - start
    inverse = scipy.sparse.linalg.LinearOperator(stiffness.shape, factor, dtype=np.float64)
    squares, _ = scipy.sparse.linalg.eigsh(stiffness, MODES, mass, sigma=0, OPinv=inverse, tol=TOLERANCE)
    total = time.perf_counter() - start
    print(f"  ARPACK's frequencies: {np.sqrt(squares[[0, -1]]) / (2 * np.pi)}")
    return Timing(setup, (total - setup) / MODES, total, peak())


def arpack_buckling(folder: Path) -> Timing:
    """Times the factor and ARPACK's search for buckling, but neither the static solve nor any assembly."""
    from sksparse.cholmod import cholesky

    sheet = read(folder)
    free = free_unknowns(sheet)
    free_rows = assemble_all(sheet, elements(sheet, 1, 0))[free]
    stiffness = free_rows[:, free]
    start = time.perf_counter()
    factor = cholesky(stiffness, mode="supernodal", ordering_method="metis", use_long=False)
    setup = time.perf_counter() - start

    motion = np.zeros((len(sheet.positions), 6))
    motion[sheet.clamped, 0] = -SQUEEZE * sheet.positions[sheet.clamped, 0]
    motion.ravel()[free] = factor(-free_rows @ motion.ravel())
    apart = motion[sheet.ends[:, 1], :3] - motion[sheet.ends[:, 0], :3]
    tensions = sheet.stiffness[:, 0] * np.sum(apart * sheet.frames[:, 0], axis=1) / sheet.lengths
    softening = assemble(sheet, geometric_elements(sheet, -tensions)).tocsr()

    start = time.perf_counter()
    inverse = scipy.sparse.linalg.LinearOperator(stiffness.shape, factor, dtype=np.float64)
    values, _ = scipy.sparse.linalg.eigsh(softening, FACTORS, stiffness, Minv=inverse, which="LA", tol=TOLERANCE)
    search = time.perf_counter() - start
    print(f"  ARPACK's factors: {1 / values[::-1]}")
    return Timing(setup, search / FACTORS, setup + search, peak())


def opensees(folder: Path) -> Timing:
    import openseespy.opensees as ops

    sheet = read(folder)
    ops.model("basic", "-ndm", 3, "-ndf", 6)
    ops.timeSeries("Constant", 1)
    ops.pattern("Plain", 1, 1)
    masses = np.bincount(sheet.ends.ravel(), np.repeat(sheet.inertia[:, 0] * sheet.lengths / 2, 2))
    for node, position in enumerate(sheet.positions.tolist()):
        ops.node(node, *position)
        ops.load(node, 0.0, 0.0, 1e14 * masses[node], 0.0, 0.0, 0.0)
    for node in np.flatnonzero(sheet.clamped).tolist():
        ops.fix(node, 1, 1, 1, 1, 1, 1)
    for edge, ends in enumerate(sheet.ends.tolist()):
        ea, kga1, kga2, gj, ei1, ei2 = sheet.stiffness[edge].tolist()
        ops.geomTransf("Linear", edge, *sheet.frames[edge, 2].tolist())
        section = (1.0, 1.0, ea, gj, ei1, ei2, kga1, kga2)
        ops.element("ElasticTimoshenkoBeam", edge, *ends, *section, edge, "-mass", float(sheet.inertia[edge, 0]))
    ops.constraints("Plain")
    ops.numberer("Plain")
    ops.system("Mumps")
    ops.algorithm("Linear", "-factorOnce")
    ops.integrator("Newmark", 0.5, 0.25)
    ops.analysis("Transient")

    def step() -> None:
        if ops.analyze(1, STEP) != 0:
            raise RuntimeError("OpenSees failed")

    start = time.perf_counter()
    step()
    first = time.perf_counter() - start
    later = timed(0.0, step)
    # The first step also factors the matrix, which counts as the set-up.
    setup = first - later.step
    return Timing(setup, later.step, setup + later.total, later.peak)


def beamwave(binary: str, size: int, out: Path, analysis: str) -> Timing:
    pipeline = HERE / ("squeezed.toml" if analysis == "buckling" else "sheet.toml")
    command = [binary, "run", str(pipeline), "--out", str(out), "--set", f"network.generate.size={size}"]
    if analysis == "modes":
        command += ["--set", "analysis=modes", "--set", f"modes.count={MODES}", "--set", "method.refine=false"]
    start = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    total = time.perf_counter() - start
    summary = json.loads((out / "summary.json").read_text())
    print(f"size {size}: {summary['nodes']} nodes, solver {summary['solver']}")
    return Timing(summary["setup_seconds"], summary["seconds_per_step"], total, summary["peak_memory_bytes"])


def show(name: str, timing: Timing, ours: Timing) -> None:
    print(
        f"  {name:9} set-up {timing.setup:6.1f} s, a step {timing.step:6.3f} s, peak {timing.peak / 1e9:5.2f} GB,"
        f" in all {timing.total:6.1f} s, {timing.total / ours.total:5.2f} times beamwave's",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sizes", type=int, nargs="+")
    parser.add_argument("--beamwave", default=str(HERE.parent / "target/release/beamwave"))
    parser.add_argument("--opensees-up-to", type=int, default=1000, help="the largest size to run OpenSees on")
    parser.set_defaults(analysis="transient")
    for analysis in ("modes", "buckling"):
        words = f"compare {analysis}, in place of time steps"
        parser.add_argument(f"--{analysis}", dest="analysis", action="store_const", const=analysis, help=words)
    arguments = parser.parse_args()
    # These would tie OpenBLAS to a slower kernel than the processor has.
    for name in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
        os.environ.pop(name, None)
    for size in arguments.sizes:
        with tempfile.TemporaryDirectory() as folder:
            out = Path(folder, "run")
            tables = Path(folder, "tables")
            ours = beamwave(arguments.beamwave, size, out, arguments.analysis)
            show("beamwave", ours, ours)
            export = ["export", str(out / "network.zarr"), "--format", "csv", "-o", str(tables)]
            subprocess.run([arguments.beamwave, *export], check=True, capture_output=True)
            peers: dict[str, Callable[[Path], Timing]] = {}
            if arguments.analysis == "modes":
                peers["ARPACK"] = arpack
            elif arguments.analysis == "buckling":
                peers["ARPACK"] = arpack_buckling
            else:
                peers["CHOLMOD"] = cholmod
                if size <= arguments.opensees_up_to:
                    peers["OpenSees"] = opensees
            for name, peer in peers.items():
                # A fresh process has a peak of its own.
                with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
                    show(name, pool.submit(peer, tables).result(), ours)


if __name__ == "__main__":
    main()
