"""Python imports this at start-up in each process of a test, so the test can reach into a run.

While the file `ACTION-SEED` is in the folder $SWEEP_HOOKS, runs with that seed do that action.
"""

import json
import os
import time
from pathlib import Path

import atfm_sim

HOOKS = Path(os.environ["SWEEP_HOOKS"])


def run(scenario, *, seed, **options):
    from atfm_sim.api import jobs as api

    with open(HOOKS / "started", "a") as started:
        threads = [os.environ.get(name) for name in ("ATFM_THREADS", "OPENBLAS_NUM_THREADS")]
        started.write(json.dumps({"seed": seed, "pid": os.getpid(), "threads": threads}) + "\n")
    while (HOOKS / f"hold-{seed}").exists():
        time.sleep(0.01)
    if (HOOKS / f"raise-{seed}").exists():
        raise ZeroDivisionError("on <purpose>")
    if (HOOKS / f"crash-{seed}").exists():
        os._exit(7)
    return api.run(scenario, seed=seed, **options)


atfm_sim.run = run
