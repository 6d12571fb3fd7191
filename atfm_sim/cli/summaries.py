"""Results in plain words."""

from collections import defaultdict
from typing import TYPE_CHECKING

from atfm_sim.cli.terminal import cell_text, print_table, tell

if TYPE_CHECKING:
    from atfm_sim import Result

SHOWN = 5
LABELS = {
    "status": "Status",
    "cost": "Cost",
    "planned_cost": "Planned cost",
    "slotted_cost": "Cost with slot times",
    "bound": "Proven bound",
    "gap": "Gap (%)",
    "flights": "Flights",
    "cancelled": "Cancelled",
    "withdrawn": "  withdrawn by their airline",
    "diverted": "Diverted",
    "rerouted": "Rerouted",
    "ground_delay_min": "Ground delay (min)",
    "air_delay_min": "Air delay (min)",
    "max_delay_min": "Longest delay (min)",
    "on_time_share": "On time (%)",
    "uncounted_flights": "Uncounted flights",
    "uncounted_min": "Uncounted time (min)",
    "overload_min": "Sector overload (aircraft-min)",
    "rate_overload": "Events above a rate",
    "unseen_crossings": "Crossings between counts",
    "replans": "Plans made",
    "seconds": "Seconds",
}


def print_figures(columns: dict[str, dict]) -> None:
    """Summaries side by side, under these headings."""
    rows = [
        (label, *(_figure(key, summary.get(key)) for summary in columns.values()))
        for key, label in LABELS.items()
        if any(_applies(key, summary) for summary in columns.values())
    ]
    print_table(("", *columns), rows)
    if any(summary.get("timed_out") for summary in columns.values()):
        print("The time limit cut a search short, so another run may differ.")


def _applies(key: str, summary: dict) -> bool:
    if key == "withdrawn":
        return bool(summary.get(key))
    return summary.get(key) is not None if key == "on_time_share" else key in summary


def _figure(key: str, value: float | None) -> float | None:
    return value * 100 if key in ("gap", "on_time_share") and value else value


def print_plan(result: "Result") -> None:
    print_figures({result.scenario.name: result.summary})
    by_capacity = defaultdict(list)
    for price in result.tables["prices"].to_pylist():
        by_capacity[price["resource"], price["kind"]].append(price)
    if not by_capacity:
        return
    show = result.scenario.clock.show
    peaks = [max(prices, key=lambda p: p["price"]) for prices in by_capacity.values()]
    print("Bottlenecks, with an estimate of what one more unit would save:")
    for peak in sorted(peaks, key=lambda p: -p["price"])[:SHOWN]:
        tell(
            f"  {peak['resource']} {peak['kind']}, {show(peak['time_s'])} to "
            f"{show(peak['end_s'])}: {cell_text(peak['price'])}"
        )


def print_day(result: "Result") -> None:
    print_figures({result.scenario.name: result.summary})
    print_findings(result)


def print_findings(result: "Result") -> None:
    table = result.tables["findings"]
    if not table.num_rows:
        print("The audit found no uncounted time and no overload.")
    findings = table.select(["finding", "minutes", "text"]).to_pylist()
    for kind in ("uncounted", "overload"):
        worst = sorted((f for f in findings if f["finding"] == kind), key=lambda f: -f["minutes"])
        for finding in worst[:SHOWN]:
            tell(finding["text"])
        if len(worst) > SHOWN:
            print(f"… and {len(worst) - SHOWN:,} more ({kind}) in findings.parquet.")
