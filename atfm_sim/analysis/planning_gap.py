"""Where the plan that is flown costs far more than the optimizer's figure for it."""

from collections.abc import Sequence
from typing import Any

from atfm_sim.scenario.public import Scenario

FAR_MORE = 0.25  # of the optimizer's figure
MATTERS = 0.25  # of the day's cost


def planning_gap(scenario: Scenario, replans: Sequence[Any], cost: float) -> dict[str, Any] | None:
    """The re-plan whose forecast is furthest above the optimizer's figure, if that is far."""
    compared = [r for r in replans if r.report["forecast"] is not None]
    worst = max(compared, key=lambda r: r.report["forecast"] - r.report["cost"], default=None)
    if worst is None:
        return None
    forecast, figure = worst.report["forecast"], worst.report["cost"]
    if forecast - figure <= max(FAR_MORE * figure, MATTERS * cost):
        return None
    text = (
        f"At {scenario.clock.show(worst.second)} the optimizer's plan in whole periods cost "
        f"{figure:,.0f}, but the best plan found in seconds cost {forecast:,.0f}. The periods do "
        "not see queues within a period, named runways, wake, or the spacing of --control full. "
        "A shorter `period`, or rates that match the runways, give the optimizer a truer view."
    )
    figures = {"optimizer_cost": round(figure, 6), "forecast_cost": round(forecast, 6)}
    return {"time_s": worst.second, **figures, "text": text}
