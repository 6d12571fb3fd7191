"""What `solve`, `replay` and `run` return, and the folder that it is saved as."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from atfm_sim.folders import whole_folder
from atfm_sim.scenario.model import Scenario
from atfm_sim.scenario.write import write_scenario

FORMAT = 1
MARKER = "summary.json"


@dataclass(frozen=True, eq=False)
class Result:
    """A summary, and Arrow tables named as their Parquet files are."""

    scenario: Scenario
    summary: dict[str, Any]
    tables: Mapping[str, pa.Table] = field(repr=False)

    def __repr__(self) -> str:
        cost = self.summary["cost"]
        outcome = self.summary["status"] if cost is None else f"cost {cost:,.0f}"
        return f"<Result of {self.summary['command']} {self.scenario.name!r}: {outcome}>"

    def save(
        self, folder: str | os.PathLike[str], *, overwrite: bool = False, report: bool = True
    ) -> Path:
        """Write the summary, the tables, a copy of the scenario and, for a flown day, the report.

        The folder appears whole or not at all. An earlier one is replaced only with `overwrite`.
        """
        with whole_folder(Path(folder), overwrite, MARKER) as draft:
            (draft / MARKER).write_text(json.dumps(self.summary, indent=2) + "\n", encoding="utf-8")
            for name, table in self.tables.items():
                pq.write_table(table, draft / f"{name}.parquet", compression="zstd")
            write_scenario(self.scenario, draft / "scenario")
            if report and "events" in self.tables:
                from atfm_sim.report.page import write_page  # slow to import, and often not needed

                write_page({self.summary["command"]: self}, draft / "report.html")
        return Path(folder)


def settings_beside(plan: Path) -> dict[str, Any]:
    """The settings that a saved plan was made with; none if it came from elsewhere."""
    ours = plan.is_dir() or plan.name == "plan.parquet"
    try:
        text = ((plan if plan.is_dir() else plan.parent) / MARKER).read_text(encoding="utf-8")
        return dict(json.loads(text)["settings"]) if ours else {}
    except (OSError, ValueError, KeyError, TypeError):
        return {}
