"""The `atfm` command: parse, call the API, print. Heavy libraries load inside the commands."""

import gc
import logging
import os
import sys

import typer

from atfm_sim.cli import flying, scenarios
from atfm_sim.cli.compare import compare
from atfm_sim.cli.imports import generate, import_app
from atfm_sim.cli.report import report
from atfm_sim.cli.sweep import sweep
from atfm_sim.cli.terminal import LogLines, say
from atfm_sim.errors import InputError

app = typer.Typer(
    help="Plan a day of air traffic flow management, fly the plan, and audit it.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (flying.run, flying.solve, flying.replay, compare, scenarios.check, scenarios.new):
    app.command()(command)
app.command("list")(scenarios.list_bundled)
app.add_typer(import_app, name="import")
app.command()(generate)
app.command()(report)
app.command()(sweep)


def main() -> None:
    # A run makes millions of objects and little garbage, so collecting often is wasted.
    gc.set_threshold(200_000, 10, 100)
    for package in ("atfm_sim", "atfm_optimizer"):
        logging.getLogger(package).addHandler(LogLines())
        logging.getLogger(package).setLevel(logging.INFO)
    try:
        app()
    except InputError as error:
        say(f"error: {error}", style="red")
        sys.exit(2)
    except SystemExit as stop:
        if stop.code == 130:
            say("Interrupted.")
            os._exit(130)  # do not wait for a solver's thread
        raise
    finally:
        gc.freeze()  # spares a last collection at exit
