"""Runs in spawned processes on this machine.

The standard pools will not do. When one worker dies they fail every run in flight, or hang, and
their workers outlive a parent that is killed.
"""

import logging
import math
import multiprocessing
import os
import signal
import sys
import threading
from collections import Counter, deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, wait
from pathlib import Path
from types import ModuleType

from atfm_sim.experiments.sweeps.job import ONE_THREAD, Job, Outcome, Outcomes, failure, perform

log = logging.getLogger(__name__)

ATTEMPTS = 3  # a run that takes this many workers down with it is itself the cause


def cores() -> int:
    """How many this process may use, within its affinity and its container's quota."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with suppress(OSError, ValueError):  # no such file, or a quota of "max"
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        return min(count or 1, math.ceil(quota / period))
    return count or 1


def in_processes(jobs: Mapping[str, Job], workers: int) -> Outcomes:
    waiting, deaths = deque(jobs), Counter[str]()
    crew: list[Worker] = []
    try:
        while busy := _hand_out(jobs, waiting, crew, workers):
            ready = wait([worker.pipe for worker in busy])
            for worker in (worker for worker in busy if worker.pipe in ready):
                name, outcome = worker.collect()
                if outcome is not None:
                    yield name, outcome
                    continue
                crew.remove(worker)
                deaths[name] += 1
                cause = worker.stop()
                if deaths[name] == ATTEMPTS:
                    yield name, failure(f"Its worker died {ATTEMPTS} times, lastly {cause}.")
                else:
                    log.warning(f"A worker died {cause}. Its run starts again.")
                    waiting.appendleft(name)
    finally:
        for worker in crew:
            worker.stop()


def _hand_out(
    jobs: Mapping[str, Job], waiting: deque[str], crew: list["Worker"], most: int
) -> list["Worker"]:
    """Give each idle worker a job, and return those that have one."""
    while len(crew) < min(most, len(waiting) + sum(worker.run is not None for worker in crew)):
        crew.append(Worker())
    for worker in crew:
        if worker.run is None and waiting:
            name = waiting.popleft()
            worker.begin(name, jobs[name])
    return [worker for worker in crew if worker.run is not None]


class Worker:
    def __init__(self) -> None:
        spawn = multiprocessing.get_context("spawn")  # Pyomo has hung in forked processes
        self.pipe, far_end = spawn.Pipe()
        self.process = spawn.Process(target=_serve, args=(far_end,), daemon=True)
        self.run: str | None = None
        with _inheritance():
            self.process.start()
        far_end.close()

    def begin(self, name: str, job: Job) -> None:
        self.run = name
        with suppress(OSError):  # it has died, as `collect` will find
            self.pipe.send(job)

    def collect(self) -> tuple[str, Outcome | None]:
        """The run that it had, and the outcome unless it died."""
        name, self.run = str(self.run), None
        try:
            return name, self.pipe.recv()
        except (EOFError, OSError):
            self.process.join(5)  # for its own exit code
            return name, None

    def stop(self) -> str:
        """End it, and say how it ended."""
        self.process.kill()
        self.process.join()
        self.pipe.close()
        code = self.process.exitcode or 0
        return f"of signal {-code}" if code < 0 else f"with exit code {code}"


@contextmanager
def _inheritance() -> Iterator[None]:
    """What a worker needs from its first instruction: one thread, and no ear for Ctrl-C.

    Nor is it told of the user's script, which it would run again, sweep and all.
    """
    # Workers end by a kill. Python's tracker then frees their locks, and need not warn of that.
    filters = (os.environ.get("PYTHONWARNINGS"), "ignore:resource_tracker")
    variables = ONE_THREAD | {"PYTHONWARNINGS": ",".join(filter(None, filters))}
    before = {name: os.environ[name] for name in variables if name in os.environ}
    is_main = threading.current_thread() is threading.main_thread()  # only it has a handler
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN) if is_main else None
    script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in variables:
            del os.environ[name]
        os.environ.update(before)
        sys.modules["__main__"] = script
        if is_main:
            signal.signal(signal.SIGINT, handler)


def _serve(pipe: Connection) -> None:
    os.dup2(2, 1)  # standard output is the sweep's summary, whatever a library prints
    threading.Thread(target=_die_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):  # the sweep has gone
        while True:
            pipe.send(perform(pipe.recv()))


def _die_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
