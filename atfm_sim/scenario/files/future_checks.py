"""The rules that a scenario's futures must keep."""

import math
import re
from collections.abc import Iterator, Mapping
from itertools import combinations
from pathlib import Path
from typing import Any

from atfm_sim.errors import nearest, some
from atfm_sim.scenario.capacity import NEVER
from atfm_sim.scenario.futures import Rows, events_of, told_apart
from atfm_sim.tables.table import Table

ROUNDING = 1e-6  # by which an event's probabilities may miss 1


def check_futures(
    path: Path, odds: Mapping[str, Any], table: Table, rows: Rows, problems: list[str]
) -> None:
    """Add each fault of the settings at `path`, or of the capacities table, to `problems`."""
    before = len(problems)
    problems += [f"{path}: {fault}" for fault in _faults_of_odds(odds)]
    event_of = events_of({e: futures for e, futures in odds.items() if isinstance(futures, dict)})
    for i, row in enumerate(rows):
        if unknown := [name for name in row.future if name not in event_of]:
            hint = nearest(unknown[0], event_of) or " Add it there, under [futures.EVENT]."
            if unknown[0] in odds:
                own = (name for name, event in event_of.items() if event == unknown[0])
                hint = f" That is an event. Name some of its futures: {some(own)}."
            spaces = " Separate futures by spaces." if re.search("[,;]", unknown[0]) else ""
            table.complain(
                i, "future", f"{path.name} has no future {unknown[0]!r}.{spaces or hint}"
            )
        elif len(events := dict.fromkeys(event_of[name] for name in row.future)) > 1:
            table.complain(
                i,
                "future",
                f"these are futures of {' and of '.join(events)}. Give each event its own row.",
            )
        if row.future and row.forecast > row.announced:
            table.complain(
                i,
                "forecast",
                "that is after `announced`, when it is known whether the row holds (empty: from "
                "the start). Move the forecast earlier, or the announcement later.",
            )
    if len(problems) > before:
        return
    for event, futures in odds.items():
        same = (p for p in combinations(futures, 2) if told_apart(rows, p[:1], p[1:]) == NEVER)
        if pair := next(same, None):
            problems.append(
                f"{path}: {' and '.join(pair)} of [futures.{event}] have the same capacity rows, "
                f"so they can never be told apart. Name one of them in the `future` column of "
                f"{table.path.name}, or merge them and add up their odds."
            )


def _faults_of_odds(odds: Mapping[str, Any]) -> Iterator[str]:
    seen: dict[str, str] = {}
    for event, futures in odds.items():
        if not isinstance(futures, dict) or not futures:
            yield (
                f"futures.{event} = {futures!r}: an event lists its futures. Write "
                "[futures.EVENT], and under it a line such as clears = 0.3 for each."
            )
            continue
        for name in futures:
            if isinstance(futures[name], dict):  # TOML reads a dot as a table within a table
                yield f"[futures.{event}]: a name has a dot after {name!r}. Use a dash."
            elif not re.fullmatch(r"\w[\w-]*", str(name)) or not isinstance(name, str):
                yield f"[futures.{event}]: {name!r} is no name. Use letters, digits, - and _."
            elif name.casefold() in seen:
                yield (
                    f"[futures.{event}]: {name!r} is a future of {seen[name.casefold()]} already. "
                    "Give each future a name of its own."
                )
            seen[str(name).casefold()] = event
        if odd := [f"{name} = {p!r}" for name, p in futures.items() if not _is_probability(p)]:
            yield f"[futures.{event}]: {some(odd)}: a probability is a number from 0 to 1."
        elif abs((total := math.fsum(futures.values())) - 1) > ROUNDING:
            listed = some((f"{name} = {p:g}" for name, p in futures.items()), 12)
            yield f"[futures.{event}]: the odds add up to {total:.7g} ({listed}). Make that 1."


def _is_probability(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and 0 <= value <= 1
