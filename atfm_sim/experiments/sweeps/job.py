"""One run, as a worker sees it. A job carries its scenario, so a worker needs no files."""

from collections.abc import Callable, Generator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import atfm_sim

if TYPE_CHECKING:
    import pyarrow as pa

# The workers fill the cores, so each keeps its own libraries to one thread.
ONE_THREAD = dict.fromkeys(
    (
        *("ATFM_THREADS", "NUMBA_NUM_THREADS", "OMP_NUM_THREADS"),
        *("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"),
    ),
    "1",
)


class Job(NamedTuple):
    scenario: "atfm_sim.Scenario"
    options: dict[str, Any]
    traces: bool


class Outcome(NamedTuple):
    summary: dict[str, Any]
    tables: Mapping[str, "pa.Table"]
    error: str | None = None


Outcomes = Generator[tuple[str, Outcome], None, None]
# It takes jobs by name, and yields each one's outcome once, in any order.
Executor = Callable[[Mapping[str, Job]], Outcomes]


def perform(job: Job) -> Outcome:
    try:
        result = atfm_sim.run(job.scenario, **job.options)
    except Exception as error:  # whatever it is, it belongs in this run's row
        return failure(f"{type(error).__name__}: {error}")
    return Outcome(result.summary, result.tables if job.traces else {})


def failure(error: str) -> Outcome:
    return Outcome({}, {}, error)


def serially(jobs: Mapping[str, Job]) -> Outcomes:
    """In this process, where a debugger or a profiler can see the runs."""
    for name, job in jobs.items():
        yield name, perform(job)
