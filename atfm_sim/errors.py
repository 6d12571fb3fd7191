"""What can go wrong that is the user's to mend, and how it is worded."""

import difflib
from collections.abc import Iterable

SHOWN = 40  # problems in one message; one wrong column can make thousands


class InputError(ValueError):
    """Bad input. `problems` holds one sentence for each fault: file, row, value and remedy."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        lines = list(self.problems[:SHOWN])
        if len(self.problems) > SHOWN:
            lines.append(f"… and {len(self.problems) - SHOWN:,} more.")
        return "\n".join(lines)


def nearest(name: str, known: Iterable[str]) -> str:
    """A "did you mean" sentence with a leading space, or nothing if no name is close."""
    by_fold = {other.casefold(): other for other in known}
    close = difflib.get_close_matches(name.casefold(), by_fold, n=1, cutoff=0.5)
    return f" Did you mean {by_fold[close[0]]!r}?" if close else ""


def some(names: Iterable[str], most: int = 6) -> str:
    """The first few names, and how many more there are."""
    names = list(names)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
