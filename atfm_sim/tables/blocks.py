"""A table of millions of rows, read in blocks whose numbers never become Python's."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from math import nan
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from atfm_sim.arrays import Floats, Ints
from atfm_sim.errors import InputError
from atfm_sim.tables.cells import ambiguous_mark
from atfm_sim.tables.sheets import Sheet, column_text, record_batches, refuse_rows
from atfm_sim.tables.table import MISSING, ColumnLayout, Table, find_sheet, gather, scan_table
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
                    if ambiguous_mark(cell):  # then so are most of the column's
                        where = f"{self.path}, row {self.rows[cells.index(cell)]}"
                        raise InputError(f"{where}: {column} {cell!r}: {error}.") from None
                    reasons[cell] = f"{column} {cell!r}: write a number."
            values.append(np.array([known[cell] for cell in cells]))
            faults |= {i: reasons[cell] for i, cell in enumerate(cells) if cell in reasons}
        return values, faults


def scan_blocks(path: Path, layout: ColumnLayout, encoding: str | None) -> Iterator[Block]:
    sheet = find_sheet(path, layout, encoding)
    places = layout.places(sheet.header)
    if signature(path).startswith(b"PAR1"):
        yield from _typed(path, {column: sheet.header[place] for column, place in places.items()})
        return
    scan, done = scan_table(path, layout, [], encoding), 0
    next(scan)  # has no rows, but gives the warnings about the header
    with reading(path):
        for block in _tidy_text(path, sheet, places):
            if block is None:
                break
            yield block
            done = block.rows[-1]
        else:
            return
    parts, size = [], 0
    for part in scan:
        if part.rows and part.rows[0] <= done:
            part = part.take([i for i, row in enumerate(part.rows) if row > done])
        parts.append(part)
        if (size := size + len(part)) >= ROWS:
            yield _block(gather(parts))
            parts, size = [], 0
    if size:
        yield _block(gather(parts))


def _tidy_text(path: Path, sheet: Sheet, places: dict[str, int]) -> Iterator[Block | None]:
    """Arrow parses several times as fast. None tells that the rest needs the careful reader."""
    if sheet.open_text is None:
        yield None
        return
    separator, names = sheet.separator, [str(place) for place in range(len(sheet.header))]
    wanted = {names[place]: pa.string() for place in places.values()}
    options = (
        csv.ReadOptions(column_names=names, use_threads=False, block_size=2**26),
        csv.ParseOptions(delimiter=separator, newlines_in_values=True),
        csv.ConvertOptions(column_types=wanted, include_columns=list(wanted)),
    )
    untidy = ("\0", "'", f'{separator} "', separator * (len(names) - 1))
    first = len(sheet.above) + 2
    with sheet.open_text() as file:
        body = islice(file, first - 1, None)
        while lines := list(islice(body, ROWS)):
            text, table = "".join(lines), None
            if text.isascii() and not any(mark in text for mark in untidy):
                with suppress(pa.ArrowInvalid):
                    table = csv.read_csv(pa.py_buffer(text.encode()), *options)
            if not table or len(table) != len(lines) or lines[-1].count('"') % 2:
                yield None
                return
            cells = {column: table[names[i]].combine_chunks() for column, i in places.items()}
            trimmed = {column: pc.ascii_trim_whitespace(c) for column, c in cells.items()}
            yield Block(path, np.arange(first, first + len(lines)), trimmed, separator)
            refuse_rows(path, (first := first + len(lines)) - 1)


def _block(table: Table) -> Block:
    columns = {name: pa.array(cells, pa.string()) for name, cells in table.columns.items()}
    return Block(table.path, np.array(table.rows), columns, table.separator)


def _typed(path: Path, names: dict[str, str]) -> Iterator[Block]:
    for rows, batch in record_batches(path, [*names.values()]):
        columns = {column: _plain(batch.column(name)) for column, name in names.items()}
        yield Block(path, np.array(rows), columns)


def _plain(cells: Any) -> Any:
    if pa.types.is_dictionary(cells.type):
        cells = cells.dictionary_decode()
    is_text = pa.types.is_large_string(cells.type) or pa.types.is_string_view(cells.type)
    return cells.cast(pa.string()) if is_text else cells
