import importlib.util
import sys

import pytest

from atfm_optimizer import kernel_cache

SOURCE = "from atfm_optimizer.decomposition.jit import kernel\n@kernel\ndef twice(x): return 2 * x"
DAMAGE = {
    "emptied": lambda data: b"",
    "cut short": lambda data: data[: len(data) // 2],
    "overwritten": lambda data: data[:200] + bytes(64) + data[264:],
}


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Calls a small kernel as a new process would, and tells whether it came from the cache."""
    monkeypatch.setattr(kernel_cache, "cache_folder", lambda _: str(tmp_path / "cache"))
    (tmp_path / "small.py").write_text(SOURCE)

    def call():
        spec = importlib.util.spec_from_file_location("small", tmp_path / "small.py")
        monkeypatch.setitem(sys.modules, "small", importlib.util.module_from_spec(spec))
        spec.loader.exec_module(module := sys.modules["small"])
        assert module.twice(21) == 42
        return bool(module.twice.stats.cache_hits)

    return call


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_file_is_made_again(suffix, damage, start, tmp_path):
    assert [start(), start()] == [False, True]
    (path,) = (tmp_path / "cache").rglob(f"*.{suffix}")
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert [start(), start()] == [False, True]
