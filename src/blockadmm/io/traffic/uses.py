"""Which GMNS uses are cars."""

import re
from pathlib import Path

from blockadmm.engine.status import warn
from blockadmm.io.traffic.columns import beside, read_words

# "a" is the short name that DTALite and path4gmns give to cars.
CARS = frozenset(
    {"all", "auto", "autos", "automobile", "car", "cars", "sov", "a", "drive"}
    | {"motorcar", "motor_vehicle", "passenger_car"}
)


def split(uses: str) -> set[str]:
    """The names in a list of uses."""
    return {"_".join(use.split()) for use in re.split(r"[,;|/\[\]'\"]", uses)} - {""}


def car_uses(links: Path) -> set[str]:
    """The names for cars, and the groups in the network's folder that hold one at any depth."""
    groups: list[tuple[set[str], set[str]]] = []
    for path in beside(links, "use_group")[:1]:
        rows = read_words(path, "use_group")
        if not any(row.get("uses") for row in rows):
            warn(f"{path.name} is not used: it needs the columns use_group and uses")
        groups = [(split(row.get("use_group", "")), split(row.get("uses", ""))) for row in rows]
    cars = set(CARS)
    while more := {name for names, uses in groups if uses & cars for name in names} - cars:
        cars |= more
    return cars
