"""The experiments that ship with the package."""

from pathlib import Path

from atfm_sim.scenario.files.bundled import FOLDER


def bundled_experiments() -> dict[str, Path]:
    """Each bundled experiment's name and file."""
    return {path.stem: path for path in sorted(FOLDER.glob("experiments/*.toml"))}
