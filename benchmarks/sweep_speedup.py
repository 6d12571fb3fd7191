"""How much faster two workers are than one, on one fixed sweep. It needs two idle cores."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

EXPERIMENT = """
scenario = "demo-storm"
seeds = 14

[grid]
notice = [0, 60]
noise.late_share = 0.1
"""


def measure() -> dict[str, float]:
    """Wall-clock seconds of the whole command, start-up and report included."""
    with tempfile.TemporaryDirectory() as folder:
        experiment = Path(folder, "speedup.toml")
        experiment.write_text(EXPERIMENT)
        _seconds(experiment, "--workers", "1", "--seeds", "1")  # compiles the solver, if need be
        one, two = (_seconds(experiment, "--workers", count) for count in ("1", "2"))
    return {"one_worker_s": one, "two_workers_s": two, "speedup": one / two}


def _seconds(experiment: Path, *options: str) -> float:
    atfm = (sys.executable, "-c", "from atfm_sim.cli import main; main()")
    out = tempfile.mkdtemp(dir=experiment.parent)
    began = time.perf_counter()
    subprocess.run(
        [*atfm, "sweep", experiment, "--out", out, *options], check=True, stdout=subprocess.DEVNULL
    )
    return time.perf_counter() - began


if __name__ == "__main__":
    found = measure()
    print(f"One worker:  {found['one_worker_s']:.1f} s")
    print(f"Two workers: {found['two_workers_s']:.1f} s")
    print(f"Speed-up:    {found['speedup']:.2f} (the target is 1.7)")
