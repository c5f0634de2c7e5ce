"""Handing a pipeline to the native module, and hearing what it tells."""

import json
import numbers
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from ._native import InputError, RunError

PathName = str | os.PathLike[str]
Stage = Callable[[dict[str, object], Callable[[bool, str], None]], None]

# What messages call a network that came as arrays, in place of its temporary store.
ARRAYS = "the network's arrays"


class ModelWarning(UserWarning):
    """Something in the network or the model may make the answer another than was meant."""


def to_toml(value: object, key: str) -> str:
    """The TOML for the `value` of a `key`. Entries that are None are left out."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, str | os.PathLike):
        return json.dumps(os.fspath(value), ensure_ascii=False).replace("\x7f", "\\u007f")
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, numbers.Real):
        return str(int(value)) if isinstance(value, int) else repr(float(value))
    if isinstance(value, Mapping):
        return "{" + ", ".join(entries(value, f"{key}.")) + "}"
    if isinstance(value, Iterable) and not isinstance(value, bytes):
        return "[" + ", ".join(to_toml(item, key) for item in value) + "]"
    raise InputError(f"{key}: a pipeline cannot hold a {type(value).__name__}")


def entries(table: Mapping[str, object], prefix: str = "") -> list[str]:
    """The `name = value` of each entry of a table."""
    given = ((str(name), value) for name, value in table.items() if value is not None)
    return [f"{to_toml(name, name)} = {to_toml(value, prefix + name)}" for name, value in given]


def call(
    stage: Stage,
    pipeline: Path | Mapping[str, object],
    out: Path,
    *,
    scratch: Path | None = None,
    shows_progress: bool = False,
    **options: object,
) -> None:
    """Runs a native `stage`. Messages do not name the store `scratch`, which the user has never seen."""

    def plain(text: str) -> str:
        return text.replace(str(scratch), ARRAYS) if scratch else text

    def listen(is_warning: bool, text: str) -> None:
        if is_warning:
            warnings.warn(plain(text), ModelWarning, stacklevel=4)
        elif shows_progress:
            print(text, file=sys.stderr, flush=True)

    file, text = (pipeline, "") if isinstance(pipeline, Path) else (None, "\n".join(entries(pipeline)))
    defaults: dict[str, object] = {"settings": [], "threads": None, "memory": None, "restart": False}
    try:
        stage({**defaults, **options, "file": file, "text": text, "out": out}, listen)
    except (InputError, RunError) as error:
        raise type(error)(plain(str(error))) from None
