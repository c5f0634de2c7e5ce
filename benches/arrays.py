"""Times a network of a million edges on its way from NumPy arrays to a prepared store."""

import tempfile
import time
from pathlib import Path

import numpy as np

import beamwave as bw

SIDE = 708
RUNS = 5


def main() -> None:
    """The network is a square grid with random radii, whose nodes and edges come in no order."""
    random = np.random.default_rng(1)
    places = random.permutation(SIDE * SIDE)
    rows = np.argsort(places).reshape(SIDE, SIDE)
    position = np.c_[places % SIDE, places // SIDE].astype(float)
    along_y = np.c_[rows[:-1].ravel(), rows[1:].ravel()]
    along_x = np.c_[rows.T[:-1].ravel(), rows.T[1:].ravel()]
    edges = random.permutation(np.concatenate([along_y, along_x]))
    radius = random.uniform(0.05, 0.1, len(edges))
    material = {"youngs_modulus": 1e9, "poisson_ratio": 0.3, "density": 1000}
    make = bw.Network  # The package imports its modules on first use, which is not to be timed.
    for _ in range(RUNS):
        with tempfile.TemporaryDirectory() as folder:
            began = time.perf_counter()
            network = make(position, edges, radius=radius)
            made = time.perf_counter()
            network.save(Path(folder, "network.zarr"), material=material)
            stored = time.perf_counter()
            print(f"{network}: made after {made - began:.2f} s, stored after {stored - began:.2f} s")


if __name__ == "__main__":
    main()
