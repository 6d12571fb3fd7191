"""Time and memory of `atfm import tracks` on synthetic state vectors, beside a bare reading.

Run it on an idle machine, under Linux or macOS: `python benchmarks/tracks.py [POSITIONS]`.
"""

import multiprocessing
import os
import sys
import tempfile
from pathlib import Path

from run import ATFM, Bench

DAY = 1_579_046_400  # 15 January 2020
STEP = 10  # seconds between positions, as in OpenSky's samples
TAXI = 30  # positions on the ground before each take-off
BARE = "import csv, sys\nfor row in csv.reader(open(sys.argv[1], newline='')): pass"


def write_states(folder: Path, positions: int) -> None:
    """Shuttles between Europe's airports, in OpenSky's columns and in the order of time."""
    import numpy as np
    import pyarrow as pa
    from pyarrow import csv, parquet

    from atfm_sim.importers.shared.known_airports import fixed_airports
    from atfm_sim.importers.shared.paths import typical_air_time
    from atfm_sim.importers.synthetic.regions import REGIONS

    random = np.random.default_rng(1)
    airports = [fixed_airports()[code] for code in " ".join(REGIONS["europe"]).split()]
    legs, size = [], 0
    while size < positions:
        ends = [airports[i] for i in random.choice(len(airports), 2, replace=False)]
        aircraft, second = len(legs), DAY + STEP * random.integers(3000)
        steps = typical_air_time(*(end.position for end in ends)) // STEP
        for a, b in (ends, ends[::-1]):
            step = np.arange(-TAXI, steps + 1)
            share = step.clip(0) / steps
            lat, lon = (x + (y - x) * share for x, y in zip(a.position, b.position, strict=True))
            ground = 0.3048 * (a.elevation + (b.elevation - a.elevation) * share)
            metres = ground + (100 * np.minimum(step, steps - step)).clip(0, 10_000)
            ids = np.full((2, len(step)), [[aircraft], [len(legs)]])
            legs.append(np.vstack((second + STEP * step, lat, lon, metres, step < 0, ids)))
            second, size = second + STEP * steps + 3000, size + len(step)
    states = np.hstack(legs)
    time, lat, lon, metres, on_ground, aircraft, leg = states[:, np.argsort(states[0])]
    noise = {name: random.uniform(0, 300, size) for name in ("velocity", "heading", "vertrate")}
    table = pa.table(
        {
            "time": time.astype(int),
            "icao24": pa.array(f"a{n:05x}" for n in range(len(legs))).take(aircraft.astype(int)),
            "lat": lat,
            "lon": lon,
            **noise,
            "callsign": pa.array(f"QQX{n:<5}" for n in range(len(legs))).take(leg.astype(int)),
            "onground": on_ground.astype(bool),
            **dict.fromkeys(("alert", "spi"), np.zeros(size, dtype=bool)),
            "squawk": np.full(size, 1000),
            **dict.fromkeys(("baroaltitude", "geoaltitude"), metres.round(2)),
            **dict.fromkeys(("lastposupdate", "lastcontact"), time - 0.25),
        }
    )
    csv.write_csv(table, folder / "states.csv", csv.WriteOptions(quoting_style="none"))
    parquet.write_table(table, folder / "states.parquet")
    print(f"{size:,} positions of {len(legs):,} flights\n")


def main(positions: int = 5_000_000) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # In a process of its own, as a child's peak memory starts from its parent's.
        writer = multiprocessing.Process(target=write_states, args=(folder, positions))
        writer.start()
        writer.join()
        importing = (*ATFM, "import", "tracks", "--json", "--out", "{out}")
        jobs = {
            "Python's `csv`, reading only": (sys.executable, "-c", BARE, folder / "states.csv"),
            "import, CSV": (*importing, folder / "states.csv"),
            "import, Parquet": (*importing, folder / "states.parquet"),
        }
        print("| job | seconds | CPU seconds | times the reading | MB | flights |")
        print("| --- | ---: | ---: | ---: | ---: | ---: |")
        bare = 0.0
        for job, command in jobs.items():
            before = sum(os.times()[2:4])
            done = Bench(folder).process(*command)
            cpu = sum(os.times()[2:4]) - before
            bare = bare or cpu
            figures = f"{done.seconds:.0f} | {cpu:.0f} | {cpu / bare:.1f} | {done.megabytes:.0f}"
            print(f"| {job} | {figures} | {done.summary.get('flights', '')} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
