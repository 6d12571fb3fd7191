"""The order in which a tower clears its take-offs and landings.

This is the one statement of it. The simulator's towers run it, and the forecast compiles it.
"""

from atfm_sim.scenario.rules.spacing import Spacing, earliest, rates_allow_from, runway_free

BYPASS = 300  # seconds; a movement that must wait longer than this holds up no other kind
FIRST, OTHER, NEITHER = range(3)


def next_cleared(
    spacing: Spacing,
    queue: int,
    kind: int,
    other_queue: int,
    other_kind: int,
    mixed: bool,
    now: int,
) -> tuple[int, int]:
    """Which of the heads of the two queues goes now, and if NEITHER, when to look again.

    The first is the one that has waited longer. `mixed` is whether they share a runway or a rate.
    """
    slot = earliest(spacing, queue, kind, now)
    if mixed:  # or a stream of short gaps could starve the movement that needs a long one
        # A tower cannot act on a change of rate that is yet to come.
        expected = runway_free(spacing, queue, kind, rates_allow_from(spacing, queue, now))
        if now < expected <= now + BYPASS:
            return NEITHER, min(slot, expected)
    if slot == now:
        return FIRST, now
    other_slot = earliest(spacing, other_queue, other_kind, now)
    return (OTHER if other_slot == now else NEITHER), min(slot, other_slot)
