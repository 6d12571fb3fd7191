"""Tables of timed positions, streamed into one array of a few bytes for each."""

import logging
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from atfm_sim.arrays import Bools, Ints
from atfm_sim.errors import InputError
from atfm_sim.importers.airspace.volumes import LEVELS_A_UNIT
from atfm_sim.importers.shared.account import OTHER_DAYS, OTHER_FLIGHTS, Account
from atfm_sim.importers.shared.columns import find_columns, spelled, tell_columns
from atfm_sim.importers.shared.options import TrackOptions
from atfm_sim.importers.shared.request import Request
from atfm_sim.importers.shared.times import FORMS, read_zone
from atfm_sim.importers.shared.traffic import DAY, midnight
from atfm_sim.importers.tracks.position_times import PositionTimes
from atfm_sim.progress import Bar, progress_bar
from atfm_sim.tables.blocks import Block, scan_blocks
from atfm_sim.tables.cells import fold
from atfm_sim.tables.table import code_or_nothing, truth

log = logging.getLogger(__name__)

_ALTITUDES = {  # by the unit that the header tells
    "": "altitude alt",
    "FL": "flight_level fl",
    "M": "baro_altitude altitude_m alt_m geo_altitude",  # OpenSky
    "FT": "alt_baro altitude_ft alt_ft altitude_feet",
}
UNIT_OF = {header: unit for unit, headers in spelled(_ALTITUDES).items() for header in headers}
_HEADERS = {
    "time": "timestamp time time_over datetime date_time utc event_time time_position",
    "date": "date",
    "lat": "latitude lat",
    "lon": "longitude lon lng long",
    "altitude": " ".join(_ALTITUDES.values()),
    "on_ground": "on_ground ground",
    "id": "flight_id ectrl_id track_id trajectory_id",
    "icao24": "icao24 hex mode_s",
    "registration": "registration reg tail",
    "callsign": "callsign call_sign flight arcid acid",
    "origin": "origin adep",
    "destination": "destination ades",
    "type": "type_code aircraft_type ac_type",
}
SPELLINGS = spelled(_HEADERS)
NEEDED = ("time", "lat", "lon")
KEYS = ("id", "icao24", "registration", "callsign")  # what may tell whose a position is
LABELS = (*KEYS, "origin", "destination", "type")
POSITION = np.dtype(
    [
        *[("time", "f8"), ("lat", "f8"), ("lon", "f8"), ("level", "f4"), ("on_ground", "?")],
        *[("key", "i4"), ("labels", "i4"), ("file", "i2"), ("row", "i4")],
    ]
)
HIGHEST_M = 20_000
TRAFFIC_LIBRARY = {"timestamp", "icao24", "latitude", "longitude", "altitude"}  # it keeps feet


@dataclass
class Positions:
    """In the order of their aircraft or flight, which is `key`, and then of time."""

    table: NDArray[np.void]  # of POSITION
    labels: list[tuple[str, ...]]  # each set of LABELS that some row has
    paths: Sequence[Path]


def read_positions(
    paths: Sequence[Path],
    request: Request,
    options: TrackOptions,
    account: Account,
    only: Collection[str] | None = None,
) -> Positions:
    """`only` has the keys to keep. Without it, `--date` keeps the days around it."""
    reader = _Reader(request, options, account, only)
    with progress_bar(True) as bar:
        parts = [part for n, path in enumerate(paths) for part in reader.read(n, path, bar)]
    table = np.concatenate([np.empty(0, POSITION), *parts])
    del parts
    if not len(table) and account.left_out[OTHER_DAYS]:
        first, last = (datetime.fromtimestamp(end(reader.span), UTC).date() for end in (min, max))
        raise InputError(
            f"{paths[0]} has no position on {request.day}, only from {first} to {last}. "
            "Mend --date."
        )
    return Positions(table[np.lexsort((table["time"], table["key"]))], list(reader.labels), paths)


@dataclass
class _Reader:
    request: Request
    options: TrackOptions
    account: Account
    only: Collection[str] | None
    keys: dict[str, int] = field(default_factory=dict)
    labels: dict[tuple[str, ...], int] = field(default_factory=dict)
    span: list[float] = field(default_factory=list)  # each block's first and last time

    def read(self, number: int, path: Path, bar: Bar) -> list[NDArray[np.void]]:
        options, encoding = self.options, self.request.encoding
        layout, found = find_columns(path, SPELLINGS, NEEDED, options.columns, encoding)
        if number == 0 and self.only is None:
            tell_columns(path, found)
        headers = {column: fold(header) for column, header in found.items()}
        is_archive = headers["time"] == "time_over"
        # ADS-B records and the R&D Archive are in UTC.
        zone = UTC if is_archive or "icao24" in headers or "utc" in headers["time"] else None
        times = PositionTimes(
            read_zone(options.timezone) if options.timezone else zone, self.request.day, is_archive
        )
        key, parts = _key(path, headers), []
        for block in scan_blocks(path, layout, encoding):
            parts.append(self._positions(block, key, times))
            bar.show(f"Reading: {self.account.read:,} positions")
        if options.timezone and not times.used_zone:
            log.warning(f"--timezone has no effect, as each time in {path} has a zone of its own.")
        unit = options.altitude_unit or _unit(path, headers, parts)
        for part in parts:
            part["file"] = number
            part["level"] *= LEVELS_A_UNIT[unit.upper()]
        return parts

    def _positions(self, block: Block, key: str, times: PositionTimes) -> NDArray[np.void]:
        account, day = self.account, self.request.day
        table, wanted = np.zeros(len(block.rows), POSITION), np.ones(len(block.rows), dtype=bool)
        account.read += len(table)

        def leave(rows: Bools, reason: str, detail: Callable[[int], str] | None = None) -> None:
            at = np.flatnonzero(rows & wanted).tolist()
            wanted[at] = False
            if at and detail:
                account.reject(reason, block.rows[at[0]], detail(at[0]), len(at), block.path)
            else:
                account.leave(reason, len(at))

        names, which = _codes(block, key)
        leave((np.array(names) == "")[which], "no aircraft", lambda _: f"its {key} is empty.")
        if self.only is not None:
            leave(np.array([name not in self.only for name in names])[which], OTHER_FLIGHTS)
            if not wanted.any():
                return table[wanted]
        table["key"] = np.array([self.keys.setdefault(n, len(self.keys)) for n in names])[which]
        table["time"] = time = times.read(block)
        leave(np.isnan(time), "no readable time", lambda i: f"{block.cell('time', i)!r}. {FORMS}.")
        if day and self.only is None and wanted.any():
            self.span += [time[wanted].min(), time[wanted].max()]
            leave(abs(time - midnight(day) - DAY / 2) > 1.5 * DAY, OTHER_DAYS)
        columns = [column for column in ("lat", "lon", "altitude") if column in block.columns]
        (lat, lon, *altitude), faults = block.numbers(columns)
        leave(np.isin(np.arange(len(table)), [*faults]), "no readable number", faults.__getitem__)
        leave(np.isnan(lat) | np.isnan(lon), "no position")
        leave(
            (abs(lat) > 90) | (abs(lon) > 360),
            "no credible position",
            lambda i: f"{lat[i]:g}, {lon[i]:g}. Give latitude and longitude in degrees.",
        )
        table["lat"], table["lon"], table["row"] = lat, lon, block.rows
        table["level"] = (
            np.where(abs(altitude[0]) < 1e6, altitude[0], np.nan) if altitude else np.nan
        )
        table["on_ground"], table["labels"] = _on_ground(block), self._labels(block)
        return table[wanted]

    def _labels(self, block: Block) -> Ints:
        """Each row's place in `labels`."""
        columns = [_codes(block, column) for column in LABELS]
        combined = np.zeros(len(block.rows), dtype=np.int64)
        for names, which in columns:
            if len(names) > 1:
                combined = np.unique(combined * len(names) + which, return_inverse=True)[1]
        rows = np.unique(combined, return_index=True)[1]
        texts = ([names[i] for i in which[rows].tolist()] for names, which in columns)
        places = [self.labels.setdefault(t, len(self.labels)) for t in zip(*texts, strict=True)]
        return np.array(places)[combined]


def _codes(block: Block, column: str) -> tuple[list[str], Ints]:
    cells, which = block.distinct(column)
    return list(map(code_or_nothing, cells)), which


def _on_ground(block: Block) -> Bools:
    cells, which = block.distinct("on_ground")
    flags = []
    for i, cell in enumerate(cells):
        try:
            flags.append(bool(code_or_nothing(cell)) and truth(cell))
        except ValueError as error:
            row = block.rows[np.argmax(which == i)]
            raise InputError(f"{block.path}, row {row}: on_ground {cell!r}: {error}.") from None
    return np.array(flags)[which]


def _key(path: Path, headers: Mapping[str, str]) -> str:
    """The column that tells whose a position is."""
    if not (keys := [column for column in KEYS if column in headers]):
        raise InputError(
            f"{path} has no column that tells the flights apart, such as flight_id, icao24 or "
            "callsign. Give --column id=HEADER."
        )
    return keys[0]


def _unit(path: Path, headers: Mapping[str, str], parts: list[NDArray[np.void]]) -> str:
    """That of a file's altitudes, which its header or its values must show."""
    known = sum(np.count_nonzero(~np.isnan(part["level"])) for part in parts)
    if unit := UNIT_OF.get(headers.get("altitude", ""), ""):
        return unit
    if not known or {*headers.values()} >= TRAFFIC_LIBRARY:
        return "FT"
    if sum(np.count_nonzero(part["level"] > HIGHEST_M) for part in parts) > known / 20:
        log.info(f"{path}: the altitudes are read as feet, being too large for metres.")
        return "FT"
    raise InputError(
        f"{path}: nothing tells the unit of the column {headers['altitude']!r}. "
        "Give --altitude-unit ft, m or fl."
    )
