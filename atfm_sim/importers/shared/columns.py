"""Which column of a user's table is which: by its header, or as `--column` says."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path

from atfm_sim.errors import InputError, nearest, some
from atfm_sim.tables.cells import fold
from atfm_sim.tables.table import ColumnLayout, find_sheet

log = logging.getLogger(__name__)


def spelled(headers: Mapping[str, str]) -> dict[str, list[str]]:
    """Each column's headers, from a text of them, also without their underscores."""
    return {
        column: [form for name in names.split() for form in (name, name.replace("_", ""))]
        for column, names in headers.items()
    }


def find_columns(
    path: Path,
    spellings: Mapping[str, Sequence[str]],
    needed: Sequence[str],
    choices: Sequence[str],
    encoding: str | None,
) -> tuple[ColumnLayout, dict[str, str]]:
    """The layout to read a file with, and the header of each column that it has."""
    chosen = dict(_choice(text, spellings) for text in choices)
    taken = {fold(header) for header in chosen.values()}
    layout = ColumnLayout(
        {
            column: [fold(chosen[column])]
            if column in chosen
            else [n for n in names if n not in taken]
            for column, names in spellings.items()
        }
    )
    header = [name.strip() for name in find_sheet(path, layout, encoding).header]
    found = {column: header[place] for column, place in layout.places(header).items()}
    reads = f"Its header reads {some((repr(name[:30]) for name in header), 16)}."
    problems = [
        f"--column {column}={name}: {path} has no such column.{nearest(name, header)} {reads}"
        for column, name in chosen.items()
        if column not in found
    ]
    if missing := [column for column in needed if column not in found | chosen]:
        options = " ".join(f"--column {column}=HEADER" for column in missing)
        problems.append(f"{path} has no column {', '.join(missing)}. {reads} Give {options}.")
    if problems:
        raise InputError(*problems)
    return layout, found


def tell_columns(path: Path, found: Mapping[str, str]) -> None:
    pairs = ", ".join(f"{column}={header}" for column, header in found.items())
    log.info(f"{path}: reading the columns {pairs}. --column picks others.")


def _choice(text: str, spellings: Mapping[str, Sequence[str]]) -> tuple[str, str]:
    column, _, header = text.partition("=")
    if fold(column) not in spellings or not fold(header):
        raise InputError(
            f"--column {text}: write NAME=HEADER, where NAME is one of {', '.join(spellings)}, "
            "and HEADER is what the file calls it."
        )
    return fold(column), header
