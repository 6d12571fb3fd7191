"""What each airline gains or loses against ration by schedule."""

from typing import Any

import numpy as np

from atfm_sim.api.results import Result
from atfm_sim.scenario.futures import Future


def gains(
    futures: list[Future], runs: list[Result], baseline: list[Result]
) -> list[dict[str, Any]]:
    """A row for each airline, from a run in each future. A gain is positive if it fares better."""

    def expected(results: list[Result], *columns: str) -> np.ndarray:
        each = [sum(r.tables["airlines"][c].to_numpy() for c in columns) for r in results]
        return np.array([future.probability for future in futures]) @ np.array(each)

    delay, table = ("ground_delay_min", "air_delay_min"), runs[0].tables["airlines"]
    figures = {
        "cost": expected(runs, "cost"),
        "gain": expected(baseline, "cost") - expected(runs, "cost"),
        "gain_min": expected(baseline, *delay) - expected(runs, *delay),
        "overtaken": expected(runs, "overtaken"),
    }
    rows = table.select(["airline", "flights"]).to_pylist()
    return [
        row | {name: round(float(values[i]), 6) + 0.0 for name, values in figures.items()}
        for i, row in enumerate(rows)
    ]
