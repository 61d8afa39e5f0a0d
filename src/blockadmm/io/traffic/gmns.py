"""Tables of links, trips and nodes, with the column names of GMNS."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from blockadmm._base.arrays import Array
from blockadmm.engine.status import warn
from blockadmm.io.tables.table import listed
from blockadmm.io.traffic import unused, uses
from blockadmm.io.traffic.columns import Names, read_columns
from blockadmm.io.traffic.rows import Rows
from blockadmm.io.traffic.units import minutes_per_unit

_LINKS: Names = {
    "tail": ("from_node_id", "init_node", "from"),
    "head": ("to_node_id", "term_node", "to"),
    "whole_capacity": ("vdf_cap", "vdf_cap1"),
    "free_flow_time": ("free_flow_time", "vdf_fftt", "vdf_fftt1", "fftt"),
    "b": ("b", "alpha", "vdf_alpha", "vdf_alpha1"),
    "power": ("power", "beta", "vdf_beta", "vdf_beta1"),
    "toll": ("toll", "vdf_toll", "vdf_toll1"),
    **{name: (name,) for name in ("capacity", "length", "lanes", "free_speed")},
}
_TRIPS: Names = {
    "origin": ("o_zone_id", "origin", "orig_taz"),
    "destination": ("d_zone_id", "destination", "dest_taz"),
    "flow": ("volume", "demand", "flow", "total"),
}
_NODES: Names = {
    "node": ("node_id", "node"),
    "x": ("x_coord", "x"),
    "y": ("y_coord", "y"),
    "zone": ("zone_id",),
}
_USES = ("allowed_uses", "allowed_use", "allow_uses")
_FALSE = {"0", "0.0", "false", "no", "f", "n"}
_TRUE = {"1", "1.0", "true", "yes", "t", "y"}
_CENTROID = re.compile(r"((zone|taz|external)[ _-]?)?centroid([ _-]node)?")


def read_links(path: Path) -> Rows:
    """The links that cars may take, each in one direction."""
    worded = "|".join(("directed", *_USES, unused.LINK_COLUMNS))
    rows = _for_cars(read_columns(path, _LINKS, ("tail", "head"), worded), path)
    kept = ("tail", "head", "b", "power", "length", "toll")
    columns = {name: rows.columns[name] for name in kept if name in rows.columns}
    with np.errstate(all="ignore"):
        columns |= {"capacity": _capacity(rows), "free_flow_time": _free_flow_time(rows, path)}
    if "toll" in columns:
        columns["toll"] = np.where(np.isnan(columns["toll"]), 0, columns["toll"])
    directed = rows.words.get("directed", [])
    if odd := [i for i, word in enumerate(directed) if word and word not in _FALSE | _TRUE]:
        place = rows.place(np.array(odd))
        raise ValueError(f"{place}: directed must be true or false, not {directed[odd[0]][:20]!r}")
    unused.note_link_columns(rows)
    unused.note_tables(path)
    # The way back along each undirected link comes after all the file's links.
    back = [i for i, word in enumerate(directed) if word in _FALSE]
    other = columns | {"tail": columns["head"], "head": columns["tail"]}
    columns = {name: np.r_[values, other[name][back]] for name, values in columns.items()}
    return Rows(rows.name, columns, np.r_[rows.lines, rows.lines[back]])


def read_trips(path: Path) -> Rows:
    """One pair on each row."""
    trips = read_columns(path, _TRIPS, tuple(_TRIPS), unused.TRIP_COLUMNS)
    unused.note_trip_columns(trips)
    return trips


def read_nodes(path: Path) -> Rows:
    """Nodes, with coordinates or zones, and whether each is a centroid."""
    nodes = read_columns(path, _NODES, ("node",), "node_type|is_centroid")
    blank = [""] * len(nodes.lines)
    said = (nodes.words.get(name, blank) for name in ("node_type", "is_centroid"))
    marks = [
        bool(_CENTROID.fullmatch(kind)) or flag in _TRUE for kind, flag in zip(*said, strict=True)
    ]
    return replace(nodes, columns=nodes.columns | {"centroid": np.array(marks, float)})


def _for_cars(rows: Rows, path: Path) -> Rows:
    """Links that are closed to cars go before any check, since they often lack numbers."""
    given = (rows.words[name] for name in _USES if any(rows.words.get(name, ())))
    allowed = next(given, [""] * len(rows.lines))
    names = {cell: uses.split(cell) for cell in set(allowed)}
    cars = uses.car_uses(path) if any(names.values()) else set()
    stated = np.array([bool(names[cell]) for cell in allowed])
    barred = stated & np.array([not names[cell] & cars for cell in allowed])
    # A connector of constant cost needs no lane, and neither does a link with its own capacity.
    constant = (_column(rows, "b") == 0) | (_column(rows, "free_flow_time") == 0)
    excused = stated | constant | (_column(rows, "whole_capacity") > 0)
    closed = barred | ((_column(rows, "lanes") == 0) & ~excused)
    if not closed.any():
        return rows
    others = sorted({use[:20] for i in np.flatnonzero(barred) for use in names[allowed[i]]})
    causes = [f"allowed_uses has only {listed(others)}, and not auto"] * bool(others)
    why = ", or ".join(causes + ["lanes is 0"] * bool((closed & ~barred).any()))
    if closed.all():
        raise ValueError(f"{rows.name} has no link that cars may use: {why}")
    warn(
        f"{rows.place(np.flatnonzero(closed))}: links that cars may not use are left out of the"
        f" network and its flows ({closed.sum()} of {len(closed)}): {why}"
    )
    return rows.only(np.flatnonzero(~closed))


def _capacity(rows: Rows) -> Array:
    """`capacity` is for one lane, and VDF_cap for the whole link."""
    if not {"capacity", "whole_capacity"} & set(rows.columns):
        raise ValueError(f"{rows.name} needs a column of numbers named capacity or VDF_cap1")
    whole, lanes = _column(rows, "whole_capacity"), np.nan_to_num(_column(rows, "lanes"), nan=1)
    return np.where(np.isnan(whole), _column(rows, "capacity") * lanes, whole)


def _free_flow_time(rows: Rows, path: Path) -> Array:
    given, length, speed = (_column(rows, n) for n in ("free_flow_time", "length", "free_speed"))
    if "free_flow_time" not in rows.columns and not {"length", "free_speed"} <= set(rows.columns):
        raise ValueError(f"{rows.name} needs free_flow_time, or else length and free_speed")
    derived = np.isnan(given) & ~np.isnan(length / speed)
    if not derived.any():
        return given
    times = np.where(derived, minutes_per_unit(path) * length / speed, given)
    if not np.isnan(given).all():
        warn(
            f"{rows.place(np.flatnonzero(derived))}: free_flow_time is missing, so it is length"
            " over free_speed, in minutes"
        )
    if 60 < (typical := np.median(times[derived])) < np.inf:
        warn(
            f"by length and free_speed, a typical link of {rows.name} takes {typical:.0f} minutes;"
            " if that is wrong, state their true units as long_length and speed in config.csv"
        )
    return times


def _column(rows: Rows, name: str) -> Array:
    return rows.columns.get(name, np.full(len(rows.lines), np.nan))
