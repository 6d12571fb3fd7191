"""On a first run, a second process compiles the optimizer while this one compiles the timetable."""

import atexit
import subprocess
import sys
from contextlib import suppress

from atfm_sim.threads import one_core

_PROGRAM = "import atfm_sim; atfm_sim.solve('demo-storm', method='decomposition')"
_helpers: list[subprocess.Popen[bytes]] = []


def start() -> None:
    """Whatever goes wrong with it, the optimizer is still compiled when it is needed."""
    if _helpers or one_core():
        return
    from atfm_optimizer.decomposition.jit import is_cold

    if is_cold():
        with suppress(OSError):
            nowhere = subprocess.DEVNULL
            command = [sys.executable, "-P", "-c", _PROGRAM]
            _helpers.append(
                subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere)
            )
            atexit.register(_helpers[0].kill)


def wait() -> None:
    for helper in _helpers:
        helper.wait()
