"""What can happen to a flight. A plan has only the first four."""

EVENTS = (
    *("takeoff", "enter", "land", "cancel", "divert"),
    *("queue", "hold", "swap", "uncounted", "counted"),
)
TAKEOFF, ENTER, LAND, CANCEL, DIVERT, QUEUE, HOLD, SWAP, UNCOUNTED, COUNTED = range(len(EVENTS))
