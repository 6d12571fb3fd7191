"""The airports that need no table: those of the airportsdata package, whichever its release.

Its releases rename and move airports, so two files in `data/` keep entries of its earlier ones.
`fixed_airports.csv` overrides it: the generator's airports, and those of Belgium and Luxembourg,
which some releases put up to 40 km off. `retired_airports.csv` has the codes that only some have.
"""

import csv
from collections.abc import Iterable, Mapping
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import airportsdata

from atfm_sim.importers.shared.traffic import Position


class Airport(NamedTuple):
    code: str
    position: Position
    timezone: str
    elevation: float = 0  # feet
    has_iata_code: bool = True

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)


@cache
def fixed_airports() -> dict[str, Airport]:
    return _own("fixed_airports.csv")


@cache
def current_airports() -> dict[str, Airport]:
    return _by_code(airportsdata.load().values()) | fixed_airports()


@cache
def known_airports() -> dict[str, Airport]:
    """By their IATA and their ICAO codes, retired ones too."""
    return _own("retired_airports.csv") | current_airports()


def _own(name: str) -> dict[str, Airport]:
    text = (files(__package__) / "data" / name).read_text(encoding="utf-8")
    return _by_code(csv.DictReader(text.splitlines()))


def _by_code(rows: Iterable[Mapping[str, Any]]) -> dict[str, Airport]:
    airports = {}
    for row in rows:
        position, elevation = (float(row["lat"]), float(row["lon"])), float(row["elevation"])
        for code in filter(None, (row["icao"], row["iata"])):
            airports[code] = Airport(code, position, row["tz"], elevation, bool(row["iata"]))
    return airports
