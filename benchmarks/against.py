"""This checkout against an earlier commit, as one Markdown table.

    python benchmarks/against.py 2a1d5cc DAY --tight FOLDER

The two take turns, so that both meet the same machine. Run it on an idle one, in a git clone.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from run import ATFM, HERE, Bench, Measured

PARTS = ("day", "compiler", "safe", "tight")


class Rivals:
    def __init__(self, commit: str, scratch: Path, repeats: int) -> None:
        self.bench, self.repeats, then = Bench(scratch), repeats, scratch / "then"
        then.mkdir()
        files = subprocess.run(
            ["git", "archive", commit], cwd=HERE.parent, check=True, stdout=subprocess.PIPE
        )
        subprocess.run(["tar", "-x", "-C", then], input=files.stdout, check=True)
        self.paths = [os.pathsep.join(map(str, (t, t / "optimizer"))) for t in (then, HERE.parent)]

    def both(self, *words: object, cold: bool = False) -> list[Measured]:
        """Then, and now. With `cold`, nothing has been compiled."""
        found = []
        for path in self.paths:
            cache = [f"NUMBA_CACHE_DIR={tempfile.mkdtemp(dir=self.bench.scratch)}"] * cold
            python = ("env", f"PYTHONPATH={path}", *cache, sys.executable, "-P", *ATFM[1:])
            found.append(self.bench.process(*python, *words, "--json", "--out", "{out}"))
        return found

    def timed(self, work: str, *words: object) -> None:
        pairs = [self.both(*words, "--no-report") for _ in range(self.repeats)]
        cells = [
            f"{statistics.median(run.seconds for run in runs):.1f} s, {runs[0].megabytes:,.0f} MB, "
            f"cost {runs[0].summary['cost']:,.0f}"
            for runs in zip(*pairs, strict=True)
        ]
        ratio = statistics.median(then.seconds / now.seconds for then, now in pairs)
        row(work, *cells, f"{ratio:.1f} times as fast")

    def waited(self, command: str) -> None:
        cold, warm = (self.both(command, "demo-storm", cold=each) for each in (True, False))
        then, now = (a.seconds - b.seconds for a, b in zip(cold, warm, strict=True))
        work = f"The compiler's share of a first `{command} demo-storm`"
        row(work, f"{then:.1f} s", f"{now:.1f} s", f"{now / then:.2f} of the wait")

    def proved(self, folder: Path, *options: object) -> None:
        cells = (
            f"cost {run.summary['cost']:,.0f}, gap {run.summary['gap']:.1%}, in {run.seconds:.0f} s"
            for run in self.both("solve", folder, *options)
        )
        row(f"`solve {folder.name} {' '.join(map(str, options))}`", *cells, "")


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("day", type=Path, help="a large scenario that both can read")
    parser.add_argument("--tight", type=Path, help="a small one that is hard to prove")
    parser.add_argument("--repeats", type=int, default=3, help="of each timed row, for its median")
    parser.add_argument("--only", action="append", choices=PARTS, help="measure just this part")
    arguments = parser.parse_args()
    day, parts = arguments.day, arguments.only or PARTS
    with tempfile.TemporaryDirectory() as scratch:
        rivals = Rivals(arguments.commit, Path(scratch), arguments.repeats)
        rivals.both("run", "demo-storm")  # compiles both, if need be
        row("work", arguments.commit, "now", "ratio")
        row(*["---"] * 4)
        if "day" in parts:
            rivals.timed(f"Roll {day.name}", "run", day)
            rivals.timed("Roll it under `fcfs`", "run", day, "--policy", "fcfs")
            plan = rivals.both("solve", day)[0].out
            rivals.timed("Replay its plan, with the audit and the tables", "replay", day, plan)
        if "compiler" in parts:
            rivals.waited("run")
            rivals.waited("solve")
        if "safe" in parts:
            rivals.proved(day, "--counting", "safe", "--time-limit", 60)
        if "tight" in parts and arguments.tight:
            rivals.proved(arguments.tight, "--time-limit", 30)


if __name__ == "__main__":
    main()
