"""A table in memory as the text cells of a file, so that both pass the same checks."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, is_dataclass
from typing import Any

import numpy as np

from atfm_sim.errors import InputError
from atfm_sim.tables.cells import as_text
from atfm_sim.tables.sheets import Batch, Sheet, column_text

# A pandas or polars frame, an Arrow table, a dict of columns, or a list of rows.
Frame = Any
FORMS = "a pandas or polars frame, an Arrow table, a dict of columns, or a list of rows as dicts"


def as_sheet(name: str, frame: Frame) -> Sheet:
    """Its rows count from 1."""
    columns = _columns(name, frame)
    header, cells = [str(key) for key, _ in columns], [texts for _, texts in columns]
    if len({*map(len, cells)}) > 1:
        lengths = ", ".join(f"{key} {len(texts):,}" for key, texts in columns)
        raise InputError(f"{name}: its columns differ in length: {lengths}. Fill them alike.")

    def batches(places: Sequence[int], headless: bool) -> Iterator[Batch]:
        yield range(1, len(cells[0]) + 1), [cells[place] for place in places]

    return Sheet(name, header, batches)


def _columns(name: str, frame: Frame) -> list[tuple[object, list[str]]]:
    if hasattr(frame, "reset_index") and hasattr(frame, "columns"):  # pandas
        if any(level and level not in frame.columns for level in frame.index.names):
            frame = frame.reset_index()
        return [(key, _texts(column)) for key, column in frame.items()]
    if hasattr(frame, "__arrow_c_stream__"):
        import pyarrow as pa

        table = pa.table(frame)
        return list(zip(table.column_names, map(column_text, table.columns), strict=True))
    if isinstance(frame, Mapping):
        if single := [key for key, cells in frame.items() if not _is_many(cells)]:
            raise InputError(
                f"{name}: {single[0]} is {frame[single[0]]!r}, not a column. Give a list with a "
                "cell for each row, or put a single row in a list."
            )
        return [(key, _texts(cells)) for key, cells in frame.items()]
    if not _is_many(frame):
        raise InputError(f"{name} is a {type(frame).__name__}. Give {FORMS}.")
    rows = [_row(name, number, row) for number, row in enumerate(frame, start=1)]
    keys = dict.fromkeys(key for row in rows for key in row)
    return [(key, _texts(row.get(key) for row in rows)) for key in keys]


def _is_many(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)


def _row(name: str, number: int, row: Any) -> Mapping[str, Any]:
    if isinstance(row, Mapping):
        return row
    if hasattr(row, "_asdict"):
        return row._asdict()
    if is_dataclass(row) and not isinstance(row, type):
        return asdict(row)
    raise InputError(f"{name}, row {number}: {row!r} does not name its columns. Make it a dict.")


def _texts(cells: Any) -> list[str]:
    if hasattr(cells, "to_pylist"):  # Arrow
        return column_text(cells)
    return [cell if type(cell) is str else _text(cell) for cell in cells]


def _text(cell: Any) -> str:
    if type(cell).__name__ in ("NAType", "NaTType"):  # pandas' missing values
        return ""
    if isinstance(cell, np.datetime64 | np.timedelta64):  # nanoseconds would become a bare number
        cell = cell.astype(f"{cell.dtype.char}8[us]")
    if isinstance(cell, np.generic | np.ndarray):
        cell = cell.tolist()
    return as_text(list(cell) if isinstance(cell, tuple) else cell)
