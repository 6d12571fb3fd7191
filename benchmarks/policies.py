"""What each policy costs when it is flown, as one Markdown table.

Besides a folder or a bundled name, a day can be a cut of a folder: DAY@EWR+LGA@17-24 keeps the
flights to or from those airports that leave 17 to 24 hours after the start.
"""

import argparse
import csv
import json
import logging
import shutil
import statistics
import tempfile
import tomllib
from datetime import datetime, timedelta
from pathlib import Path

import atfm_sim

NOISE = {"noise.late_share": 0.3, "noise.late_minutes": 20, "noise.sector_spread": 0.03}


def load(day: str, noisy: bool) -> atfm_sim.Scenario:
    (folder, *cut), overrides = day.split("@"), NOISE if noisy else None
    if not cut:
        return atfm_sim.load(folder, overrides)
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(shutil.copytree(folder, Path(scratch, "day"), copy_function=shutil.copyfile))
        start = tomllib.loads((copy / "scenario.toml").read_text())["start"]
        keep_only(copy / "flights.csv", start, *cut)
        return atfm_sim.load(copy, overrides)


def keep_only(flights: Path, start: datetime, airports: str, hours: str) -> None:
    hubs = set(airports.split("+"))
    first, last = (start + timedelta(hours=float(hour)) for hour in hours.split("-"))
    rows = [
        row
        for row in csv.DictReader(flights.read_text().splitlines())
        if hubs & {row["origin"], row["destination"]}
        and first <= datetime.fromisoformat(row["departure"]) < last
    ]
    kept = {row["flight"] for row in rows}
    with flights.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(row if row["previous"] in kept else row | {"previous": ""} for row in rows)


def cell(scenario: atfm_sim.Scenario, policy: str, seeds: int, options: dict) -> str:
    """Means over the seeds: the cost, and in brackets the overload, revisions and seconds."""
    figures = []
    for seed in range(max(seeds, 1)):
        result = atfm_sim.run(scenario, policy=policy, seed=seed, **options)
        cost, overload, seconds = map(result.summary.get, ("cost", "overload_min", "seconds"))
        figures.append((cost, overload, len(result.tables.get("revisions", ())), seconds))
    return "{:,.0f} ({:,.1f}; {:,.0f}; {:.1f} s)".format(
        *map(statistics.mean, zip(*figures, strict=True))
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("days", nargs="+")
    parser.add_argument("--policies", default="none,fcfs,rolling,oracle")
    parser.add_argument("--noisy", type=int, default=0, metavar="SEEDS", help=f"add {NOISE}")
    parser.add_argument("--options", type=json.loads, default={}, help="of atfm_sim.run, as JSON")
    arguments = parser.parse_args()
    logging.getLogger("atfm_sim").setLevel(logging.ERROR)  # a cut leaves most capacities unused
    policies = arguments.policies.split(",")
    print("Cost (overload in aircraft-minutes; revisions; seconds)\n")
    print(f"| day | flights | {' | '.join(policies)} |\n| --- |{' ---: |' * (len(policies) + 1)}")
    for day in arguments.days:
        scenario = load(day, arguments.noisy > 0)
        cells = (cell(scenario, p, arguments.noisy, arguments.options) for p in policies)
        print(f"| {Path(day).name} | {len(scenario.flights):,} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
