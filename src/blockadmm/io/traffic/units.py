"""The units of a GMNS network, from its config table."""

import re
from pathlib import Path

from blockadmm.engine.status import warn
from blockadmm.io.traffic.columns import beside, read_words

_METRES = {
    **dict.fromkeys(("m", "meter", "metre"), 1.0),
    **dict.fromkeys(("km", "kilometer", "kilometre"), 1000.0),
    **dict.fromkeys(("ft", "foot", "feet"), 0.3048),
    **dict.fromkeys(("yd", "yard"), 0.9144),
    **dict.fromkeys(("mi", "mile"), 1609.344),
}
_MINUTES = {
    **dict.fromkeys(("h", "hr", "hour"), 60.0),
    **dict.fromkeys(("min", "minute"), 1.0),
    **dict.fromkeys(("s", "sec", "second"), 1 / 60),
}
_SPEEDS = {
    **dict.fromkeys(("kph", "kmh", "kmph"), "km/h"),
    "mph": "mi/h",
    "mps": "m/s",
    "fps": "ft/s",
}


def minutes_per_unit(links: Path) -> float:
    """The minutes that a length of 1 takes at a speed of 1."""
    for path in beside(links, "config")[:1]:
        rows = read_words(path, "long_length", "speed")
        stated = {(row.get("long_length", ""), row.get("speed", "")) for row in rows}
        if len(stated) > 1:
            raise ValueError(f"{path.name} has rows with different units; it must have one row")
        length, speed = stated.pop() if stated else ("", "")
        if length and speed:
            return _minutes(length, speed, path.name)
        warn(
            f"{path.name} does not state both long_length and speed, so free_speed is taken to be"
            " in units of length per hour"
        )
    return 60.0


def _minutes(length: str, speed: str, name: str) -> float:
    way, _, time = re.sub(r"[ _]per[ _]", "/", _SPEEDS.get(speed, speed)).partition("/")
    metres, covered, minutes = _size(length, _METRES), _size(way, _METRES), _size(time, _MINUTES)
    if not metres:
        raise ValueError(
            f"{name}: long_length is {length[:20]!r}, not mile, km, meter, yard or foot"
        )
    if not (covered and minutes):
        raise ValueError(f"{name}: speed is {speed[:20]!r}, not a unit such as mph, km/h or m/s")
    return minutes * metres / covered


def _size(unit: str, sizes: dict[str, float]) -> float | None:
    return sizes.get(unit.strip()) or sizes.get(unit.strip().removesuffix("s"))
