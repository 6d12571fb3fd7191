"""A small synthetic network in which every capacity is 1: the worst case for prices."""

import random
from pathlib import Path

SIDE = 3  # sectors along each side of a square


def write_tight(folder: Path, flights: int = 40, seed: int = 1) -> Path:
    draw = random.Random(seed)
    corners = {"NW": (0, 0), "NE": (0, SIDE - 1), "SW": (SIDE - 1, 0), "SE": (SIDE - 1, SIDE - 1)}
    schedule, routes = ["flight,origin,destination,departure,route"], ["route,sector,minutes"]
    for f in range(flights):
        origin, destination = draw.sample(sorted(corners), 2)
        schedule.append(f"F{f},{origin},{destination},{5 * draw.randrange(36)},R{f}")
        here, there = list(corners[origin]), corners[destination]
        while True:
            routes.append(f"R{f},S{here[0]}{here[1]},{5 * draw.randint(1, 3)}")
            if not (axes := [axis for axis in (0, 1) if here[axis] != there[axis]]):
                break
            axis = draw.choice(axes)
            here[axis] += 1 if there[axis] > here[axis] else -1
    capacities = ["resource,kind,capacity"]
    capacities += [f"S{row}{column},occupancy,1" for row in range(SIDE) for column in range(SIDE)]
    capacities += [f"{name},{kind},12" for name in corners for kind in ("departures", "arrivals")]
    folder.mkdir()
    (folder / "scenario.toml").write_text("period = 5\n\n[defaults]\ncancel_cost = 9000\n")
    for name, lines in (("flights", schedule), ("routes", routes), ("capacities", capacities)):
        (folder / f"{name}.csv").write_text("\n".join(lines) + "\n")
    return folder
