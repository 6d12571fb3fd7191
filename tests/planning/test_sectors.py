import random

import numpy as np
import pytest

from atfm_sim.planning.timetable.loops import sectors as loops
from tests.days import day


@pytest.mark.parametrize("seed", range(4))
def test_a_sectors_steps_agree_with_a_count_of_every_second(seed, monkeypatch):
    """With limits so low that steps are kept spare, made ahead and dropped all the time."""
    for name, value in {"MANY": 6, "SPARE": 3, "NEAR": 4}.items():
        monkeypatch.setattr(loops, name, value)
    flights = ";".join(f"F{i},X,Y,0,R" for i in range(40))
    scenario = day(flights, "R,S,1", "S,occupancy,3; S,occupancy,1,5,7").load()
    sectors, s = loops.Sectors.empty(scenario), scenario.resource_index["S"]
    draw, stays, room = random.Random(seed), [], np.full(1000, 3)
    room[300:420] = 1
    for _ in range(600):
        if len(stays) == 40 or (stays and draw.random() < 0.4):
            (entry, leaves), aircraft = stays.pop(draw.randrange(len(stays))), -1
        else:
            entry, aircraft = draw.randrange(700), 1
            stays.append((entry, leaves := entry + draw.randint(1, 60)))
        loops.occupy(sectors, s, entry, leaves, aircraft)
        room[entry:leaves] -= aircraft
        own = slice(sectors.first[s], sectors.end[s])
        assert sectors.end[s] <= sectors.limit[s]
        step = np.searchsorted(sectors.second[own], np.arange(1000), "right") - 1
        assert (sectors.room[own][step] == room).all()
        first = next(t for t in range(entry, 1000) if (room[t : t + 20] > 0).all())
        assert loops.first_room(sectors, s, entry, 20, 1) == first
        assert loops.overload(sectors, s, entry, leaves) == (room[entry:leaves] <= 0).sum()
