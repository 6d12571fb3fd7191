"""Each flight's luck. It depends on the seed and the flight's name alone."""

import hashlib
from functools import lru_cache

import numpy as np

from atfm_sim.arrays import Floats, Ints
from atfm_sim.scenario.model import ScenarioData


@lru_cache(maxsize=1)  # the causes of delay need the same draw as the world
def draw(scenario: ScenarioData, seed: int) -> tuple[Ints, Floats]:
    """Seconds of late readiness by flight, and by event the share of extra time before it."""
    noise, flights = scenario.settings.noise, scenario.flights
    late, slow = np.zeros(len(flights), dtype=np.int64), np.zeros(scenario.first_event[-1])
    if noise.late_share or noise.sector_spread:
        first = scenario.first_event.tolist()
        for f, name in enumerate(flights.name):
            key = hashlib.sha256(f"{seed}:{name}".encode()).digest()
            random = np.random.default_rng(int.from_bytes(key[:16]))
            is_late, minutes = random.random() < noise.late_share, random.exponential()
            late[f] = round(is_late * minutes * noise.late_minutes * 60)
            crossings = slice(first[f] + 2, first[f + 1])  # the climb has no spread
            slow[crossings] = noise.sector_spread * random.exponential(size=len(slow[crossings]))
    return late if noise.replaces_late else late + flights.late, slow
