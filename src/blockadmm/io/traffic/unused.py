"""Warnings of what a GMNS network states and the assignment does not model."""

import re
from pathlib import Path

import numpy as np

from blockadmm.engine.status import warn
from blockadmm.io.tables.table import listed
from blockadmm.io.traffic.columns import beside, read_words
from blockadmm.io.traffic.rows import Rows
from blockadmm.io.traffic.uses import CARS

LINK_COLUMNS = r"(q?vdf|bpr)_.*|toll_.*|cost|penalty|dir_flag"
TRIP_COLUMNS = r"mode(_type)?|use|agent_type|(time_|demand_)?period|time_day|timeday_id"
_TABLES = {
    "every turn is allowed and costs nothing": ("movement", "movement_tod"),
    "each link is as its own row states, along all its length and at all times": (
        *("link_tod", "lane", "lane_tod", "link_type", "link_types"),
        *("segment", "segment_tod", "segment_lane", "segment_lane_tod"),
    ),
    "signals delay no one": ("signal_timing_plan", "signal_timing_phase"),
    "all trips are cars in one period": ("settings",),
}


def note_tables(links: Path) -> None:
    """Warn of the tables in the network's folder that could change the answer."""
    for instead, stems in _TABLES.items():
        if names := [path.name for path in beside(links, *stems) if _has_rows(path)]:
            warn(f"{listed(names)} {'are' if names[1:] else 'is'} not used: {instead}")
    for path in beside(links, "use_definition")[:1]:
        rows = read_words(path, "pce")
        if not _all_are([row.get("pce", "") for row in rows if row.get("use") in CARS], 1):
            warn(f"the pce in {path.name} is not used: each trip counts as one car")


def note_link_columns(links: Rows) -> None:
    """Warn of costs and directions that are given by other conventions."""
    names = [
        name
        for name, words in links.words.items()
        if re.fullmatch(LINK_COLUMNS, name) and name != "dir_flag"
        # Peak factors multiply, and the others add.
        if not _all_are(words, 1 if re.search("phf|plf", name) else 0)
    ]
    if names:
        warn(f"these columns of {links.name} are not used: {listed(names)}")
    directed = links.words.get("directed", [""] * len(links.lines))
    flags = links.words.get("dir_flag", [])
    if rows := [i for i, flag in enumerate(flags) if not directed[i] and not _all_are([flag], 1)]:
        warn(
            f"{links.place(np.array(rows))}: dir_flag is not used, so these links go only from"
            " from_node_id to to_node_id; a link that goes both ways needs directed = false"
        )


def note_trip_columns(trips: Rows) -> None:
    """Warn if the trips are of several periods, or are not all cars."""
    for name, words in trips.words.items():
        kinds = set(words) - {""}
        if len(kinds) > 1 if re.search("period|time", name) else kinds - CARS:
            warn(
                f"{trips.name}: {name} ({listed(sorted(kinds), 4)}) is not used: all trips are"
                " added up as cars in one period"
            )


def note_node_types(nodes: Rows) -> None:
    """Warn of a node type that is nearly that of a centroid."""
    kinds = nodes.words.get("node_type", [])
    if near := [
        i for i, k in enumerate(kinds) if "centroid" in k and not nodes.columns["centroid"][i]
    ]:
        warn(
            f"{nodes.place(np.array(near))}: node_type {kinds[near[0]][:30]!r} is not taken as"
            " centroid, so routes may pass through the node"
        )


def _has_rows(path: Path) -> bool:
    with path.open("rb") as file:
        return len(file.read(1 << 16).strip().splitlines()) > 1


def _all_are(words: list[str], number: int) -> bool:
    return all(re.fullmatch(rf"({number}([.,]0*)?)?", word) for word in set(words))
