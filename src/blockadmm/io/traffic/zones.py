"""The node at which the trips of a GMNS zone start and end."""

from dataclasses import replace

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm.engine.status import warn
from blockadmm.io.traffic.rows import Rows

_ENDS = ("origin", "destination")


def centroids(nodes: Rows) -> Array:
    """The nodes that are marked as centroids."""
    marks = nodes.columns.get("centroid", np.zeros(len(nodes.lines)))
    return np.asarray(nodes.columns["node"][marks > 0])


def between_nodes(trips: Rows, nodes: Rows) -> Rows:
    """The trips with each zone replaced by its centroid, or else by its one node."""
    members: dict[float, set[float]] = {}
    for node, zone in zip(*(nodes.columns[key].tolist() for key in ("node", "zone")), strict=True):
        members.setdefault(zone, set()).add(node)
    marked = set(centroids(nodes).tolist())
    ends = np.array([trips.columns[end] for end in _ENDS])
    if (rows := np.flatnonzero(np.isnan(ends).any(axis=0))).size:
        raise ValueError(f"{trips.place(rows)}: a zone is missing")
    zones, which = np.unique(ends, return_inverse=True)
    # A centroid that names no zone stands for the zone of its own number.
    spare = marked & set(nodes.columns["node"][np.isnan(nodes.columns["zone"])].tolist())
    choices = {}
    for zone in zones.tolist():
        own = members.get(zone, set())
        choices[zone] = own & marked or {zone} & spare or own
    unmarked = {zone: own for zone, own in choices.items() if not own & marked}
    if _are_node_numbers(unmarked, nodes):
        choices |= {zone: {zone} for zone in unmarked}
        _note_guess(unmarked, nodes.name)
    for zone, own in choices.items():
        if len(own) != 1:
            place = trips.place(np.flatnonzero((ends == zone).any(axis=0))[:1])
            kind = "centroids" if own & marked else "nodes"
            remedy = "; give one of them, and only one, the node_type centroid" if own else ""
            raise ValueError(
                f"{place}: zone {zone:.15g} has {len(own)} {kind} in {nodes.name}, not 1{remedy}"
            )
    found = np.array([own.pop() for own in choices.values()])[which].reshape(ends.shape)
    return replace(trips, columns=trips.columns | dict(zip(_ENDS, found, strict=True)))


def _are_node_numbers(zones: dict[float, set[float]], nodes: Rows) -> bool:
    """Whether zone_id only tells where a node lies, and most zones hold a node of their number."""
    return (
        any(len(own) > 1 for own in zones.values())
        and 2 * sum(zone in own for zone, own in zones.items()) > len(zones)
        and set(zones) <= set(nodes.columns["node"].tolist())
    )


def _note_guess(zones: dict[float, set[float]], name: str) -> None:
    outside = [zone for zone, own in zones.items() if zone not in own]
    even = (
        f", even node {outside[0]:.15g}, which is not in that zone ({len(outside)} in all)"
        if outside
        else ""
    )
    warn(
        f"{name} has zones with several nodes and no centroid, so the trips of each zone without"
        f" one use the node of the same number{even}. Routes may pass through these nodes, unless"
        " their node_type is centroid."
    )
