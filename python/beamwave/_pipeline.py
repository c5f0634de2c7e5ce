"""Running a pipeline."""

import sys
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from . import _native
from ._bridge import PathName, Request, to_path, warn
from ._native import InputError
from ._network import SOURCE_KEYS, Network
from ._results import Run
from ._toml import to_toml


def run(
    pipeline: PathName | Mapping[str, Any],
    out: PathName | None = None,
    *,
    set: Mapping[str, Any] | None = None,
    threads: int | None = None,
    memory: int | str | None = None,
    restart: bool = False,
    progress: bool = True,
) -> Run:
    """Runs a pipeline as `beamwave run` does, and opens its results.

    Ctrl-C stops it with a checkpoint and raises KeyboardInterrupt. The same call then continues it.

    Args:
        pipeline: The path of a pipeline file, or a dict with its keys. There, "network" may be a `Network`, or a dict
            that has one as "data" beside other keys.
        out: The run's folder. By default `tap.out` beside `tap.toml`, and `pipeline.out` for a dict.
        set: Values for dotted keys such as "time.steps", as with `--set`. None removes a key, and
            "network" may be a `Network`, which takes the place of that whole table.
        threads: By default one for each core.
        memory: The budget, as bytes or as in "4GiB". What Python holds comes on top of it.
        restart: Whether to discard the results in the folder.
        progress: Whether to write progress to standard error.

    Raises:
        InputError: If the pipeline or the network is bad, or the folder holds the results of another model.
        RunError: If the work fails.
    """
    source = dict(pipeline) if isinstance(pipeline, Mapping) else to_path(pipeline, "pipeline")
    request = Request(
        source,
        _folder(out, source),
        threads=_threads(_plain(threads)),
        memory=_memory(_plain(memory)),
        restart=_flag(_plain(restart), "restart"),
        shows_progress=_flag(_plain(progress), "progress"),
    )
    if not isinstance(set, Mapping | None):
        raise InputError(f"set: found a {type(set).__name__}, expected a dict")
    with ExitStack() as stack:
        network = None
        if isinstance(source, dict) and source.get("network") is not None:
            source["network"], network = _network_table(source["network"], request, stack)
        for key, value in (set or {}).items():
            if not isinstance(key, str) or not key.isprintable():
                raise InputError(f"set: {key!r} is not a key")
            if key == "network" and value is not None and not isinstance(value, str):
                value, network = _network_table(value, request, stack)
                if network:
                    _warn_of_lost_keys(request, value)
            # No text removes the key.
            text = "" if value is None else to_toml(value, key)
            request.settings.append((key, text))
        if network:
            network._check(request)
        edition = request.call(_native.run)
    return Run._of_edition(request.out, edition)


def _folder(out: object, source: object) -> Path:
    """The run's folder: `out`, or else the default for a pipeline with this `source`."""
    if out is not None and out != "":
        return to_path(out, "out")
    if not isinstance(source, Path):
        return Path("pipeline.out")
    if not source.name:
        raise InputError(f"pipeline: `{source}` is not the path of a file")
    return source.with_suffix(".out")


def _plain(given: object) -> object:
    """Python's own number or boolean for one of NumPy."""
    if isinstance(given, np.generic) and given.dtype.kind in "biuf":
        return given.item()
    return given


def _threads(given: object) -> int | None:
    if given is None:
        return None
    if isinstance(given, bool) or not isinstance(given, int) or given < 1:
        raise InputError(f"the number of threads must be at least 1, and whole, not {given!r}")
    # The native module refuses too many, if it can hold their number.
    return min(given, sys.maxsize)


def _memory(given: object) -> str | None:
    """The budget as `--memory` would have it."""
    if isinstance(given, int | float) and not isinstance(given, bool):
        return f"{float(given):.0f}"
    if given is None or (isinstance(given, str) and given.isprintable()):
        return given
    raise InputError(f'memory: found {given!r}, expected bytes or a size such as "4GiB"')


def _flag(given: object, name: str) -> bool:
    is_boolean = isinstance(given, int) and given in (0, 1)
    if given is not None and not is_boolean:
        raise InputError(f"{name}: found {given!r}, expected True or False")
    return bool(given)


def _network_table(given: object, request: Request, stack: ExitStack) -> tuple[dict[str, object], Network | None]:
    """The keys of `[network]`, with a file in place of a `Network`; and that network."""
    keys = dict(given) if isinstance(given, Mapping) else {"data": given}
    if "data" not in keys:
        return keys, None
    network = keys.pop("data")
    if not isinstance(network, Network):
        makers = "Network, Network.read or Network.from_networkx"
        raise InputError(f"network: found a {type(network).__name__}, expected what {makers} makes")
    table, request.scratch = stack.enter_context(network._source(keys))
    return table, network


def _warn_of_lost_keys(request: Request, table: Mapping[str, object]) -> None:
    """Names the keys of the request's `[network]` that go when this `table` takes its place."""
    before = request.tables().get("network")
    if not isinstance(before, dict):
        return
    lost = [key for key in before if key not in SOURCE_KEYS and key not in table]
    if lost:
        listed = ", ".join(f"`{key}`" for key in lost)
        warn(f'set["network"] replaces all of [network], and so drops {listed}; give what it needs beside "data"')
