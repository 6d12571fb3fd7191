"""Runs in threads disturb neither each other nor the program around them."""

import gc
import os
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from types import ModuleType

import pytest

import atfm_sim
from atfm_sim.planning.timetable.loops.compiled import PLAIN_UP_TO
from tests.days import closure, random_day

POLICY = """
from __future__ import annotations
import dataclasses, pickle
import host

@dataclasses.dataclass
class Hold:
    done: bool = False

    def __call__(self, state):
        if self.done:
            return state.plan
        self.done = True
        host.meet()
        import rules
        _, limit = pickle.loads(pickle.dumps((self, rules.Limit())))
        host.meet()
        return state.plan.revise({f.name: f.scheduled + limit.hold for f in state.flights})
"""


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def shared_state():
    return (
        gc.isenabled(),
        gc.get_threshold(),
        hash(frozenset(os.environ.items())),  # so that a failure does not print it
        sys.modules["__main__"],
        sys.modules.get("rules"),
        signal.getsignal(signal.SIGINT),
    )


@contextmanager
def watched(function):
    """Collect the state of the process whenever this thread calls a function of that name."""
    seen = []

    def watch(frame, event, _):
        if event == "call" and frame.f_code.co_qualname == function:
            seen.append(shared_state())

    sys.setprofile(watch)
    try:
        yield seen
    finally:
        sys.setprofile(None)


@pytest.mark.parametrize("holds", [(1800, 2400), (1800, 1800)])
def test_policies_at_work_together_each_have_their_own_modules(holds, tmp_path, monkeypatch):
    scenario, barrier, seen = closure(), threading.Barrier(2, timeout=30), []
    atfm_sim.run(scenario, policy="none")  # libraries may add finders as they load

    def meet():
        barrier.wait()
        seen.append((shared_state(), list(sys.meta_path)))

    for name in ("host", "rules"):
        monkeypatch.setitem(sys.modules, name, ModuleType(name))
    sys.modules["host"].meet = meet
    for hold in holds:
        files = {"mine.py": POLICY, "rules.py": f"class Limit:\n    hold = {hold}\n"}
        write(tmp_path / str(hold), files)
    before = shared_state(), list(sys.meta_path)

    def cost(hold):
        return atfm_sim.run(scenario, policy=f"{tmp_path}/{hold}/mine.py:Hold").summary["cost"]

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(cost, holds)) == [4 * 12 * hold / 60 for hold in holds]
    assert seen == 4 * [before]
    assert not [name for name in sys.modules if name.startswith("_atfm_policy")]


@pytest.mark.parametrize(
    "code",
    [
        "import rules.limits; HOLD = rules.limits.HOLD",
        "import rules.limits as limits; HOLD = limits.HOLD",
        "from rules import *; HOLD = unnamed.HOLD",
        "from rules.plain.deep import HOLD",
        "from rules.circle import HOLD",
        "import rules, importlib.util; HOLD = importlib.import_module('rules.unnamed').HOLD",
        "import rules; HOLD = __import__('rules.limits').limits.HOLD",
        "import pickle, rules; HOLD = pickle.loads(b'crules.limits\\nLimit\\n)R.').hold",
        "import _pickle, rules.limits; HOLD = _pickle.loads(b'crules.limits\\nLimit\\n)R.').hold",
        "import rules\ntry: from rules import absent\nexcept ImportError: HOLD = 1800",
    ],
)
def test_a_policy_imports_as_any_program_does(code, tmp_path):
    hold = "{f.name: f.scheduled + HOLD for f in state.flights if not state.now}"
    files = {
        "mine.py": f"{code}\ndef hold(state):\n    return state.plan.revise({hold})\n",
        "rules/__init__.py": "__all__ = ['unnamed']",
        "rules/limits.py": "HOLD = 1800\nclass Limit:\n    hold = HOLD",
        "rules/unnamed.py": "from rules.limits import HOLD",
        "rules/plain/deep.py": "from ..limits import HOLD",
        "rules/circle.py": "HOLD = 1800\nfrom . import back",
        "rules/back.py": "from . import circle\nassert circle.HOLD",
    }
    write(tmp_path, files)
    assert atfm_sim.run(closure(), policy=f"{tmp_path}/mine.py:hold").summary["cost"] == 1440
    assert not [name for name in sys.modules if name.startswith("rules")]


def test_compiled_runs_side_by_side_give_what_they_give_alone():
    days = [random_day(seed, PLAIN_UP_TO + 5, ground=90).load() for seed in (1, 3)]

    def events(day):
        return atfm_sim.run(day, method="decomposition", policy="static").tables["events"]

    with ThreadPoolExecutor(2) as pool:
        together = list(pool.map(events, days))
    assert together == list(map(events, days))


def test_a_run_leaves_the_garbage_collector_alone():
    with watched("Environment.run") as seen:
        atfm_sim.run(closure(), policy="none")
    assert seen == [shared_state()]


def test_a_sweep_starts_its_workers_without_changing_the_process(tmp_path, monkeypatch):
    # What a worker's Python prints as it starts is no part of its answer.
    write(tmp_path, {"sitecustomize.py": "print('Welcome', end='', flush=True)"})
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    experiment = {"scenario": closure(), "grid": {"policy": ["none"]}}
    with watched("Popen.__init__") as seen:
        rows = atfm_sim.sweep(experiment, tmp_path / "out", workers=1)
    assert rows["cost"].to_pylist() == [1600]
    assert seen and all(state == shared_state() for state in seen)
