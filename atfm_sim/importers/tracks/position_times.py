"""The time column of a table of positions. Arrow reads the usual forms, and Python the rest."""

from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, date, tzinfo

import numpy as np
import pyarrow as pa

from atfm_sim.arrays import Floats
from atfm_sim.errors import InputError
from atfm_sim.importers.shared.days import DateCells, day_first, settle
from atfm_sim.importers.shared.times import date_and_clock, no_date, no_zone, read_clock, since_1970
from atfm_sim.tables.blocks import Block


@dataclass
class PositionTimes:
    zone: tzinfo | None  # of times written without one
    day: date | None  # likewise
    is_day_first: bool
    used_zone: bool = False
    dates: dict[DateCells, int] = field(default_factory=dict)  # as written, with the first row

    def read(self, block: Block) -> Floats:
        """Seconds since 1970, or NaN."""
        kind = block.columns["time"].type
        if (counts := block.cast("time", pa.float64())) is not None:
            seconds = since_1970(counts.to_numpy(zero_copy_only=False))
            if not np.isnan(seconds).all():
                return seconds
        elif pa.types.is_timestamp(kind) or pa.types.is_string(kind):
            has_zone = getattr(kind, "tz", pa.types.is_string(kind))
            if has_zone and (stamps := block.cast("time", pa.timestamp("ns", "UTC"))):
                return _seconds(stamps)
            if self.zone is UTC and (stamps := block.cast("time", pa.timestamp("ns"))):
                self.used_zone = True
                return _seconds(stamps)
        return self._written(block)

    def _written(self, block: Block) -> Floats:
        cells, which_cell = block.distinct("time")
        days, which_day = block.distinct("date")
        _, firsts, which = np.unique(
            which_cell * len(days) + which_day, return_index=True, return_inverse=True
        )
        readings = []
        for i in firsts.tolist():
            cell, row = cells[which_cell[i]], int(block.rows[i])
            day, text = date_and_clock(day_first(cell) if self.is_day_first else cell)
            # A bare number may count seconds from any start, so it is no time of day.
            clock = read_clock(text) if day or ":" in text else None
            if not day and "date" in block.columns:
                day = days[which_day[i]]
            elif clock and not day:
                if self.day is None:
                    raise InputError(no_date(f"{block.path}, row {row}", cell))
                day = self.day.isoformat()
            if clock and not clock.zone:
                if self.zone is None:
                    raise InputError(no_zone(f"{block.path}, row {row}", cell))
                self.used_zone = True
            self.dates.setdefault(written := DateCells(day), row)
            readings.append((written, clock))
        settled = settle(block.path, self.dates, self.day)
        seconds = np.full(len(firsts), np.nan)
        for i, (written, clock) in enumerate(readings):
            if clock and written in settled:
                with suppress(ValueError):  # the clocks change then
                    seconds[i] = clock.on(settled[written], self.zone)
        return seconds[which]


def _seconds(stamps: pa.Array) -> Floats:
    milliseconds = stamps.cast(pa.timestamp("ms"), safe=False).cast(pa.int64())
    seconds = milliseconds.to_numpy(zero_copy_only=False) / 1000
    return np.where(seconds > 0, seconds, np.nan)
