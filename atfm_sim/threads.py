"""A second core, for work whose result does not depend on it."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")


def one_core() -> bool:
    """As in a sweep's workers, which have a core each."""
    return os.environ.get("ATFM_THREADS") == "1"


@contextmanager
def meanwhile(work: Callable[[], T]) -> Iterator[Future[T]]:
    """Do the work while the block runs, or on one core before it."""
    with ThreadPoolExecutor(1) as pool:
        job = pool.submit(work)
        if one_core():
            job.result()
        yield job
