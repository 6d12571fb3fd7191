"""Do the runs that a folder still lacks, then write what they show."""

import json
import logging
from collections.abc import Mapping
from contextlib import AbstractContextManager, closing, nullcontext
from functools import partial
from pathlib import Path

from atfm_sim.errors import InputError, some
from atfm_sim.experiments.cases import Case, cases_of
from atfm_sim.experiments.cluster import connected
from atfm_sim.experiments.experiment import Experiment
from atfm_sim.experiments.folder import SweepFolder, claimed
from atfm_sim.experiments.job import Executor, Job, serially
from atfm_sim.experiments.local import cores, in_processes
from atfm_sim.experiments.page import page
from atfm_sim.experiments.plots import plots
from atfm_sim.experiments.study import Study
from atfm_sim.experiments.tables import result_row, results_table, trace_tables
from atfm_sim.progress import progress_bar

log = logging.getLogger(__name__)

Runs = Mapping[str, tuple[Case, int]]  # by name: the case and the seed


def sweep(
    experiment: Experiment,
    out: Path,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    traces: bool = False,
    overwrite: bool = False,
) -> Study:
    cases = cases_of(experiment)
    runs = {case.run_name(seed): (case, seed) for case in cases for seed in experiment.seeds}
    with _executor(workers, scheduler) as execute, claimed(out) as folder:
        if overwrite:
            folder.empty()
        _refuse_strangers(folder, runs)
        folder.begin(traces)
        try:
            _complete(folder, runs, execute)
        finally:  # a sweep that is stopped shows what it has
            if rows := [folder.rows[name] for name in runs if name in folder.rows]:
                folder.write("results.parquet", results_table(rows))
        study = Study(experiment, cases, folder.rows)
        figures = plots(study)
        for key, figure in figures.items():
            folder.write(f"plots/{key}.svg", figure.svg)
        folder.write("report.html", page(study, figures))
        folder.write("summary.json", json.dumps(study.summary(), indent=2) + "\n")
    return study


def _executor(workers: int | None, scheduler: str | None) -> AbstractContextManager[Executor]:
    if scheduler is not None:
        if workers is not None:
            raise InputError("--workers is for this machine, --scheduler for a cluster. Keep one.")
        return connected(scheduler)
    if workers == 0:
        return nullcontext(serially)
    if workers and workers > cores():
        log.warning(f"Starting {cores()} workers, not {workers}: one for each core.")
    return nullcontext(partial(in_processes, workers=min(workers or cores(), cores())))


def _refuse_strangers(folder: SweepFolder, runs: Runs) -> None:
    """An experiment may grow. Any other change would mix unlike runs, or drop finished ones."""
    remedy = "Name a new folder, or pass --overwrite to discard them."
    flown = {name: row for name, row in folder.rows.items() if row["error"] is None}
    if strangers := flown.keys() - runs.keys():
        raise InputError(
            f"{folder.path} holds {len(strangers):,} runs that this experiment does not ask for: "
            f"its scenarios, grid or seeds are not the same. {remedy}"
        )
    stale = [r for name, r in flown.items() if r["scenario_hash"] != runs[name][0].scenario_hash]
    if stale:
        names = some(sorted({row["scenario"] for row in stale}))
        raise InputError(
            f"The scenario {names} has changed since {len(stale):,} runs in {folder.path} were "
            f"made. {remedy}"
        )


def _complete(folder: SweepFolder, runs: Runs, execute: Executor) -> None:
    # Seed by seed, so that a sweep that is stopped early has covered the whole grid.
    jobs = {
        name: Job(case.scenario, case.options | {"seed": seed}, folder.keeps_traces)
        for name, (case, seed) in sorted(runs.items(), key=lambda item: item[1][1])
        if not folder.finished(name)
    }
    done, failed = len(runs) - len(jobs), 0
    log.info(f"{len(jobs):,} runs to do in {folder.path}" + bool(done) * f"; {done:,} are done")
    with progress_bar(True) as bar, closing(execute(jobs)) as outcomes:
        for name, outcome in outcomes:
            case, seed = runs[name]
            folder.record(result_row(case, seed, outcome), trace_tables(case, seed, outcome))
            done, failed = done + 1, failed + (outcome.error is not None)
            text = f"{done:,} of {len(runs):,} runs" + bool(failed) * f", {failed:,} failed"
            bar.show(text, done / len(runs))
