"""Elastic waves, deflections, modes and effective stiffness of very large networks of Timoshenko beams.

`Network` holds a network, `run` runs a pipeline, and `open` reads the results. The keys are those of a pipeline file.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ._native import VERSION as __version__
from ._native import InputError, RunError

if TYPE_CHECKING:
    from ._bridge import ModelWarning
    from ._network import Network
    from ._pipeline import run
    from ._results import Run, open

__all__ = ["InputError", "ModelWarning", "Network", "Run", "RunError", "__version__", "open", "run"]

# These are imported when they are first used, since NumPy would take the command beyond its `--memory`.
_MODULES = {"ModelWarning": "_bridge", "Network": "_network", "run": "_pipeline", "Run": "_results", "open": "_results"}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = import_module(f".{_MODULES[name]}", __name__)
    return getattr(module, name)


def __dir__() -> list[str]:
    return __all__
