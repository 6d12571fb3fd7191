"""For each swept setting, an SVG of cost, delay and overload against it."""

import math
from collections.abc import Callable, Iterator, Sequence
from html import escape
from itertools import groupby
from typing import NamedTuple

from atfm_sim.experiments.experiment import Value, settings_text, value_text
from atfm_sim.experiments.statistics import CONFIDENCE, Estimate
from atfm_sim.experiments.study import Study

PANELS = {
    "cost": "Cost (the scenario's units)",
    "delay_min": "Delay, ground and air (min)",
    "overload_min": "Sector overload (aircraft-min)",
}
MINUTES = (
    *("replan_every", "lookahead", "freeze", "notice", "period", "late_minutes", "takeoff"),
    *("turnaround", "max_ground_delay", "max_air_delay", "holding_reserve"),
)
UNITS = {
    **dict.fromkeys(MINUTES, "min"),
    **dict.fromkeys(("ground_cost", "air_cost"), "per min"),
    **dict.fromkeys(("cancel_cost", "divert_cost"), "per flight"),
    **dict.fromkeys(("gap", "late_share", "sector_spread"), "fraction"),
    **{"equity_cost": "per min²", "time_limit": "s"},
}
# Okabe and Ito's colours, which colour-blind readers can tell apart, each with a shape of its own.
STYLES = (
    ("#0072b2", "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0"),
    ("#d55e00", "m-3.5-3.5h7v7h-7z"),
    ("#009e73", "m0-5l4.5 8h-9z"),
    ("#cc79a7", "m0-5l5 5-5 5-5-5z"),
    ("#e69f00", "m0 5l4.5-8h-9z"),
    ("#000000", "m-5 0l8-4.5v9z"),
)
PANEL, LEFT, RIGHT, TALL = 330, 72, 14, 210  # pixels: a panel's width, margins, and plot's height
LETTER = 6.6  # about the width of one

Scale = Callable[[float], float]
Series = dict[str, Value]  # the setting that a line stands for


class Figure(NamedTuple):
    svg: str
    caption: str


def plots(study: Study) -> dict[str, Figure]:
    return {key: _figure(study, key) for key in study.experiment.swept}


def _figure(study: Study, key: str) -> Figure:
    """One other setting gets a line for each of its values. The rest are averaged over."""
    grid = study.experiment.grid
    others = [other for other in study.experiment.swept if other != key]
    split = next((other for other in others if len(grid[other]) <= len(STYLES)), None)
    lines = [{split: value} for value in grid[split]] if split else [{}]
    caption = f"Means against {key}, with {CONFIDENCE:.0%} intervals where seeds can differ."
    if rest := [other for other in others if other != split]:
        caption += f" Each point is an average over {' and '.join(rest)}."
    legend, top = _legend(lines)
    axis = Axis(key, grid[key])
    parts = [f"<title>{escape(caption)}</title>", '<rect width="100%" height="100%" fill="#fff"/>']
    for place, (measure, title) in enumerate(PANELS.items()):
        curves = [
            [study.mean_where(line | {key: value}, measure) for value in axis.values]
            for line in lines
        ]
        parts.append(f'<g transform="translate({place * PANEL + LEFT} {top})">')
        parts += [*_panel(axis, title, curves), "</g>"]
    size = f"0 0 {len(PANELS) * PANEL} {top + TALL + axis.depth + 12}"
    opening = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="{size}" role="img" fill="#222" '
        'font-family="system-ui, sans-serif" font-size="12">'
    )
    return Figure("\n".join((opening, *parts, *legend, "</svg>\n")), caption)


class Axis:
    """The horizontal one. Numbers stand to scale, and names evenly."""

    width = PANEL - LEFT - RIGHT

    def __init__(self, key: str, values: Sequence[Value]) -> None:
        self.title = key + (f" ({unit})" if (unit := _unit(key)) else "")
        self.numeric = isinstance(values[0], float)
        self.values = sorted(values) if self.numeric else values
        self.labels = [_shortened(value_text(value)) for value in self.values]
        at = [float(v) if self.numeric else i for i, v in enumerate(self.values)]
        margin = 20 if self.numeric else self.width / len(at) / 2
        self.x = list(map(_scale(at[0], at[-1], margin, self.width - margin), at))
        longest = max(map(len, self.labels)) * LETTER
        self.slanted = not self.numeric and longest > self.width / len(at)
        self.depth = 38 + round(longest * 0.55) * self.slanted

    def draw(self) -> Iterator[str]:
        yield f'<path d="M0 0V{TALL}H{self.width}" fill="none" stroke="#555"/>'
        free = -math.inf
        for x, label in zip(self.x, self.labels, strict=True):
            yield f'<path d="M{x:.1f} {TALL}v4" stroke="#555"/>'
            if self.slanted:
                yield _text(x + 4, TALL + 15, label, "end", turn=-35)
            elif x - len(label) * LETTER / 2 >= free:  # crowded numbers keep only their tick
                yield _text(x, TALL + 18, label)
                free = x + len(label) * LETTER / 2 + 3 * self.numeric
        yield _text(self.width / 2, TALL + self.depth, self.title)


def _panel(axis: Axis, title: str, curves: list[list[Estimate]]) -> Iterator[str]:
    ends = [
        max(point.mean + side * (point.margin or 0), 0)  # no measure can be negative
        for curve in curves
        for point in curve
        for side in (-1, 1)
        if point.mean is not None
    ]
    marks = ticks(min(ends, default=0), max(ends, default=0))
    y = _scale(marks[0], marks[-1], TALL - 8, 0)
    for mark in marks:
        yield f'<path d="M0 {y(mark):.1f}H{axis.width}" stroke="#e4e4e4"/>'
        yield _text(-6, y(mark) + 4, _tick_text(mark, marks), "end")
    yield _text(12 - LEFT, TALL / 2, title, turn=-90)
    yield from axis.draw()
    for number, (curve, (colour, shape)) in enumerate(zip(curves, STYLES, strict=False)):
        aside = (number - (len(curves) - 1) / 2) * 6  # so that intervals do not hide each other
        xs = [x + aside for x in axis.x]
        yield f'<g fill="{colour}" stroke="{colour}" stroke-width="1.5">'
        yield from _curve(list(zip(xs, curve, strict=True)), y, shape, joined=axis.numeric)
        yield "</g>"


def _curve(
    points: list[tuple[float, Estimate]], y: Scale, shape: str, joined: bool
) -> Iterator[str]:
    """A point whose runs all failed leaves a gap."""
    for _, stretch in groupby(points, key=lambda point: point[1].mean is None):
        known = [(x, p.mean, p.margin) for x, p in stretch if p.mean is not None]
        if joined and known:
            corners = " ".join(f"{x:.1f},{y(mean):.1f}" for x, mean, _ in known)
            yield f'<polyline points="{corners}" fill="none"/>'
        for x, mean, margin in known:
            if margin:
                yield f'<path d="M{x:.1f} {y(max(mean - margin, 0)):.1f}V{y(mean + margin):.1f}"/>'
            yield f'<path d="M{x:.1f} {y(mean):.1f}{shape}" stroke="none"/>'


def _legend(lines: list[Series]) -> tuple[list[str], int]:
    """Its parts, and where the panels start below it."""
    parts, x, y = [], float(LEFT), 16
    for line, (colour, shape) in zip(filter(None, lines), STYLES, strict=False):
        label = f"{settings_text(line)} {_unit(*line).removeprefix('fraction')}".strip()
        width = len(label) * LETTER + 34
        if x > LEFT and x + width > len(PANELS) * PANEL:
            x, y = LEFT, y + 18
        parts += [f'<path d="M{x:.1f} {y}{shape}" fill="{colour}"/>']
        parts += [_text(x + 10, y + 4, label, "start")]
        x += width
    return parts, y + 22 * bool(parts)


def ticks(low: float, high: float) -> list[float]:
    """Round numbers that enclose a range."""
    if math.isclose(low, high, abs_tol=1e-9):
        low, high = 0, high or 1
    least = (high - low) / 5
    power = 10.0 ** math.floor(math.log10(least))
    step = next(power * times for times in (1, 2, 5, 10) if power * times >= least)
    return [i * step for i in range(math.floor(low / step), math.ceil(high / step) + 1)]


def _tick_text(mark: float, marks: list[float]) -> str:
    divisor, suffix = (1e6, "M") if marks[-1] >= 1e6 else (1, "")
    return f"{mark / divisor:z,.10g}{suffix}"


def _scale(low: float, high: float, start: float, end: float) -> Scale:
    return lambda value: start + (value - low) / (high - low) * (end - start)


def _unit(key: str) -> str:
    return UNITS.get(key.rpartition(".")[2], "")


def _shortened(label: str) -> str:
    """Paths differ at their ends."""
    return label if len(label) <= 18 else f"…{label[-17:]}"


def _text(x: float, y: float, text: str, anchor: str = "middle", turn: int = 0) -> str:
    turned = f' transform="rotate({turn} {x:.0f} {y:.0f})"' if turn else ""
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}"{turned}>{escape(text)}</text>'
