"""Road networks and trips, from TNTP files or GMNS tables."""

import os
import warnings
from pathlib import Path

import numpy as np

from blockadmm.engine.status import warn
from blockadmm.io.traffic import gmns, tntp, unused
from blockadmm.io.traffic.columns import SUFFIXES, beside
from blockadmm.io.traffic.rows import Rows
from blockadmm.io.traffic.zones import between_nodes, centroids
from blockadmm.models.traffic import Demand, Network
from blockadmm.models.traffic.graph import costs_of

__all__ = ["read_nodes", "read_traffic"]

# The solver multiplies costs, flows and slopes, and these products must stay finite.
_LARGEST = 1e150


def read_traffic(
    net: str | os.PathLike[str],
    trips: str | os.PathLike[str],
    nodes: str | os.PathLike[str] | None = None,
) -> tuple[Network, Demand]:
    """Read a network and its trips, each from a TNTP file or a table with GMNS column names.

    If a table of `nodes` has a `zone_id` column, the trips go between the nodes of those zones,
    and no route passes through a node whose `node_type` is `centroid`. Links that cars may not
    use are left out, with a warning.
    """
    links = (gmns if _is_table(Path(net)) else tntp).read_links(Path(net))
    pairs = (gmns if _is_table(Path(trips)) else tntp).read_trips(Path(trips))
    options = {
        "first_thru_node": links.stated.get("FIRST THRU NODE", 0),
        "toll_weight": links.stated.get("TOLL FACTOR", 0.0),
        "distance_weight": links.stated.get("DISTANCE FACTOR", 0.0),
    }
    known = None if nodes is None else read_nodes(Path(nodes))
    roads = Network(
        **links.columns,
        **options,
        _centroids=centroids(known) if known else (),
        _tolls_stated=_is_table(Path(net)),
        _place=links.place,
    )
    if known:
        unused.note_node_types(known)
        if "zone" in known.columns:
            pairs = between_nodes(pairs, known)
        _check_cover(known, roads, links.name)
    elif _is_table(Path(net)):
        _note_nodes(Path(net))
    demand = Demand(**pairs.columns, _place=pairs.place)
    zones = [rows.stated.get("NUMBER OF ZONES") for rows in (links, pairs)]
    if None not in zones and zones[0] != zones[1]:
        raise ValueError(
            f"{pairs.name}, line {pairs.stated_on['NUMBER OF ZONES']}: it has {zones[1]:g}"
            f" zones, but {links.name} has {zones[0]:g}; are they from different networks?"
        )
    for ends in (demand.origin, demand.destination):
        moving = (demand.flow > 0) & (demand.origin != demand.destination)
        if (rows := np.flatnonzero(moving & ~np.isin(ends, [roads.tail, roads.head]))).size:
            raise ValueError(
                f"{pairs.place(rows[:1])}: there is no route from {demand.origin[rows[0]]} to"
                f" {demand.destination[rows[0]]}, as {links.name} has no link for cars at node"
                f" {ends[rows[0]]}"
            )
    _check_range(roads, demand, links, pairs)
    total = pairs.stated.get("TOTAL OD FLOW")
    if total is not None and not np.isclose(demand.flow.sum(), total, rtol=1e-4, atol=0.5):
        warn(f"{pairs.name} states {total:g} trips but holds {demand.flow.sum():g}; is it whole?")
    return roads, demand


def read_nodes(path: Path) -> Rows:
    """The columns node, and x, y or zone where the file has them."""
    nodes = gmns.read_nodes(path) if _is_table(path) else tntp.read_nodes(path)
    for name, values in nodes.columns.items():
        if (rows := np.flatnonzero(np.abs(values) > _LARGEST)).size:
            raise ValueError(f"{nodes.place(rows)}: {name} is too large")
    return nodes


def _note_nodes(net: Path) -> None:
    """Warn if the network's folder has a node table that would change the answer."""
    for path in beside(net, "node", "nodes")[:1]:
        try:
            with warnings.catch_warnings(action="ignore"):
                nodes = gmns.read_nodes(path)
            zones = nodes.columns.get("zone", nodes.columns["node"])
            renamed = ~np.isnan(zones) & (zones != nodes.columns["node"])
            matters = bool(renamed.any() or centroids(nodes).size)
        except (OSError, ValueError):
            matters = True
        if matters:
            warn(
                f"{path.name} is not used, so zones are node numbers and routes may pass through"
                " centroids; to use it, give it as --nodes (in Python, nodes=)"
            )


def _check_cover(nodes: Rows, roads: Network, name: str) -> None:
    if {"x", "y"} <= set(nodes.columns):
        placed = ~np.isnan(nodes.columns["x"] + nodes.columns["y"])
        used = np.union1d(roads.tail, roads.head)
        absent = used[~np.isin(used, nodes.columns["node"][placed])]
        if len(absent) == len(used):
            raise ValueError(f"{nodes.name} has coordinates for no node of {name}")
        if len(absent):
            warn(
                f"{nodes.name} has no coordinates for node {absent[0]} ({len(absent)} in all), so"
                " the map lacks some links"
            )


def _check_range(roads: Network, demand: Demand, links: Rows, pairs: Rows) -> None:
    """Every cost must be computable even if all trips take the same link."""
    if (rows := np.flatnonzero(demand.flow > _LARGEST**0.5)).size:
        raise ValueError(f"{pairs.place(rows)}: flow is too large")
    with np.errstate(all="ignore"):
        highest = costs_of(roads).at(np.full(len(roads.tail), demand.flow.sum()))
    if (rows := np.flatnonzero(~(highest < _LARGEST))).size:
        raise ValueError(
            f"{links.place(rows)}: the cost would pass {_LARGEST:g} under the"
            f" {demand.flow.sum():g} trips of {pairs.name}; check the units and the power"
        )


def _is_table(path: Path) -> bool:
    if not path.is_file():
        raise FileNotFoundError(f"{path} {'is not a file' if path.exists() else 'does not exist'}")
    if path.stat().st_size == 0:
        raise ValueError(f"{path} is empty")
    return path.suffix.lower() in SUFFIXES
