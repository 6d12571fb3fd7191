"""For each swept setting, an SVG of cost, delay and overload against it."""

import io
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from atfm_sim.experiments.experiment import Value, settings_text, value_text
from atfm_sim.experiments.statistics import CONFIDENCE, Estimate
from atfm_sim.experiments.study import Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PANELS = {
    "cost": "Cost (the scenario's units)",
    "worst_cost": "Cost in the worst future",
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
COLOURS, SHAPES = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#000000"), "os^Dv<"


class Plot(NamedTuple):
    svg: str
    caption: str


def plots(study: Study) -> dict[str, Plot]:
    return {key: _plot(study, key) for key in study.experiment.swept}


def _plot(study: Study, key: str) -> Plot:
    import matplotlib  # slow to import

    # Text stays text, no name is read as mathematics, and the same sweep gives the same file.
    with matplotlib.rc_context(
        {"svg.fonttype": "none", "svg.hashsalt": key, "text.parse_math": False}
    ):
        drawn, caption = figure(study, key)
        text = io.StringIO()
        drawn.savefig(
            text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
        )
    return Plot(text.getvalue()[text.getvalue().index("<svg") :], caption)


def figure(study: Study, key: str) -> tuple["Figure", str]:
    """One other setting gets a line for each of its values. The rest are averaged over."""
    from matplotlib.figure import Figure

    grid = study.experiment.grid
    others = [other for other in study.experiment.swept if other != key]
    split = next((other for other in others if len(grid[other]) <= len(COLOURS)), None)
    lines = [{split: value} for value in grid[split]] if split else [{}]
    caption = f"Means against {key}, with {CONFIDENCE:.0%} intervals where seeds can differ."
    if rest := [other for other in others if other != split]:
        caption += f" Each point is an average over {' and '.join(rest)}."
    values = sorted(grid[key]) if _are_numbers(grid[key]) else grid[key]
    drawn = Figure(figsize=(10.5, 3.3), layout="constrained")
    panels = {measure: title for measure, title in PANELS.items() if measure in study.measures}
    for ax, (measure, title) in zip(drawn.subplots(1, len(panels)), panels.items(), strict=True):
        curves = [[study.mean_where(line | {key: v}, measure) for v in values] for line in lines]
        _panel(ax, values, curves)
        ax.set(xlabel=key + (f" ({unit})" if (unit := _unit(key)) else ""), ylabel=title)
    if split:
        labels = [
            f"{settings_text(line)} {_unit(split).removeprefix('fraction')}" for line in lines
        ]
        drawn.legend(ax.containers, labels, loc="outside upper left", ncols=4, frameon=False)
    return drawn, caption


def _panel(ax: "Axes", values: Sequence[Value], curves: list[list[Estimate]]) -> None:
    """Numbers stand to scale, and names evenly. A point whose runs all failed leaves a gap."""
    numeric = _are_numbers(values)
    xs = [float(value) if numeric else i for i, value in enumerate(values)]
    for number, (curve, colour, shape) in enumerate(zip(curves, COLOURS, SHAPES, strict=False)):
        # Aside, so that intervals do not hide each other.
        aside = (number - (len(curves) - 1) / 2) * (xs[-1] - xs[0]) / 40
        means = [math.nan if point.mean is None else point.mean for point in curve]
        above = [point.margin or 0 for point in curve]
        below = list(map(min, above, means))  # no measure can be negative
        style = shape + "-" * numeric
        ax.errorbar([x + aside for x in xs], means, [below, above], fmt=style, color=colour, ms=5)
    labels = [_shortened(value_text(value)) for value in values]
    if not numeric:
        slanted = max(map(len, labels)) * len(labels) > 30
        ax.set_xticks(xs, labels, rotation=35 * slanted, ha="right" if slanted else "center")
        ax.set_xlim(-0.5, len(xs) - 0.5)
    elif len(xs) <= 6:
        ax.set_xticks(xs, labels)
    ax.set_ylim(bottom=max(ax.get_ylim()[0], -0.02 * ax.get_ylim()[1]))
    ax.yaxis.set_major_formatter("{x:z,.10g}")
    ax.grid(axis="y", color="#e4e4e4")
    ax.spines[["top", "right"]].set_visible(False)


def _are_numbers(values: Sequence[Value]) -> bool:
    return all(isinstance(value, float) for value in values)


def _unit(key: str) -> str:
    return UNITS.get(key.rpartition(".")[2], "")


def _shortened(label: str) -> str:
    """Paths differ at their ends."""
    return label if len(label) <= 18 else f"…{label[-17:]}"
