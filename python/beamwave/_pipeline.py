"""Running a pipeline."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from . import _native
from ._bridge import PathName, call, to_toml
from ._native import InputError
from ._network import Network
from ._results import Run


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
            "network" may be a `Network`.
        threads: By default one for each core.
        memory: The budget, as bytes or as in "4GiB". What Python holds comes on top of it.
        restart: Whether to discard the results in the folder.
        progress: Whether to write progress to standard error.

    Raises:
        InputError: If the pipeline or the network is bad, or the folder holds the results of another model.
        RunError: If the work fails.
    """
    if threads is not None and threads < 1:
        raise InputError("the number of threads must be at least 1")
    source = dict(pipeline) if isinstance(pipeline, Mapping) else Path(pipeline)
    folder = Path(out or (source if isinstance(source, Path) else Path("pipeline")).with_suffix(".out"))
    with ExitStack() as stack:
        changes, scratch = dict(set or {}), None
        if isinstance(source, dict) and "network" in source:
            source["network"], scratch = _network_keys(source["network"], stack)
        if isinstance(changes.get("network"), Network):
            changes["network"], scratch = _network_keys(changes["network"], stack)
        settings = [(key, "" if value is None else to_toml(value, key)) for key, value in changes.items()]
        size = None if memory is None else str(memory)
        options = {"settings": settings, "threads": threads, "memory": size, "restart": restart}
        call(_native.run, source, folder, scratch=scratch, shows_progress=progress, **options)
    return Run(folder)


def _network_keys(given: object, stack: ExitStack) -> tuple[dict[str, object], Path | None]:
    """The keys of `[network]`, with a file in place of a `Network`; and that file if it is a temporary one."""
    keys = dict(given) if isinstance(given, Mapping) else {"data": given}
    if "data" not in keys:
        return keys, None
    network = keys.pop("data")
    if not isinstance(network, Network):
        makers = "Network, Network.read or Network.from_networkx"
        raise InputError(f"network: found a {type(network).__name__}, expected what {makers} makes")
    if rivals := sorted(keys.keys() & {"file", "nodes", "edges", "generate"}):
        raise InputError(f"network: give either `data` or `{rivals[0]}`")
    source, scratch = stack.enter_context(network._source())
    return {**source, **keys}, scratch
