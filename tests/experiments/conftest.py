import pytest

from atfm_sim.experiments.sweeps.experiment import read_experiment
from atfm_sim.experiments.sweeps.sweep import run_sweep
from tests.experiments.lab import Lab


@pytest.fixture
def lab(tmp_path):
    lab = Lab(tmp_path)
    yield lab
    lab.close()


@pytest.fixture
def swept(lab):
    """Sweep in this process, after putting any text in the experiment's file."""

    def swept(text=None, **options):
        if text:
            lab.file.write_text(text)
        return run_sweep(read_experiment(str(lab.file)), lab.out, workers=0, **options)

    return swept


@pytest.fixture(scope="session")
def serial(tmp_path_factory):
    """The lab's experiment, run in one process and never disturbed."""
    lab = Lab(tmp_path_factory.mktemp("serial"))
    assert lab.sweep("--workers", "0", "--traces").returncode == 0
    assert len({row["cost"] for row in lab.results()}) == 6  # a mix-up of runs would show
    return lab
