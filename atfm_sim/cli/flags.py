"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Option

Out = Annotated[
    Path | None, Option(help="Folder to write.", show_default="a new folder under outputs/")
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace an earlier output in --out.")]
Json = Annotated[bool, Option("--json", help="Print only the summary, as JSON.")]
