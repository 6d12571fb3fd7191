"""A run as a row of `results.parquet`, and as a part of the traces."""

from collections.abc import Sequence

import pyarrow as pa

from atfm_sim.experiments.sweeps.cases import Run
from atfm_sim.experiments.sweeps.folder import Row
from atfm_sim.experiments.sweeps.job import Outcome
from atfm_sim.options import RunOptions

_NOT_FIGURES = (
    *("format", "command", "scenario", "seed", "settings"),
    *("scenario_hash", "versions", "shortages"),
)
# For columns that may be empty throughout. The others of that kind are numbers.
_TEXTS = ("error", "versions", "policy_hash", "future")
_TYPES = dict.fromkeys(_TEXTS, pa.string()) | {"slots": pa.bool_()}


def result_row(run: Run, outcome: Outcome) -> Row:
    summary, case = outcome.summary, run.case
    options = summary.get("settings") or _asked(run)
    row: Row = _identity(run)
    row |= {"future": run.future.label or None, "weight": run.future.probability}
    row |= {key: value for key, value in _one_type(options).items() if key not in row}
    row |= {"error": outcome.error, "cost": None, "delay_min": None, "not_landed": None}
    row |= {key: value for key, value in summary.items() if key not in _NOT_FIGURES}
    if outcome.error is None:
        row["delay_min"] = round(row["ground_delay_min"] + row["air_delay_min"], 6)
        row["cost_less_equity"] = round(row["cost"] - row["cost_of_equity"], 6)
        row["not_landed"] = row["cancelled"] + row["diverted"]
    versions = ", ".join(f"{name} {number}" for name, number in summary.get("versions", {}).items())
    row["policy_hash"] = case.policy and case.policy.hash
    return row | {"scenario_hash": case.scenario.hash, "versions": versions or None}


def _asked(run: Run) -> Row:
    """The options of a run that failed. Its own policy is in the row already."""
    options = {k: v for k, v in run.options.items() if v is not run.case.policy}
    return RunOptions(**options).model_dump()


def results_table(rows: Sequence[Row]) -> pa.Table:
    columns = {}
    for name in dict.fromkeys(key for row in (max(rows, key=len), *rows) for key in row):
        cells = pa.array([row.get(name) for row in rows], _TYPES.get(name))
        columns[name] = cells.cast(pa.float64()) if cells.type == pa.null() else cells
    return pa.table(columns)


def trace_tables(run: Run, outcome: Outcome) -> dict[str, pa.Table]:
    """Readers take a dataset's columns from one file, so every run must give the same ones."""
    traces = {}
    for name, table in outcome.tables.items():
        names, size = table.column_names, table.num_rows
        if "time_s" in names and "time" not in names:  # a scenario with no start
            unknown = pa.nulls(size, pa.timestamp("us", "UTC"))
            table = table.add_column(names.index("time_s") + 1, "time", unknown)
        for place, (key, value) in enumerate(_identity(run).items()):
            # `replans` has a `method` of its own: the one that `auto` picked.
            column = f"grid.{key}" if key in names else key
            table = table.add_column(place, column, pa.repeat(value, size))
        traces[name] = table
    return traces


def _identity(run: Run) -> Row:
    return {"run": run.name, **_one_type(run.case.settings), "seed": run.seed}


def _one_type(settings: Row) -> Row:
    """A column has one type, and `buffer` is a share or the word auto."""
    return {key: str(value) if key == "buffer" else value for key, value in settings.items()}
