import json

import pytest

import atfm_sim
from atfm_sim.api.saved import read_runs
from atfm_sim.experiments import weighing
from atfm_sim.experiments.sweeps import cases
from tests.days import uncertain_closure


def test_a_comparison_weighs_every_future(tmp_path):
    comparison = atfm_sim.compare(uncertain_closure(0.45), assumptions="odds,worst", freeze=0)
    figures = {n: (r.summary["cost"], r.summary["worst_cost"]) for n, r in comparison.items()}
    assert figures == {"rolling-odds": (606, 1200), "rolling-worst": (0.45 * 960 + 0.55 * 480, 960)}
    assert comparison.futures["open"]["rolling-odds"].summary["cost"] == 120
    flights = comparison["rolling-odds"].tables["flights"]
    assert flights["future"].to_pylist() == ["shut"] * 4 + ["open"] * 4

    comparison.save(tmp_path / "out")
    assert atfm_sim.open_result(tmp_path / "out/rolling-odds/shut").summary["cost"] == 1200
    shown = read_runs([tmp_path / "out"])["rolling-odds"].summary
    assert (shown["future"], shown["cost"], shown["all_futures"]["cost"]) == ("open", 120, 606)


def test_a_comparison_of_formulations_flies_each_branch():
    comparison = atfm_sim.compare(uncertain_closure(0.45), formulations="enhanced")
    assert [comparison["enhanced"].summary[key] for key in ("cost", "bound")] == [606, 606]


def test_a_named_future_is_flown_alone():
    comparison = atfm_sim.compare(uncertain_closure(0.45), "rolling", future="shut", freeze=0)
    assert (comparison["rolling"].summary["cost"], comparison.futures) == (1200, {})


def test_too_many_futures_are_sampled_with_an_interval():
    odds = {str(e): {f"a{e}": 0.5, f"b{e}": 0.5} for e in range(6)}
    sample = weighing.weighing(odds, seed=0)
    assert sum(future.probability for future in sample.futures) == 1
    values = [float("a0" in future.names) for future in sample.futures]
    share = sum(f.probability * v for f, v in zip(sample.futures, values, strict=True))
    assert sample.margin(values) == pytest.approx(2.0395 * (share * (1 - share) / 31) ** 0.5, 1e-4)


def sweep(folder, **more):
    grid = {"assume": ["announced", "odds"], "freeze": 0}
    experiment = {"scenario": uncertain_closure(0.45), "grid": grid, **more}
    rows = atfm_sim.sweep(experiment, folder, workers=0).to_pylist()
    return rows, json.loads((folder / "summary.json").read_text())


def test_a_sweep_weighs_every_future(tmp_path):
    rows, summary = sweep(tmp_path)
    assert [(row["future"], row["weight"], row["cost"]) for row in rows] == [
        ("shut", 0.45, 1440),
        ("open", 0.55, 0),
        ("shut", 0.45, 1200),
        ("open", 0.55, 120),
    ]
    means = [(m["cost"]["mean"], m["worst_cost"]["mean"]) for m in summary["means"]]
    assert means == [(648, 1440), (606, 1200)]
    assert summary["differences"][0]["cost"] == {"mean": -42, "margin": None, "seeds": 1}


def test_with_too_many_futures_each_seed_of_a_sweep_draws_one(tmp_path, monkeypatch):
    monkeypatch.setattr(cases, "MOST_FLOWN", 1)
    rows, summary = sweep(tmp_path, seeds=6)
    shut = sum(row["future"] == "shut" for row in rows[:6])
    assert 0 < shut < 6
    assert [row["future"] for row in rows[:6]] == [row["future"] for row in rows[6:]]
    first = summary["means"][0]
    assert (first["cost"]["mean"], first["worst_cost"]["mean"]) == (1440 * shut / 6, 1440)
    assert first["cost"]["margin"] > 0
    assert "each seed draws one" in summary["notes"][0]
