"""Trajectories in so6: a line of 20 fields for each straight segment of each flight."""

import logging
import math
import re
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from atfm_sim.errors import InputError, some
from atfm_sim.importers.account import OTHER_DAYS, Account
from atfm_sim.importers.airports import Airports
from atfm_sim.importers.assemble import Records
from atfm_sim.importers.days import choose_day
from atfm_sim.importers.request import Request
from atfm_sim.importers.tracks import Direct, Track, cross
from atfm_sim.importers.traffic import DAY, HOUR, Flight, midnight
from atfm_sim.sphere import unit_vectors
from atfm_sim.tables.cells import Cleaner
from atfm_sim.tables.unpack import reading, texts

log = logging.getLogger(__name__)

FIELDS = 20
STEP = 15  # seconds between the points at which a track is looked up in the airspace
REMARK = "Each flight takes off at the first point of its track and lands at the last."


class Point(NamedTuple):
    time: float  # seconds since 1970
    lat: float
    lon: float
    level: float


class Segment(NamedTuple):
    sequence: float
    line: int
    begin: Point
    end: Point


class Identity(NamedTuple):
    number: str
    callsign: str
    origin: str
    destination: str


def read_so6(path: Path, request: Request) -> Records:
    account = Account(path)
    # Plain arrays, as a day over Europe has millions of lines.
    numbers: dict[Identity, array] = defaultdict(lambda: array("d"))
    for who, segment in _segments(path, account):
        numbers[who].extend((segment.sequence, segment.line, *segment.begin, *segment.end))
    runs = {}
    for who, values in numbers.items():
        rows = np.reshape(values, (-1, 10)).tolist()
        segments = [Segment(r[0], int(r[1]), Point(*r[2:6]), Point(*r[6:])) for r in rows]
        if run := _longest_run(segments, account):
            runs[who] = np.array([point for part in run for point in (part.begin, part.end)])
    days = {who: datetime.fromtimestamp(run[0, 0], UTC).date() for who, run in runs.items()}
    day = choose_day(Counter(days.values()), request.day, account)
    records = Records("so6", "trajectories in so6", day, {"rows": account}, REMARK)
    airports, unknown = Airports(request.airports, day), set()
    tracks: list[Track] = []
    for who, points in runs.items():
        first, last = (Point(*point) for point in points[[0, -1]].tolist())
        name = f"{who.origin}-{who.destination}-{len(tracks) + 1}"
        airline = who.callsign[:3] if re.match(r"[A-Z]{3}\d", who.callsign) else ""
        flight = Flight(who.callsign, who.origin, who.destination, int(first.time), name, airline)
        if reason := (OTHER_DAYS if days[who] != day else request.cut(flight, day)):
            account.leave(reason, len(points) // 2)
            continue
        account.kept += len(points) // 2
        records.flights.append(flight)
        ends = ((first.lat, first.lon), (last.lat, last.lon))
        records.directs[name] = Direct(*ends, int(last.time - first.time))
        for code, end in zip((who.origin, who.destination), ends, strict=True):
            if not (airport := airports.find(code)):
                unknown.add(code)
            records.airports.setdefault(code, airport.position if airport else end)
        tracks.append(Track(points[:, 0] - first.time, unit_vectors(points[:, 1:3]), points[:, 3]))
    if unknown:
        log.info(f"The map shows the unknown airports {some(sorted(unknown))} where tracks end.")
    records.routes = dict(zip(records.directs, cross(tracks, request.airspace, STEP), strict=True))
    return records


def _segments(path: Path, account: Account) -> Iterator[tuple[Identity, Segment]]:
    cleaner = Cleaner(path)
    with reading(path):
        if len(found := texts(path)) > 1:
            raise InputError(
                f"{path} holds several files: {some(found)}. Unpack the one to import."
            )
        with found.popitem()[1]() as file:
            for line, text in enumerate(file, start=1):
                if not (fields := text.split()):
                    continue
                account.read += 1
                try:
                    segment = _segment(fields, line)
                except ValueError as error:
                    account.reject("not an so6 segment", line, f"{error}.")
                else:
                    names = [fields[16], fields[9], fields[1].upper(), fields[2].upper()]
                    yield Identity(*cleaner.clean(names, [line] * 4)), segment


def _segment(fields: list[str], line: int) -> Segment:
    if len(fields) != FIELDS:
        raise ValueError(f"it has {len(fields)} fields between spaces, and so6 has {FIELDS}")
    begin, end = (
        Point(
            _midnight(fields[10 + i]) + _seconds(fields[4 + i]),
            _degrees(fields[12 + 2 * i], 90),
            _degrees(fields[13 + 2 * i], 360),
            float(fields[6 + i]),
        )
        for i in (0, 1)
    )
    if not math.isfinite(begin.level + end.level + float(fields[17])):
        raise ValueError("a flight level or the sequence number is not a number")
    return Segment(float(fields[17]), line, begin, end)


@cache
def _midnight(yymmdd: str) -> int:
    try:
        return midnight(datetime.strptime(yymmdd.zfill(6), "%y%m%d").date())
    except ValueError:
        raise ValueError(f"{yymmdd!r} is not a date as YYMMDD") from None


def _seconds(hhmmss: str) -> int:
    if not re.fullmatch(r"([01]\d|2[0-4])[0-5]\d[0-5]\d", hhmmss := hhmmss.zfill(6)):
        raise ValueError(f"{hhmmss!r} is not a time as HHMMSS")
    return int(hhmmss[:2]) * HOUR + int(hhmmss[2:4]) * 60 + int(hhmmss[4:])


def _degrees(minutes: str, most: int) -> float:
    if not abs(degrees := float(minutes.replace(",", ".")) / 60) <= most:
        raise ValueError(f"{minutes!r} is not a coordinate in minutes of arc")
    return degrees


def _longest_run(segments: list[Segment], account: Account) -> list[Segment]:
    """The longest stretch in which time runs forward. Recorded tracks have stray points."""
    runs: list[list[Segment]] = [[]]
    for segment in sorted(segments):  # by sequence number, and in file order where those are equal
        run = runs[-1]
        begin = _past_midnight(segment.begin, run[-1].end) if run else segment.begin
        end = _past_midnight(segment.end, begin)
        if run and not 0 <= begin.time - run[-1].end.time < DAY:
            runs.append([])
        if 0 <= end.time - begin.time < DAY:
            runs[-1].append(segment._replace(begin=begin, end=end))
        else:
            runs.append([])

    def seconds(run: list[Segment]) -> float:
        return run[-1].end.time - run[0].begin.time if run else 0

    best = max(runs, key=seconds)
    if not 0 < seconds(best) <= DAY:
        detail = "the flight's time does not run forward, or runs for more than a day."
        account.reject("no credible duration", segments[0].line, detail, len(segments))
        return []
    if strays := {segment.line for segment in segments} - {segment.line for segment in best}:
        detail = "time jumps within this flight, which keeps its longest stretch in order."
        account.reject("out of time order", min(strays), detail, len(strays))
    return best


def _past_midnight(point: Point, before: Point) -> Point:
    """Some writers leave the date as it was when a flight passes midnight."""
    is_next_day = 0 <= point.time + DAY - before.time <= 3 * HOUR
    return point._replace(time=point.time + DAY) if is_next_day else point
