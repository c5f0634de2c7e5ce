"""Reading numbers and names, so that a value means the same in whatever container it comes.

A container first becomes an array of cells: of NumPy's own type where all values have one, and else of the objects
as they are. NumPy alone would turn True beside 63 into 1, and NaN beside "deck" into "nan".
"""

import math
from collections.abc import Iterable, Mapping
from collections.abc import Set as AbstractSet
from decimal import Decimal
from itertools import chain
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._native import InputError

Cells = NDArray[Any]

# Between the names of several groups.
SEPARATOR = "|"
BOOLEANS = {"true": True, "false": False}


def cells(given: Any) -> Cells:
    """The values in any container. Masked ones become None, and rows of different lengths are each one cell."""
    if isinstance(given, np.ma.MaskedArray) and given.dtype.kind != "V" and np.ma.is_masked(given):
        plain = _objects(list(given.data.flat)).reshape(given.shape)
        return np.where(given.mask, np.array(None), plain)
    if hasattr(given, "__array__"):
        array = np.asarray(given)
        if array.dtype == object and array.size:
            return cells(array.tolist())
        return array
    if not _is_sequence(type(given)):
        return _objects([given]).reshape(())
    return _cells_of_list(list(given))


def _cells_of_list(items: list[Any]) -> Cells:
    """The cells of a list of values or of rows."""
    types = set(map(type, items))
    if types <= {int, float, np.int64, np.float64} or types <= {bool, np.bool_}:
        return np.array(items)
    if not any(map(_is_sequence, types)):
        return _objects(items)
    are_plain_rows_of_one_length = types <= {list, tuple} and len(set(map(len, items))) == 1
    if are_plain_rows_of_one_length:
        flat = cells(chain.from_iterable(items))
        return flat.reshape(len(items), len(items[0]), *flat.shape[1:])
    rows = [cells(item) for item in items]
    if len({row.shape for row in rows}) > 1:
        return _objects([row if row.ndim else row[()] for row in rows])
    if len({row.dtype for row in rows}) > 1:
        # Stacking would convert the rows to one type.
        rows = [_objects(list(row.flat)).reshape(row.shape) for row in rows]
    return np.stack(rows)


def _is_sequence(kind: type) -> bool:
    """Whether a `kind` of container holds its values in an order."""
    return issubclass(kind, Iterable) and not issubclass(kind, str | bytes | bytearray | AbstractSet | Mapping)


def _objects(items: list[Any]) -> Cells:
    """A flat array of the `items` as they are, even if they are sequences."""
    return np.fromiter(items, dtype=object, count=len(items))


def is_missing(cell: object) -> bool:
    """Whether a cell says that there is no value: None, NaN, NA, a masked value or empty text."""
    if isinstance(cell, str | bytes):
        return not cell.strip()
    return cell is np.ma.masked or pd.isna(cell) is True


def numbers(table: Cells, name: str, *, true: int | None = None, missing: float | None = None) -> NDArray[Any]:
    """A copy of the cells as numbers. Text is read as it is in a file.

    Args:
        table: The cells.
        name: What errors call them.
        true: The number that True stands for, while False stands for 0. Without one, both are refused.
        missing: The number that a missing value stands for. Without one, it is refused.
    """

    def refusal(index: int, cause: str) -> InputError:
        row = f"row {np.unravel_index(index, table.shape)[0]}" if table.ndim else "it"
        return InputError(f"{name}: must be an array of real numbers, but {row} {cause}")

    def number(index: int, cell: object) -> float:
        try:
            return _number(cell, true)
        except (ValueError, OverflowError):
            raise refusal(index, f"holds {cell!r:.60}") from None

    if table.dtype == object and table.size:
        shapes = [getattr(cell, "shape", ()) for cell in table.flat]
        for index, shape in enumerate(shapes):
            if shape != shapes[0]:
                raise refusal(index, "has another length than the first")
    if table.dtype.kind in "iuf":
        values = np.array(table)
    elif table.dtype.kind == "b" and true is not None:
        values = np.where(table, true, 0)
    else:
        flat = [number(index, cell) for index, cell in enumerate(table.flat)]
        values = np.array(flat, dtype=float).reshape(table.shape)
    gaps = np.flatnonzero(np.isnan(values))
    if len(gaps):
        if missing is None:
            raise refusal(gaps[0], "has no value")
        values.flat[gaps] = missing
    return values


def _number(cell: object, true: int | None) -> float:
    """The number in a cell, or NaN if it is missing. Raises ValueError if it is no number."""
    if is_missing(cell):
        return math.nan
    if isinstance(cell, bytes):
        cell = cell.decode()
    if isinstance(cell, str):
        word = cell.strip().lower()
        cell = BOOLEANS[word] if word in BOOLEANS else float(word)
    if isinstance(cell, bool | np.bool_):
        if true is not None:
            return true if cell else 0
    elif isinstance(cell, Real | Decimal) and not isinstance(cell, np.timedelta64):
        return float(cell)
    raise ValueError


def names(table: Cells, name: str) -> NDArray[np.str_]:
    """The names of the groups of each row as one text, which is empty for none. Errors call the cells `name`."""
    if table.ndim > 1:
        return np.array([_names_in(row, name) for row in table], dtype=str)
    if table.dtype.kind in "biufSU" and table.ndim:
        # There are far fewer names than rows.
        distinct, places = np.unique(table, return_inverse=True)
        return np.array([_names_in(cell, name) for cell in distinct], dtype=str)[places]
    return np.array([_names_in(cell, name) for cell in table.flat], dtype=str).reshape(table.shape)


def _names_in(cell: object, name: str) -> str:
    """The names of the groups in one cell, as one text. Errors call the cell `name`."""
    if is_missing(cell):
        return ""
    if isinstance(cell, bytes | bytearray):
        try:
            cell = cell.decode()
        except UnicodeDecodeError:
            raise InputError(f"{name}: {cell!r:.60} is not text in UTF-8") from None
    if isinstance(cell, Mapping):
        raise InputError(f"{name}: holds a {type(cell).__name__}, where the name of a group is needed")
    if isinstance(cell, str):
        # `str()` would give the class and the member of an enumeration.
        parts = [part.strip() for part in cell.split(SEPARATOR)]
    elif isinstance(cell, Iterable):
        parts = [_names_in(item, name) for item in cell]
        if isinstance(cell, AbstractSet):
            parts.sort()
    elif isinstance(cell, float | np.floating) and cell.is_integer():
        # One NaN makes pandas hold whole numbers as floats.
        parts = [str(int(cell))]
    else:
        parts = [str(cell)]
    return SEPARATOR.join(part for part in parts if part)
