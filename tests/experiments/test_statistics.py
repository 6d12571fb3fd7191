import pytest

from atfm_sim.experiments.statistics import averaged, estimate
from atfm_sim.experiments.sweeps.cases import cases_of
from atfm_sim.experiments.sweeps.experiment import read_experiment
from atfm_sim.experiments.sweeps.study import MEASURES, Study

T = {1: 12.706, 2: 4.303, 4: 2.776}  # Student's t at 97.5%, by degrees of freedom, from a table


def study_of(lab, grid, costs):
    """A study of three seeds with these costs for each case. None is a failed run."""
    lab.file.write_text(f'scenario = "day"\nseeds = 3\n[grid]\n{grid}')
    experiment = read_experiment(str(lab.file))
    cases = cases_of(experiment)
    rows = {
        case.runs(seed)[0].name: case.settings
        | dict.fromkeys(MEASURES, 0)
        | {"seed": seed, "cost": cost, "error": None if cost else "lost", "versions": ""}
        for case, by_seed in zip(cases, costs, strict=True)
        for seed, cost in enumerate(by_seed)
    }
    return Study(experiment, cases, rows)


def test_the_interval_is_students_t():
    found = estimate(dict(enumerate([2, 4, 6, 8, 10])), noisy=True)  # the variance is 10
    assert found == pytest.approx((6, T[4] * (10 / 5) ** 0.5, 5), rel=1e-3)


def test_too_few_seeds_give_no_interval():
    assert estimate({0: 5}, noisy=True) == (5, None, 1)
    assert estimate({}, noisy=True) == (None, None, 0)


def test_pairing_takes_out_the_luck_that_cases_share(lab):
    study = study_of(lab, "freeze = [1, 2]\nnoise.late_share = 1", [[10, 50, 90], [11, 52, 93]])
    (difference,) = study.differences.values()
    assert difference["cost"] == pytest.approx((2, T[2] / 3**0.5, 3), rel=1e-3)


def test_a_failed_run_takes_its_pair_with_it_and_is_counted(lab):
    study = study_of(lab, "freeze = [1, 2]\nnoise.late_share = 1", [[10, 50, 90], [11, None, 93]])
    means, differences = study.listings()
    assert [row[:3] for row in means.rows] == [
        ["1", "3", "50.0 ± 99.4"],
        ["2", "2 of 3", "52.0 ± 521.0"],
    ]
    assert differences.rows[0][:3] == ["2", "2 of 3", f"+2.0 ± {T[1]:.1f}"]
    assert next(study.notes()).startswith("1 of 6 runs failed")


def test_each_case_meets_the_baseline_with_its_other_settings(lab):
    grid = 'policy = ["rolling", "fcfs"]\nfreeze = [1, 2]\n[baseline]\npolicy = "fcfs"'
    study = study_of(lab, grid, [[cost] * 3 for cost in (1, 20, 300, 4000)])
    found = {case.settings["freeze"]: d["cost"].mean for case, d in study.differences.items()}
    assert found == {1: 1 - 300, 2: 20 - 4000}


def test_only_cases_with_noise_have_an_interval(lab):
    study = study_of(lab, "noise.late_share = [0, 1]", [[5, 5, 5], [6, 7, 8]])
    quiet, noisy = (means["cost"] for means in study.means.values())
    assert quiet == (5, None, 3)
    assert noisy.margin == pytest.approx(T[2] / 3**0.5, rel=1e-3)
    assert "no noise in 1 of 2 cases, so seeds cannot differ" in next(study.notes())


def test_an_average_over_cases_counts_each_seed_once_and_only_if_whole():
    assert averaged([{0: 1, 1: 3, 2: 100}, {0: 3, 1: 5}]) == {0: 2, 1: 4}
