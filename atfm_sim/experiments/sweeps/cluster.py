"""Runs on a Dask cluster. Scenarios go out, and results come back, over its connections."""

import logging
import os
import pickle
import threading
from collections import deque
from collections.abc import Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from importlib.metadata import version
from typing import Any

from atfm_sim.errors import InputError
from atfm_sim.experiments.sweeps.job import (
    ONE_THREAD,
    Executor,
    Job,
    Outcome,
    Outcomes,
    failure,
    perform,
)

log = logging.getLogger(__name__)

PATIENCE = 10  # seconds for the scheduler to answer
_ALONE = threading.Lock()


@contextmanager
def connected(address: str) -> Iterator[Executor]:
    try:
        import dask
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'atfm-sim[cluster]'.") from None
    for name in ("distributed", "distributed.client"):  # they log tracebacks as they retry
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=PATIENCE)
    except Exception as error:  # a bad address raises any of several kinds
        raise InputError(
            f"No Dask scheduler answers at {address!r} ({error}). Start `dask scheduler`, and "
            "give the address that it prints, as tcp://HOST:PORT."
        ) from None
    try:
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "2GB"}):
            yield partial(_on_cluster, client, address)
    finally:
        with suppress(Exception):  # the scheduler drops a client that has gone, told or not
            client.close(timeout=2)


def _on_cluster(client: Any, address: str, jobs: Mapping[str, Job]) -> Outcomes:
    from distributed import wait

    waiting, running, crew = deque(jobs), dict[Any, str](), None
    try:
        while waiting or running:
            crew = _muster(client, crew)
            # One run a worker. Dask would blame a worker's death on the runs queued there too.
            while waiting and len(running) < len(crew):
                name = waiting.popleft()
                # As bytes, or Dask would search the scenario for tasks and copy it piece by piece.
                running[client.submit(_task, pickle.dumps(jobs[name]), pure=False)] = name
            if not running:
                with suppress(TimeoutError):
                    client.wait_for_workers(1, timeout=1)
                continue
            with suppress(TimeoutError):  # look for new workers each second
                wait(list(running), timeout=1, return_when="FIRST_COMPLETED")
            for future in [future for future in running if future.done()]:
                outcome = _outcome(future)
                future.release()  # or Dask would run it again if the worker that holds it died
                yield running.pop(future), outcome
    except Exception as error:
        if client.status == "running" and not isinstance(error, OSError | CancelledError):
            raise
        raise InputError(
            f"Lost the scheduler at {address}. The finished runs are kept: run the same command "
            "again to resume."
        ) from None


def _muster(client: Any, before: dict[str, int] | None) -> dict[str, int]:
    """The workers and their threads. Newcomers must have this release."""
    crew, ours = client.nthreads(), version("atfm-sim")
    if not crew and crew != before:
        log.warning("The scheduler has no workers. Waiting for one.")
    if not (new := [worker for worker in crew if worker not in (before or {})]):
        return crew
    for worker, theirs in client.run(version, "atfm-sim", workers=new, on_error="return").items():
        if theirs != ours and not isinstance(theirs, OSError):  # unless it has just died
            has = f"atfm-sim {theirs}" if isinstance(theirs, str) else "no atfm-sim"
            raise InputError(f"The worker {worker} has {has}. Install {ours} there, as here.")
    if any(crew[worker] > 1 for worker in new):
        log.warning(
            "A worker does one run at a time, whatever its threads. To use all its cores, start "
            "it with --nthreads 1 and --nworkers set to their number."
        )
    return crew


def _task(job: bytes) -> Outcome:
    os.environ.update(ONE_THREAD)
    with _ALONE:  # Pyomo is not safe in threads
        return perform(pickle.loads(job))


def _outcome(future: Any) -> Outcome:
    from distributed import KilledWorker

    error = future.exception()
    if isinstance(error, KilledWorker):
        return failure(f"Its worker died {error.allowed_failures + 1} times.")
    return failure(f"{type(error).__name__}: {error}") if error else future.result()
