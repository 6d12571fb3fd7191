"""What a finished sweep says: means, differences from the baseline, and what to beware of."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from atfm_sim.experiments.cases import Case
from atfm_sim.experiments.experiment import Experiment, Value, settings_text, value_text
from atfm_sim.experiments.folder import FORMAT, Row
from atfm_sim.experiments.statistics import (
    CONFIDENCE,
    Estimate,
    Sample,
    averaged,
    estimate,
    paired,
)

MEASURES = {
    "cost": "Cost",
    "delay_min": "Delay (min)",
    "air_delay_min": "Air delay (min)",
    "overload_min": "Overload (aircraft-min)",
    "not_landed": "Not landed (flights)",
}

Estimates = dict[str, Estimate]  # by measure


class Listing(NamedTuple):
    """A table in words, for the terminal and the page alike."""

    title: str
    header: list[str]
    rows: list[list[str]]
    labels: int  # how many of the first columns name the case


@dataclass(frozen=True)
class Study:
    experiment: Experiment
    cases: list[Case]
    by_run: Mapping[str, Row]

    @cached_property
    def rows(self) -> dict[Case, list[Row]]:
        seeds = self.experiment.seeds
        return {case: [self.by_run[case.run_name(seed)] for seed in seeds] for case in self.cases}

    @cached_property
    def failures(self) -> list[Row]:
        return [row for rows in self.rows.values() for row in rows if row["error"] is not None]

    def sample(self, case: Case, measure: str) -> Sample:
        return {row["seed"]: row[measure] for row in self.rows[case] if row["error"] is None}

    @cached_property
    def means(self) -> dict[Case, Estimates]:
        return {
            case: {m: estimate(self.sample(case, m), case.noisy) for m in MEASURES}
            for case in self.cases
        }

    @cached_property
    def differences(self) -> dict[Case, Estimates]:
        """Each case less the one that has the baseline's values and is otherwise the same."""
        by_values = {tuple(case.settings.values()): case for case in self.cases}
        differences = {}
        for case in self.cases:
            base = by_values[tuple((case.settings | self.experiment.baseline).values())]
            if base is not case:
                noisy = case.noisy or base.noisy
                differences[case] = {
                    m: estimate(paired(self.sample(case, m), self.sample(base, m)), noisy)
                    for m in MEASURES
                }
        return differences

    def mean_where(self, settings: Mapping[str, Value], measure: str) -> Estimate:
        """The mean over all cases that have these settings."""
        cases = [case for case in self.cases if settings.items() <= case.settings.items()]
        sample = averaged([self.sample(case, measure) for case in cases])
        return estimate(sample, any(case.noisy for case in cases))

    def label(self, settings: Mapping[str, Value]) -> dict[str, Value]:
        """The settings that tell one case from another."""
        return {key: settings[key] for key in self.experiment.swept or ["scenario"]}

    def summary(self) -> dict[str, Any]:
        def listed(estimates: dict[Case, Estimates]) -> list[dict[str, Any]]:
            return [
                {"settings": case.settings, **{m: e._asdict() for m, e in by_measure.items()}}
                for case, by_measure in estimates.items()
            ]

        experiment = self.experiment
        return {
            **{"format": FORMAT, "command": "sweep", "experiment": experiment.name},
            **{"grid": experiment.grid, "seeds": experiment.seeds, "baseline": experiment.baseline},
            "runs": len(self.cases) * len(experiment.seeds),
            "failed": len(self.failures),
            "confidence": CONFIDENCE,
            "means": listed(self.means),
            "differences": listed(self.differences),
            "failures": [
                {key: row[key] for key in ("run", *experiment.grid, "seed", "error")}
                for row in self.failures
            ],
            "notes": list(self.notes()),
        }

    def listings(self) -> list[Listing]:
        interval = f"± {CONFIDENCE:.0%} interval"
        baseline = settings_text(self.experiment.baseline)
        listings = [
            self._listing(f"Means, {interval}", "Runs", self.means, ""),
            self._listing(
                f"Differences from {baseline}, paired by seed, {interval}",
                *("Pairs", self.differences, "+"),
            ),
        ]
        return [listing for listing in listings if listing.rows]

    def _listing(
        self, title: str, count: str, estimates: dict[Case, Estimates], sign: str
    ) -> Listing:
        seeds, keys = len(self.experiment.seeds), list(self.label(self.cases[0].settings))
        lost = any(means["not_landed"].mean for means in self.means.values())
        measures = [m for m in MEASURES if lost or m != "not_landed"]
        digits = {m: _digits([means[m] for means in self.means.values()]) for m in measures}
        rows = [
            [
                *(value_text(case.settings[key]) for key in keys),
                str(n) if (n := found["cost"].seeds) == seeds else f"{n} of {seeds}",
                *(_estimate_text(found[m], sign, digits[m]) for m in measures),
            ]
            for case, found in estimates.items()
        ]
        return Listing(title, [*keys, count, *(MEASURES[m] for m in measures)], rows, len(keys))

    def failure_lines(self) -> list[str]:
        return [
            f"{settings_text(self.label(row) | {'seed': row['seed']})}: {row['error']}"
            for row in self.failures
        ]

    def notes(self) -> Iterator[str]:
        rows = [row for rows in self.rows.values() for row in rows]
        quiet = sum(not case.noisy for case in self.cases)
        if self.failures:
            yield (
                f"{len(self.failures):,} of {len(rows):,} runs failed and are left out, which "
                "biases the means if it is the hard runs that fail."
            )
        if quiet:
            where = "" if quiet == len(self.cases) else f" in {quiet} of {len(self.cases)} cases"
            yield (
                f"There is no noise{where}, so seeds cannot differ and there is no interval. "
                "Set noise.late_share or noise.sector_spread."
            )
        if quiet < len(self.cases) and len(self.experiment.seeds) == 1:
            yield "One seed gives no interval, and a difference may be luck. Raise `seeds`."
        if any(row.get("overload_min") and row["control"] != "full" for row in rows):
            yield 'Overload adds nothing to cost, so read both, or set control = "full".'
        if any(row["not_landed"] for row in rows):
            yield "Flights not landed were cancelled or diverted. A cancelled one has no delay."
        if cut := sum(bool(row.get("timed_out")) for row in rows):
            yield f"The time limit cut a search short in {cut:,} runs, so a repeat may differ."
        if len({row["versions"] for row in rows} - {None}) > 1:
            yield "The runs were made with different software: see `versions` in results.parquet."


def _digits(estimates: list[Estimate]) -> int:
    """Decimals for a whole column, so that its figures line up."""
    largest = max(abs(found.mean or 0) for found in estimates)
    return 0 if largest >= 1000 else 1 if largest >= 10 else 2


def _estimate_text(found: Estimate, sign: str, digits: int) -> str:
    if found.mean is None:
        return "–"
    mean = f"{found.mean:{sign if round(found.mean, digits) else ''}z,.{digits}f}"
    return mean if found.margin is None else f"{mean} ± {found.margin:,.{digits}f}"
