"""The kernels give one result with the hooks, with plain numba, and with no compiler at all."""

import json
import logging
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numba
import pytest

import atfm_sim
from atfm_optimizer import compiler
from atfm_optimizer.milp import solvers

ROOT = Path(__file__).parents[2]
SWITCHES = ("ATFM_PLAIN_NUMBA", "NUMBA_BOUNDSCHECK", "NUMBA_DISABLE_JIT")
# The checks are on in plain numba only, so one compilation tests both.
CHECKED = {"ATFM_PLAIN_NUMBA": "1", "NUMBA_BOUNDSCHECK": "1", "NUMBA_OPT": "0"}
SMALL = {
    "__init__.py": "",
    "constants.py": "PLACE = 1",
    "parts.py": """
from atfm_optimizer.decomposition.jit import step
from small.constants import PLACE
@step
def pick(values): return values[PLACE]
""",
    "__main__.py": """
import numpy
from small.kernels import picked
print(picked(numpy.arange(3) * 10), bool(picked.stats.cache_hits))
""",
    "kernels.py": """
from atfm_optimizer.decomposition.jit import kernel
from small.parts import pick
@kernel
def picked(values): return pick(values)
""",
}


def python(module, folder, **variables):
    usual = {name: value for name, value in os.environ.items() if name not in SWITCHES}
    return subprocess.run(
        [sys.executable, "-B", "-m", module],
        cwd=folder,
        env=usual | variables,
        capture_output=True,
        text=True,
    )


@pytest.fixture
def small(tmp_path):
    """Runs a small kernel in a new process, with a constant that comes from another file."""
    (tmp_path / "small").mkdir()
    for name, text in SMALL.items():
        (tmp_path / "small" / name).write_text(text)

    def run(place, **variables):
        (tmp_path / "small" / "constants.py").write_text(f"PLACE = {place}")
        return python("small", tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache"), **variables)

    return run


def test_plain_numba_caches_between_runs_but_never_serves_stale_code(small):
    printed = [small(place, ATFM_PLAIN_NUMBA="1").stdout.strip() for place in (1, 1, 2)]
    assert printed == ["10 False", "10 True", "20 False"]


def test_the_bounds_checks_catch_an_index_out_of_range(small):
    assert "IndexError" in small(3, **CHECKED).stderr


@pytest.fixture
def backend(monkeypatch):
    monkeypatch.delenv("ATFM_PLAIN_NUMBA", raising=False)
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", None)
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 0)
    monkeypatch.setattr(numba, "__version__", "0.61.0")
    return lambda: compiler.choose_backend().__name__.rpartition(".")[2]


@pytest.mark.parametrize("version", ["0.60.0", "0.99.0rc1", "1.61.0", "0+unknown"])
def test_an_untried_numba_gets_no_hooks(version, backend, monkeypatch):
    monkeypatch.setattr(numba, "__version__", version)
    assert backend() == "plain"


@pytest.mark.skipif(compiler.backend is compiler.plain, reason="the hooks are off")
def test_the_hooks_can_be_switched_off(backend, monkeypatch):
    assert backend() == "hooks"
    monkeypatch.setenv("ATFM_PLAIN_NUMBA", "1")
    assert backend() == "plain"


def test_hooks_that_cannot_be_imported_are_left_out(backend, monkeypatch):
    monkeypatch.setitem(sys.modules, "atfm_optimizer.compiler.hooks", None)
    assert backend() == "plain"


def sources(*folders):
    return {path: path.read_text() for each in folders for path in (ROOT / each).rglob("*.py")}


def test_only_the_hooks_use_private_parts():
    private = re.compile(r"numba\.core|llvmlite|_nrt|pipeline_class")
    users = {
        p.parent for p, text in sources("atfm_sim", "optimizer").items() if private.search(text)
    }
    assert users == {ROOT / "optimizer/atfm_optimizer/compiler/hooks"}


def test_runs_in_two_threads_disturb_neither_each_other_nor_the_process():
    def cost(policy):
        return atfm_sim.run("demo-storm", policy=policy).summary["cost"]

    def settings():
        return dict(os.environ), {k: v for k, v in vars(numba.config).items() if k.isupper()}

    before, policies = settings(), ("static", "oracle")
    with ThreadPoolExecutor(2) as pool:
        together = list(pool.map(cost, policies))
    assert together == list(map(cost, policies))
    assert settings() == before


def test_a_solve_silences_pyomo_in_its_own_thread_only(caplog):
    log = logging.getLogger("pyomo.core")
    with solvers._quiet(), ThreadPoolExecutor(1) as pool:
        log.warning("ours")
        pool.submit(log.warning, "theirs").result()
    assert caplog.messages == ["theirs"]


def every_kernel(**variables):
    done = python("tests.optimizer.every_kernel", ROOT, ATFM_THREADS="1", **variables)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.fixture(scope="module")
def usual():
    return every_kernel()


@pytest.mark.slow
def test_plain_numba_gives_the_same_costs_with_every_index_in_bounds(usual):
    checked = every_kernel(**CHECKED)
    assert checked["backend"].endswith("plain")
    assert checked["costs"] == usual["costs"]
    text = "".join(sources("atfm_sim", "optimizer").values())
    kernels = set(re.findall(r"(?:@kernel\ndef |(?<!def )\bfast\()(\w+)", text))
    assert {name for name, count in checked["compiled"].items() if count} == kernels
    assert checked["compiled"]["replan_aircraft"] == 2  # with futures, and without


@pytest.mark.slow
def test_python_alone_gives_the_same_costs(usual):
    found = every_kernel(NUMBA_DISABLE_JIT="1")
    assert not any(found["compiled"].values())
    assert found["costs"] == usual["costs"]
