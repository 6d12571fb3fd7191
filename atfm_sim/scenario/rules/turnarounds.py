"""When an aircraft can leave again.

This is the one statement of it. It takes arrays or single numbers, and any `flights` that has a
`turnaround` column, so the simulator runs it and the timetable compiles it as it stands.
"""

from typing import Any


def ready_after(flights: Any, f: Any, landing: Any) -> Any:
    """The first second at which flight `f` can take off, if its aircraft lands then."""
    return landing + flights.turnaround[f]


def last_landing(flights: Any, f: Any, takeoff: Any) -> Any:
    """The last second at which its aircraft can land, for flight `f` to take off then."""
    return takeoff - ready_after(flights, f, 0)
