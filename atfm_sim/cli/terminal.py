"""Results go to standard output; progress and warnings go to standard error."""

import io
import json
import logging
import re
import sys
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, redirect_stdout
from typing import Any

from atfm_sim.notebooks import cell_text

# Control codes other than the line break, and those that turn the direction of writing.
_CONTROLS = re.compile("[\0-\t\v-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """Text from a file, with the codes that a terminal would obey spelled out."""
    return _CONTROLS.sub(lambda match: ascii(match[0])[1:-1], text)


def tolerate_any_letter() -> None:
    """Spell out what the output's code page lacks, rather than fail when the work is done."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def tell(text: str) -> None:
    print(printable(text))


def say(text: str, style: str | None = None) -> None:
    from rich.console import Console

    console = Console(stderr=True, emoji=False)
    console.print(printable(text), style=style, markup=False, highlight=False, soft_wrap=True)


def summary_alone(json: bool) -> AbstractContextManager[object]:
    """With --json, what a user's policy prints goes to standard error."""
    return redirect_stdout(sys.stderr if json else sys.stdout)


def print_json(summary: Any) -> None:
    print(json.dumps(summary, indent=2, allow_nan=False))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    rows = list(rows)
    table = Table(box=box.SIMPLE_HEAD, show_header=any(header), pad_edge=False)
    for i, name in enumerate(header):
        numbers = any(isinstance(row[i], int | float) for row in rows)
        table.add_column(
            Text(printable(name)), justify="right" if numbers else "left", overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(printable(cell_text(cell))) for cell in row))
    console = Console()
    (console if console.is_terminal else Console(width=160)).print(table)


class LogLines(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            say(f"warning: {record.getMessage()}", style="yellow")
        else:
            say(record.getMessage())
