"""What became of each row of an imported file."""

import logging
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

log = logging.getLogger(__name__)

OTHER_DAYS = "on other days"
OTHER_FLIGHTS = "of other flights"
ON_THE_GROUND = "on the ground"


@dataclass
class Account:
    path: Path
    other_files: int = 0  # that are counted with it
    read: int = 0
    kept: int = 0
    left_out: Counter[str] = field(default_factory=Counter)
    faults: dict[str, tuple[Path, str]] = field(default_factory=dict)  # the first example of each

    def leave(self, reason: str, rows: int = 1) -> None:
        """Leave out rows that are not wanted."""
        if rows:
            self.left_out[reason] += int(rows)

    def reject(
        self, reason: str, row: int, detail: str, rows: int = 1, path: Path | None = None
    ) -> None:
        """Leave out rows that cannot be used, of which the user is warned."""
        self.leave(reason, rows)
        self.faults.setdefault(reason, (path or self.path, f"row {row}: {detail}"))

    def warn(self) -> None:
        for reason, (path, example) in self.faults.items():
            rows = self.left_out[reason]
            count = f"{rows:,} rows" if rows > 1 else "1 row"
            log.warning(f"{path}: left out {count}: {reason}. The first is {example}")

    def summary(self) -> dict[str, Any]:
        return {"read": self.read, "kept": self.kept, "left_out": dict(self.left_out.most_common())}

    def __str__(self) -> str:
        reasons = "; ".join(f"{why}: {rows:,}" for why, rows in self.left_out.most_common())
        left_out = f" Left out, {reasons}." if reasons else ""
        files = self.path.name + (f" and {self.other_files} more" if self.other_files else "")
        return f"{files}: {self.read:,} rows read, {self.kept:,} kept.{left_out}"
