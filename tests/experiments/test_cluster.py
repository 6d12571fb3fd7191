import json
import os
import shutil
import signal
import subprocess
import sys
from contextlib import suppress

import pytest

from atfm_sim import InputError
from atfm_sim.experiments.sweeps.cluster import _muster, connected
from tests.experiments.lab import NOISY, until

pytestmark = pytest.mark.slow  # they start many processes

pytest.importorskip("distributed")


class Cluster:
    """A scheduler and workers on loopback, in a folder from which the scenario is out of reach."""

    def __init__(self, lab):
        self.lab, self.folder = lab, lab.folder / "elsewhere"
        self.folder.mkdir()
        self.scheduler = self.dask("scheduler", "--port", "0", "--scheduler-file", "where.json")
        self.option = ("--scheduler", until(self.address))

    def address(self):
        with suppress(OSError, ValueError):
            return json.loads((self.folder / "where.json").read_text())["address"]

    def dask(self, *command):
        loopback = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        command = (sys.executable, "-m", "dask", *command, *loopback)
        return self.lab.spawn(*command, cwd=self.folder, stderr=subprocess.DEVNULL)

    def add_worker(self):
        options = ("--nthreads", "1", "--no-nanny", "--local-directory", ".")
        return self.dask("worker", self.address(), *options)


@pytest.fixture
def cluster(lab):
    return Cluster(lab)


def test_dask_gives_the_serial_results_though_a_worker_and_the_sweep_die(lab, cluster, swept):
    swept(NOISY.replace("fcfs", "rolling"), traces=True)
    expected = lab.results(), lab.events()
    shutil.rmtree(lab.out)
    first, second = lab.hook("hold-1"), lab.hook("hold-2")
    sweep = lab.start(*cluster.option, "--traces")
    workers = {cluster.add_worker().pid for _ in range(2)}
    until(lambda: len(lab.started(1)) == 2)
    assert {run["pid"] for run in lab.started(1)} == workers
    os.kill(lab.started(1)[0]["pid"], signal.SIGKILL)
    first.unlink()
    until(lambda: lab.recorded() == 4 and lab.started(2))
    sweep.kill()
    sweep.wait()
    second.unlink()
    assert lab.sweep(*cluster.option).returncode == 0
    assert (lab.results(), lab.events()) == expected
    assert (len(lab.started(0)), len(lab.started(1))) == (2, 3)


def test_runs_that_fail_or_kill_their_workers_are_rows(lab, monkeypatch):
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "0")
    cluster = Cluster(lab)
    lab.file.write_text('scenario = "day"\nseeds = 3\n[grid]\npolicy = "fcfs"')
    lab.hook("raise-0"), lab.hook("crash-1")
    cluster.add_worker(), cluster.add_worker()
    assert lab.sweep(*cluster.option).returncode == 4
    raised, crashed, flown = (row["error"] for row in lab.results())
    assert raised.startswith("ZeroDivisionError") and crashed.startswith("Its worker died")
    assert flown is None


def test_ctrl_c_and_a_lost_scheduler_keep_the_finished_runs(lab, cluster):
    hold, _ = lab.hook("hold-1"), lab.hook("hold-2")
    cluster.add_worker()
    sweep = lab.start(*cluster.option)
    until(lambda: lab.started(1))
    sweep.send_signal(signal.SIGINT)
    assert lab.finish(sweep).returncode == 130
    assert len(lab.results()) == 2
    hold.unlink()
    sweep = lab.start(*cluster.option)
    until(lambda: lab.started(2))
    cluster.scheduler.kill()
    done = lab.finish(sweep)
    assert done.returncode == 2 and "Lost the scheduler" in done.stderr
    assert len(lab.results()) == 4


def test_a_wrong_address_is_refused_before_anything_is_written(lab):
    done = lab.sweep("--scheduler", "nonsense://127.0.0.1")
    assert done.returncode == 2 and "No Dask scheduler answers" in done.stderr
    assert not lab.out.exists()


def test_a_worker_with_another_release_is_refused():
    class Client:
        def nthreads(self):
            return {"w": 1}

        def run(self, *_, **__):
            return {"w": "0.0.1"}

    with pytest.raises(InputError, match=r"The worker w has atfm-sim 0\.0\.1"):
        _muster(Client(), None)


def test_without_dask_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"atfm-sim\[cluster\]"), connected("unused"):
        pass


def test_a_policy_file_reaches_a_worker_that_cannot_read_it(lab, cluster):
    (lab.folder / "limits.py").write_text("HOLD = 3000\n")
    (lab.folder / "mine.py").write_text(
        "from limits import HOLD\n"
        "def hold(state):\n"
        "    return state.plan if state.now else state.plan.revise({'F1': 3600 + HOLD})\n"
    )
    lab.file.write_text('scenario = "day"\n[grid]\npolicy = "mine.py:hold"')
    held = lab.hook("hold-0")
    sweep = lab.start(*cluster.option)
    cluster.add_worker()
    until(lab.started)
    for name in ("limits.py", "mine.py"):
        (lab.folder / name).unlink()
    held.unlink()
    assert lab.finish(sweep).returncode == 0
    assert [(row["policy"], row["cost"]) for row in lab.results()] == [("mine.py:hold", 500)]
