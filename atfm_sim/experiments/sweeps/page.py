"""A sweep's HTML page: one file, with no script, that works offline."""

from collections.abc import Iterable
from html import escape
from importlib.resources import files
from string import Template

from atfm_sim.errors import some
from atfm_sim.experiments.sweeps.experiment import value_text
from atfm_sim.experiments.sweeps.plots import Plot
from atfm_sim.experiments.sweeps.study import Listing, Study


def page(study: Study, figures: dict[str, Plot]) -> str:
    experiment, here = study.experiment, files(__package__)
    design = {key: ", ".join(map(value_text, values)) for key, values in experiment.grid.items()}
    design["seeds"] = some(map(str, experiment.seeds), 10)
    runs = sum(map(len, study.rows.values()))
    design["runs"] = f"{runs:,}, of which {len(study.failures):,} failed"
    failures = _items(study.failure_lines())
    return Template((here / "page.html").read_text("utf-8")).substitute(
        style=(here / "page.css").read_text("utf-8"),
        name=escape(experiment.name),
        description=escape(experiment.description),
        design="".join(f"<dt>{key}</dt><dd>{escape(text)}</dd>" for key, text in design.items()),
        notes=_items(study.notes()),
        figures="\n".join(_figure(key, figure) for key, figure in figures.items()),
        tables="\n".join(map(_table, study.listings())),
        failures=failures and f'<h2>Failed runs</h2><ul class="failures">{failures}</ul>',
    )


def _items(lines: Iterable[str]) -> str:
    return "".join(f"<li>{escape(line)}</li>" for line in lines)


def _figure(key: str, figure: Plot) -> str:
    caption = f"<figcaption>{escape(figure.caption)}</figcaption>"
    return f'<h2>By {key}</h2>\n<figure><div class="wide">{figure.svg}</div>{caption}</figure>'


def _table(listing: Listing) -> str:
    def row(cells: list[str], tag: str) -> str:
        kinds = ["label"] * listing.labels + ["number"] * (len(cells) - listing.labels)
        marked = zip(kinds, map(escape, cells), strict=True)
        return "<tr>" + "".join(f'<{tag} class="{k}">{c}</{tag}>' for k, c in marked) + "</tr>\n"

    head = row(listing.header, "th").replace(" (", "<br>(")  # units go under their names
    body = "".join(row(cells, "td") for cells in listing.rows)
    table = f"<table><thead>{head}</thead><tbody>{body}</tbody></table>"
    return f'<h2>{escape(listing.title)}</h2>\n<div class="wide">{table}</div>'
