"""What each rule of the planner earns: the cost as flown without it, against the usual.

    python benchmarks/ablation.py DAY… [--rules NAME,…] [--noisy]

A day is as in policies.py. Rules for noise show only with --noisy.
"""

import argparse
import logging
from pathlib import Path
from unittest.mock import patch

from policies import load

import atfm_sim
from atfm_sim.planning.parameters import PARAMETERS

# Each rule's parameter, and the value at which it has no effect.
OFF = {
    "brief_hold": 0,
    "frozen_slip": 0,
    "diversion_margin": 0,
    "long_queue": 10**6,
    "leeway": 0.0,
    "evenness": 0.0,
    "evenness_in_noise": 0.02,
    "ties_to_schedule": False,
    "flies_as_planned": 0.0,
    "effort": 0,
    "cutting_in": 0.0,
    "urgent": 1,
    "setback": 0,
    "most_buffer": 0.0,
    "least_wait": -1,
    "least_early_revision": 0,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("days", nargs="+")
    parser.add_argument("--rules", default=",".join(OFF))
    parser.add_argument("--noisy", action="store_true")
    arguments = parser.parse_args()
    logging.getLogger("atfm_sim").setLevel(logging.ERROR)
    days = [load(day, arguments.noisy) for day in arguments.days]
    usual = [atfm_sim.run(day).summary["cost"] for day in days]
    print(f"| switched off | {' | '.join(Path(day).name for day in arguments.days)} |")
    print(f"| --- |{' ---: |' * len(days)}")
    for rule in arguments.rules.split(","):
        with patch.dict(vars(PARAMETERS), {rule: OFF[rule]}):
            costs = [atfm_sim.run(day).summary["cost"] for day in days]
        changes = (f"{cost / base - 1:+.1%}" for cost, base in zip(costs, usual, strict=True))
        print(f"| `{rule}` | {' | '.join(changes)} |", flush=True)


if __name__ == "__main__":
    main()
