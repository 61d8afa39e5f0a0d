"""events.csv."""

import csv
from collections.abc import Iterable
from pathlib import Path

from blockadmm.models.video.detect.events import Event

EVENTS = "events.csv"


def write_events(path: Path, events: Iterable[Event]) -> None:
    """A row for each event, with times to a microsecond."""
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(Event._fields)
        writer.writerows([round(value, 6) for value in event] for event in events)
