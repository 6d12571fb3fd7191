"""Where airports are and what time they keep: the airportsdata package, and the user's table."""

import logging
from collections import defaultdict
from datetime import date
from functools import cache
from pathlib import Path
from statistics import mode
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import airportsdata
import numpy as np

from atfm_sim.errors import InputError
from atfm_sim.importers.tracks import EARTH_KM, kilometres
from atfm_sim.importers.traffic import Position
from atfm_sim.sphere import unit_vectors
from atfm_sim.tables.dates import readings
from atfm_sim.tables.table import Layout, Table, gather, scan_table

log = logging.getLogger(__name__)

LAYOUT = Layout(
    {
        "airport": ("airport", "iata_code", "iata", "code", "icao", "ident"),
        "lat": ("lat", "latitude", "latitude_deg"),
        "lon": ("lon", "longitude", "longitude_deg", "lng", "long"),
        "timezone": ("timezone", "time_zone", "tzone", "tz"),
        "id": ("airport_id", "id"),
        "since": ("airport_start_date",),
    },
    required=("airport", "lat", "lon"),
)
NEARBY_KM = 100
NEIGHBOURS = 5


class Airport(NamedTuple):
    code: str
    position: Position
    timezone: str

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)


@cache
def known_airports() -> dict[str, Airport]:
    """Open airports, by their IATA and their ICAO codes."""
    return {
        code: Airport(code, (row["lat"], row["lon"]), row["tz"])
        for row in airportsdata.load().values()
        for code in (row["icao"], row["iata"])
        if code
    }


class Airports:
    """Finds an airport in the user's table, as it was on a day, or else among the known ones."""

    def __init__(self, path: Path | None, day: date) -> None:
        self.day = day
        self.table = gather(scan_table(path, LAYOUT, [])) if path else Table(Path(), {}, [], [])
        self.rows: dict[str, list[int]] = defaultdict(list)
        for column in ("airport", "id"):
            for i, key in enumerate(self.table.text(column)):
                if key and self.table.text("lat")[i]:
                    self.rows[key.upper()].append(i)
        self.found: dict[str, Airport | None] = {}

    def find(self, key: str) -> Airport | None:
        """The airport of a code or a numeric id."""
        if key not in self.found:
            self.found[key] = self._listed(key) if key in self.rows else known_airports().get(key)
        return self.found[key]

    def _listed(self, key: str) -> Airport:
        row = self.table.take([self._version(self.rows[key])])
        code = row.names("airport")[0].upper()
        position = (
            row.parse("lat", self.table.number(90, least=-90), 0.0, required=True)[0],
            row.parse("lon", self.table.number(180, least=-180), 0.0, required=True)[0],
        )
        zone = row.parse("timezone", _zone, "")[0]
        if row.problems:
            raise InputError(*row.problems)
        return Airport(code, position, zone or self._zone_nearby(code, position))

    def _version(self, rows: list[int]) -> int:
        """BTS lists an airport again each time that it moves. Take the last to have begun."""
        if "since" not in self.table.columns:
            if len({(self.table.text("lat")[i], self.table.text("lon")[i]) for i in rows}) > 1:
                self.table.complain(rows[-1], "airport", "listed in two places. Keep one row.")
            return rows[-1]
        since = {
            i: min(
                (moment.date() for moment in readings(self.table.text("since")[i])),
                default=date.min,
            )
            for i in rows
        }
        return max([i for i in rows if since[i] <= self.day] or rows[:1], key=since.__getitem__)

    def _zone_nearby(self, code: str, position: Position) -> str:
        namesake = known_airports().get(code)
        if namesake and kilometres(namesake.position, position) < NEARBY_KM:
            return namesake.timezone
        # A vote, since the package has some small fields near a zone's border in the wrong one.
        airports = [airport for airport in known_airports().values() if len(airport.code) == 3]
        closeness = unit_vectors([a.position for a in airports]) @ unit_vectors(position)
        nearest = np.argsort(-closeness)[:NEIGHBOURS]
        close = [i for i in nearest if closeness[i] > np.cos(NEARBY_KM / EARTH_KM)] or nearest[:1]
        zone = mode(airports[i].timezone for i in close)
        log.warning(
            f"{self.table.path} gives no time zone for {code}, so it takes {zone} from the "
            "airports around it. A `timezone` column settles it."
        )
        return zone


def _zone(cell: str) -> str:
    try:
        return ZoneInfo(cell).key
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError("use an IANA zone, such as America/Chicago") from None
