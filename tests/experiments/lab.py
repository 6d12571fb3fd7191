"""A folder with a tiny scenario, and the means to run sweeps there as a user would."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pyarrow.parquet as pq

# A shell starts background jobs deaf to Ctrl-C, and their children inherit that.
LISTEN = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
ATFM = (sys.executable, "-c", f"{LISTEN}; from atfm_sim.cli import main; main()")
PATIENCE = 90  # seconds; only a broken test waits this long

# Y is closed from 01:30 to 02:10, and says so at 01:10. F1 is due there at 01:30, F2 at 03:30.
# Told before take-off, F1 waits 40 minutes on the ground at 10 a minute; after, in the air at 30.
DAY = {
    "scenario.toml": "[defaults]\nground_cost = 10\nair_cost = 30\n",
    "flights.csv": "flight,origin,destination,departure,route\nF1,X,Y,01:00,R\nF2,X,Y,03:00,R\n",
    "routes.csv": "route,sector,minutes\nR,S,30\n",
    "capacities.csv": (
        "resource,kind,capacity,start,end,announced\n"
        "S,occupancy,2,,,\nY,arrivals,60,,,\nY,arrivals,0,01:30,02:10,01:10\n"
    ),
}
# With fcfs, a worker starts in half the time: it loads no solver.
NOISY = """
scenario = "day"
seeds = 3
[grid]
notice = [0, 60]
policy = "fcfs"
noise.late_share = 1
"""


def write_day(folder, **changes):
    folder.mkdir()
    for name, text in DAY.items():
        (folder / name).write_text(changes.get(name.partition(".")[0], text))


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return found


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Lab:
    def __init__(self, folder):
        self.folder, self.out, self.hooks = folder, folder / "out", folder / "hooks"
        self.file = folder / "study.toml"
        self.hooks.mkdir()
        write_day(folder / "day")
        self.file.write_text(NOISY)
        self.processes = []

    def spawn(self, *command, **options):
        paths = (str(Path(__file__).with_name("hooks")), os.environ.get("PYTHONPATH"))
        hooks = {"PYTHONPATH": os.pathsep.join(filter(None, paths)), "SWEEP_HOOKS": str(self.hooks)}
        options = {"cwd": self.folder, "start_new_session": True, "text": True} | options
        self.processes.append(subprocess.Popen(command, env=os.environ | hooks, **options))
        return self.processes[-1]

    def start(self, *options):
        command = (*ATFM, "sweep", "study.toml", "--out", "out", *options)
        return self.spawn(*command, stdout=subprocess.PIPE, stderr=subprocess.PIPE)

    def finish(self, process):
        out, err = process.communicate(timeout=PATIENCE)
        assert "Traceback" not in err and "Warning" not in err, err
        return subprocess.CompletedProcess(process.args, process.returncode, out, err)

    def sweep(self, *options):
        return self.finish(self.start(*options))

    def hook(self, name):
        (self.hooks / name).touch()
        return self.hooks / name

    def started(self, seed=None):
        log = self.hooks / "started"
        lines = log.read_text().split("\n")[:-1] if log.exists() else []
        return [run for run in map(json.loads, lines) if seed in (None, run["seed"])]

    def recorded(self):
        return len(list(self.out.glob("runs/*.json")))

    def results(self):
        return pq.read_table(self.out / "results.parquet").drop_columns("seconds").to_pylist()

    def events(self):
        return pq.read_table(self.out / "traces/events").to_pylist()

    def close(self):
        for process in self.processes:
            if process.poll() is None:
                for member in (*psutil.Process(process.pid).children(recursive=True), process):
                    member.kill()
            process.communicate()
