"""Random networks with rates in series, exempt flights and alternatives."""

import random

from tests.days import day

LIMITS = {
    "departures": ("HUB", "takeoff"),
    "entries": ("FIX", "enter"),
    "arrivals": ("END", "land"),
}


def network(seed, size, span):
    """Flights from HUB or elsewhere, through FIX or around it, to END or elsewhere.

    No two have the same time. Some are exempt, and some have another route.
    """
    draw = random.Random(seed)
    routes = "; ".join(
        f"{name}{i},IN,{draw.randint(300, 2400) / 60}; {name}{i},{name},5; "
        f"{name}{i},OUT,{draw.randint(300, 2400) / 60}"
        for name in ("FIX", "WIDE")
        for i in range(4)
    )
    flights = []
    for i, second in enumerate(draw.sample(range(3600, 3600 + 60 * span), size)):
        origin, destination = draw.choice(("HUB", "HUB", f"O{i}")), draw.choice(("END", "END", "D"))
        route = draw.choice(("FIX", "FIX", "WIDE")) + str(draw.randrange(4))
        more = f",alternatives=WIDE{draw.randrange(4)}" * (route[0] == "F" and draw.random() < 0.2)
        more += ",exempt=1" * (draw.random() < 0.12)
        flights.append(f"F{i},{origin},{destination},{second / 60},{route}{more}")
    return draw, "; ".join(flights), routes


def busy_network(seed, size=24):
    draw, flights, routes = network(seed, size, 40)
    rates = "; ".join(f"{LIMITS[k][0]},{k},{draw.choice((13, 20, 31))}" for k in LIMITS)
    runways = draw.choice(("", "HUB,1,mixed,1.5", "END,1,arrivals,2.51; END,2,arrivals,3"))
    made = day(flights, routes, rates, runways, settings={"period": 5})
    for row in made.flights:
        row["wake"] = draw.choice("HMML")
        if draw.random() < 0.2:  # so that HUB's mixed runway has landings too
            row["origin"], row["destination"] = "END", "HUB"
    return made
