"""Runs beamwave and OpenSees on one frame with hinges and masses, and prints how far their answers differ.

    cargo build --release && python benches/frame.py

The frame has three storeys of one bay each way. Its beams along y are pinned at both ends, and all its mass is at the
joints. Both programs are then exact in space, and Newmark's trapezoidal rule is Crank-Nicolson, so they must agree to
rounding. It needs benches/requirements.txt.
"""

import argparse
import itertools
import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import openseespy.opensees as ops
import pandas as pd

PLACES = [(x, y, 3.0 * storey) for storey in range(4) for x, y in [(0.0, 0.0), (5.0, 0.0), (5.0, 4.0), (0.0, 4.0)]]
COLUMNS = [(node, node + 4) for node in range(12)]
FIXED_BEAMS = [(first + a, first + b) for first in (4, 8, 12) for a, b in [(0, 1), (3, 2)]]
PINNED_BEAMS = [(first + a, first + b) for first in (4, 8, 12) for a, b in [(1, 2), (0, 3)]]
EDGES = COLUMNS + FIXED_BEAMS + PINNED_BEAMS
# The node that is loaded and probed.
TOP = 14

# EA, kG1A, kG2A, GJ, EI1 and EI2.
STIFFNESS = [1.6e9, 2e8, 3e8, 4e6, 9e6, 2e7]
MASS = 2000.0
INERTIA = [300.0, 400.0, 500.0]
FORCE = [3e4, 1e4, -2e4]
# The damping is ALPHA times the mass plus BETA times the stiffness.
ALPHA = 0.3
BETA = 1e-3
STEP = 0.005
STEPS = 200
# The period of the force in the transient run.
PERIOD = 0.4
MODES = 8
TOLERANCE = 1e-6


def normal(edge: tuple[int, int]) -> list[float]:
    """The axis n1 that beamwave gives this edge by default."""
    return [1.0, 0.0, 0.0] if edge in COLUMNS else [0.0, 0.0, 1.0]


def build_in_opensees() -> None:
    ops.wipe()
    ops.model("basic", "-ndm", 3, "-ndf", 6)
    for node, place in enumerate(PLACES):
        ops.node(node, *place)
        if place[2] == 0:
            ops.fix(node, 1, 1, 1, 1, 1, 1)
        else:
            ops.mass(node, MASS, MASS, MASS, *INERTIA)
    new_nodes = itertools.count(len(PLACES))
    for number, edge in enumerate(EDGES):
        ends = list(edge)
        if edge in PINNED_BEAMS:
            # Each end gets a node of its own, which moves with the joint except in the two bending rotations.
            ends = [next(new_nodes) for _ in edge]
            for joint, end in zip(edge, ends):
                ops.node(end, *PLACES[joint])
                ops.equalDOF(joint, end, 1, 2, 3, 5)
        tangent = np.subtract(PLACES[edge[1]], PLACES[edge[0]])
        ops.geomTransf("Linear", number, *np.cross(tangent, normal(edge)).tolist())
        ea, kga1, kga2, gj, ei1, ei2 = STIFFNESS
        ops.element("ElasticTimoshenkoBeam", number, *ends, 1.0, 1.0, ea, gj, ei1, ei2, kga1, kga2, number)
    ops.constraints("Transformation")
    ops.numberer("Plain")
    ops.system("FullGeneral")
    ops.algorithm("Linear")


def opensees() -> dict[str, list[float]]:
    """OpenSees's answer for each analysis: the motion of the top node, or the frequencies."""
    build_in_opensees()
    frequencies = [math.sqrt(value) / math.tau for value in ops.eigen(MODES)]

    build_in_opensees()
    ops.timeSeries("Constant", 1)
    ops.pattern("Plain", 1, 1)
    ops.load(TOP, *FORCE, 0.0, 0.0, 0.0)
    ops.integrator("LoadControl", 1.0)
    ops.analysis("Static")
    ops.analyze(1)
    static = ops.nodeDisp(TOP)[:3]

    build_in_opensees()
    ops.timeSeries("Trig", 1, 0.0, 2 * STEP * STEPS, PERIOD)
    ops.pattern("Plain", 1, 1)
    ops.load(TOP, *FORCE, 0.0, 0.0, 0.0)
    ops.rayleigh(ALPHA, BETA, 0.0, 0.0)
    ops.integrator("Newmark", 0.5, 0.25)
    ops.analysis("Transient")
    history = [0.0] * 3
    for _ in range(STEPS):
        ops.analyze(1, STEP)
        history += ops.nodeDisp(TOP)[:3]
    return {"static": static, "modes": frequencies, "transient": history}


def beamwave(binary: str, folder: Path) -> dict[str, list[float]]:
    """beamwave's answer for each analysis: the motion of the top node, or the frequencies."""
    pd.DataFrame(PLACES, columns=["x", "y", "z"]).to_csv(folder / "nodes.csv", index_label="id")
    pd.DataFrame(EDGES, columns=["node1", "node2"]).to_csv(folder / "edges.csv", index_label="id")
    answers: dict[str, list[float]] = {}
    for analysis in ("static", "modes", "transient"):
        factor = f"sin(2*pi*t/{PERIOD})" if analysis == "transient" else "1"
        pipeline = folder / f"{analysis}.toml"
        pipeline.write_text(f"""
            analysis = "{analysis}"
            network = {{ nodes = "nodes.csv", edges = "edges.csv" }}
            material = {{ stiffness = {STIFFNESS}, density = 0 }}
            support = [{{ face = "zmin" }}]
            mass = [{{ where = "z > 0", mass = {MASS}, inertia = {INERTIA} }}]
            hinge = [{{ edges = {[EDGES.index(edge) for edge in PINNED_BEAMS]} }}]
            damping = {{ mass = {ALPHA}, stiffness = {BETA} }}
            load = [{{ kind = "point", nodes = [{TOP}], force = {[f"{part}*{factor}" for part in FORCE]} }}]
            time = {{ step = {STEP}, steps = {STEPS} }}
            modes.count = {MODES}
            probe = [{{ name = "top", node = {TOP} }}]
            output.report = false
        """)
        subprocess.run([binary, "run", str(pipeline)], check=True, capture_output=True)
        out = pipeline.with_suffix(".out")
        if analysis == "modes":
            summary = json.loads((out / "summary.json").read_text())
            answers[analysis] = summary["frequencies"]
        else:
            motion = pd.read_csv(out / "probes.csv")[["top.ux", "top.uy", "top.uz"]]
            answers[analysis] = motion.to_numpy().ravel().tolist()
    return answers


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--beamwave", default=str(Path(__file__).resolve().parents[1] / "target/release/beamwave"))
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        ours = beamwave(arguments.beamwave, Path(folder))
    all_agree = True
    for analysis, theirs in opensees().items():
        difference = np.abs(np.subtract(ours[analysis], theirs)).max() / np.abs(theirs).max()
        print(f"{analysis:10} differs by {difference:.1e} of the largest value")
        # Written so that NaN fails too.
        if not difference < TOLERANCE:
            all_agree = False
    sys.exit(0 if all_agree else 1)


if __name__ == "__main__":
    main()
