"""A saved table as text cells, and the checks that turn its columns into values."""

import csv
import math
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from atfm_sim.errors import InputError, nearest

SUFFIXES = (".csv", ".parquet", ".xlsx")

T = TypeVar("T")


@dataclass
class Table:
    path: Path
    columns: dict[str, list[str]]
    rows: list[int]  # each row's number as the user sees it
    problems: list[str]  # shared by the tables of one scenario, so that all are reported together

    def __len__(self) -> int:
        return len(self.rows)

    def where(self, index: int) -> str:
        return f"{self.path}, row {self.rows[index]}"

    def complain(self, index: int, column: str, reason: str) -> None:
        value = self.text(column)[index]
        self.problems.append(f"{self.where(index)}: {column} {value!r}: {reason}")

    def text(self, column: str) -> list[str]:
        return self.columns.get(column) or [""] * len(self)

    def parse(
        self, column: str, read: Callable[[str], T], fallback: T, *, required: bool = False
    ) -> list[T]:
        """Read each cell. An empty or faulty one gives `fallback`; faults are recorded."""
        cells = self.text(column)
        values: dict[str, T] = {}
        faults = {"": "it is empty. Fill it in."} if required else {}
        for cell in filter(None, dict.fromkeys(cells)):
            try:
                values[cell] = read(cell)
            except ValueError as error:
                faults[cell] = str(error) + ("" if str(error)[-1] in ".?" else ".")
        if faults:
            for index, cell in enumerate(cells):
                if cell in faults:
                    self.complain(index, column, faults[cell])
        return [values.get(cell, fallback) for cell in cells]

    def names(self, column: str) -> list[str]:
        return self.parse(column, str, "", required=True)

    def number(self, most: float, least: float = 0) -> Callable[[str], float]:
        """A reader of numbers within a range."""

        def read(cell: str) -> float:
            try:
                value = math.nan if "_" in cell else float(cell)
            except ValueError:
                value = math.nan
            if not least <= value <= most:
                raise ValueError(f"write a number from {least:,.0f} to {most:,.0f}")
            return value

        return read


def keyword(words: Collection[str]) -> Callable[[str], str]:
    """A reader of one of these words, in any letter case."""
    by_fold = {word.casefold(): word for word in words}

    def read(cell: str) -> str:
        if cell.casefold() not in by_fold:
            raise ValueError(f"use one of {', '.join(words)}.{nearest(cell, words)}")
        return by_fold[cell.casefold()]

    return read


def read_table(
    path: Path, required: Collection[str], optional: Collection[str], problems: list[str]
) -> Table:
    """Read a table as text. Raises InputError if it cannot be read or lacks a column."""
    try:
        header, body, rows = _parquet(path) if path.suffix == ".parquet" else _text(path)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({error}).") from error
    header = [name.strip().casefold() for name in header]
    known = [*required, *optional]
    if missing := [name for name in required if name not in header]:
        raise InputError(f"{path}: no column {', '.join(missing)}. Add it to the header.")
    for name in header:
        if name not in known:
            hint = nearest(name, known) or f" The columns are {', '.join(known)}."
            problems.append(f"{path}: unknown column {name!r}.{hint}")
    return Table(path, dict(zip(header, body, strict=True)), rows, problems)


def _text(path: Path) -> tuple[list[str], list[list[str]], list[int]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        header, *lines = csv.reader(file)
    body = [
        [line[i].strip() if i < len(line) else "" for line in lines] for i in range(len(header))
    ]
    return header, body, list(range(2, len(lines) + 2))


def _parquet(path: Path) -> tuple[list[str], list[list[str]], list[int]]:
    import pyarrow.parquet as pq

    table = pq.ParquetFile(path).read()
    body = [[cell or "" for cell in column.cast("string").to_pylist()] for column in table.columns]
    return table.column_names, body, list(range(1, table.num_rows + 1))
