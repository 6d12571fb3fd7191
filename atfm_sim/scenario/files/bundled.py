"""The examples that ship with the package."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[2]
# A wheel carries them inside the package; a checkout keeps them beside it.
FOLDER = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent / "scenarios"


def bundled() -> dict[str, Path]:
    """Each bundled scenario's name and folder."""
    return {path.parent.name: path.parent for path in sorted(FOLDER.glob("*/scenario.toml"))}
