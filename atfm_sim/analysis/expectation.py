"""The figures and tables of several futures, as one."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pyarrow as pa

from atfm_sim.scenario.futures import Future

_COMBINED = {"max_delay_min": max, "seconds": sum, "timed_out": any}  # the rest are weighed
_OF_ALL = ("cost", "cost_margin", "worst_cost", "futures")


def expected(futures: Sequence[Future], values: Sequence[float]) -> float:
    if len(set(values)) == 1:
        return values[0]
    return round(math.fsum(f.probability * v for f, v in zip(futures, values, strict=True)), 6)


def expected_figures(futures: Sequence[Future], each: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """With the worst case, and each future's own cost. What is no number is the first future's."""
    figures = {key: value for key, value in each[0].items() if key not in ("future", "shortages")}
    for key, value in figures.items():
        values = [summary[key] for summary in each]
        if key in _COMBINED:
            figures[key] = _COMBINED[key](values)  # type: ignore[operator]
        elif isinstance(value, int | float):
            figures[key] = expected(futures, values)
    if "planning_gap" in figures:
        figures["planning_gap"] = next(filter(None, (s["planning_gap"] for s in each)), None)
    listed = [
        {"future": future.label, "probability": round(future.probability, 12), "cost": s["cost"]}
        for future, s in zip(futures, each, strict=True)
    ]
    worst = max(listed, key=lambda row: row["cost"])
    return figures | {
        "worst_cost": worst["cost"],
        "worst_future": worst["future"],
        "futures": listed,
    }


def stacked(
    futures: Sequence[Future], each: Sequence[Mapping[str, pa.Table]]
) -> dict[str, pa.Table]:
    """Each table with the rows of all futures, and a `future` column."""

    def labelled(table: pa.Table, future: Future) -> pa.Table:
        return table.append_column("future", pa.repeat(future.label, table.num_rows))

    pairs = list(zip(futures, each, strict=True))
    return {
        name: pa.concat_tables(labelled(tables[name], future) for future, tables in pairs)
        for name in each[0]
    }


def likeliest_of(summary: dict[str, Any]) -> str:
    return max(summary["futures"], key=lambda row: row["probability"])["future"]


def folder_of(future: str) -> str:
    return future.replace(" ", "+")


def beside_expected(summary: dict[str, Any], of_all: Any) -> dict[str, Any]:
    """One future's summary, with the costs over all of them for a report to show."""
    if not (isinstance(of_all, dict) and "futures" in of_all):
        return summary
    return summary | {"all_futures": {key: of_all.get(key) for key in _OF_ALL}}
