"""Writing Python's values as the TOML of a pipeline."""

import json
import numbers
import os
from collections.abc import Iterable, Mapping
from decimal import Decimal

import numpy as np
import pandas as pd

from ._native import InputError

# The keys whose numbers may come in any order.
LISTS_OF_IDS = ("nodes", "edges")


def to_toml(value: object, key: str) -> str:
    """The TOML for the `value` of a `key`. Entries that are None are left out."""
    if hasattr(value, "__array__") and not isinstance(value, pd.DataFrame):
        array = np.asanyarray(value)
        # A time would become a count of whatever unit it is held in.
        if array.dtype.kind in "mMV":
            raise InputError(f"{key}: a pipeline cannot hold a {array.dtype}")
        value = array.tolist()
    if isinstance(value, str | bytes | os.PathLike):
        return _text(os.fsdecode(value), key)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, numbers.Integral):
        return str(int(value))
    if isinstance(value, numbers.Real | Decimal):
        return repr(float(value))
    if isinstance(value, Mapping):
        return "{" + ", ".join(entries(value, f"{key}.")) + "}"
    if isinstance(value, set | frozenset) and not key.endswith(LISTS_OF_IDS) and _has_numbers(value):
        raise InputError(f"{key}: the numbers in a set have no order; give a list")
    if isinstance(value, Iterable) and not isinstance(value, pd.DataFrame | bytearray):
        return "[" + ", ".join(to_toml(item, key) for item in value) + "]"
    found = "missing value" if value is None or value is pd.NA else type(value).__name__
    raise InputError(f"{key}: a pipeline cannot hold a {found}")


def _has_numbers(items: Iterable[object]) -> bool:
    return any(isinstance(item, numbers.Number) for item in items)


def _text(text: str, key: str) -> str:
    """A TOML string. It is that of JSON, except that TOML has no room for a bare DEL."""
    try:
        text.encode()
    except UnicodeEncodeError:
        raise InputError(f"{key}: {text!r} is not text in UTF-8") from None
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def entries(table: Mapping[str, object], prefix: str = "") -> list[str]:
    """The `name = value` of each entry of a table."""
    lines = []
    for key, value in table.items():
        if value is not None:
            name = _name(key)
            lines.append(f"{_text(name, 'a key')} = {to_toml(value, prefix + name)}")
    return lines


def _name(key: object) -> str:
    return os.fsdecode(key) if isinstance(key, str | bytes) else str(key)
