"""How a notebook shows a summary."""

from collections.abc import Iterable, Sequence
from html import escape


def cell_text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{round(value, 2):g}"
    return "–" if value is None else f"{value:,}" if type(value) is int else str(value)


def html_table(
    title: str, rows: Iterable[Sequence[object]], header: Sequence[str] = (), note: str = ""
) -> str:
    def line(cells: Sequence[object], tag: str) -> str:
        first, *others = (escape(cell_text(cell)) for cell in cells)
        rest = "".join(f'<{tag} style="text-align:right">{text}</{tag}>' for text in others)
        return f'<tr><th style="text-align:left">{first}</th>{rest}</tr>'

    lines = ([line(header, "th")] if header else []) + [line(row, "td") for row in rows]
    after = f"<p>{escape(note)}</p>" if note else ""
    return f"<div><p><b>{escape(title)}</b></p><table>{''.join(lines)}</table>{after}</div>"
