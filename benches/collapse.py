"""Runs beamwave and OpenSees's co-rotational beams on the same two foams, and prints how far each gets and how long that takes.

    cargo build --release && python benches/collapse.py

One foam is that of crushed-foam.toml, squeezed by 20%. The other has lost a quarter of its struts, and is sheared by
50%. beamwave is timed as a whole command, once on the edges that OpenSees gets, and once as it cuts them by itself.
OpenSees is timed for its analysis alone, and halves its step when that fails. It needs benches/requirements.txt.
"""

import argparse
import json
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.sparse
import scipy.sparse.csgraph

from peers import HERE, read

PIPELINE = HERE / "crushed-foam.toml"
STEPS = 10
LOST_SHARE = 0.25
# OpenSees gives up at a step that has been halved so often, and starts no step after so many seconds.
MOST_HALVINGS = 10
MOST_SECONDS = 120


def thin(whole: Path, thinned: Path) -> None:
    """Writes the largest part that is left of an exported network when a random share of its edges is gone."""
    nodes = pd.read_csv(whole / "nodes.csv")
    edges = pd.read_csv(whole / "edges.csv")
    ends = read(whole).ends
    is_kept = np.random.default_rng(1).random(len(edges)) >= LOST_SHARE
    links = scipy.sparse.coo_matrix((np.ones(is_kept.sum()), tuple(ends[is_kept].T)), shape=(len(nodes), len(nodes)))
    _, parts = scipy.sparse.csgraph.connected_components(links, directed=False)
    is_in_largest = parts == np.bincount(parts).argmax()
    is_kept &= is_in_largest[ends[:, 0]]
    thinned.mkdir()
    nodes[is_in_largest].to_csv(thinned / "nodes.csv", index=False)
    edges[is_kept].to_csv(thinned / "edges.csv", index=False)
    pd.read_csv(whole / "edgeProperties.csv")[is_kept].to_csv(thinned / "edgeProperties.csv", index=False)


def opensees(folder: Path, travel: list[float]) -> str:
    """Moves the top of a foam by `travel`, as far as that goes."""
    import openseespy.opensees as ops

    foam = read(folder)
    heights = foam.positions[:, 2]
    ops.wipe()
    ops.model("basic", "-ndm", 3, "-ndf", 6)
    ops.timeSeries("Linear", 1)
    ops.pattern("Plain", 1, 1)
    for node, position in enumerate(foam.positions.tolist()):
        ops.node(node, *position)
    for node in np.flatnonzero(heights <= heights.min() + 1e-9).tolist():
        ops.fix(node, 1, 1, 1, 1, 1, 1)
    top = np.flatnonzero(heights >= heights.max() - 1e-9).tolist()
    for node in top:
        for component, value in enumerate([*travel, 0.0, 0.0, 0.0], start=1):
            ops.sp(node, component, value)
    for edge, ends in enumerate(foam.ends.tolist()):
        ea, _, _, gj, ei1, ei2 = foam.stiffness[edge].tolist()
        ops.geomTransf("Corotational", edge, *foam.frames[edge, 2].tolist())
        ops.element("elasticBeamColumn", edge, *ends, ea, 1.0, 1.0, gj, ei1, ei2, edge)
    # With a penalty, a step starts from the linear answer. Eliminated supports would move only the top, and crush its struts.
    ops.constraints("Penalty", 1e6, 1e6)
    ops.numberer("RCM")
    ops.system("Mumps")
    ops.test("NormDispIncr", 1e-6, 25)
    ops.algorithm("Newton")
    ops.integrator("LoadControl", 1 / STEPS)
    ops.analysis("Static")

    start = time.perf_counter()
    reached = 0.0
    halvings = 0
    while ops.getTime() < 1 - 1e-9 and halvings <= MOST_HALVINGS and time.perf_counter() - start < MOST_SECONDS:
        ops.integrator("LoadControl", min(1 / STEPS / 2**halvings, 1 - ops.getTime()))
        if ops.analyze(1) == 0:
            reached = time.perf_counter() - start
            halvings = max(halvings - 1, 0)
        else:
            halvings += 1
    total = time.perf_counter() - start
    return f"gets {ops.getTime():.0%} of the way after {reached:.1f} s, and ends after {total:.1f} s"


def beamwave(binary: str, folder: Path, travel: list[float], refines: bool) -> str:
    """Moves the top of a foam by `travel`."""
    pipeline = folder / "pipeline.toml"
    pipeline.write_text(
        f"analysis = 'quasistatic'\nlarge_motion = true\nnetwork.file = '.'\ntime.steps = {STEPS}\n"
        f"method.refine = {str(refines).lower()}\noutput.report = false\n"
        f"support = [{{ face = 'zmin' }}, {{ face = 'zmax', displacement = {travel} }}]\n"
    )
    out = folder.parent / "run"
    start = time.perf_counter()
    subprocess.run([binary, "run", str(pipeline), "--out", str(out), "--restart"], check=True, capture_output=True)
    total = time.perf_counter() - start
    nodes = json.loads((out / "summary.json").read_text())["nodes"]
    force = pd.read_csv(out / "path.csv")["force"].iloc[-1]
    return f"gets to the end after {total:.1f} s on {nodes} nodes, with a force of {force:.4g}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", default=str(HERE.parent / "target/release/beamwave"))
    binary = parser.parse_args().binary
    with tempfile.TemporaryDirectory() as scratch:
        first = Path(scratch) / "first"
        whole = Path(scratch) / "whole"
        thinned = Path(scratch) / "thinned"
        linear = ["--set", "analysis=static", "--set", "large_motion=false"]
        subprocess.run([binary, "run", str(PIPELINE), "--out", str(first), *linear], check=True, capture_output=True)
        export = ["export", str(first / "network.zarr"), "--format", "csv", "-o", str(whole)]
        subprocess.run([binary, *export], check=True, capture_output=True)
        thin(whole, thinned)
        height = float(np.ptp(read(whole).positions[:, 2]))
        for folder, travel in [(whole, [0.0, 0.0, -0.2 * height]), (thinned, [0.5 * height, 0.0, 0.0])]:
            print(f"the {folder.name} foam:")
            print(f"  beamwave, on the same edges, {beamwave(binary, folder, travel, False)}")
            print(f"  beamwave, cutting them, {beamwave(binary, folder, travel, True)}")
            print(f"  OpenSees {opensees(folder, travel)}", flush=True)


if __name__ == "__main__":
    main()
