import os
import signal

import psutil
import pytest

from atfm_sim.experiments.sweeps.local import cores
from tests.experiments.lab import NOISY, gone, until

pytestmark = pytest.mark.slow  # they start many processes


def held_in_mid_sweep(lab, *options):
    """A sweep with seed 0 recorded, and its workers stuck in seed 1."""
    hold = lab.hook("hold-1")
    sweep = lab.start("--traces", *options)
    until(lambda: lab.recorded() == 2 and lab.started(1))
    return sweep, hold


def test_workers_give_the_serial_results_on_one_thread_each(lab, swept):
    swept(NOISY.replace('"fcfs"', '["fcfs", "rolling"]'), traces=True)
    expected = lab.results(), lab.events()
    assert lab.sweep("--workers", "2", "--traces", "--overwrite").returncode == 0
    assert (lab.results(), lab.events()) == expected
    assert len({run["pid"] for run in lab.started()}) == min(2, cores())
    assert all(run["threads"] == ["1", "1"] for run in lab.started())


def test_there_are_no_more_workers_than_cores(lab):
    done = lab.sweep("--workers", str(cores() + 1))
    assert f"Starting {cores()} workers, not {cores() + 1}" in done.stderr
    assert len({run["pid"] for run in lab.started()}) == min(6, cores())


def test_a_killed_sweep_leaves_no_workers_and_resumes(lab, serial):
    sweep, hold = held_in_mid_sweep(lab, "--workers", "2")
    children = psutil.Process(sweep.pid).children(recursive=True)
    sweep.kill()
    until(lambda: all(map(gone, children)))
    hold.unlink()
    assert lab.sweep().returncode == 0
    assert (lab.results(), lab.events()) == (serial.results(), serial.events())
    assert len(lab.started(0)) == 2


def test_ctrl_c_keeps_the_finished_runs(lab, serial):
    sweep, _ = held_in_mid_sweep(lab, "--workers", "2")
    children = psutil.Process(sweep.pid).children(recursive=True)
    os.killpg(sweep.pid, signal.SIGINT)  # as a terminal does
    done = lab.finish(sweep)
    assert done.returncode == 130 and "To resume" in done.stderr
    until(lambda: all(map(gone, children)))
    assert lab.results() == [row for row in serial.results() if row["seed"] == 0]
    assert not (lab.out / "summary.json").exists()


def test_a_killed_workers_run_is_done_again(lab, serial):
    sweep, hold = held_in_mid_sweep(lab, "--workers", "2")
    os.kill(lab.started(1)[0]["pid"], signal.SIGKILL)
    hold.unlink()
    done = lab.finish(sweep)
    assert done.returncode == 0 and "A worker died of signal 9" in done.stderr
    assert (lab.results(), lab.events()) == (serial.results(), serial.events())
    assert len(lab.started()) == 6 + 1


def test_a_second_sweep_in_the_same_folder_is_refused(lab, serial):
    sweep, hold = held_in_mid_sweep(lab)
    second = lab.sweep("--overwrite")
    assert second.returncode == 2 and "Another sweep is running" in second.stderr
    hold.unlink()
    assert lab.finish(sweep).returncode == 0
    assert lab.results() == serial.results()


def test_failed_runs_are_rows_and_are_tried_again_on_resuming(lab, serial):
    hooks = lab.hook("raise-0"), lab.hook("crash-1")
    done = lab.sweep()
    assert done.returncode == 4 and "4 of 6 runs failed" in done.stdout
    assert "notice = 60, seed = 0: ZeroDivisionError: on <purpose>" in done.stderr
    assert "on &lt;purpose&gt;" in (lab.out / "report.html").read_text("utf-8")
    assert [row["error"] for row in lab.results()] == 2 * [
        "ZeroDivisionError: on <purpose>",
        "Its worker died 3 times, lastly with exit code 7.",
        None,
    ]
    for hook in hooks:
        hook.unlink()
    assert lab.sweep().returncode == 0
    assert lab.results() == serial.results()
    assert len(lab.started(2)) == 2
