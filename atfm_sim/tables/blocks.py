"""A table of millions of rows, read in blocks whose numbers never become Python's."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import nan
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from atfm_sim.arrays import Floats, Ints
from atfm_sim.tables.sheets import column_text, record_batches
from atfm_sim.tables.table import MISSING, Layout, Table, find_sheet, gather, scan_table
from atfm_sim.tables.unpack import reading, signature

ROWS = 50_000
_MISSING = pa.array([*MISSING, *map(str.lower, MISSING), "NaN", "None", "NaT"])


@dataclass
class Block:
    path: Path
    rows: Ints  # each row's number as the user sees it
    columns: dict[str, Any]  # Arrow arrays: of text, or of a Parquet file's own types
    separator: str = ""

    def cell(self, column: str, index: int) -> str:
        return column_text(self.columns[column][index : index + 1])[0]

    def distinct(self, column: str) -> tuple[list[str], Ints]:
        """The column's different texts, and which of them each row has."""
        if column not in self.columns or pa.types.is_null(self.columns[column].type):
            return [""], np.zeros(len(self.rows), dtype=np.int64)
        coded = pc.dictionary_encode(self.columns[column], null_encoding="encode")
        return [
            text.strip() for text in column_text(coded.dictionary)
        ], coded.indices.to_numpy().astype(np.int64)

    def cast(self, column: str, kind: Any) -> Any:
        """The column as another type of Arrow's, or None if any cell is not plainly one."""
        cells = self.columns[column]
        if pa.types.is_string(cells.type):
            cells = pc.if_else(pc.is_in(cells, _MISSING), None, cells)
        try:
            return cells.cast(kind, safe=False)
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            return None

    def numbers(self, columns: Sequence[str]) -> tuple[list[Floats], dict[int, str]]:
        """The columns, with NaN for an empty or faulty cell, and each faulty row's fault."""
        # All or none, as it takes one column's commas to show that another's points are thousands.
        plain = [self.cast(column, pa.float64()) for column in columns]
        if all(column is not None for column in plain):
            return [column.to_numpy(zero_copy_only=False) for column in plain], {}
        texts = {column: column_text(self.columns[column]) for column in columns}
        number = Table(self.path, texts, self.rows.tolist(), [], self.separator).number(1e9, -1e9)
        values = []
        faults: dict[int, str] = {}
        for column, cells in texts.items():
            known, reasons = dict.fromkeys(cells, nan), {}
            for cell in known:
                try:
                    known[cell] = nan if cell.upper() in MISSING else number(cell)
                except ValueError as error:
                    reason = error if "ambiguous" in str(error) else "write a number"
                    reasons[cell] = f"{column} {cell!r}: {reason}."
            values.append(np.array([known[cell] for cell in cells]))
            faults |= {i: reasons[cell] for i, cell in enumerate(cells) if cell in reasons}
        return values, faults


def scan_blocks(path: Path, layout: Layout, encoding: str | None) -> Iterator[Block]:
    with reading(path):
        is_parquet = signature(path).startswith(b"PAR1")
    if is_parquet:
        yield from _typed(path, layout)
        return
    parts, size = [], 0
    for part in scan_table(path, layout, [], encoding):
        parts.append(part)
        if (size := size + len(part)) >= ROWS:
            yield _block(gather(parts))
            parts, size = [], 0
    if size:
        yield _block(gather(parts))


def _block(table: Table) -> Block:
    columns = {name: pa.array(cells, pa.string()) for name, cells in table.columns.items()}
    return Block(table.path, np.array(table.rows), columns, table.separator)


def _typed(path: Path, layout: Layout) -> Iterator[Block]:
    header = find_sheet(path, layout).header
    names = {column: header[place] for column, place in layout.places(header).items()}
    for rows, batch in record_batches(path, [*names.values()]):
        columns = {column: _plain(batch.column(name)) for column, name in names.items()}
        yield Block(path, np.array(rows), columns)


def _plain(cells: Any) -> Any:
    if pa.types.is_dictionary(cells.type):
        cells = cells.dictionary_decode()
    is_text = pa.types.is_large_string(cells.type) or pa.types.is_string_view(cells.type)
    return cells.cast(pa.string()) if is_text else cells
