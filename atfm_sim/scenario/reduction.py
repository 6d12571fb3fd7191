"""A few joint futures to stand for many."""

from itertools import combinations_with_replacement

import numpy as np

from atfm_sim.scenario.futures import Future, Odds, count, every_future, possible

CANDIDATES = 2000
ROUNDS = 500


def reduced(odds: Odds, most: int) -> list[Future]:
    """All of them, if there are no more than `most`. Otherwise about that many, with new odds.

    Each in turn is the one that has the likeliest pairs of futures that are still missing, so that
    news of one event tells little of another. More are added until every future of every event is
    in one. They are then weighed so that each event keeps its odds as nearly as it can.
    """
    if count(odds) <= most:
        return every_future(odds)
    events = list(possible(odds).values())
    wanted = [np.array(list(futures.values())) for futures in events]
    chosen = _covering(wanted, most)
    weight = np.full(len(chosen), 1 / len(chosen))
    for _ in range(ROUNDS):  # generalized iterative scaling
        ratios = [(p / np.bincount(c, weight))[c] for p, c in zip(wanted, chosen.T, strict=True)]
        weight *= np.prod(ratios, axis=0) ** (1 / len(events))
        weight /= weight.sum()
    names = [list(futures) for futures in events]
    return [
        Future(tuple(of_event[i] for of_event, i in zip(names, row, strict=True)), w)
        for row, w in zip(chosen.tolist(), weight.tolist(), strict=True)
    ]


def _covering(wanted: list[np.ndarray], most: int) -> np.ndarray:
    """Joint futures × events: the number of the future that each has."""
    random = np.random.default_rng(0)
    drawn = np.stack([random.permutation(CANDIDATES) % len(p) for p in wanted], axis=1)
    candidates = np.unique(drawn, axis=0)
    pairs = list(combinations_with_replacement(range(len(wanted)), 2))
    # A future paired with itself outweighs all other pairs, so those are covered first.
    missing = {(a, b): np.outer(wanted[a], wanted[b]) + (a == b) * len(pairs) for a, b in pairs}
    chosen: list[int] = []
    while len(chosen) < min(most, len(candidates)) or any(
        len(set(candidates[chosen, e])) < len(p) for e, p in enumerate(wanted)
    ):
        gain = np.sum([m[candidates[:, a], candidates[:, b]] for (a, b), m in missing.items()], 0)
        gain[chosen] = -1
        chosen.append(int(gain.argmax()))
        best = candidates[chosen[-1]]
        for (a, b), m in missing.items():
            m[best[a], best[b]] *= 0.01 * (a != b)
    return candidates[chosen]
