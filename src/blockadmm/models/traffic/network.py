"""Road networks and their demand."""

from collections.abc import Callable
from dataclasses import KW_ONLY, InitVar, dataclass
from typing import Any

import numpy as np

from blockadmm._base import checks
from blockadmm._base.arrays import Array

#: Names rows, by their indices, in an error.
Place = Callable[[Array], str]


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """Directed links, with the cost

        free_flow_time·(1 + b·(flow/capacity)^power) + toll_weight·toll + distance_weight·length.

    `tail` and `head` hold node numbers, which may be large and have holes. The other columns are
    arrays or single numbers. No route passes through a node numbered under `first_thru_node`.
    """

    tail: Any
    head: Any
    capacity: Any
    free_flow_time: Any
    b: Any = 0.15
    power: Any = 4.0
    _: KW_ONLY
    length: Any = 0.0
    toll: Any = 0.0
    toll_weight: float = 0.0
    distance_weight: float = 0.0
    first_thru_node: int = 0
    # Set by the reader: more nodes that no route passes, and whether unweighted tolls are a doubt.
    _centroids: Any = ()
    _tolls_stated: bool = False
    _place: InitVar[Place | None] = None

    def __post_init__(self, _place: Place | None) -> None:
        place = _place or _by_index("link")
        names = "capacity", "free_flow_time", "b", "power", "length", "toll"
        _check_columns(self, ("tail", "head"), names, place)
        checks.nonnegative("toll_weight", self.toll_weight)
        checks.nonnegative("distance_weight", self.distance_weight)
        checks.count("first_thru_node", self.first_thru_node, least=0)
        rising = (self.b > 0) & (self.free_flow_time > 0)
        if (closed := np.flatnonzero((self.capacity == 0) & rising)).size:
            raise ValueError(f"{place(closed)}: capacity is 0; leave a closed link out")

    def __repr__(self) -> str:
        return f"<Network of {len(self.tail)} links>"


@dataclass(frozen=True, eq=False, repr=False)
class Demand:
    """The `flow` that goes from each `origin` node to its `destination`. Repeated pairs add up."""

    origin: Any
    destination: Any
    flow: Any
    _: KW_ONLY
    _place: InitVar[Place | None] = None

    def __post_init__(self, _place: Place | None) -> None:
        _check_columns(self, ("origin", "destination"), ("flow",), _place or _by_index("pair"))

    def __repr__(self) -> str:
        return f"<Demand of {self.flow.sum():g} over {len(self.flow)} pairs>"


def _by_index(kind: str) -> Place:
    return lambda rows: f"the {kind} at index {rows[0]}"


def _check_columns(
    table: Any, nodes: tuple[str, str], amounts: tuple[str, ...], place: Place
) -> None:
    size, faults = np.size(getattr(table, nodes[0])), []
    if size == 0:
        raise ValueError(f"{nodes[0]} is empty")
    for name in (*nodes, *amounts):
        given = np.asarray(getattr(table, name))
        values = given if name in nodes and given.dtype.kind == "i" else checks.floats(name, given)
        if values.shape not in ((), (size,)):
            raise ValueError(f"{name} has shape {values.shape}, but {nodes[0]} has {size} entries")
        values = np.broadcast_to(values, size)
        wrong = {
            "is missing": np.isnan(values),
            "is infinite": np.isinf(values),
            "is negative": values < 0,
        }
        if name in nodes:
            inexact = (values != np.round(values)) | (values >= 2**53) * (values.dtype.kind == "f")
            wrong["is no whole number of under 16 digits"] = np.isfinite(values) & inexact
        found = [
            f"{place(np.flatnonzero(bad))}: {name} {why}" for why, bad in wrong.items() if bad.any()
        ]
        faults += found
        if not found:
            vars(table)[name] = values.astype(np.int64 if name in nodes else np.float64)
    if faults:
        raise ValueError("; ".join(faults[:3]))
