"""`atfm import` and `atfm generate`."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, Typer

from atfm_sim.cli.flags import Json, Out, Overwrite
from atfm_sim.cli.terminal import print_json, print_table, say
from atfm_sim.folders import check_target, fresh_folder, whole_folder

import_app = Typer(help="Make a scenario from flight records.", no_args_is_help=True)

Date = Annotated[
    str | None, Option(metavar="YYYY-MM-DD", help="The day to take.", show_default="the busiest")
]
Sectors = Annotated[
    Path | None, Option(help="GeoJSON file of sector polygons.", show_default="an H3 grid")
]
NameProperty = Annotated[str | None, Option(help="The GeoJSON property that names a sector.")]
Grid = Annotated[int, Option(min=0, max=5, help="H3 resolution; at 3 a cell is 120 km across.")]
Airports = Annotated[
    Path | None, Option(help="Table of airports, for closed ones and BTS's numeric ids.")
]
Capacities = Annotated[
    Path | None, Option(help="Table of capacities, to replace those taken from the peaks.")
]
Only = Annotated[
    str | None, Option(metavar="ATL,LGA", help="Keep only flights to or from these airports.")
]
Hours = Annotated[
    str | None, Option(metavar="FROM-TO", help="Keep only take-offs in these UTC hours, as 18-26.")
]
Alternatives = Annotated[
    bool, Option("--alternatives", help="Add routes that pass to either side of each one.")
]


@import_app.command()
def bts(
    file: Annotated[Path, Argument(help="On-time records: CSV, gzip, zip, Parquet or workbook.")],
    date: Date = None,
    only: Only = None,
    hours: Hours = None,
    airports: Airports = None,
    sectors: Sectors = None,
    name_property: NameProperty = None,
    grid: Grid = 3,
    alternatives: Alternatives = False,
    capacities: Capacities = None,
    observed_drops: Annotated[
        bool,
        Option("--observed-drops", help="Cut arrival rates to the landings of delayed hours."),
    ] = False,
    out: Out = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """US on-time records, from the Bureau of Transportation Statistics."""
    options = locals()
    from atfm_sim.importers.bts import read_bts

    _import("bts", lambda request: read_bts(file, request, observed_drops), options)


@import_app.command()
def so6(
    file: Annotated[Path, Argument(help="Trajectories in so6: plain, gzip or zip.")],
    date: Date = None,
    only: Only = None,
    hours: Hours = None,
    airports: Airports = None,
    sectors: Sectors = None,
    name_property: NameProperty = None,
    grid: Grid = 3,
    alternatives: Alternatives = False,
    capacities: Capacities = None,
    out: Out = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Trajectories in EUROCONTROL's so6 format."""
    options = locals()
    from atfm_sim.importers.so6 import read_so6

    _import("so6", lambda request: read_so6(file, request), options)


@import_app.command()
def eurocontrol(
    files: Annotated[list[Path], Argument(help="A Flights file, and its AUA or FIR crossings.")],
    date: Date = None,
    only: Only = None,
    hours: Hours = None,
    airports: Airports = None,
    sectors: Sectors = None,
    name_property: NameProperty = None,
    grid: Grid = 3,
    alternatives: Alternatives = False,
    capacities: Capacities = None,
    out: Out = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Files of EUROCONTROL's R&D Archive."""
    options = locals()
    from atfm_sim.importers.eurocontrol import read_archive

    _import("eurocontrol", lambda request: read_archive(files, request), options)


def generate(
    flights: Annotated[int, Option(help="How many flights.")] = 2000,
    seed: Annotated[int, Option(min=0, help="The same seed gives the same day.")] = 0,
    region: Annotated[str, Option(help="us, europe or central-europe.")] = "us",
    hours: Annotated[int, Option(min=1, max=24, help="Hours of take-offs from 06:00 local.")] = 16,
    storms: Annotated[int, Option(min=0, help="How many of the largest hubs get a storm.")] = 3,
    grid: Grid = 3,
    alternatives: Alternatives = False,
    runways: Annotated[
        bool, Option("--runways", help="Add wake classes, and runways for the hubs.")
    ] = False,
    out: Out = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Make a synthetic day of any size over real airports."""
    from atfm_sim.importers.generate import Recipe, synthetic_day

    recipe = Recipe(flights, seed, region, hours, storms, grid, alternatives, runways)
    _save(lambda: synthetic_day(recipe), out or fresh_folder("synthetic"), overwrite, json)


def _import(label: str, read: Callable[[Any], Any], options: dict[str, Any]) -> None:
    from atfm_sim.importers.assemble import assemble
    from atfm_sim.importers.request import Request

    request = Request.from_options(options)
    folder = options["out"] or fresh_folder(label)
    _save(lambda: assemble(read(request), request), folder, options["overwrite"], options["json"])


def _save(
    make: Callable[[], tuple[dict[str, str], dict[str, Any]]],
    folder: Path,
    overwrite: bool,
    json: bool,
) -> None:
    from atfm_sim.scenario.write import write_files

    check_target(folder, overwrite, "scenario.toml")
    files, summary = make()
    with whole_folder(folder, overwrite, "scenario.toml") as draft:
        write_files(files, draft)
    if json:
        print_json({"folder": str(folder)} | summary)
        return
    lines: list[tuple[str, object]] = []
    for key, value in summary.items():
        label = key.replace("_", " ")
        if isinstance(value, dict):  # an account of rows
            lines += [(f"{label} read", value["read"]), ("  kept", value["kept"])]
            lines += [(f"  left out: {why}", rows) for why, rows in value["left_out"].items()]
        else:
            lines.append((label, value))
    print_table(("", ""), lines)
    say(f"Wrote {folder}. Its capacities and costs are assumptions. Next: atfm run {folder}")
