"""From a name and its values to an array on the nodes or on the edges. The native module knows what names mean."""

import math
import re
from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._bridge import warn
from ._native import InputError
from ._store import Array, can_hold
from ._values import Cells, cells, names, numbers

SITES = ("node", "edge")
SITE_PREFIX = re.compile(r"(node|edge)[_ ](.+)", re.IGNORECASE)
MEMBER_PREFIX = "group:"
# The mask of all six components.
CLAMPED = 63
# Larger whole numbers are not exact as floats.
ID_LIMIT = 2**53


class Meaning(NamedTuple):
    """What a name stands for."""

    # "id", "support", "groups", "physical", "member", "directed" for what depends on an edge's direction, "number",
    # or "unknown".
    kind: str
    # The values in a row.
    width: int
    # The rank is above 0 for a word that is also used for other things, such as `index`.
    rank: int
    # A row without a value has 0, and is no error.
    is_zero_if_missing: bool


class NoProperty(InputError):
    """Values that say nothing about a network, and cannot be handed on."""


class Rows(NamedTuple):
    """The nodes and the edges that values are given for."""

    nodes: int
    edges: int
    # For "node" or "edge", the row of each key that a dict of values may have.
    keys: Callable[[str], Mapping[Hashable, int]]

    def count_of(self, site: str) -> int:
        return self.nodes if site == "node" else self.edges


def meaning(name: str, site: str) -> Meaning:
    """What a `name` stands for on the nodes or on the edges."""
    found = _native.meaning(name, site == "node") if name.isprintable() else None
    return Meaning(*found) if found else Meaning("unknown", 1, 0, False)


def _is_known(name: str, site: str) -> bool:
    return meaning(name, site).kind != "unknown"


def split(name: str) -> tuple[str | None, str]:
    """The site, if the name or its meaning tells it, and the name that a file would have there."""
    if match := SITE_PREFIX.fullmatch(name):
        site = match[1].lower()
        # The prefix is part of some names, such as `node_id`.
        bare = name if _is_known(name, site) else match[2]
        return site, bare
    if _is_known(name, "node") and not _is_known(name, "edge"):
        return "node", name
    return None, name


def from_argument(name: str, given: object, rows: Rows) -> Array:
    """The array for one value, for a value in each row, or for a dict of them."""
    site, bare = split(name)
    if isinstance(given, Mapping):
        site = site or _site_of_keys(name, given, rows)
        return from_rows(name, site, _by_key(name, given, site, rows))
    table = cells(given)
    width = meaning(bare, "edge").width
    is_one = table.ndim == 0 or (width > 1 and table.shape == (width,))
    if site is None:
        fits_only_nodes = not is_one and len(table) == rows.nodes and rows.nodes != rows.edges
        site = "node" if fits_only_nodes else "edge"
    if is_one:
        one_row = from_rows(name, site, table[np.newaxis])
        shape = (rows.count_of(site), *one_row.values.shape[1:])
        return one_row._replace(values=np.broadcast_to(one_row.values, shape))
    if len(table) != rows.count_of(site):
        counts = f"{rows.nodes} nodes and {rows.edges} edges"
        raise InputError(f"{name}: has the shape {table.shape}, but the network has {counts}")
    return from_rows(name, site, table)


def _site_of_keys(name: str, given: Mapping[Any, Any], rows: Rows) -> str:
    """Whether a dict of values is for the nodes or for the edges, as its keys tell."""
    if not _is_known(name, "node") or not given.keys() <= rows.keys("node").keys():
        return "edge"
    if not given.keys() <= rows.keys("edge").keys():
        return "node"
    if len(given) in (0, rows.edges):
        return "edge"
    raise InputError(f"{name}: its keys may be nodes or edges; call it `node_{name}` or `edge_{name}`")


def _by_key(name: str, given: Mapping[Any, Any], site: str, rows: Rows) -> Cells:
    """The values of a dict in the order of the rows, with None where it has no key."""
    keys = rows.keys(site)
    by_row: dict[int, object] = {}
    for key, value in given.items():
        if key not in keys:
            raise InputError(f"{name}: has the key {key!r}, which is no {site} of the network")
        if keys[key] in by_row:
            raise InputError(f"{name}: has two values for the {site} {key!r}")
        by_row[keys[key]] = value
    return cells([by_row.get(row) for row in range(rows.count_of(site))])


def from_rows(name: str, site: str, table: Cells) -> Array:
    """The array for cells that have a row for each node or each edge."""
    _, bare = split(name)
    kind, _, rank, is_zero_if_missing = meaning(bare, site)
    if kind == "groups":
        return Array(f"{site}_group", site, names(table, name))
    if kind == "unknown" or (kind == "id" and rank > 0):
        return Array(bare, site, _of_no_meaning(name, bare, site, table))
    if table.ndim > 2 or table.size == 0 or (kind == "member" and table.size != len(table)):
        raise InputError(f"{name}: cannot have rows of the shape {table.shape[1:]}")
    if kind == "member":
        group = names(cells(bare[len(MEMBER_PREFIX) :]), name)
        is_member = numbers(table, name, true=1, missing=0).ravel()
        return Array(f"{site}_group", site, np.where(is_member, group, ""))
    if kind == "support":
        masks = numbers(table, name, true=CLAMPED, missing=0)
        if rank > 0 and masks.max() == 1:
            warn(f"`{name}` is 1, which holds ux alone; give True to clamp, or call it `support_mask` if ux is meant")
        return Array("support" if rank > 0 else "support_mask", site, masks)
    if kind == "id":
        return Array(f"{site}_id", site, ids(table, name))
    # Only the words of a unit count, and the name becomes that of a folder.
    stored = re.sub(r"[/\\.]", " ", bare)
    if not can_hold(stored):
        raise InputError(f"`{name}` cannot be the name of a property")
    return Array(stored, site, numbers(table, name, missing=0 if is_zero_if_missing else None))


def _of_no_meaning(name: str, bare: str, site: str, table: Cells) -> NDArray[Any]:
    """The numbers under an unknown name. They are handed on, so that the run warns of them and suggests a name."""
    try:
        if can_hold(bare) and table.ndim <= 2 and table.size:
            return numbers(table, name, true=1, missing=math.nan)
    except InputError:
        pass
    raise NoProperty(f"{name}: is no property that {site}s can have")


def ids(table: Cells, name: str) -> NDArray[np.int64]:
    """The cells as distinct whole numbers."""
    values = numbers(table, name)
    has_one_in_each_row = values.size == len(np.atleast_1d(values))
    if not has_one_in_each_row or not are_ids(values.ravel()):
        raise InputError(f"{name}: must be distinct whole numbers below 2^53, one in each row")
    return values.ravel().astype(np.int64)


def are_ids(values: NDArray[Any]) -> bool:
    """Whether the `values` are a list of distinct whole numbers."""
    floats = values.astype(float)
    is_whole = (np.abs(floats) < ID_LIMIT) & (floats == np.floor(floats))
    if values.ndim != 1 or not np.all(is_whole):
        return False
    floats.sort()
    return bool(np.all(floats[1:] != floats[:-1]))


def id_array(arrays: list[Array], site: str) -> Array | None:
    """The array that gives the ids of the nodes or the edges, if any does."""
    named = [array for array in arrays if array.rows == site and meaning(array.name, site).kind == "id"]
    named.sort(key=lambda array: meaning(array.name, site).rank)
    return next((array for array in named if are_ids(array.values)), None)
