"""Means and paired differences, with Student's t intervals. The seed is the unit of sampling."""

import math
from collections.abc import Mapping, Sequence
from statistics import fmean, stdev
from typing import NamedTuple

from scipy.special import stdtrit

CONFIDENCE = 0.95

Sample = Mapping[int, float]  # by seed; a failed run's is absent


class Estimate(NamedTuple):
    """The interval is `mean` ± `margin`. None stands for what the runs cannot tell."""

    mean: float | None
    margin: float | None
    seeds: int


def estimate(sample: Sample, noisy: bool) -> Estimate:
    """Without noise, all seeds are one run, and a margin of zero would claim too much."""
    values, n = list(sample.values()), len(sample)
    if n < 2 or not noisy:
        return Estimate(fmean(values) if values else None, None, n)
    t = float(stdtrit(n - 1, (1 + CONFIDENCE) / 2))
    return Estimate(fmean(values), t * stdev(values) / math.sqrt(n), n)


def paired(sample: Sample, baseline: Sample) -> Sample:
    """A seed gives each flight the same luck in both, which the difference takes out."""
    return {seed: value - baseline[seed] for seed, value in sample.items() if seed in baseline}


def averaged(samples: Sequence[Sample]) -> Sample:
    """Each seed's mean over several cases. Runs that share a seed are not independent."""
    shared = (seed for seed in samples[0] if all(seed in sample for sample in samples))
    return {seed: fmean(sample[seed] for sample in samples) for seed in shared}
