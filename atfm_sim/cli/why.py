"""`atfm why`."""

from pathlib import Path
from typing import Annotated

import typer

from atfm_sim.cli import flags
from atfm_sim.cli.terminal import print_json, tell


def why(
    run: Annotated[Path, typer.Argument(help="A folder that run, replay or compare wrote.")],
    flight: Annotated[str, typer.Argument(help="The flight's name.")],
    json: flags.Json = False,
) -> None:
    """Say why a flight was late, rerouted, cancelled or diverted."""
    import pyarrow.compute as pc

    from atfm_sim.api.saved import read_runs

    runs = read_runs([run])
    answers = {label: result.why(flight) for label, result in runs.items()}
    if json:
        own = pc.field("flight") == flight
        told = {
            label: {"text": text, "delays": runs[label]._flown["delays"].filter(own).to_pylist()}
            for label, text in answers.items()
        }
        rest = {"runs": told} if len(told) > 1 else told.popitem()[1]
        return print_json({"format": 1, "command": "why", "flight": flight, **rest})
    for label, text in answers.items():
        future = runs[label].summary.get("future")
        under = f"Under {label}" + f", in {future}" * bool(future)
        tell(f"{under}:\n{text}\n" if len(answers) > 1 else text)
