"""Uncertain events, the futures of each, and what is known of them as the day goes on."""

import hashlib
import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

from atfm_sim.errors import InputError, nearest, some
from atfm_sim.scenario.capacity import NEVER, Capacity, precedence

Odds = Mapping[str, Mapping[str, float]]  # by event, the probability of each of its futures
Rows = tuple[Capacity, ...]


class Future(NamedTuple):
    """A joint future: one of each event."""

    names: tuple[str, ...]
    probability: float

    @property
    def label(self) -> str:
        return " ".join(self.names)

    def nearest(self, others: Iterable["Future"]) -> "Future":
        """The one that shares most with this, and of those the likeliest."""
        return max(others, key=lambda f: (len({*f.names} & {*self.names}), f.probability))


CERTAIN = Future((), 1.0)  # that of a scenario with no futures


def events_of(odds: Odds) -> dict[str, str]:
    """The event of each future."""
    return {name: event for event, futures in odds.items() for name in futures}


def possible(odds: Odds) -> dict[str, dict[str, float]]:
    return {e: {name: p for name, p in futures.items() if p > 0} for e, futures in odds.items()}


def count(odds: Odds) -> int:
    return math.prod(map(len, possible(odds).values()))


def every_future(odds: Odds) -> list[Future]:
    """With no events there is one, which has no names."""
    choices = product(*(futures.items() for futures in possible(odds).values()))
    return [
        Future(tuple(name for name, _ in choice), math.prod(p for _, p in choice))
        for choice in choices
    ]


def likeliest(odds: Odds) -> tuple[str, ...]:
    """Of equals, the one listed first."""
    return tuple(max(futures, key=futures.__getitem__) for futures in odds.values())


def named(odds: Odds, names: str | Iterable[str] | None, scenario: str) -> dict[str, str]:
    """The futures that a user has named, by event."""
    words = " ".join(map(str, [names] if isinstance(names, str) else names or ()))
    event_of, found = events_of(odds), dict[str, str]()
    for name in words.replace(",", " ").split():
        if name not in event_of:
            known = f" It has {some(event_of, 12)}." if odds else " It has none: name no future."
            raise InputError(f"{scenario} has no future {name!r}.{nearest(name, event_of)}{known}")
        if found.setdefault(event := event_of[name], name) != name:
            raise InputError(f"{found[event]} and {name} are both futures of {event}. Name one.")
    return found


def drawn(odds: Odds, seed: int) -> dict[str, str]:
    """One future of each event. It depends on the seed and on that event alone."""
    found = {}
    for event, futures in possible(odds).items():
        key = hashlib.sha256(f"{seed}:future of {event}".encode()).digest()
        left = int.from_bytes(key[:8]) / 2**64 * sum(futures.values())
        for name, probability in futures.items():
            found[event] = name
            if (left := left - probability) < 0:
                break
    return found


def holding(rows: Iterable[Capacity], names: Collection[str]) -> Rows:
    """The rows that hold in these futures, with those that hold in all."""
    return tuple(row for row in rows if not row.future or any(n in names for n in row.future))


def certain(row: Capacity) -> Capacity:
    return replace(row, future=(), forecast=0) if row.future else row


def told_apart(rows: Iterable[Capacity], one: Collection[str], other: Collection[str]) -> int:
    """The second at which a row is first announced in one of two futures and not in the other."""
    return min(
        (
            row.announced
            for row in rows
            if any(n in one for n in row.future) != any(n in other for n in row.future)
        ),
        default=NEVER,
    )


def known_at(odds: Odds, rows: Rows, comes: Sequence[str], second: int) -> tuple[Odds, Rows]:
    """The open futures with their odds by then; the rows announced, and those that may yet be.

    An event is left out until one of its rows has been forecast.
    """
    event_of, uncertain = events_of(odds), [row for row in rows if row.future]
    heard = {event_of[row.future[0]] for row in uncertain if row.forecast <= second}
    open_: dict[str, dict[str, float]] = {}
    for name in comes:
        if (event := event_of[name]) in heard:
            left = {
                n: p for n, p in odds[event].items() if told_apart(uncertain, [n], [name]) > second
            }
            total = sum(left.values())  # 0 if what was held impossible has come
            open_[event] = {n: p / total if total else 1 / len(left) for n, p in left.items()}
    still, known = events_of(open_), []
    for row in rows:
        futures = tuple(name for name in row.future if name in still)
        if row.announced <= second:
            known += [certain(row)] if futures or not row.future else []
        elif futures and row.forecast <= second:
            known.append(replace(row, future=futures))
    return open_, tuple(known)


def news(odds: Odds, rows: Rows, comes: Sequence[str]) -> dict[int, str]:
    """Each second at which the planner learns something, and how."""
    uncertain, event_of = [row for row in rows if row.future], events_of(odds)
    ruled_out = {
        other: told_apart(uncertain, [other], [name])
        for name in comes
        for other in odds[event_of[name]]
    }
    forecasts, silences = {}, {}
    for row in uncertain:
        last = max(ruled_out[name] for name in row.future)
        if row.forecast <= last:
            forecasts[row.forecast] = "forecast"
        if row.announced <= last:
            silences[row.announced] = "silence"
    return forecasts | silences | {row.announced: "announcement" for row in holding(rows, comes)}


def distinct(odds: Odds, rows: Rows) -> dict[str, dict[str, float]]:
    """With futures that have the same rows merged into the first of them."""
    merged: dict[str, dict[str, float]] = {}
    for event, futures in possible(odds).items():
        first: dict[tuple[bool, ...], str] = {}
        merged[event] = defaultdict(float)
        for name, probability in futures.items():
            has = tuple(name in row.future for row in rows if row.future)
            merged[event][first.setdefault(has, name)] += probability
    return merged


def envelope(odds: Odds, rows: Rows, *, highest: bool) -> Rows:
    """Rows that give each capacity, at each second, its highest or lowest level in any future."""
    groups = defaultdict(list)
    for row in rows:
        groups[row.resource, row.kind].append(row)
    found: list[Capacity] = []
    for group in groups.values():
        uncertain = any(row.future for row in group)
        found += _envelope(possible(odds), group, highest) if uncertain else group
    return tuple(found)


def _may_win(odds: Odds, rows: list[Capacity]) -> Iterator[Capacity | None]:
    """Of rows that overlap, those that hold in some future. None stands for no limit.

    Events are independent, so the joint futures need not be listed.
    """
    event_of, left = events_of(odds), {event: set(names) for event, names in odds.items()}
    for row in sorted(rows, key=precedence)[::-1]:
        if not row.future:
            yield row
            return
        for names in {event_of[n]: left[event_of[n]] for n in row.future if n in event_of}.values():
            if names.intersection(row.future):
                yield row
            names.difference_update(row.future)
            if not names:
                return
    yield None


def _envelope(odds: Odds, rows: list[Capacity], highest: bool) -> list[Capacity]:
    edges = sorted({-NEVER, *(t for row in rows for t in (row.start, row.end) if t is not None)})
    pieces: list[tuple[Capacity | None, int]] = []  # each with its start
    for second in edges:
        choices = _may_win(odds, [row for row in rows if row.covers(second)])
        row = (max if highest else min)(choices, key=lambda row: row.level if row else math.inf)
        if row is not (pieces[-1][0] if pieces else ...):
            pieces.append((row, second))
    ends = [*(start for _, start in pieces[1:]), None]
    return [
        replace(certain(row), start=None if start == -NEVER else start, end=end, announced=0)
        for (row, start), end in zip(pieces, ends, strict=True)
        if row
    ]
