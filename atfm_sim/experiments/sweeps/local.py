"""Runs in new processes on this machine.

The standard pools will not do. When one worker dies they fail every run in flight, or hang, and
their workers outlive a parent that is killed. Nor will `multiprocessing`: its processes cannot be
given an environment, and they run the user's script again, sweep and all.
"""

import logging
import math
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections import Counter, deque
from collections.abc import Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from subprocess import PIPE, Popen
from typing import IO

from atfm_sim.experiments.sweeps.job import ONE_THREAD, Job, Outcome, Outcomes, failure, perform

log = logging.getLogger(__name__)

ATTEMPTS = 3  # a run that takes this many workers down with it is itself the cause
ANSWER = b"Here is the outcome.\n"  # Python may print other things as it starts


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
    running: dict[Future[Outcome | None], tuple[str, Worker]] = {}
    listeners = ThreadPoolExecutor(workers)
    try:
        while waiting or running:
            while len(crew) < min(workers, len(waiting) + len(running)):
                crew.append(Worker())
            busy = [worker for _, worker in running.values()]
            for worker in crew:
                if waiting and worker not in busy:
                    name = waiting.popleft()
                    running[listeners.submit(worker.perform, jobs[name])] = name, worker
            # Windows hears Ctrl-C only between waits.
            for ended in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                name, worker = running.pop(ended)
                if (outcome := ended.result()) is not None:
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
        listeners.shutdown()


class Worker:
    """A new Python, which takes jobs on its standard input and answers on its standard output."""

    def __init__(self) -> None:
        # Workers end by a kill. Python's tracker then frees their locks, and need not warn of that.
        filters = (os.environ.get("PYTHONWARNINGS"), "ignore:resource_tracker")
        variables = ONE_THREAD | {"PYTHONWARNINGS": ",".join(filter(None, filters))}
        flags = subprocess._args_from_interpreter_flags()  # type: ignore[attr-defined]
        program = (
            f"import sys; sys.path[:] = {list(map(str, sys.path))!a}; sys.argv[:] = {sys.argv!a}; "
            f"from {__name__} import serve; serve()"
        )
        self.process = _start([sys.executable, *flags, "-c", program], os.environ | variables)
        assert self.process.stdin and self.process.stdout
        self.jobs, self.answers = self.process.stdin, self.process.stdout

    def perform(self, job: Job) -> Outcome | None:
        """Wait for the job's outcome. There is none if the worker dies."""
        pickled = pickle.dumps(job)
        # ValueError is from a pipe that `stop` has closed.
        with suppress(EOFError, OSError, ValueError, pickle.UnpicklingError):
            pickle.dump(pickled, self.jobs)
            self.jobs.flush()
            if any(line.endswith(ANSWER) for line in self.answers):
                return pickle.load(self.answers)
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(5)  # for its own exit code
        return None

    def stop(self) -> str:
        """End it, and say how it ended."""
        self.process.kill()
        code = self.process.wait()
        for pipe in (self.jobs, self.answers):
            with suppress(OSError):  # a job was half sent
                pipe.close()
        return f"of signal {-code}" if code < 0 else f"with exit code {code}"


def _start(command: list[str], env: Mapping[str, str]) -> Popen[bytes]:
    """Start a process that is deaf to Ctrl-C from its first instruction."""
    if sys.platform == "win32":
        apart = subprocess.CREATE_NEW_PROCESS_GROUP
        return Popen(command, env=env, stdin=PIPE, stdout=PIPE, creationflags=apart)
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})  # of this thread alone
    try:
        return Popen(command, env=env, stdin=PIPE, stdout=PIPE)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def serve() -> None:
    """Be a worker, until the sweep kills it or has gone."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    multiprocessing.current_process().daemon = True  # so it starts no pool that would outlive it
    # A library that reads or prints must not come upon the pipes.
    jobs, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    inbox: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(jobs, inbox), daemon=True).start()
    with suppress(OSError):  # the sweep has gone
        while True:
            outcome = perform(pickle.loads(inbox.get()))
            answers.write(ANSWER)
            pickle.dump(outcome, answers)
            answers.flush()


def _listen(jobs: IO[bytes], inbox: SimpleQueue[bytes]) -> None:
    """Pass jobs on. The pipe closes when the sweep dies, which ends the worker even in mid-run."""
    try:
        while True:
            inbox.put(pickle.load(jobs))
    finally:
        os._exit(1)
