"""The arrays of a prepared network, in the order of their ids."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import zarr
from numpy.typing import NDArray

from ._store import Array
from ._values import SEPARATOR

# The bits of the array `lacking` that say which of these an edge has not been given.
LACKING_BITS = {"stiffness": 63, "inertia": 64, "normal": 128}
# The further properties of edges that a store may have, beside those that it lists as described.
OPTIONAL = ("coupling", "taper", "section_moduli", "torsion_modulus", "free_strains")


class Prepared(NamedTuple):
    position: NDArray[np.float64]
    edges: NDArray[np.int64]
    # The ids, and all properties.
    arrays: list[Array]
    # For each edge, the id of the file's edge that it is a piece of.
    input_edge_id: NDArray[np.int64]


def read_prepared(store: Path) -> Prepared:
    """Reads all of a store."""
    attributes: dict[str, Any] = dict(zarr.open_group(store, mode="r").attrs)

    def read(name: str) -> NDArray[Any]:
        return np.asarray(zarr.open_array(store / name, mode="r"))

    order = {site: np.argsort(read(f"{site}_id")) for site in ("node", "edge")}
    arrays = [Array(f"{site}_id", site, read(f"{site}_id")[rows]) for site, rows in order.items()]

    lacking = int(np.bitwise_or.reduce(read("lacking"))) if (store / "lacking").exists() else 0
    names = [name for name, bits in LACKING_BITS.items() if not lacking & bits]
    names += [name for name in (*OPTIONAL, *attributes.get("described", [])) if (store / name).exists()]
    arrays += [Array(name, "edge", read(name)[order["edge"]]) for name in names]
    if attributes["has_supports"]:
        arrays.append(Array("support_mask", "node", read("support")[order["node"]]))
    if attributes["groups"]:
        sets = np.array([SEPARATOR.join(members) for members in attributes["groups"]])
        for site, rows in order.items():
            groups = sets[read(f"{site}_group")[rows]]
            if np.any(groups != ""):
                arrays.append(Array(f"{site}_group", site, groups))

    new_row_of_node = np.argsort(order["node"])
    input_edge_id = read("origin_id")[:, 0] if attributes["has_pieces"] else read("edge_id")
    edges = new_row_of_node[read("edge_nodes")[order["edge"]]]
    return Prepared(read("position")[order["node"]], edges, arrays, input_edge_id[order["edge"]])
