"""Compares the frames in beamwave's archives with SZ3's, at the same bound on the error.

    cargo build --release && python benches/archives.py

Each run stores the displacement and the rotation exactly. SZ3 gets each component as an array of time by node, with
each frame divided by its allowed error. It needs benches/requirements.txt.
"""

import argparse
import io
import subprocess
import tempfile
import time
import zipfile
from pathlib import Path

import h5py
import hdf5plugin
import numpy as np
import zarr
from numpy.typing import NDArray

ROOT = Path(__file__).resolve().parent.parent
PRECISION = 1e-4
FIELDS = ["displacement", "rotation"]
RUNS = [
    ("pipelines/tap.toml", []),
    ("benches/sheet.toml", ["network.generate.size=1500"]),
    ("pipelines/paper-20mm.toml", ["network.generate.size=2500", "time.steps=60"]),
]


def sz3_bytes(values: NDArray[np.float64]) -> int:
    """What SZ3 makes of a field."""
    allowed = PRECISION * np.abs(values).max(axis=(1, 2), keepdims=True)
    scaled = values / np.where(allowed > 0, allowed, 1)
    with h5py.File(io.BytesIO(), "w") as file:
        for c in range(3):
            file.create_dataset(str(c), data=scaled[..., c], chunks=scaled.shape[:2], **hdf5plugin.SZ3(absolute=1.0))
        file.flush()
        return sum(int(array.id.get_storage_size()) for array in file.values())


def member_bytes(archive: Path, folder: str) -> int:
    """What the members in a `folder` of an archive take, with ZIP's two headers for each."""
    with zipfile.ZipFile(archive) as file:
        members = [member for member in file.infolist() if f"/{folder}/" in member.filename]
    return sum(member.compress_size + 76 + 2 * len(member.filename) for member in members)


def compare(binary: str, pipeline: str, settings: list[str], folder: Path) -> None:
    out = folder / "run.out"
    archive = folder / "run.zip"
    command = [binary, "run", str(ROOT / pipeline), "--out", str(out)]
    for setting in [*settings, f"output.fields={FIELDS}", "output.precision=f64", "output.report=false"]:
        command += ["--set", setting]
    subprocess.run(command, check=True, capture_output=True)
    start = time.perf_counter()
    subprocess.run([binary, "archive", str(out), "--precision", str(PRECISION)], check=True, capture_output=True)
    print(f"{pipeline} {' '.join(settings)}: {time.perf_counter() - start:.1f} s to archive")

    ours = member_bytes(archive, "parent_offset")
    theirs = 0
    for field in FIELDS:
        values = np.asarray(zarr.open_array(out / "trajectory.zarr" / field, mode="r")[:])
        of_ours = member_bytes(archive, field)
        of_theirs = sz3_bytes(values)
        print(f"  {field:13} raw f64 over stored: {values.nbytes / of_ours:5.1f}, SZ3 {values.nbytes / of_theirs:5.1f}")
        ours += of_ours
        theirs += of_theirs
    print(f"  frames and parents {ours / 1e6:.2f} MB, SZ3 {theirs / 1e6:.2f} MB, or {theirs / ours:.2f} times that")
    print(f"  the whole archive {archive.stat().st_size / 1e6:.2f} MB", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--beamwave", default=str(ROOT / "target/release/beamwave"))
    arguments = parser.parse_args()
    for pipeline, settings in RUNS:
        with tempfile.TemporaryDirectory() as folder:
            compare(arguments.beamwave, pipeline, settings, Path(folder))


if __name__ == "__main__":
    main()
